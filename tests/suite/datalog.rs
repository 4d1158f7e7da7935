//! On random Datalog, the engine derives what datafrog does, with and without magic sets. Its flat relations
//! agree with its general tables.

use std::collections::BTreeSet;
use std::fmt::Write;

use datafrog::{Iteration, Variable};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{ExactOptions, Model, SampleOptions};

const RELATIONS: usize = 4;
const CONSTANTS: u32 = 7;

type Pair = (u32, u32);

#[derive(Clone, Copy)]
enum Rule {
    /// `head(X,Y) :- body(Y,X).`
    Inverse { head: usize, body: usize },
    /// `head(X,Y) :- left(Z,X), right(Z,Y).`
    Join { head: usize, left: usize, right: usize },
}

struct Program {
    facts: Vec<(usize, Pair)>,
    rules: Vec<Rule>,
}

impl Program {
    fn random(seed: u64) -> Program {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let facts = (0..9)
            .map(|index| {
                (
                    index % RELATIONS,
                    (rng.random_range(0..CONSTANTS), rng.random_range(0..CONSTANTS)),
                )
            })
            .collect();
        let rules = (0..5).map(|_| match [(); 4].map(|()| rng.random_range(0..RELATIONS)) {
            [0, head, body, _] => Rule::Inverse { head, body },
            [_, head, left, right] => Rule::Join { head, left, right },
        });
        Program { facts, rules: rules.collect() }
    }

    /// Without magic sets no binding reaches a call: each has fresh variables, which are unified afterwards.
    fn text(&self, passes_bindings: bool, label: &str) -> String {
        let mut text: String = self
            .facts
            .iter()
            .map(|(relation, (x, y))| format!("{label}r{relation}({x},{y}).\n"))
            .collect();
        for &rule in &self.rules {
            match (rule, passes_bindings) {
                (Rule::Inverse { head, body }, true) => {
                    writeln!(text, "r{head}(X,Y) :- r{body}(Y,X).")
                }
                (Rule::Inverse { head, body }, false) => {
                    writeln!(text, "r{head}(X,Y) :- r{body}(A,B), A = Y, B = X.")
                }
                (Rule::Join { head, left, right }, true) => {
                    writeln!(text, "r{head}(X,Y) :- r{left}(Z,X), r{right}(Z,Y).")
                }
                (Rule::Join { head, left, right }, false) => writeln!(
                    text,
                    "r{head}(X,Y) :- r{left}(A,B), r{right}(C,D), A = C, B = X, D = Y."
                ),
            }
            .unwrap();
        }
        text
    }

    fn by_datafrog(&self) -> Vec<Vec<Pair>> {
        let mut iteration = Iteration::new();
        let relations: Vec<Variable<Pair>> =
            (0..RELATIONS).map(|_| iteration.variable("relation")).collect();
        self.facts.iter().for_each(|&(relation, pair)| relations[relation].extend([pair]));
        while iteration.changed() {
            for &rule in &self.rules {
                match rule {
                    Rule::Inverse { head, body } => {
                        relations[head].from_map(&relations[body], |&(y, x)| (x, y))
                    }
                    Rule::Join { head, left, right } => relations[head].from_join(
                        &relations[left],
                        &relations[right],
                        |_, &x, &y| (x, y),
                    ),
                }
            }
        }
        relations.into_iter().map(|relation| relation.complete().elements).collect()
    }
}

#[test]
fn the_engine_agrees_with_datafrog() {
    let mut options = SampleOptions::default();
    options.samples = Some(64);
    for seed in 0..80 {
        let (program, constant) = (Program::random(seed), seed as u32 % CONSTANTS);
        let derived = program.by_datafrog();
        let relation = seed as usize % RELATIONS;
        let patterns: [(String, &dyn Fn(Pair) -> bool); 5] = [
            ("X,Y".to_owned(), &|_| true),
            ("X,X".to_owned(), &|(x, y)| x == y),
            (format!("{constant},Y"), &|(x, _)| x == constant),
            (format!("X,{constant}"), &|(_, y)| y == constant),
            (format!("{constant},1"), &|pair| pair == (constant, 1)),
        ];
        // A probability of one keeps the facts out of the certain tables, and in those of the worlds.
        for (passes_bindings, label) in [(true, ""), (false, ""), (true, "1.0::"), (false, "1.0::")]
        {
            let text = program.text(passes_bindings, label);
            let mut model = Model::from_text(&text).unwrap();
            for (arguments, is_wanted) in &patterns {
                model.clear_queries();
                model.add_query(&format!("r{relation}({arguments})")).unwrap();
                let report = if label.is_empty() {
                    model.exact(&ExactOptions::default())
                } else {
                    model.sample(&options)
                };
                let got: BTreeSet<String> = report
                    .unwrap()
                    .results
                    .into_iter()
                    .filter(|row| row.probability > 0.0)
                    .map(|row| row.query)
                    .collect();
                let want = derived[relation]
                    .iter()
                    .filter(|&&pair| is_wanted(pair))
                    .map(|(x, y)| format!("r{relation}({x},{y})"));
                assert_eq!(got, want.collect(), "r{relation}({arguments}) in\n{text}");
            }
        }
    }
}

