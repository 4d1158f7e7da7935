//! A lower bound on the cost of a proof that stays valid when proofs use a choice twice.
//!
//! It is a dual ascent, as for Steiner trees (Wong 1984). A set of goals, the *zone*, grows from
//! the goal to prove. It takes in every premise of a disjunction and one unproved premise of a
//! conjunction, so every proof uses some outcome in the zone. A clock runs, and an outcome that has
//! been in the zone for as long as it costs counts as proved. Until the first goal is proved, every
//! proof pays for at least one outcome at each moment. So a proof costs at least the cost of any
//! part of it, plus the time during which that part has no outcome in the zone. For paths in a
//! graph this is Dijkstra's algorithm from the target, and the bound is exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::goals::{GoalRule, Goals};
use crate::components;

/// The time that some outcomes spend in the zone; empty when it ends before it starts.
#[derive(Clone, Copy)]
pub struct Dwell {
    start: f64,
    end: f64,
}

impl Dwell {
    /// The time of an outcome that never enters the zone.
    pub const NONE: Dwell = Dwell { start: f64::INFINITY, end: 0.0 };

    /// The shortest span that covers both.
    pub fn hull(self, other: Dwell) -> Dwell {
        Dwell { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// The result of growing the zone.
pub struct Bound {
    /// When the first goal was proved: no proof costs less.
    pub least_cost: f64,
    /// By goal.
    pub dwells: Vec<Dwell>,
}

impl Bound {
    /// Grows the zone over some goals.
    pub fn new(goals: &Goals) -> Bound {
        let count = goals.rules.len();
        let mut zone = Zone {
            goals,
            heights: heights(goals),
            is_inside: vec![false; count],
            is_proved: vec![false; count],
            entering: vec![0],
        };
        let mut bound = Bound { least_cost: 0.0, dwells: vec![Dwell::NONE; count] };
        let mut leaving = BinaryHeap::new();
        (0..count)
            .filter(|&g| matches!(goals.rules[g], GoalRule::Given))
            .for_each(|g| zone.prove(g));
        while !zone.is_proved[0] {
            while let Some((goal, cost)) = zone.next_outcome() {
                bound.dwells[goal] =
                    Dwell { start: bound.least_cost, end: bound.least_cost + cost };
                leaving.push(Reverse((bound.dwells[goal].end.to_bits(), goal)));
            }
            let Some(Reverse((_, goal))) = leaving.pop() else { break };
            bound.least_cost = bound.dwells[goal].end;
            zone.prove(goal);
        }
        bound
    }

    /// By how much, at least, a proof exceeds the least cost if a part of it has this cost and its
    /// outcomes are in the zone only within this span.
    pub fn excess(&self, cost: f64, dwell: Dwell) -> f64 {
        (cost - (dwell.end.min(self.least_cost) - dwell.start).max(0.0)).max(0.0)
    }
}

/// The length of the longest chain of components below each goal.
fn heights(goals: &Goals) -> Vec<u32> {
    let premises = |goal: usize| goals.rules[goal].premises().iter().copied();
    let mut heights = vec![0; goals.rules.len()];
    for component in components::strong(heights.len(), [0], premises).iter() {
        let below = component.iter().flat_map(|&goal| premises(goal as usize));
        let height = 1 + below.map(|premise| heights[premise]).max().unwrap_or(0);
        component.iter().for_each(|&goal| heights[goal as usize] = height);
    }
    heights
}

struct Zone<'a> {
    goals: &'a Goals,
    heights: Vec<u32>,
    is_inside: Vec<bool>,
    is_proved: Vec<bool>,
    entering: Vec<usize>,
}

impl Zone<'_> {
    /// Takes in goals until one is an outcome, and returns that with its cost.
    fn next_outcome(&mut self) -> Option<(usize, f64)> {
        loop {
            let goal = self.entering.pop()?;
            if self.is_proved[goal] || std::mem::replace(&mut self.is_inside[goal], true) {
                continue;
            }
            match &self.goals.rules[goal] {
                GoalRule::Given => {}
                &GoalRule::Outcome { cost, .. } => return Some((goal, cost)),
                GoalRule::Any(premises) => self.entering.extend(premises),
                GoalRule::Both(premises) => {
                    let open = premises.iter().filter(|&&premise| !self.is_proved[premise]);
                    self.entering.extend(open.min_by_key(|&&premise| self.heights[premise]));
                }
            }
        }
    }

    fn prove(&mut self, goal: usize) {
        let mut proved = vec![goal];
        while let Some(goal) = proved.pop() {
            if std::mem::replace(&mut self.is_proved[goal], true) {
                continue;
            }
            for reader in self.goals.readers.get(goal).iter().map(|&reader| reader as usize) {
                let open = match &self.goals.rules[reader] {
                    GoalRule::Both(premises) => premises.iter().find(|&&p| !self.is_proved[p]),
                    _ => None,
                };
                match open {
                    Some(&other) if self.is_inside[reader] => self.entering.push(other),
                    Some(_) => {}
                    None => proved.push(reader),
                }
            }
        }
    }
}
