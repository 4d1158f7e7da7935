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
pub use export::{Decision, DecisionId, Diagram, DiagramPart};
pub use layout::{Descend, Layout};
pub use schedule::Schedule;

use super::formula::Formula;
use super::{Halt, Work};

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
        if !schedule.is_mostly_one_cycle() {
            layouts.push(Layout::new(arities, as_met.rev()));
        }
        let builders = layouts.into_iter().map(|layout| Builder::new(formula, schedule, layout));
        let first_allowance = (1_000 + 4 * formula.size() as u64).min(10_000);
        Race { builders: builders.collect(), allowance: first_allowance }
    }

    /// Gives each order one turn, and returns the builder that finished in it.
    pub fn lap(&mut self, work: &mut Work) -> Result<Option<Builder<'a>>, Halt> {
        for index in 0..self.builders.len() {
            if work.attempt(self.allowance, |work| self.builders[index].build(work))?.is_some() {
                return Ok(Some(self.builders.swap_remove(index)));
            }
        }
        self.allowance *= 3;
        Ok(None)
    }

    /// Runs until one order has finished.
    pub fn finish(mut self, work: &mut Work) -> Result<Builder<'a>, Halt> {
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
