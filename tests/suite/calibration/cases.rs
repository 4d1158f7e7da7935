//! Seeded programs with hard evidence, each with answers that were found without sortes.

use std::fmt::Write;

use super::chance::{Chance, above, density};
use super::hybrid::Hybrid;

pub struct Case {
    pub program: String,
    /// By the text of the answer.
    pub truths: Vec<(String, Truth)>,
}

#[derive(Clone, Copy, Debug)]
pub enum Truth {
    Probability(f64),
    Value { mean: f64, deviation: f64 },
}

impl Case {
    pub fn generate(seed: u64) -> Case {
        let chance = &mut Chance::new(seed);
        match seed % 8 {
            1 => large_sum(chance),
            3 => rare_causes(chance),
            5 => model_choice(chance),
            _ => std::iter::repeat_with(|| Hybrid::surprising(chance).case())
                .flatten()
                .next()
                .unwrap(),
        }
    }

    fn asking(program: String, probability: f64) -> Case {
        let truths = vec![("q".to_owned(), Truth::Probability(probability))];
        Case { program: program + "query(q).\n", truths }
    }
}

/// Exchangeable terms with a large total. Each is the largest equally often.
fn large_sum(chance: &mut Chance) -> Case {
    let count = 2 + chance.below(4);
    let (law, total) = chance.one_of(&[
        ("lognormal(0, 1)", 20),
        ("lognormal(0, 1)", 400),
        ("exponential(1)", 12),
        ("exponential(1)", 30),
        ("gaussian(0, 1)", 5),
        ("gaussian(0, 1)", 11),
        ("student_t(3, 0, 1)", 1000),
    ]);
    let terms: Vec<String> = (0..count).map(|term| format!("X{term}")).collect();
    let reads: String = (0..count).map(|term| format!("x({term}) ~= X{term}, ")).collect();
    let beaten: Vec<String> = terms[1..].iter().map(|term| format!("X0 > {term}")).collect();
    let program = format!(
        "x(_) ~ {law}.\nlarge :- {reads}{} > {total}.\nevidence(large).\nq :- {reads}{}.\n",
        terms.join(" + "),
        beaten.join(", ")
    );
    Case::asking(program, 1.0 / count as f64)
}

/// Any of several rare causes, which are facts or far tails, has occurred.
fn rare_causes(chance: &mut Chance) -> Case {
    let (count, score) = (chance.one_of(&[2, 3, 6, 20]), chance.one_of(&[2.5, 4.0, 5.5]));
    let (mut program, mut chances) = (String::new(), Vec::new());
    for cause in 0..count {
        let score = score + chance.one_of(&[0.0, 0.2, 0.5]);
        chances.push(above(score));
        match chance.flip(0.6) {
            true => writeln!(program, "{:.20}::cause({cause}).", above(score)),
            false => writeln!(program, "cause({cause}) :- x({cause}) ~= X, X > {score}."),
        }
        .unwrap();
    }
    let asked = chance.below(count);
    let any = -chances.iter().map(|p| (-p).ln_1p()).sum::<f64>().exp_m1();
    write!(program, "x(_) ~ gaussian(0, 1).\nfailed :- cause(_).\nevidence(failed).\n").unwrap();
    Case::asking(program + &format!("q :- cause({asked}).\n"), chances[asked] / any)
}

/// Readings with a mean of zero, or else each with a mean of its own from a wide prior.
fn model_choice(chance: &mut Chance) -> Case {
    let (prior, width) = (chance.one_of(&[0.5, 0.01]), chance.one_of(&[3.0, 30.0, 300.0]));
    let mut program = format!(
        "{prior}::q.\nmean(_) ~ gaussian(0, {width}).\n\
         y(I) ~ gaussian(M, 1) :- q, mean(I) ~= M.\ny(_) ~ gaussian(0, 1) :- \\+ q.\n"
    );
    let (mut odds, size) = (prior / (1.0 - prior), chance.one_of(&[1.0, 3.5, 5.0]));
    for index in 0..1 + chance.below(5) {
        let y = size + 0.5 * chance.gaussian();
        odds *= density(y, 0.0, f64::hypot(width, 1.0)) / density(y, 0.0, 1.0);
        writeln!(program, "evidence(y({index}) ~= {y:?}).").unwrap();
    }
    Case::asking(program, odds / (1.0 + odds))
}
