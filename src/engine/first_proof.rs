//! Ends the search for a ground call in the worlds where it has a proof.
//!
//! A recursion that makes new terms may never run out of calls. So its recursive goals go last, and only
//! where the call that they are part of has no proof yet.

use super::frame::RuleFrame;
use super::ids::{CallId, TupleId};
use super::tables::Search;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::magic::ProcedureId;
use crate::model::{Goal, Literal};

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// Says whether a goal has been put off until the other proofs of its call are known, or dropped.
    #[inline]
    pub(super) fn postpone(
        &mut self,
        frame: &RuleFrame<'a>,
        literal: &Literal,
        state: TupleId,
        callee: ProcedureId,
        tag: &A::Tag,
    ) -> bool {
        let magic = self.plan.magic;
        let traits = magic.traits(frame.predicate);
        if A::MODE.is_certain() || A::MODE.is_lookahead() || !traits.is_generative {
            return false;
        }
        let call = &self.tables.calls[frame.call.index()];
        let row = self.tables.row(call.row);
        let may_stop = matches!(literal.goal, Goal::Call(_))
            && magic.traits(magic[callee].predicate).rank == traits.rank
            && (call.search, call.is_traced) == (Search::Plain, false)
            && row.len() == frame.rule.head.len()
            && row.iter().all(|argument| argument.is_ground());
        if !may_stop || A::IS_SYMBOLIC {
            return may_stop && self.proofs_so_far(frame.call).contains(&A::Tag::ALWAYS);
        }
        self.mark_waiting(state, tag);
        self.tables.agenda.at(traits.rank).recursions.push(state);
        true
    }

    /// Makes the call of a goal that was put off.
    pub(super) fn recurse(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        state: TupleId,
        tag: &A::Tag,
    ) -> Fallible {
        let [stable, recent] = self.proofs_so_far(frame.call);
        let proved = self.annotation.or(&stable, &recent);
        let (needless, open) = self.annotation.split(tag, &proved);
        // Completion takes a state to have made its call wherever it holds.
        let reached = &mut self.tables.tuples[state.index()].stable;
        *reached = self.annotation.and_not(reached, &needless);
        let Some(atom) = frame.rule.body[position].goal.atom().filter(|_| !open.is_never()) else {
            return Ok(());
        };
        let Some(target) = self.target(frame, position, atom, &open)? else { return Ok(()) };
        let Some(procedure) = target.procedure else { return Ok(()) };
        self.subscribe(frame, position, state, (procedure, &target), open)
    }

    /// Both parts of the tag of a ground call's answer.
    fn proofs_so_far(&self, call: CallId) -> [A::Tag; 2] {
        let answer = self.tables.calls[call.index()]
            .answers
            .first()
            .map(|id| &self.tables.tuples[id.index()]);
        answer.map_or([A::Tag::NEVER, A::Tag::NEVER], |answer| {
            [answer.stable.clone(), answer.recent.clone()]
        })
    }
}
