//! Counts work instead of time, so that a budget gives the same result on every machine.

use crate::limits::{Limits, Stop};

/// The stop signal is checked once in this many units: a rule of thumb, for a few milliseconds.
const STOP_INTERVAL: u64 = 1 << 15;

/// A bound on exact inference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceeded {
    /// The budget that the counter was made with.
    Budget,
    /// [`Limits::nodes`].
    Nodes,
}

/// Why a computation was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    TooLarge(Exceeded),
    Stopped,
}

/// Counts work in units of about one step on a decision diagram.
#[derive(Clone, Debug)]
pub struct Work {
    spent: u64,
    ceiling: u64,
    next_check: u64,
    node_limit: usize,
    worth: Option<u64>,
    stop: Stop,
}

impl Work {
    /// A counter at zero. Without a budget, only the limits and the stop signal end the work.
    pub fn new(limits: &Limits, stop: &Stop, budget: Option<u64>) -> Work {
        Work {
            spent: 0,
            ceiling: budget.unwrap_or(u64::MAX),
            next_check: 0,
            // A node's index and a sign share 32 bits.
            node_limit: limits.nodes.min(1 << 30),
            worth: None,
            stop: stop.clone(),
        }
    }

    /// The same counter for a result that is worth only so much, because sampling could stand in.
    pub fn with_worth(self, worth: Option<u64>) -> Work {
        Work { worth, ..self }
    }

    /// The work beyond which a method that may never end should give up, if there is such a bound.
    pub fn worth(&self) -> Option<u64> {
        self.worth
    }

    /// Fails if some work that lies ahead is more than the result is worth.
    pub fn foresee(&self, units: f64) -> Result<(), Cutoff> {
        match self.worth {
            Some(worth) if units > worth as f64 => Err(Cutoff::TooLarge(Exceeded::Budget)),
            _ => Ok(()),
        }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Counts some units, and fails if the budget is spent or the run is stopped.
    #[inline]
    pub fn charge(&mut self, units: u64) -> Result<(), Cutoff> {
        self.spent = self.spent.saturating_add(units);
        if self.spent < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<(), Cutoff> {
        if self.spent > self.ceiling {
            return Err(Cutoff::TooLarge(Exceeded::Budget));
        }
        self.check_stop()?;
        self.next_check = self.spent.saturating_add(STOP_INTERVAL).min(self.ceiling);
        Ok(())
    }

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
        self.next_check = self.next_check.min(self.ceiling);
        let result = method(self);
        self.ceiling = ceiling;
        match result {
            Err(Cutoff::TooLarge(_)) => self.check().map(|()| None),
            other => other.map(Some),
        }
    }
}
