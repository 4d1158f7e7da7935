//! Tries two variable orders in turns, under growing allowances of work.
//!
//! No one order suits every formula. With the sources that are met last on top, each step of a
//! chain takes constant work. With those at the bottom, a body is decided before its choice.

use super::{Builder, LevelMap, Schedule};
use crate::exact::formula::Formula;
use crate::work::{Cutoff, Exceeded, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// What an order may spend before it has shown that it suits the formula.
const FIRST_ALLOWANCE: u64 = 2_000;
/// Past this allowance only the order that has come furthest goes on.
const LAST_SHARED_ALLOWANCE: u64 = 1 << 22;
/// The work before the progress is judged: a share of the worth, and so much for each gate and edge.
const GLANCE: (u64, u64) = (20, 10);

/// The builders of one formula under each order.
pub struct OrderPortfolio<'a> {
    builders: Vec<Builder<'a>>,
    allowance: u64,
}

impl<'a> OrderPortfolio<'a> {
    /// Builders that have done nothing yet, over sources with these numbers of values.
    pub fn new(
        formula: &'a Formula,
        schedule: &'a Schedule,
        arities: &[u32],
    ) -> OrderPortfolio<'a> {
        let as_met = schedule.sources.iter().copied();
        let mut layouts = vec![LevelMap::new(arities, as_met.clone())];
        if !schedule.is_mostly_one_cycle(formula) {
            layouts.push(LevelMap::new(arities, as_met.rev()));
        }
        let builders = layouts.into_iter().map(|layout| Builder::new(formula, schedule, layout));
        OrderPortfolio { builders: builders.collect(), allowance: FIRST_ALLOWANCE }
    }

    /// Lets each order run for as long as its work stays in proportion to what it has built, and
    /// returns the first builder that finishes within that bound.
    pub fn try_linear(&mut self, work: &mut Work) -> Result<Option<Builder<'a>>, Cutoff> {
        for index in 0..self.builders.len() {
            if finishes_in_linear_work(&mut self.builders[index], work)? {
                return Ok(Some(self.builders.swap_remove(index)));
            }
        }
        Ok(None)
    }

    /// Gives each order one turn, and returns the builder that finished in it.
    fn take_turns(&mut self, work: &mut Work) -> Result<Option<Builder<'a>>, Cutoff> {
        for index in 0..self.builders.len() {
            if work.attempt(self.allowance, |work| self.builders[index].build(work))?.is_some() {
                return Ok(Some(self.builders.swap_remove(index)));
            }
        }
        self.allowance *= 3;
        Ok(None)
    }

    /// Runs until one order has finished, or until that is not worth waiting for.
    pub fn finish(mut self, work: &mut Work) -> Result<Builder<'a>, Cutoff> {
        let Some(worth) = work.worth() else { return self.run(work) };
        let Builder { formula, schedule, .. } = self.builders[0];
        let glance = worth / GLANCE.0 + GLANCE.1 * formula.size() as u64;
        if let Some(winner) = work.attempt(glance, |work| self.run(work))? {
            return Ok(winner);
        }
        // Diagrams grow as building goes on, so one that is dear in its first half is hopeless.
        let progress = self.builders.iter().map(Builder::progress).max().unwrap_or(0);
        let allowance = if 2 * progress >= schedule.components.len() { worth } else { 0 };
        work.attempt(allowance, |work| self.run(work))?.ok_or(Cutoff::TooLarge(Exceeded::Budget))
    }

    fn run(&mut self, work: &mut Work) -> Result<Builder<'a>, Cutoff> {
        while self.builders.len() > 1 {
            if let Some(winner) = self.take_turns(work)? {
                return Ok(winner);
            }
            if self.allowance > LAST_SHARED_ALLOWANCE {
                self.builders.sort_by_key(|builder| std::cmp::Reverse(builder.progress()));
                self.builders.truncate(1);
            }
        }
        self.builders[0].build(work)?;
        Ok(self.builders.swap_remove(0))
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
        // Many intervals on one variable need just over 1.5 steps for each edge, and elimination
        // is ten times as slow on them.
        let allowance = FIRST_ALLOWANCE + 2 * size as u64;
        if work.attempt(allowance, |work| builder.build_first(built, work))?.is_none() {
            return Ok(false);
        }
    }
    let allowance = FIRST_ALLOWANCE + 4 * formula.root_gates().count() as u64;
    Ok(work.attempt(allowance, |work| builder.build(work))?.is_some())
}
