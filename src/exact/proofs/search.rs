//! Best-first search for the cheapest minimal sets of outcomes that prove a goal.
//!
//! It runs bottom-up, so cycles need no care, and the many derivations of one set of outcomes are
//! merged at every goal. The bound keeps it near the proofs that are asked for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bound::{Bound, Stay};
use super::goals::{Goals, Rule};
use super::sets::{SetId, Sets};
use crate::work::{Cutoff, Work};

/// Costs closer than this share of the whole count as equal, so that rounding hides no ties.
const RESOLUTION: f64 = 1e-11;

/// A goal with a set of outcomes that proves it.
#[derive(Clone, Copy)]
pub struct Derivation {
    /// The goal.
    pub goal: usize,
    /// The outcomes.
    pub set: SetId,
    /// The derivations of the premises that it uses.
    pub premises: [Option<u32>; 2],
    stay: Stay,
}

/// The state of a search.
pub struct Search<'a> {
    goals: &'a Goals,
    bound: Bound,
    /// The store of the sets.
    pub sets: Sets,
    /// Every derivation that was made.
    pub derivations: Vec<Derivation>,
    /// For each goal, the derivations that were taken from the queue and brought something new.
    accepted: Vec<Vec<u32>>,
    /// By excess cost. Among equals, a goal with fewer accepted derivations goes first, so that
    /// ties are not all listed on the way.
    queue: BinaryHeap<Reverse<(u64, u32, u32)>>,
}

impl<'a> Search<'a> {
    /// A search that has found nothing yet.
    pub fn new(goals: &'a Goals) -> Search<'a> {
        let mut search = Search {
            goals,
            bound: Bound::new(goals),
            sets: Sets::new(),
            derivations: Vec::new(),
            accepted: vec![Vec::new(); goals.rules.len()],
            queue: BinaryHeap::new(),
        };
        for (goal, rule) in goals.rules.iter().enumerate() {
            let set = match *rule {
                Rule::Given => SetId::EMPTY,
                Rule::Outcome { choice, outcome, cost } => {
                    search.sets.single(choice, outcome, cost)
                }
                Rule::Both(_) | Rule::Any(_) => continue,
            };
            let stay = search.bound.stays[goal];
            search.offer(Derivation { goal, set, premises: [None; 2], stay });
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
            _ => self.bound.excess(cost, derivation.stay),
        };
        let excess = libm::round(excess / (RESOLUTION * self.bound.least_cost.max(1.0))) as u64;
        let rank = self.accepted[derivation.goal].len() as u32;
        self.queue.push(Reverse((excess, rank, self.derivations.len() as u32)));
        self.derivations.push(derivation);
    }

    fn pass_on(&mut self, id: u32, work: &mut Work) -> Result<(), Cutoff> {
        let own = self.derivations[id as usize];
        for goal in self.goals.readers.get(own.goal).iter().map(|&reader| reader as usize) {
            let Rule::Both([left, right]) = self.goals.rules[goal] else {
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
                let stay = own.stay.hull(other.stay);
                self.offer(Derivation { goal, set, premises: premises.map(Some), stay });
            }
        }
        Ok(())
    }
}
