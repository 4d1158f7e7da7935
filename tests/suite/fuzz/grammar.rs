//! Random programs in every notation. Most clauses use only what stands above them, so most programs are valid.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// In the patterns, each `@` and its letter is replaced by a random phrase of that kind.
const WEIGHTS: &[&str] =
    &["0.2", "0.3", "0.5", "0.7", "0.9", "1/3", "0.4", "0.6", "0.05", "1.0", "0"];
const CONSTANTS: &[&str] = &["a", "b", "c", "1", "2"];
const NUMBERS: &[&str] = &["0", "1", "2", "3", "0.5", "1.5", "-1", "2.0"];
const EXTREMES: &[&str] = &[
    "1e308",
    "-1e308",
    "1e-320",
    "inf",
    "9223372036854775807",
    "-9223372036854775808",
    "1e18",
    "0",
    "-0.0",
    "64",
];
const FINITE: &[&str] = &[
    "[0.3:a, 0.7:b]",
    "finite([0.2:1, 0.3:2, 0.5:c])",
    "uniform([a,b,1])",
    "uniform([a,a,2])",
    "val(@c)",
    "[0.5:@c, 0.5:@c]",
];
const SCALAR: &[&str] = &[
    "gaussian(@n,1)",
    "normal(@n,2)",
    "norm(1,4)",
    "gamma(2,1.5)",
    "exponential(2)",
    "beta(2,3)",
    "uniform(0,3)",
    "lognormal(0,0.5)",
    "student_t(9,@n,1)",
    "poisson(1.5)",
    "binomial(3,@w)",
    "geometric(0.6)",
    "uniform([0,1,2])",
    "val(@n)",
    "gaussian(@o,1)",
    "[0.5:1.5, 0.5:2]",
    "val(@o+1)",
    "poisson(abs(@o))",
    "uniform(@o,@o+2)",
];
const WILD_LAWS: &[&str] = &[
    "gaussian(@x,@x)",
    "gamma(@x,@x)",
    "beta(@x,@x)",
    "poisson(@x)",
    "binomial(@x,@x)",
    "geometric(@x)",
    "uniform(@x,@x)",
    "exponential(@x)",
    "lognormal(@x,@x)",
    "student_t(@x,@x,@x)",
    "dirichlet([@x,@x])",
    "gaussian([@x,0],[[@x,0],[0,1]])",
    "uniform(@t)",
    "finite(@t)",
    "bernoulli(@x)",
    "@t",
];
const EXPRESSIONS: &[&str] = &[
    "@o",
    "@o",
    "@o",
    "@n",
    "@o+@o",
    "2*@o-@n",
    "@o*@o",
    "abs(@o)",
    "max(@o,@n)",
    "floor(@o)",
    "exp(-abs(@o))",
    "-(@o)",
    "@o/2",
];
const WILD_EXPRESSIONS: &[&str] = &[
    "@x",
    "@x",
    "@n",
    "@o",
    "(@X @2 @X)",
    "@1(@X)",
    "min(@X,@X)",
    "atan2(@X,@X)",
    "gcd(@X,@X)",
    "log(@X,@X)",
];
const UNARY: &[&str] = &[
    "-", "abs", "sign", "sqrt", "log", "exp", "sin", "tan", "acos", "floor", "ceiling", "round",
    "truncate", "integer", "float", "\\",
];
const BINARY: &[&str] = &["+", "-", "*", "/", "//", "mod", "**", "<<", ">>", "/\\", "xor"];
const RELATIONS: &[&str] = &["<", ">", "=<", ">="];
const TERMS: &[&str] = &[
    "@c", "@x", "X", "Y", "_", "[]", "[@t,@t]", "[@t|Y]", "f(@t,X)", "\"é\"", "'A b'", "@o",
    "@t-@t", "[3,1,2]", "@p", "@n", "(@t,@t)", "{@t}",
];
const GOALS: &[&str] = &[
    "@p",
    "@p",
    "@p",
    "@p",
    "\\+ @p",
    "not(@p)",
    "problog_not(@p)",
    "@u(@c)",
    "@u(_)",
    "\\+ @u(@c)",
    "(@g ; @g)",
    "(@g, @g)",
    "(@g -> @g ; @g)",
    "\\+ (@g, @g)",
    "@v ~= @c",
    "dist_eq(~=(@v), @c)",
    "~=(@v) == ~=(@v)",
    "~=(@v) \\= @c",
    "@e @r @e",
    "@o @r @n",
    "@o @r @n",
    "dist_lt(@o, @n)",
    "above(@o, @n)",
    "ininterval(@o, 0, 2)",
    "conS(@o > @n)",
    "(valS(@s, #), # @r @n)",
    "(findall(_Z, @u(_Z), #), length(#, 1))",
    "(findall(_Z, @u(_Z), [#|_]), # == @c)",
    "forall(@u(#), # \\= @c)",
    "(once(@u(#)), # = @c)",
    "call(@u, @c)",
    "(# = @p, call(#))",
    "maplist(@u, [@c,@c])",
    "(member(#, [a,b,1]), @u(#))",
    "(between(1, 2, #), @u(#))",
    "msw(coin, h)",
    "msw(coin, @c, t)",
    "(msw(noise, #), # @r @n)",
    "(subquery(@p, #), # > 0.31)",
    "@o =:= @n",
    "(# is round(@o), # = 1)",
    "(include(@u, [a,b], #), # = [_])",
    "(aggregate_all(count, @u(_), #), # > 1)",
];
const WILD_GOALS: &[&str] = &[
    "@b1(@t)",
    "@b2(@t,@t)",
    "@b2(@t,@t)",
    "@b3(@t,@t,@t)",
    "@b3(@t,@t,@t)",
    "X is @X",
    "@X @r @X",
    "{X = @X}",
    "@t",
    "@t ~= @t",
];
const BUILT_INS: [&str; 3] = [
    "var atom number integer ground is_list callable call once ignore possible is_set cut",
    "= \\= == @< =.. member length reverse last flatten sum_list max_list sort msort keysort list_to_set copy_term term_variables subsumes_term \
     varnumbers atom_length atom_chars atom_number atom_string atomic_list_concat succ dist_eq permutation maplist call subquery msw clause forall",
    "append nth0 nth1 select numlist between plus functor arg compare atom_concat string_concat atomic_list_concat numbervars findall \
     subquery delete subtract aggregate_all maplist in_interval",
];
const PROPOSITIONS: &[&str] = &[
    "@w::@H.",
    "@w::@H.",
    "@H:@w.",
    "@H :- @g.",
    "@H :- @g, @g.",
    "@H <- @g.\n@H :- @g.",
    "@w::@H :- @g.",
    "0.3::@H; 0.4::@p :- @g.",
    "@H :- @g.\n@p :- @H.",
    "P::@H :- P is 1/(1+exp(-(@o))).",
    "@Hb ~ beta(2,2).\nP::@H :- @Hb ~= P.",
    "@H :- @g.\n@w::\\+@H :- @p.",
    "(X, gaussian(@n,1)) :: @Hg(X).\n@H :- @Hg(X), below(X, @n).",
    "((X,Y), gaussian([0,1],[[1,0.5],[0.5,1]])) :: @Hg(X,Y).\n@H :- @Hg(X,Y), X > Y.",
    "@Hd ~ dirichlet([1,2,3]).\n@H :- @Hd ~= [A,B,_], A > B.",
    "@Hb ~ bernoulli(@w).\n@H :- @Hb ~= true.",
    "t(0.4)::@H.",
];
const RELATIONS_OF_ONE: &[&str] = &[
    "@w::@H(a). @w::@H(b). @w::@H(1).",
    "0.2::@H(a); 0.5::@H(2); 0.3::@H(c).",
    "@w::@H(X) :- @u(X).",
    "@H(X) :- @v ~= X.",
    "@H(X) :- @u(X), \\+ @u(X).\n@H(@c) :- @g.",
    "@w::@He(a,b). @w::@He(b,c). @w::@He(c,a).\n@H(a) :- @g.\n@H(Y) :- @H(X), @He(X,Y).",
    "@H(1) :- @g.\n@H(N) :- between(2,3,N), M is N-1, \\+ @H(M).",
    "@Hv(_) ~ @f.\n@H(X) :- @u(Y), @Hv(Y) ~= X.",
];
const VARIABLES: &[&str] = &[
    "@H ~ @f.",
    "@H ~ @f := @g.",
    "@H ~ @f :- @P.\n@H ~ @f :- \\+ @P.",
    "@H ~ uniform([c|L]) :- findall(X, @u(X), L).",
];
const SCALARS: &[&str] = &[
    "@H ~ @l.",
    "@H ~ @l.",
    "@H ~ @l :- @g.",
    "@H ~ @l :- @P.\n@H ~ @l :- \\+ @P.",
    "normal(@n,1)::@H.",
    "@H ~ gaussian(t(0),t(1)).",
];
const QUESTIONS: &[&str] = &[
    "query(@p).",
    "query(@p).",
    "query(@u(_)).",
    "query(@v ~= _).",
    "query(@s ~= X).",
    "query((@g)).",
    "query(@u(X)) :- member(X, [a,1]).",
    "evidence(@p).",
    "evidence(@p, false).",
    "evidence((@g)).",
    "evidence(@v ~= @c).",
    "evidence(@s ~= @n).",
    "evidence(@o @r @n).",
];
const SPLINTERS: &[&str] = &[
    "", "(", ")", "[", "]", ",", ".", ";", "|", "'", "\"", "::", "~", ":-", "\\+", "X", "_", "-",
    "0", "!", "≃", "%", "/*", "0'", "1e999",
];

