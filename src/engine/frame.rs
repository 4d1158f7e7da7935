//! A rule while it is being matched: its bindings, and the solutions that led to them.

use super::ids::{CallId, TupleId};
use super::tables::Search;
use crate::magic::StepId;
use crate::model::{PredicateId, Rule};
use crate::term::{Bindings, Term};

/// One instance of a rule being matched.
pub(super) struct RuleFrame<'a> {
    pub(super) bindings: Bindings,
    pub(super) call: CallId,
    pub(super) predicate: PredicateId,
    pub(super) rule: &'a Rule,
    pub(super) first_step: StepId,
    /// In a traced call, the choices that led here, the latest first.
    pub(super) trace: Option<Term>,
    pub(super) search: Search,
    /// The position of a goal that has been surveyed, and now waits for its replay.
    pub(super) replayed: Option<usize>,
}

impl RuleFrame<'_> {
    #[inline]
    pub(super) fn step(&self, position: usize) -> StepId {
        StepId::new(self.first_step.index() + position)
    }
}

/// Which solution of a goal was taken.
#[derive(Clone, Copy)]
pub(super) enum Pick {
    Nth(usize),
    Answer(TupleId),
}