/// The answers to a query, if the program's recursion ran on flat relations, and if it did not.
///
/// The same facts with a probability of one are not certain, so the general evaluator takes them.
fn flat_and_general(facts: &[String], rules: &str, query: &str) -> [BTreeSet<String>; 2] {
    let mut options = SampleOptions::default();
    (options.samples, options.sampler) = (Some(64), sortes::Sampler::Rejection);
    ["", "1.0::"].map(|label| {
        let facts: String = facts.iter().map(|fact| format!("{label}{fact}.\n")).collect();
        let mut model = Model::from_text(&format!("{facts}{rules}\nquery({query}).")).unwrap();
        let rows = model.sample(&options).unwrap().results.into_iter();
        rows.filter(|row| row.probability > 0.0).map(|row| row.query).collect()
    })
}

#[test]
fn flat_relations_hold_what_the_general_evaluator_derives() {
    let programs = [
        ("p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y).", "p(_,_)"),
        ("p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y).", "p(_,_)"),
        ("p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), p(Z,Y). p(a,-3).", "p(_,_)"),
        (
            "p(X,Y) :- e(Z,X), e(Z,Y), X \\= Y. p(X,Y) :- e(A,X), p(A,B), e(B,Y), \\+ m(Y).",
            "p(_,_)",
        ),
        (
            "odd(X,Y) :- e(X,Y). odd(X,Y) :- even(X,Z), e(Z,Y). even(X,Y) :- odd(X,Z), e(Z,Y).",
            "even(_,_)",
        ),
        ("p(X,Y) :- e(X,Y). p(X,Y) :- e(X,Z), p(Z,Y). q(Y) :- m(X), p(X,Y), p(Y,Y).", "q(_)"),
        (
            "p(X,up,Y,X) :- e(X,Y), X < Y + 9. p(X,on,Y,Z) :- p(X,_,Z,_), e(Z,Y), \\+ Y mod 7 =:= 0.",
            "p(_,_,_,_)",
        ),
        (
            "p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y). q(X,Z) :- p(X,Y), m(Y), p(Y,X), p(Y,Z), m(Z).",
            "q(_,_)",
        ),
        (
            "p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y). q(f(X,Z)) :- p(X,Y), m(Y), p(Y,Z), \\+ p(Z,X), p(W,Z), m(W).",
            "q(_)",
        ),
        (
            "p(X) :- e(X,X). p(X) :- m(X). p(Y) :- p(X), e(X,Y), e(Y,_), member(Y, [1,2,3,5,8,13,21]).",
            "p(_)",
        ),
    ];
    for (seed, (rules, query)) in programs.into_iter().enumerate() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed as u64);
        let mut node = || rng.random_range(-10..70);
        let mut facts: Vec<String> =
            (0..120).map(|_| format!("e({},{})", node(), node())).collect();
        facts.extend((0..8).map(|_| format!("m({})", node())));
        let [flat, general] = flat_and_general(&facts, rules, query);
        assert!(flat.len() > 3, "{rules} has only {flat:?}");
        assert_eq!(flat, general, "{rules}");
    }
}

#[test]
fn an_error_in_a_flat_recursion_is_reported_at_its_goal() {
    let mut text: String = (0..200).map(|node| format!("e({node},{}).\n", node + 1)).collect();
    text += "e(200,far). p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y), X < Y. query(p(_,_)).";
    let error = Model::from_text(&text).unwrap().exact(&ExactOptions::default()).unwrap_err();
    assert!(error.to_string().contains("expected a number, found far"), "{error}");
}
