//! Best-first search for the cheapest minimal sets of outcomes that prove a goal.
//!
//! It runs bottom-up, so cycles need no care, and the many derivations of one set of outcomes are
//! merged at every goal. It is ordered by the lower `bound`, as A* is by its heuristic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bound::{Bound, Dwell};
use super::goals::{GoalRule, Goals};
use super::sets::{SetId, Sets};
use crate::work::{Cutoff, Work};

/// Costs closer than this share of the whole count as equal, so that rounding hides no ties.
/// It is a rule of thumb, well above the rounding error of a sum of floats.
const RESOLUTION: f64 = 1e-11;

/// A goal with a set of outcomes that proves it.
#[derive(Clone, Copy)]
pub struct Derivation {
    pub goal: usize,
    pub set: SetId,
    /// The derivations of the premises that it uses.
    pub premises: [Option<u32>; 2],
    dwell: Dwell,
}

pub struct ProofSearch<'a> {
    goals: &'a Goals,
    bound: Bound,
    pub sets: Sets,
    /// Every derivation that was made.
    pub derivations: Vec<Derivation>,
    /// For each goal, the derivations that were taken from the queue and brought something new.
    accepted: Vec<Vec<u32>>,
    /// By excess cost. Among equals, a goal with fewer accepted derivations goes first, so that
    /// ties are not all listed on the way.
    queue: BinaryHeap<Reverse<(u64, u32, u32)>>,
}

impl<'a> ProofSearch<'a> {
    /// A search that has found nothing yet.
    pub fn new(goals: &'a Goals) -> ProofSearch<'a> {
        let mut search = ProofSearch {
            goals,
            bound: Bound::new(goals),
            sets: Sets::new(),
            derivations: Vec::new(),
            accepted: vec![Vec::new(); goals.rules.len()],
            queue: BinaryHeap::new(),
        };
        for (goal, rule) in goals.rules.iter().enumerate() {
            let set = match *rule {
                GoalRule::Given => SetId::EMPTY,
                GoalRule::Outcome { choice, outcome, cost } => {
                    search.sets.single(choice, outcome, cost)
                }
                GoalRule::Both(_) | GoalRule::Any(_) => continue,
            };
            let dwell = search.bound.dwells[goal];
            search.offer(Derivation { goal, set, premises: [None; 2], dwell });
        }
        search
    }

    /// The derivation of the next proof of the first goal.
    pub fn next_proof(&mut self, work: &mut Work) -> Result<Option<u32>, Cutoff> {
        while let Some(Reverse((excess, rank, id))) = self.queue.pop() {
            let Derivation { goal, set, .. } = self.derivations[id as usize];
            let rivals = &self.accepted[goal];
            work.charge(3)?;
            if rivals.len() as u32 > rank.saturating_mul(2) {
                self.queue.push(Reverse((excess, rivals.len() as u32, id)));
                continue;
            }
            work.charge((rivals.len() + self.accepted[0].len()) as u64 / 8)?;
            let covers = |&old: &u32| self.sets.includes(set, self.derivations[old as usize].set);
            if rivals.iter().chain(&self.accepted[0]).any(covers) {
                continue;
            }
            self.accepted[goal].push(id);
            if goal == 0 {
                return Ok(Some(id));
            }
            self.pass_on(id, work)?;
        }
        Ok(None)
    }

    fn offer(&mut self, derivation: Derivation) {
        let cost = self.sets.cost(derivation.set);
        let excess = match derivation.goal {
            0 => cost - self.bound.least_cost,
            _ => self.bound.excess(cost, derivation.dwell),
        };
        let excess = libm::round(excess / (RESOLUTION * self.bound.least_cost.max(1.0))) as u64;
        let rank = self.accepted[derivation.goal].len() as u32;
        self.queue.push(Reverse((excess, rank, self.derivations.len() as u32)));
        self.derivations.push(derivation);
    }

    fn pass_on(&mut self, id: u32, work: &mut Work) -> Result<(), Cutoff> {
        let own = self.derivations[id as usize];
        for goal in self.goals.readers.get(own.goal).iter().map(|&reader| reader as usize) {
            let GoalRule::Both([left, right]) = self.goals.rules[goal] else {
                self.offer(Derivation { goal, premises: [Some(id), None], ..own });
                continue;
            };
            let other_goal = if own.goal == left { right } else { left };
            for index in 0..self.accepted[other_goal].len() {
                work.charge(6)?;
                work.hold(2 * (self.sets.size() + self.derivations.len()))?;
                let other_id = self.accepted[other_goal][index];
                let other = self.derivations[other_id as usize];
                let Some(set) = self.sets.union(own.set, other.set) else { continue };
                let premises = if own.goal == left { [id, other_id] } else { [other_id, id] };
                let dwell = own.dwell.hull(other.dwell);
                self.offer(Derivation { goal, set, premises: premises.map(Some), dwell });
            }
        }
        Ok(())
    }
}
