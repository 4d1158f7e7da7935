//! Random programs with cycles, negation and evidence, against a plain enumeration of their worlds.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sortes::{ExactOptions, Model, Report, SampleOptions, Sampler};

const ATOMS: usize = 8;
/// Atoms of one stratum may form cycles, and may negate only those of lower strata.
const STRATUM: usize = 3;
const DIE: [f64; 3] = [0.5, 0.3, 0.2];

#[derive(Clone, Copy)]
enum Goal {
    Atom(usize),
    Die(usize),
}

struct Rule {
    /// Each with its probability. One head of probability one makes a plain rule.
    heads: Vec<(f64, usize)>,
    body: Vec<(Goal, bool)>,
}

struct Program {
    rules: Vec<Rule>,
    /// The die exists only where this atom of the lowest stratum holds.
    die_condition: usize,
    evidence: Vec<(Goal, bool)>,
    /// With one predicate for all atoms, negation is stratified only atom by atom.
    shares_predicate: bool,
}

impl Program {
    fn random(seed: u64) -> Program {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let rules = (0..rng.random_range(9..14)).map(|index| Rule::random(rng, index)).collect();
        let literal = |rng: &mut Xoshiro256PlusPlus| {
            let goal = if rng.random_bool(0.2) {
                Goal::Die(rng.random_range(0..DIE.len()))
            } else {
                Goal::Atom(rng.random_range(0..ATOMS))
            };
            (goal, rng.random_bool(0.6))
        };
        let evidence = (0..rng.random_range(1..4)).map(|_| literal(rng)).collect();
        Program {
            rules,
            die_condition: rng.random_range(0..STRATUM),
            evidence,
            shares_predicate: seed.is_multiple_of(2),
        }
    }

    fn goal(&self, goal: Goal) -> String {
        match goal {
            Goal::Atom(atom) if self.shares_predicate => format!("a({atom})"),
            Goal::Atom(atom) => format!("a{atom}"),
            Goal::Die(face) => format!("die~={face}"),
        }
    }

    fn text(&self) -> String {
        let mut text = format!(
            "die ~ [{}:0, {}:1, {}:2] :- {}.\n",
            DIE[0],
            DIE[1],
            DIE[2],
            self.goal(Goal::Atom(self.die_condition))
        );
        for Rule { heads, body } in &self.rules {
            let label = |probability: f64| {
                if probability == 1.0 { String::new() } else { format!("{probability}::") }
            };
            let heads: Vec<String> =
                heads.iter().map(|&(p, atom)| label(p) + &self.goal(Goal::Atom(atom))).collect();
            let body = body.iter().map(|&(goal, holds)| {
                format!("{}{}", if holds { "" } else { "\\+ " }, self.goal(goal))
            });
            let body: Vec<String> = body.collect();
            writeln!(
                text,
                "{}{}{}.",
                heads.join("; "),
                if body.is_empty() { "" } else { " :- " },
                body.join(", ")
            )
            .unwrap();
        }
        self.evidence.iter().for_each(|&(goal, holds)| {
            writeln!(text, "evidence({}, {holds}).", self.goal(goal)).unwrap()
        });
        (0..ATOMS)
            .for_each(|atom| writeln!(text, "query({}).", self.goal(Goal::Atom(atom))).unwrap());
        text
    }

    /// The probability of the evidence, and that of each atom given it.
    fn enumerate(&self) -> (f64, [f64; ATOMS]) {
        let mut worlds: Vec<(f64, Vec<Option<usize>>)> = vec![(1.0, Vec::new())];
        for rule in &self.rules {
            let rest = (1.0 - rule.heads.iter().map(|head| head.0).sum::<f64>(), None);
            let options: Vec<_> = rule
                .heads
                .iter()
                .map(|&(p, atom)| (p, Some(atom)))
                .chain([rest])
                .filter(|option| option.0 > 1e-9)
                .collect();
            let extend = |(weight, chosen): &(f64, Vec<_>)| {
                options
                    .iter()
                    .map(|&(p, head)| (weight * p, [&chosen[..], &[head]].concat()))
                    .collect::<Vec<_>>()
            };
            worlds = worlds.iter().flat_map(extend).collect();
        }
        let (mut total, mut sums) = (0.0, [0.0; ATOMS]);
        for ((weight, chosen), face) in
            worlds.iter().flat_map(|world| (0..DIE.len()).map(move |face| (world, face)))
        {
            let truth = self.least_model(chosen, face);
            if self.evidence.iter().all(|&literal| self.holds(literal, &truth, face)) {
                total += weight * DIE[face];
                (0..ATOMS)
                    .filter(|&atom| truth[atom])
                    .for_each(|atom| sums[atom] += weight * DIE[face]);
            }
        }
        (total, sums.map(|sum| sum / total))
    }

    fn holds(&self, (goal, sign): (Goal, bool), truth: &[bool; ATOMS], face: usize) -> bool {
        sign == match goal {
            Goal::Atom(atom) => truth[atom],
            Goal::Die(wanted) => truth[self.die_condition] && wanted == face,
        }
    }

