//! Markov logic in Alchemy's notation, translated by algorithm 16 of Gutmann's thesis (appendix C).
//!
//! Each formula is put in conjunctive normal form. A clause then gives a rule for each of its positive
//! literals, with its negative ones and a new probabilistic fact as the body. Weights do not carry over,
//! so the facts are left to be learned. A clause with no positive literal gives a rule for `error`.

use std::collections::BTreeSet;
use std::fmt::Write as _;

use super::scanner::{Scanner, Word};
use crate::diagnostic::{Diagnostic, FileId};
use crate::syntax::quoted_atom;

const MARKS: &[&str] = &["<=>", "=>", "!=", "=", "!", "^", "(", ")", "{", "}", ","];
// The normal form can be exponentially larger than its formula. Both bounds are set by judgement.
const MOST_CLAUSES: usize = 10_000;
const DEEPEST: usize = 200;

type ClauseRead<T> = Result<T, Diagnostic>;

#[derive(Clone, PartialEq, Eq)]
enum Proposition {
    Atom(String),
    Equal(String, String),
}

/// Disjunctions of propositions, each with its sign.
type Clauses = Vec<Vec<(Proposition, bool)>>;

/// The clauses of a formula, and those of its negation. None stands for too many.
#[derive(Clone)]
struct NormalForms([Option<Clauses>; 2]);

impl NormalForms {
    fn of(proposition: Proposition) -> NormalForms {
        NormalForms([true, false].map(|sign| Some(vec![vec![(proposition.clone(), sign)]])))
    }

    fn not(self) -> NormalForms {
        let [holds, fails] = self.0;
        NormalForms([fails, holds])
    }

    fn or(self, other: NormalForms) -> NormalForms {
        let ([left, not_left], [right, not_right]) = (self.0, other.0);
        let products = left
            .zip(right)
            .filter(|(left, right)| left.len() * right.len() <= MOST_CLAUSES)
            .map(|(left, right)| {
                left.iter()
                    .flat_map(|first| right.iter().map(move |second| [&first[..], second].concat()))
                    .collect()
            });
        let both = not_left.zip(not_right).map(|(left, right)| [left, right].concat());
        NormalForms([products, both.filter(|both| both.len() <= MOST_CLAUSES)])
    }

    fn and(self, other: NormalForms) -> NormalForms {
        self.not().or(other.not()).not()
    }
}

struct MlnReader<'a> {
    scanner: Scanner<'a>,
    /// The names and arities that have been declared or used.
    predicates: BTreeSet<(String, usize)>,
    /// The variables of the formula at hand that have a `+`: each of their values gets its own weight.
    keys: Vec<String>,
    facts: usize,
    has_errors: bool,
    rules: String,
}

pub(super) fn import(file: FileId, text: &str) -> ClauseRead<String> {
    let scanner = Scanner::new(file, text, MARKS);
    let mut reader = MlnReader {
        scanner,
        predicates: BTreeSet::new(),
        keys: Vec::new(),
        facts: 0,
        has_errors: false,
        rules: String::new(),
    };
    while !reader.scanner.is_done() {
        reader.statement(text)?;
    }
    let mut program =
        "% Markov logic clauses as rules. Their weights do not carry over: run `sortes learn`.\n"
            .to_owned();
    if reader.has_errors {
        program += "% Give it `example(error, 0.0).` too, which stands for the clauses with no positive literal.\n";
    }
    for (name, arity) in &reader.predicates {
        let _ = writeln!(program, ":- dynamic {name}/{arity}.");
    }
    Ok(program + &reader.rules)
}

impl<'a> MlnReader<'a> {
    fn statement(&mut self, text: &str) -> ClauseRead<()> {
        let first = self.scanner.peek(0);
        if (self.scanner.peek(1).text, self.scanner.peek(2).text) == ("=", "{") {
            while !self.scanner.is_done() && self.scanner.take().text != "}" {}
            return Ok(());
        }
        let has_weight = first.text.parse::<f64>().is_ok() && self.scanner.accept(first.text);
        let known = self.predicates.len();
        self.keys.clear();
        let clauses = self.equivalence(0)?.0[0].take();
        let is_hard = self.scanner.accept(".");
        if !self.scanner.peek(0).starts_line {
            return Err(self.scanner.unexpected("the end of the line"));
        }
        let clauses = clauses.ok_or_else(|| {
            Diagnostic::error(format!("this formula has over {MOST_CLAUSES} clauses"))
                .at(first.span)
        })?;
        let is_lone_atom = matches!(&clauses[..], [clause] if matches!(clause[..], [(_, true)]));
        if is_lone_atom && self.predicates.len() > known && !has_weight && !is_hard {
            return Ok(());
        }
        let line = text[first.span.start as usize..].lines().next().unwrap_or_default();
        let _ = writeln!(self.rules, "\n% {}", line.trim().replace(char::is_control, " "));
        clauses.iter().for_each(|clause| self.convert(clause));
        Ok(())
    }

