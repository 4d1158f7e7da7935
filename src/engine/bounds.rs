//! Holds an evaluation to its limits, and names the predicate that runs away.
//!
//! Size bounds a recursion that keeps deriving. Two counts bound the work that leaves nothing
//! behind: the steps of one search, and the copying of large terms.

use super::tables::CallId;
use super::{Annotation, Evaluator, Halt, Run};
use crate::term::Term;

/// The clock and the limits are looked at once in this many steps or visits.
const CHECK_INTERVAL: u64 = 1 << 10;
/// The store may hold this many new arguments and constants for each atom of the limit.
const CELLS_PER_ATOM: usize = 2;
/// Earlier roots may leave this many times the limit on atoms before they count against a later one.
const EARLIER_ROOTS: usize = 3;
/// A step may visit this many nodes of terms before that counts as copying.
const FREE_VISITS: u64 = 64;
/// Visiting this many nodes takes about as long as a step.
const VISITS_PER_STEP: u64 = 4;

/// The recent work of one thread.
#[derive(Clone, Debug, Default)]
pub(super) struct Effort {
    /// Steps since a tuple taken off the agenda last led to a derivation.
    search: u64,
    has_derived: bool,
    /// Visits beyond the free ones.
    copying: u64,
    since_check: u64,
}

impl Effort {
    #[inline]
    pub(super) fn note_derivation(&mut self) {
        self.has_derived = true;
    }

    /// The search goes on across tuples for as long as it finds nothing.
    #[inline]
    pub(super) fn note_next_tuple(&mut self) {
        if std::mem::take(&mut self.has_derived) {
            self.search = 0;
        }
    }
}

impl<A: Annotation> Evaluator<'_, A> {
    fn size(&self) -> usize {
        self.tables.size() + self.annotation.size() + self.store.new_cells() / CELLS_PER_ATOM
    }

    /// A recursion runs away within one root, while much evidence is large as a whole. So each root
    /// has the limit on atoms to itself, and all together a few times that.
    pub(super) fn start_root(&mut self) {
        // What was done with the answers of earlier roots is no work of this one.
        self.store.terms.meter.take_visits();
        if !A::GUESSES && self.store.subquery_depth == 0 {
            self.store.earlier_atoms =
                self.size().min(self.plan.limits.atoms.saturating_mul(EARLIER_ROOTS));
        }
    }

    /// Counts a step of work done for a call.
    #[inline]
    pub(super) fn tick(&mut self, call: CallId) -> Run {
        self.store.work += 1;
        if self.store.work > self.store.budget {
            return Err(Halt::OverBudget);
        }
        let (visits, effort) = (self.store.terms.meter.take_visits(), &mut self.store.effort);
        effort.search += 1 + visits / VISITS_PER_STEP;
        effort.copying = (effort.copying + visits).saturating_sub(FREE_VISITS);
        effort.since_check += 1 + visits;
        if effort.since_check < CHECK_INTERVAL { Ok(()) } else { self.check_effort(call) }
    }

    #[cold]
    fn check_effort(&mut self, call: CallId) -> Run {
        self.store.effort.since_check = 0;
        self.check_overflow(call)?;
        let (limits, effort) = (self.plan.limits, &self.store.effort);
        let halt = if self.size().saturating_sub(self.store.earlier_atoms) > limits.atoms {
            self.too_many_atoms(call)
        } else if effort.copying > limits.steps as u64 {
            self.too_much_copying(call)
        } else if effort.search > limits.steps as u64 {
            self.too_many_steps(call)
        } else if self.plan.stop.is_due() {
            Halt::Stopped
        } else {
            return Ok(());
        };
        // Lookahead goes on without what it could not work out, and so may another method.
        self.store.effort = Effort::default();
        Err(halt)
    }

    /// Fails if an operation on terms was cut off. What was derived since then means nothing.
    #[inline]
    pub(super) fn check_overflow(&mut self, call: CallId) -> Run {
        match self.store.terms.meter.take_overflow() {
            true => Err(self.too_large_a_term(call)),
            false => Ok(()),
        }
    }

    /// Checks a call that has just been made, or has just got a new tuple with this row.
    #[inline]
    pub(super) fn check_growth(&self, call: CallId, row: &[Term]) -> Run {
        let (limits, grown) = (self.plan.limits, &self.tables.calls[call.index()]);
        if grown.depth.max(grown.generations) as usize > limits.depth {
            Err(self.limit(call, &format!("{} levels of recursion", limits.depth), "--max-depth"))
        } else if self.tables.size().saturating_sub(self.store.earlier_atoms) > limits.atoms {
            Err(self.too_many_atoms(call))
        } else if row.iter().any(|&term| self.store.terms.size(term) as usize > limits.term_size) {
            Err(self.too_large_a_term(call))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn too_many_atoms(&self, call: CallId) -> Halt {
        self.limit(call, &format!("{} derived atoms", self.plan.limits.atoms), "--max-atoms")
    }

    #[cold]
    pub(super) fn too_many_steps(&self, call: CallId) -> Halt {
        self.limit(call, &format!("{} steps in one search", self.plan.limits.steps), "--max-steps")
    }

    #[cold]
    fn too_much_copying(&self, call: CallId) -> Halt {
        let excess = format!("{} steps spent on large terms", self.plan.limits.steps);
        match self.limit(call, &excess, "--max-steps") {
            Halt::Limit(error) => Halt::Limit(Box::new(error.hint(
                "a term that holds an unbound variable is copied at each call, and a ground one never is",
            ))),
            other => other,
        }
    }

    #[cold]
    pub(super) fn too_large_a_term(&self, call: CallId) -> Halt {
        let excess = format!("{} nodes in one term", self.plan.limits.term_size);
        self.limit(call, &excess, "--max-term-size")
    }

    #[cold]
    fn limit(&self, call: CallId, excess: &str, flag: &str) -> Halt {
        // Runaway answers flow on to their callers, so blame the recursion below that makes them.
        let predicate =
            |call: CallId| self.plan.magic[self.tables.calls[call.index()].procedure].predicate;
        let is_recursive = |call: &CallId| self.plan.magic.traits(predicate(*call)).is_recursive;
        let states = self.tables.calls[call.index()].states.iter();
        let mut callees = states.filter_map(|state| self.tables.tuples[state.index()].callee());
        let culprit =
            Some(call).filter(is_recursive).or_else(|| callees.rfind(is_recursive)).unwrap_or(call);
        let subject = self.plan.program.describe(&self.store.terms, predicate(culprit));
        Halt::limit(&subject, excess, flag, self.tables.calls[culprit.index()].site)
    }
}