    fn least_model(&self, chosen: &[Option<usize>], face: usize) -> [bool; ATOMS] {
        let mut truth = [false; ATOMS];
        for stratum in (0..ATOMS.div_ceil(STRATUM)).flat_map(|stratum| [stratum; STRATUM]) {
            for (rule, head) in self.rules.iter().zip(chosen) {
                if let Some(head) = head.filter(|head| head / STRATUM == stratum) {
                    truth[head] |=
                        rule.body.iter().all(|&literal| self.holds(literal, &truth, face));
                }
            }
        }
        truth
    }
}

impl Rule {
    /// The first rules give each atom a clause.
    fn random(rng: &mut Xoshiro256PlusPlus, index: usize) -> Rule {
        let head = if index < ATOMS { index } else { rng.random_range(0..ATOMS) };
        let (floor, ceiling) =
            (head / STRATUM * STRATUM, ATOMS.min((head / STRATUM + 1) * STRATUM));
        let heads = match rng.random_range(0..10) {
            0..3 if index > 1 => vec![(1.0, head)],
            3 => vec![(0.5, head), (0.25, rng.random_range(floor..ceiling))],
            _ => vec![(f64::from(rng.random_range(1..10)) / 10.0, head)],
        };
        let length = if index < 2 { 0 } else { rng.random_range(1..3) };
        let body = (0..length).map(|_| match rng.random_range(0..10) {
            0..3 if floor > 0 => (Goal::Atom(rng.random_range(0..floor)), false),
            3 if floor > 0 => (Goal::Die(rng.random_range(0..DIE.len())), rng.random_bool(0.5)),
            _ => (Goal::Atom(rng.random_range(0..ceiling)), true),
        });
        Rule { heads, body: body.collect() }
    }
}

/// Runs `infer` on each of some programs whose evidence is not too rare, and compares.
fn assert_agrees(seeds: std::ops::Range<u64>, infer: impl Fn(&mut Model, u64) -> Report) {
    let mut tried = 0;
    for seed in seeds.clone() {
        let program = Program::random(seed);
        let (evidence, posterior) = program.enumerate();
        if evidence < 0.01 {
            continue;
        }
        tried += 1;
        let text = program.text();
        let report = infer(&mut Model::from_text(&text).unwrap(), seed);
        for (answer, want) in report.results.iter().zip(posterior) {
            // An answer that few samples show has an unreliable error, so allow for a few more.
            let error = report
                .sampling
                .as_ref()
                .map_or(0.0, |run| answer.std_error.unwrap() + 1.0 / run.effective_samples);
            assert!(
                (answer.probability - want).abs() <= 5.0 * error + 1e-9,
                "{answer:?} should be {want}, seed {seed}:\n{text}"
            );
        }
        assert_eq!(report.results.len(), ATOMS);
        if let Some(estimate) = report.log_evidence {
            let error = report
                .sampling
                .as_ref()
                .map_or(0.0, |run| run.log_evidence_std_error.unwrap() + 1.0 / run.samples as f64);
            assert!(
                (estimate - evidence.ln()).abs() <= 5.0 * error + 1e-9,
                "log evidence {estimate} should be {}:\n{text}",
                evidence.ln()
            );
        }
    }
    assert!(tried * 3 >= seeds.count(), "only {tried} programs had likely evidence");
}

fn sampled(sampler: Sampler, lookahead: Option<u32>) -> impl Fn(&mut Model, u64) -> Report {
    move |model, seed| {
        let mut options = SampleOptions::default();
        (options.sampler, options.lookahead, options.seed, options.samples) =
            (sampler, lookahead, seed, Some(12_000));
        model.sample(&options).unwrap()
    }
}

#[test]
fn exact_inference_equals_enumeration() {
    assert_agrees(0..400, |model, _| model.exact(&ExactOptions::default()).unwrap());
}

#[test]
fn likelihood_weighting_agrees_at_every_lookahead_depth() {
    for depth in [Some(0), Some(1), Some(2), Some(3), Some(4), Some(6), Some(20), None] {
        assert_agrees(0..120, sampled(Sampler::LikelihoodWeighting, depth));
    }
}

#[test]
fn rejection_agrees() {
    assert_agrees(0..150, sampled(Sampler::Rejection, None));
}

#[test]
fn the_particle_filter_agrees() {
    assert_agrees(0..120, sampled(Sampler::Smc, None));
    assert_agrees(120..200, sampled(Sampler::Smc, Some(0)));
}

#[test]
fn mcmc_agrees() {
    assert_agrees(0..24, sampled(Sampler::Mcmc, None));
}

#[test]
fn impossible_evidence_is_an_error_for_every_method() {
    let impossible = (0..150).map(Program::random).filter(|program| program.enumerate().0 == 0.0);
    let texts: Vec<String> = impossible.map(|program| program.text()).collect();
    assert!(texts.len() > 10);
    for text in texts {
        let (mut model, mut options) = (Model::from_text(&text).unwrap(), SampleOptions::default());
        options.samples = Some(1000);
        assert!(
            model.exact(&ExactOptions::default()).unwrap_err().summary().contains("impossible"),
            "{text}"
        );
        assert!(model.sample(&options).unwrap_err().summary().contains("no sample"), "{text}");
    }
}