    /// Algorithm 16. Equalities are tests, so they go to the body.
    fn convert(&mut self, clause: &[(Proposition, bool)]) {
        let (mut heads, mut body, mut tests) = (Vec::new(), Vec::new(), Vec::new());
        for (index, literal @ (proposition, is_positive)) in clause.iter().enumerate() {
            match (proposition, is_positive) {
                _ if clause.contains(&(proposition.clone(), !is_positive)) => return,
                _ if clause[..index].contains(literal) => {}
                (Proposition::Atom(atom), true) => heads.push(atom),
                (Proposition::Atom(atom), false) => body.push(atom.clone()),
                (Proposition::Equal(left, right), true) => {
                    tests.push(format!("{left} \\== {right}"))
                }
                (Proposition::Equal(left, right), false) => body.push(format!("{left} = {right}")),
            }
        }
        body.extend(tests);
        if heads.is_empty() {
            self.has_errors = true;
            let _ = writeln!(self.rules, "error :- {}.", body.join(", "));
        }
        let mentions = |key: &&String| {
            heads
                .iter()
                .copied()
                .chain(&body)
                .any(|goal| goal.split(['(', ',', ')', ' ']).any(|part| part == *key))
        };
        let keys: String =
            self.keys.iter().filter(mentions).map(|key| format!(", {key}")).collect();
        for head in &heads {
            self.facts += 1;
            let (fact, mut goals) = (format!("mln_fact({}{keys})", self.facts), body.clone());
            goals.insert(if keys.is_empty() { 0 } else { goals.len() }, fact.clone());
            let _ = writeln!(self.rules, "t(_{keys})::{fact}.\n{head} :- {}.", goals.join(", "));
        }
    }

    fn equivalence(&mut self, depth: usize) -> ClauseRead<NormalForms> {
        let mut left = self.implication(depth)?;
        while self.scanner.accept("<=>") {
            let right = self.implication(depth)?;
            left = left.clone().not().or(right.clone()).and(right.not().or(left));
        }
        Ok(left)
    }

    fn implication(&mut self, depth: usize) -> ClauseRead<NormalForms> {
        let mut left = self.conjunction(depth)?;
        while self.scanner.accept("v") {
            left = left.or(self.conjunction(depth)?);
        }
        Ok(if self.scanner.accept("=>") {
            left.not().or(self.implication(depth + 1)?)
        } else {
            left
        })
    }

    fn conjunction(&mut self, depth: usize) -> ClauseRead<NormalForms> {
        let mut left = self.literal(depth)?;
        while self.scanner.accept("^") {
            left = left.and(self.literal(depth)?);
        }
        Ok(left)
    }

    fn literal(&mut self, depth: usize) -> ClauseRead<NormalForms> {
        if depth > DEEPEST {
            return Err(
                Diagnostic::error("this formula nests too deeply").at(self.scanner.peek(0).span)
            );
        } else if self.scanner.accept("!") {
            return self.literal(depth + 1).map(NormalForms::not);
        } else if self.scanner.accept("(") {
            let inner = self.equivalence(depth + 1)?;
            return self.scanner.expect(")").map(|()| inner);
        }
        let name = self.scanner.name()?;
        if matches!(name.text, "EXIST" | "FORALL" | "exist" | "forall")
            || name.text.starts_with('*')
        {
            let error = Diagnostic::error("quantifiers and `*` are not supported").at(name.span);
            return Err(error.hint("write the formula without them; its variables are universal"));
        }
        match self.scanner.peek(0).text {
            relation @ ("=" | "!=") => {
                self.scanner.take();
                let other = self.scanner.name()?;
                let equal = NormalForms::of(Proposition::Equal(self.term(name), self.term(other)));
                Ok(if relation == "=" { equal } else { equal.not() })
            }
            _ => self.atom(name).map(NormalForms::of),
        }
    }

    fn atom(&mut self, name: Word<'_>) -> ClauseRead<Proposition> {
        let mut arguments = Vec::new();
        self.scanner.expect("(")?;
        while arguments.is_empty() || self.scanner.accept(",") {
            let argument = self.scanner.name()?;
            arguments.push(self.term(argument));
            // In a declaration, `!` says that exactly one value holds. Algorithm 16 has no use for that.
            self.scanner.accept("!");
        }
        self.scanner.expect(")")?;
        let name = constant(name.text);
        self.predicates.insert((name.clone(), arguments.len()));
        Ok(Proposition::Atom(format!("{name}({})", arguments.join(", "))))
    }

    /// Alchemy starts its variables with a small letter, and its constants with a capital.
    fn term(&mut self, word: Word<'_>) -> String {
        let name = word.text.trim_start_matches('+');
        let is_quoted = (word.span.end - word.span.start) as usize > word.text.len();
        if is_quoted || !name.starts_with(|c: char| c.is_ascii_lowercase()) {
            return name
                .parse::<i64>()
                .map_or_else(|_| constant(name), |number| number.to_string());
        }
        let variable =
            name[..1].to_uppercase() + &name[1..].replace(|c: char| !c.is_alphanumeric(), "_");
        if name != word.text && !self.keys.contains(&variable) {
            self.keys.push(variable.clone());
        }
        variable
    }
}

fn constant(name: &str) -> String {
    let mut letters = name.chars();
    let lowered: String =
        letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect();
    quoted_atom(&lowered).into_owned()
}
