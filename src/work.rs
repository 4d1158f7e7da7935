//! The account of work done, which makes budgets repeatable and long runs stoppable.

use crate::limits::{Limits, Stop};

/// How many units pass between two looks at the clock.
const STOP_INTERVAL: u64 = 1 << 15;

/// A bound on exact inference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceeded {
    /// The budget that the account was opened with.
    Budget,
    /// [`Limits::nodes`].
    Nodes,
}

/// Why a computation was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    /// It outgrew a bound.
    TooLarge(Exceeded),
    /// It was told to stop.
    Stopped,
}

/// Counts work in units of about one step on a decision diagram.
#[derive(Clone, Debug)]
pub struct Work {
    spent: u64,
    ceiling: u64,
    next_look: u64,
    node_limit: usize,
    stop: Stop,
}

impl Work {
    /// A fresh account. Without a budget, only the limits and the stop signal end the work.
    pub fn new(limits: &Limits, stop: &Stop, budget: Option<u64>) -> Work {
        Work {
            spent: 0,
            ceiling: budget.unwrap_or(u64::MAX),
            next_look: 0,
            // A node's index and a sign share 32 bits.
            node_limit: limits.nodes.min(1 << 30),
            stop: stop.clone(),
        }
    }

    /// Books some units.
    #[inline]
    pub fn charge(&mut self, units: u64) -> Result<(), Cutoff> {
        self.spent = self.spent.saturating_add(units);
        if self.spent < self.next_look { Ok(()) } else { self.look() }
    }

    #[cold]
    fn look(&mut self) -> Result<(), Cutoff> {
        if self.spent > self.ceiling {
            return Err(Cutoff::TooLarge(Exceeded::Budget));
        }
        self.check_stop()?;
        self.next_look = self.spent.saturating_add(STOP_INTERVAL).min(self.ceiling);
        Ok(())
    }

    /// Looks at the stop signal now.
    pub fn check_stop(&self) -> Result<(), Cutoff> {
        if self.stop.is_due() { Err(Cutoff::Stopped) } else { Ok(()) }
    }

    /// Checks the size of one diagram or table against the limit on nodes.
    #[inline]
    pub fn hold(&self, entries: usize) -> Result<(), Cutoff> {
        if entries > self.node_limit { Err(Cutoff::TooLarge(Exceeded::Nodes)) } else { Ok(()) }
    }

    /// The units left in the budget.
    pub fn remaining(&self) -> u64 {
        self.ceiling.saturating_sub(self.spent)
    }

    /// Runs a method that may be the wrong one: `None` if it outgrows the allowance or the limit
    /// on nodes, so that another can be tried.
    pub fn attempt<T>(
        &mut self,
        allowance: u64,
        method: impl FnOnce(&mut Work) -> Result<T, Cutoff>,
    ) -> Result<Option<T>, Cutoff> {
        let ceiling = self.ceiling;
        self.ceiling = ceiling.min(self.spent.saturating_add(allowance));
        self.next_look = self.next_look.min(self.ceiling);
        let result = method(self);
        self.ceiling = ceiling;
        match result {
            Err(Cutoff::TooLarge(_)) => self.look().map(|()| None),
            other => other.map(Some),
        }
    }
}