const PRELUDE: &str = "values(coin,[h,t]). values(noise,real).\n:- set_sw(coin,[0.4,0.6]), set_sw(noise,norm(0,1)).\n\
    0.4::p0. 0.5::u0(a). 0.7::u0(1).\nv0 ~ [0.2:a, 0.8:b].\n";

pub struct Generator {
    random: Xoshiro256PlusPlus,
    /// Whether ill-typed goals and extreme numbers are welcome.
    is_wild: bool,
    /// How many propositions, relations, finite variables and scalar variables there are.
    counts: [usize; 4],
    head: String,
    guard: String,
    variables: usize,
}

impl Generator {
    /// The program of a seed: ordinary, or wild, or ordinary with a character out of place.
    pub fn program(seed: u64) -> String {
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (head, guard) = (String::new(), String::new());
        let mut generator =
            Generator { random, is_wild: seed % 4 == 2, counts: [1; 4], head, guard, variables: 0 };
        let text = generator.clauses();
        if seed % 8 == 7 { generator.damage(&text) } else { text }
    }

    fn clauses(&mut self) -> String {
        let mut text = format!("{PRELUDE}s0 ~ {}.\n", self.phrase(&SCALAR[..12], 0));
        for left in (0..self.random.random_range(3..8)).rev() {
            let kind =
                if left == 0 { 0 } else { *[0, 0, 0, 1, 2, 3].choose(&mut self.random).unwrap() };
            self.guard = self.name(0);
            self.head = format!("{}{}", ["p", "u", "v", "s"][kind], self.counts[kind]);
            text += &(self.phrase([PROPOSITIONS, RELATIONS_OF_ONE, VARIABLES, SCALARS][kind], 0)
                + "\n");
            self.counts[kind] += 1;
        }
        for _ in 0..3 {
            text += &(self.phrase(QUESTIONS, 0) + "\n");
        }
        text + &format!("query({}).\n", self.head)
    }

