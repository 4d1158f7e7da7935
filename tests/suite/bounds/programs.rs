//! Random programs with cycles and negation, and what holds in each of their worlds.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Atoms of one stratum may form cycles, and may negate only facts and atoms of lower strata.
const STRATUM: usize = 4;
pub const DERIVED: usize = 8;

/// An atom, and whether it is to hold. The facts come first among the atoms.
pub type Literal = (usize, bool);

pub struct RandomProgram {
    pub chances: Vec<f64>,
    rules: Vec<(usize, Vec<Literal>)>,
    pub evidence: Vec<Literal>,
}

impl RandomProgram {
    pub fn new(seed: u64, facts: usize, rules: usize) -> RandomProgram {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let chances = (0..facts).map(|_| f64::from(random.random_range(1..10)) / 10.0).collect();
        let mut rule = |index: usize| {
            let head = index % DERIVED;
            let lower = facts + head / STRATUM * STRATUM;
            let mut body = vec![(random.random_range(0..facts), random.random_bool(0.8))];
            for _ in 0..random.random_range(1..3) {
                let atom = random.random_range(0..lower + STRATUM);
                body.push((atom, atom >= lower || random.random_bool(0.7)));
            }
            (facts + head, body)
        };
        let rules = (0..rules).map(&mut rule).collect();
        let literal = |_| (random.random_range(0..facts + DERIVED), random.random_bool(0.5));
        RandomProgram { chances, rules, evidence: (0..seed % 3).map(literal).collect() }
    }

    /// The program without queries. `fact` writes a fact from its index and its probability.
    pub fn text(&self, fact: impl Fn(usize, f64) -> String) -> String {
        let goal = |&(atom, holds): &Literal| format!("{}a{atom}", if holds { "" } else { "\\+" });
        let facts = self.chances.iter().enumerate().map(|(index, &chance)| fact(index, chance));
        let rules = self.rules.iter().map(|(head, body)| {
            format!("a{head} :- {}.", body.iter().map(goal).collect::<Vec<_>>().join(", "))
        });
        let evidence = self.evidence.iter().map(|literal| format!("evidence({}).", goal(literal)));
        facts.chain(rules).chain(evidence).map(|clause| clause + "\n").collect()
    }

    pub fn derived(&self) -> std::ops::Range<usize> {
        self.chances.len()..self.chances.len() + DERIVED
    }

    /// The worlds in which the evidence holds, each as a bit for every atom, with the probability of
    /// its facts from `first` on.
    pub fn worlds(&self, first: usize) -> Vec<(u32, f64)> {
        let holds = |world: u32, &(atom, truth): &Literal| (world >> atom & 1 == 1) == truth;
        let complete = |mut world: u32| {
            for lowest in self.derived().step_by(STRATUM) {
                let rules = || {
                    self.rules.iter().filter(|rule| (lowest..lowest + STRATUM).contains(&rule.0))
                };
                while let Some((head, _)) = rules().find(|(head, body)| {
                    world >> head & 1 == 0 && body.iter().all(|literal| holds(world, literal))
                }) {
                    world |= 1 << head;
                }
            }
            world
        };
        let weight = |world: u32| -> f64 {
            let chances = self.chances.iter().enumerate().skip(first);
            chances.map(|(at, &p)| if world >> at & 1 == 1 { p } else { 1.0 - p }).product()
        };
        let all = (0..1 << self.chances.len()).map(complete);
        let agreeing =
            all.filter(|&world| self.evidence.iter().all(|literal| holds(world, literal)));
        agreeing.map(|world| (world, weight(world))).collect()
    }
}

/// The weight of the worlds that pass a test.
pub fn weight_of(worlds: &[(u32, f64)], test: impl Fn(u32) -> bool) -> f64 {
    worlds.iter().filter(|world| test(world.0)).map(|world| world.1).sum()
}
