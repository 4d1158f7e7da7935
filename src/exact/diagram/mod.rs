//! Compiles formulas to decision diagrams.
//!
//! No one order of the sources suits every formula. Putting those met last on top makes each step
//! of a chain or a sweep constant; putting them at the bottom lets a guard select among the choices
//! behind it. The two orders race under growing allowances of work.

mod bdd;
mod build;
mod cycles;
mod export;
mod layout;
mod schedule;
mod sweep;

pub use bdd::{Bdd, Edge};
pub use build::Builder;
pub use export::{Decision, DecisionId, Diagram};
pub use layout::{Descend, Layout};
pub use schedule::Schedule;
pub use sweep::Sweep;

use super::formula::Formula;
use crate::work::{Cutoff, Work};

/// What an order may spend before it has shown that it suits the formula.
const FIRST_ALLOWANCE: u64 = 2_000;
/// Past this allowance only the order that has come furthest goes on.
const LAST_SHARED_ALLOWANCE: u64 = 1 << 22;

/// The builders of one formula under each order.
pub struct Race<'a> {
    builders: Vec<Builder<'a>>,
    allowance: u64,
}

impl<'a> Race<'a> {
    /// A race that has not begun, over sources with these numbers of values.
    pub fn new(formula: &'a Formula, schedule: &'a Schedule, arities: &[u32]) -> Race<'a> {
        let as_met = schedule.sources.iter().copied();
        let mut layouts = vec![Layout::new(arities, as_met.clone())];
        if !schedule.is_mostly_one_cycle(formula) {
            layouts.push(Layout::new(arities, as_met.rev()));
        }
        let builders = layouts.into_iter().map(|layout| Builder::new(formula, schedule, layout));
        Race { builders: builders.collect(), allowance: FIRST_ALLOWANCE }
    }

    /// Lets each order run for as long as its work stays in proportion to what it has built, and
    /// returns the builder that finished so.
    pub fn sprint(&mut self, work: &mut Work) -> Result<Option<Builder<'a>>, Cutoff> {
        for index in 0..self.builders.len() {
            if finishes_in_linear_work(&mut self.builders[index], work)? {
                return Ok(Some(self.builders.swap_remove(index)));
            }
        }
        Ok(None)
    }

    /// Gives each order one turn, and returns the builder that finished in it.
    fn lap(&mut self, work: &mut Work) -> Result<Option<Builder<'a>>, Cutoff> {
        for index in 0..self.builders.len() {
            if work.attempt(self.allowance, |work| self.builders[index].build(work))?.is_some() {
                return Ok(Some(self.builders.swap_remove(index)));
            }
        }
        self.allowance *= 3;
        Ok(None)
    }

    /// Runs until one order has finished.
    pub fn finish(mut self, work: &mut Work) -> Result<Builder<'a>, Cutoff> {
        while self.builders.len() > 1 {
            if let Some(winner) = self.lap(work)? {
                return Ok(winner);
            }
            if self.allowance > LAST_SHARED_ALLOWANCE {
                self.builders.sort_by_key(|builder| std::cmp::Reverse(builder.progress()));
                self.builders.truncate(1);
            }
        }
        let mut leader = self.builders.swap_remove(0);
        leader.build(work)?;
        Ok(leader)
    }
}

fn finishes_in_linear_work(builder: &mut Builder, work: &mut Work) -> Result<bool, Cutoff> {
    let Builder { formula, schedule, .. } = *builder;
    let (mut built, count) = (0, schedule.components.len());
    while built < count {
        let stretch = built..count.min(256 + 2 * built);
        built = stretch.end;
        let gates = stretch.flat_map(|index| schedule.components.get(index));
        let size: usize = gates.map(|&gate| 1 + formula.children(gate as usize).len()).sum();
        let allowance = FIRST_ALLOWANCE + 2 * size as u64;
        if work.attempt(allowance, |work| builder.build_first(built, work))?.is_none() {
            return Ok(false);
        }
    }
    let allowance = FIRST_ALLOWANCE + 4 * formula.root_gates().count() as u64;
    Ok(work.attempt(allowance, |work| builder.build(work))?.is_some())
}
