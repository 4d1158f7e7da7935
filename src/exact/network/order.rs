//! Chooses the order in which to eliminate variables.
//!
//! The greedy heuristics (Koller and Friedman 2009, 9.4.3) differ by orders of magnitude on one
//! network. They are repeated with seeded noise while that is cheap beside the best order found.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// A variable with more neighbours has a table that no machine holds.
const MOST_NEIGHBOURS: usize = 32;
const MOST_TRIALS: u64 = 48;
/// The search stops once it has spent one unit of work for this many entries of the best order.
const ENTRIES_PER_UNIT: f64 = 16.0;
/// An order this costly is too far from a usable one for noise to close the gap.
const HOPELESS: f64 = 1e11;
/// Where sampling could stand in, the search ends if the first order has more entries than this for
/// each unit of the budget.
const MOST_GAIN: f64 = 1e3;

#[derive(Clone, Copy)]
enum Heuristic {
    /// The fewest new edges, each weighted by the arities at its ends.
    WeightedFill,
    /// The fewest new edges.
    Fill,
    /// The smallest table.
    Size,
}

/// An order of the variables in some scopes, if one is found whose tables have fewer entries in all
/// than a bound.
pub fn choose<'a>(
    arities: &[u32],
    scopes: impl Iterator<Item = &'a [u32]>,
    bound: f64,
    work: &mut Work,
) -> Result<Option<Vec<u32>>, Cutoff> {
    let mut neighbours = vec![FxHashSet::default(); arities.len()];
    let mut variables = Vec::new();
    for scope in scopes {
        variables.extend(scope);
        for &variable in scope {
            neighbours[variable as usize].extend(scope.iter().filter(|&&other| other != variable));
        }
    }
    variables.sort_unstable();
    variables.dedup();
    let (mut best, mut best_cost, mut spent) = (None, bound, 0);
    let heuristics = [Heuristic::WeightedFill, Heuristic::Fill, Heuristic::Size];
    for (trial, heuristic) in (0..MOST_TRIALS).zip(heuristics.into_iter().cycle()) {
        let is_noisy = trial >= heuristics.len() as u64;
        if best_cost < ENTRIES_PER_UNIT * spent as f64 || (is_noisy && best_cost > HOPELESS) {
            break;
        }
        let affordable = work.remaining() as f64 * MOST_GAIN;
        if work.worth().is_some() && trial > 0 && best_cost > affordable {
            break;
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(trial);
        let mut bias = || if is_noisy { random.random_range(1.0..1.6) } else { 1.0 };
        let mut greedy = Greedy {
            arities,
            neighbours: neighbours.clone(),
            heuristic,
            biases: arities.iter().map(|_| bias()).collect(),
            scores: vec![None; arities.len()],
            queue: BinaryHeap::new(),
            steps: 0,
        };
        if let Some((order, cost)) = greedy.run(&variables, best_cost) {
            (best, best_cost) = (Some(order), cost);
        }
        spent += greedy.steps / 8;
        work.charge(greedy.steps / 8)?;
    }
    Ok(best)
}

/// The bits of two non-negative floats, which sort as the floats do.
type Priority = (u64, u64);

struct Greedy<'a> {
    arities: &'a [u32],
    neighbours: Vec<FxHashSet<u32>>,
    heuristic: Heuristic,
    biases: Vec<f64>,
    /// The current entry of each variable in the queue.
    scores: Vec<Option<Priority>>,
    queue: BinaryHeap<Reverse<(Priority, u32)>>,
    steps: u64,
}

impl Greedy<'_> {
    /// An order and the total size of its tables, if that stays below a bound.
    fn run(&mut self, variables: &[u32], bound: f64) -> Option<(Vec<u32>, f64)> {
        variables.iter().for_each(|&variable| self.rate(variable));
        let (mut order, mut cost) = (Vec::with_capacity(variables.len()), 0.0);
        while let Some(Reverse((score, variable))) = self.queue.pop() {
            if self.scores[variable as usize].take_if(|current| *current == score).is_none() {
                continue;
            }
            cost += f64::from_bits(score.1);
            if cost >= bound {
                return None;
            }
            order.push(variable);
            self.eliminate(variable);
        }
        (order.len() == variables.len()).then_some((order, cost))
    }

    fn sorted_neighbours(&self, variable: u32) -> Vec<u32> {
        let mut around: Vec<u32> = self.neighbours[variable as usize].iter().copied().collect();
        around.sort_unstable();
        around
    }

    fn rate(&mut self, variable: u32) {
        self.scores[variable as usize] = None;
        if self.neighbours[variable as usize].len() > MOST_NEIGHBOURS {
            return;
        }
        let around = self.sorted_neighbours(variable);
        self.steps += 24 + (around.len() * around.len() / 2) as u64;
        let arity = |variable: u32| f64::from(self.arities[variable as usize]);
        let size = around.iter().fold(arity(variable), |size, &other| size * arity(other));
        let missing = pairs(&around).filter(|&(a, b)| !self.neighbours[a as usize].contains(&b));
        let penalty = match self.heuristic {
            Heuristic::WeightedFill => missing.fold(0.0, |sum, (a, b)| sum + arity(a) * arity(b)),
            Heuristic::Fill => missing.count() as f64,
            Heuristic::Size => size,
        };
        let score = ((penalty * self.biases[variable as usize]).to_bits(), size.to_bits());
        self.scores[variable as usize] = Some(score);
        self.queue.push(Reverse((score, variable)));
    }

    fn eliminate(&mut self, variable: u32) {
        let around = self.sorted_neighbours(variable);
        for &other in &around {
            self.neighbours[other as usize].remove(&variable);
        }
        let mut changed = around.clone();
        for (a, b) in pairs(&around) {
            if self.neighbours[a as usize].insert(b) {
                self.neighbours[b as usize].insert(a);
                let (a, b) = (&self.neighbours[a as usize], &self.neighbours[b as usize]);
                self.steps += a.len().min(b.len()) as u64;
                changed.extend(a.intersection(b));
            }
        }
        changed.sort_unstable();
        changed.dedup();
        changed.into_iter().for_each(|other| self.rate(other));
    }
}

fn pairs(items: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    (0..items.len()).flat_map(move |at| items[..at].iter().map(move |&before| (before, items[at])))
}
