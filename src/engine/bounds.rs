//! Holds an evaluation to its limits, and names the predicate that exceeds one.
//!
//! The size of the tables bounds a recursion that keeps deriving. Work that derives nothing is bounded
//! by two counts: the steps of one search, and the copying of large terms.

use super::ids::CallId;
use super::store::Effort;
use super::{Annotation, Evaluator, Fallible, Halt};
use crate::syntax::Writer;
use crate::term::Term;

/// Enough calls to show how they grow.
const RUNAWAYS_SHOWN: usize = 3;

// These values are rules of thumb: no measurement of them is on record.
/// The clock and the limits are looked at once in this many steps or visits.
const CHECK_INTERVAL: u64 = 1 << 10;
/// This many new cells of terms count as one atom.
const CELLS_PER_ATOM: usize = 2;
/// The atoms of earlier roots are exempt from the limit, up to this multiple of it.
const EARLIER_ROOTS: usize = 3;
/// A step may visit this many nodes of terms before that counts as copying.
const FREE_VISITS: u64 = 64;
/// Visiting this many nodes counts as one step.
const VISITS_PER_STEP: u64 = 4;

impl<A: Annotation> Evaluator<'_, A> {
    fn size(&self) -> usize {
        self.tables.size() + self.annotation.size() + self.store.new_cells() / CELLS_PER_ATOM
    }

    /// Gives the next query or literal of evidence the whole limit on atoms. The limit is there to catch
    /// an endless recursion, and a large amount of evidence should not trip it.
    pub(super) fn start_root(&mut self) {
        // Nodes that were visited between two roots are not charged to the second.
        self.store.terms.meter.take_visits();
        if !A::MODE.is_lookahead() && self.store.subquery_depth == 0 {
            self.store.earlier_atoms =
                self.size().min(self.plan.limits.atoms.saturating_mul(EARLIER_ROOTS));
        }
    }

    /// Counts a step of work done for a call.
    #[inline]
    pub(super) fn tick(&mut self, call: CallId) -> Fallible {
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
    fn check_effort(&mut self, call: CallId) -> Fallible {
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
        // Start the counts again, since lookahead or another method may continue with this store.
        self.store.effort = Effort::default();
        Err(halt)
    }

    /// Fails if an operation on terms was cut off, which makes everything derived after it invalid.
    #[inline]
    pub(super) fn check_overflow(&mut self, call: CallId) -> Fallible {
        match self.store.terms.meter.take_overflow() {
            true => Err(self.too_large_a_term(call)),
            false => Ok(()),
        }
    }

    /// Checks a call that has just been made, or has just got a new tuple with this row.
    #[inline]
    pub(super) fn check_growth(&self, call: CallId, row: &[Term]) -> Fallible {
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
        // A caller grows with the answers of its callees, so blame the nearest recursive call.
        let predicate = |call: CallId| self.predicate_of(call);
        let is_recursive = |call: &CallId| self.plan.magic.traits(predicate(*call)).is_recursive;
        let mut callees = self.tables.callees(call);
        let culprit =
            Some(call).filter(is_recursive).or_else(|| callees.rfind(is_recursive)).unwrap_or(call);
        let subject = self.plan.program.describe(&self.store.terms, predicate(culprit));
        let mut halt = Halt::limit(&subject, excess, flag, self.tables.calls[culprit.index()].site);
        if let Halt::Limit(error) = &mut halt {
            error.hints.splice(..0, self.runaways(culprit));
        }
        halt
    }

    /// Shows the latest calls of a predicate, or the latest answers to one call if it has more of those.
    fn runaways(&self, id: CallId) -> Option<String> {
        let (tables, call) = (&*self.tables, &self.tables.calls[id.index()]);
        let (procedure, terms) = (&self.plan.magic[call.procedure], &self.store.terms);
        let predicate = &self.plan.program[procedure.predicate];
        let alike = || tables.calls.iter().filter(|other| other.procedure == call.procedure);
        let (kind, rows): (_, Vec<_>) = match alike().count() > call.answers.len() {
            true => ("calls", alike().map(|other| other.row).collect()),
            false => {
                ("answers", call.answers.iter().map(|id| tables.tuples[id.index()].row).collect())
            }
        };
        if predicate.is_auxiliary || predicate.signature.arity == 0 || rows.len() <= RUNAWAYS_SHOWN
        {
            return None;
        }
        let show = |&row: &_| {
            let mut given = tables
                .row(row)
                .iter()
                .map(|&part| Writer::new(terms).at_most(24).priority(999).write(part));
            let parts = procedure.bound[..predicate.signature.arity].iter().map(|&is_bound| {
                (is_bound || kind == "answers")
                    .then(|| given.next())
                    .flatten()
                    .unwrap_or("_".to_owned())
            });
            format!(
                "{}({})",
                terms.name(predicate.signature.name),
                parts.collect::<Vec<_>>().join(",")
            )
        };
        let latest: Vec<String> = rows[rows.len() - RUNAWAYS_SHOWN..].iter().map(show).collect();
        Some(format!("the latest of its {} {kind} are {}", rows.len(), latest.join(", ")))
    }
}
