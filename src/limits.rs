//! The bounds that turn a runaway program into an error, and the signal that stops a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How large a run may grow. Each default is above what real models need and below what exhausts
/// an ordinary machine; they are round numbers, set by judgement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// How deep a term may nest in a program's text. The items of a list are all on one level.
    pub nesting: usize,
    /// Nodes in one term.
    pub term_size: usize,
    /// Atoms derived for one query or one literal of evidence. All together may have four times as many.
    pub atoms: usize,
    /// Levels of recursion: calls within calls, or answers derived from answers.
    pub depth: usize,
    /// Steps in one search for the instances of a rule, and steps spent on large terms.
    pub steps: usize,
    /// Nodes of decision diagrams, and entries of the other tables of exact inference.
    pub nodes: usize,
    /// Bytes in one printed term.
    pub printed_size: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            nesting: 1_000_000,
            term_size: 10_000_000,
            atoms: 10_000_000,
            depth: 2_000_000,
            steps: 30_000_000,
            nodes: 50_000_000,
            printed_size: 10_000_000,
        }
    }
}

/// Tells a run to stop: at a deadline, or when another thread asks for it. Clones share the request.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    requested: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl Stop {
    /// A signal that also fires by itself after this long.
    pub fn after(timeout: Duration) -> Stop {
        Stop { deadline: Instant::now().checked_add(timeout), ..Stop::default() }
    }

    /// Asks the run to stop as soon as it can.
    pub fn request(&self) {
        self.requested.store(true, Ordering::Relaxed);
    }

    /// Whether [`Stop::request`] was called.
    pub fn was_requested(&self) -> bool {
        self.requested.load(Ordering::Relaxed)
    }

    /// Whether the run should stop now. Reads the clock, so hot loops ask only now and then.
    pub fn is_due(&self) -> bool {
        self.was_requested() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