    fn damage(&mut self, text: &str) -> String {
        let floor = |at: usize| (0..=at).rfind(|&at| text.is_char_boundary(at)).unwrap();
        let start = floor(self.random.random_range(0..text.len()));
        let end = floor(start + self.random.random_range(0..3));
        format!("{}{}{}", &text[..start], self.pick(SPLINTERS), &text[end..])
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices.choose(&mut self.random).unwrap()
    }

    /// Something that is already defined, and more often something recent.
    fn name(&mut self, kind: usize) -> String {
        let index = (0..2).map(|_| self.random.random_range(0..self.counts[kind])).max().unwrap();
        format!("{}{index}", ["p", "u", "v", "s"][kind])
    }

    /// One of the patterns, filled in. Deep down only the first ones are taken, which do not recurse.
    fn phrase(&mut self, patterns: &[&str], depth: usize) -> String {
        self.variables += 1;
        let pattern = self.pick(if depth > 3 { &patterns[..1] } else { patterns });
        let pattern = pattern.replace('#', &format!("V{}", self.variables));
        let mut parts = pattern.split('@');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let (kind, rest) = part.split_at(if part.starts_with('b') { 2 } else { 1 });
            text += &(self.fill(kind, depth + 1) + rest);
        }
        text
    }

    fn fill(&mut self, kind: &str, depth: usize) -> String {
        let is_wild = self.is_wild && self.random.random_bool(0.4);
        let patterns = match kind {
            "H" => return self.head.clone(),
            "P" => return self.guard.clone(),
            "p" => return self.name(0),
            "u" => return self.name(1),
            "v" => return self.name(2),
            "s" => return self.name(3),
            "o" => return format!("≃({})", self.name(3)),
            "b1" | "b2" | "b3" => {
                let names: Vec<&str> =
                    BUILT_INS[kind[1..].parse::<usize>().unwrap() - 1].split_whitespace().collect();
                return self.pick(&names).to_owned();
            }
            "g" if is_wild => WILD_GOALS,
            "l" if is_wild => WILD_LAWS,
            "g" => GOALS,
            "l" => SCALAR,
            "f" => FINITE,
            "w" => WEIGHTS,
            "c" => CONSTANTS,
            "x" if self.random.random_bool(0.5) => EXTREMES,
            "n" | "x" => NUMBERS,
            "e" => EXPRESSIONS,
            "X" => WILD_EXPRESSIONS,
            "1" => UNARY,
            "2" => BINARY,
            "r" => RELATIONS,
            "t" => TERMS,
            _ => panic!("no phrase of the kind {kind}"),
        };
        let phrase = self.phrase(patterns, depth);
        // A minus sign must not join the operator before it.
        if phrase.starts_with('-') && kind != "1" { format!(" {phrase}") } else { phrase }
    }
}
