//! The semi-naive loop: takes deltas off the agenda and joins them with what is stable.

use smallvec::SmallVec;

use super::agenda::Delta;
use super::ids::{CallId, TupleId};
use super::{Annotation, CallKey, Evaluator, Fallible, TagValue, TaggedAnswer};
use crate::diagnostic::Span;
use crate::magic::{Rank, StepId};
use crate::model::PredicateId;
use crate::term::{Row, Term};

// These values are rules of thumb: no measurement of them is on record.
/// A round of certain tuples takes only the latest so many, which keeps them in the cache. A whole round
/// would gain nothing, since they have no tags to merge.
const CERTAIN_ROUND: usize = 128;
/// This many answers to one call are joined with each consumer at once.
const ANSWERS_TOGETHER: usize = 16;

impl<A: Annotation> Evaluator<'_, A> {
    /// All answers of a seed within `tag`. Tables stay, so later roots reuse the work.
    pub fn solve(&mut self, seed: PredicateId, tag: A::Tag) -> Fallible<Vec<TaggedAnswer<A::Tag>>> {
        let program = self.plan.program;
        let row: Row = (0..program[seed].signature.width()).map(Term::variable).collect();
        let site =
            program[seed].rules.first().map_or(Span::default(), |rule| program[rule.clause].span);
        self.solve_call(seed, &row, tag, site)
    }

    /// All answers of one call within `tag`.
    pub fn solve_call(
        &mut self,
        predicate: PredicateId,
        row: &[Term],
        tag: A::Tag,
        site: Span,
    ) -> Fallible<Vec<TaggedAnswer<A::Tag>>> {
        let Some(procedure) = self.plan.magic.general(predicate) else {
            unreachable!("the program was rewritten for this seed")
        };
        self.start_root();
        let call = self.call(CallKey::plain(procedure, row), 0, site)?;
        if let Some(horizon) = &mut self.tables.horizon {
            horizon.roots.push(call.index());
        }
        self.demand(call, tag);
        self.run(Rank::MAX)?;
        if !A::MODE.is_lookahead() {
            self.check_circular_variables()?;
        }
        self.tables.definitions.clear();
        for id in std::mem::take(&mut self.tables.touched) {
            let call = self.tables.call(id);
            (call.complete, call.is_touched) = (call.stable.clone(), false);
        }
        Ok(self.tables.answers_of(call))
    }

    /// Reaches the fixpoint of all strata up to this one.
    pub(super) fn run(&mut self, highest: Rank) -> Fallible {
        let caller = self.store.charge_to(None);
        let result = self.run_strata(highest);
        self.store.charge_to(caller);
        result
    }

    fn run_strata(&mut self, highest: Rank) -> Fallible {
        let mut round = Vec::new();
        while let Some(rank) = self.tables.agenda.next(highest) {
            let stratum = self.tables.agenda.at(rank);
            if !stratum.deltas.is_empty() {
                // A whole round goes before any lower stratum, so that its demands arrive there together.
                let skipped = if A::MODE.is_certain() {
                    stratum.deltas.len().saturating_sub(CERTAIN_ROUND)
                } else {
                    0
                };
                round.extend(stratum.deltas.drain(skipped..));
                self.run_round(&mut round)?;
            } else if let Some(ready) = stratum.take_ready() {
                for state in ready {
                    self.release(state, &A::Tag::ALWAYS)?;
                }
            } else if !stratum.returns.is_empty() {
                stratum.returns.take_next(&mut round);
                self.run_round(&mut round)?;
            } else if stratum.has_parked {
                self.admit_parked(rank)?;
            } else {
                self.complete_same_stratum(rank)?;
            }
        }
        Ok(())
    }

    /// Joins the deltas of a round, and leaves it empty.
    fn run_round(&mut self, round: &mut Vec<Delta>) -> Fallible {
        self.tables.round = self.tables.round.wrapping_add(1);
        if self.annotation.may_merge() {
            self.merge_reals(round)?;
        }
        self.join_round(round)?;
        round.clear();
        Ok(())
    }

    fn join_round(&mut self, round: &[Delta]) -> Fallible {
        let mut answers = SmallVec::<[(TupleId, A::Tag); ANSWERS_TOGETHER]>::new();
        for (place, &delta) in round.iter().enumerate() {
            self.store.effort.note_next_tuple();
            let recent = self.make_stable(delta);
            match (delta, self.answered_call(delta)) {
                (Delta::Call(call), _) => {
                    let started = self.start_rules(call, &recent);
                    self.check_overflow(call).and(started)?;
                }
                (Delta::Tuple(state), None) => self.resume(state, recent)?,
                (Delta::Tuple(answer), Some(call)) => {
                    answers.push((answer, recent));
                    let next = round.get(place + 1).and_then(|&next| self.answered_call(next));
                    if answers.len() == ANSWERS_TOGETHER || next != Some(call) {
                        for index in 0..self.tables.call(call).consumers.len() {
                            let state = self.tables.call(call).consumers[index];
                            self.deliver(state, &answers)?;
                        }
                        answers.clear();
                    }
                }
            }
        }
        Ok(())
    }

    /// The call that a delta is an answer to, if it is an answer.
    #[inline]
    fn answered_call(&self, delta: Delta) -> Option<CallId> {
        let Delta::Tuple(id) = delta else { return None };
        let tuple = &self.tables.tuples[id.index()];
        tuple.step().is_none().then_some(tuple.call)
    }

    /// Adds the recent part of a tuple's tag to the stable part, and returns it.
    #[inline]
    fn make_stable(&mut self, delta: Delta) -> A::Tag {
        let (stable, recent) = match delta {
            Delta::Call(id) => {
                let call = &mut self.tables.calls[id.index()];
                (&mut call.stable, &mut call.recent)
            }
            Delta::Tuple(id) => {
                let tuple = &mut self.tables.tuples[id.index()];
                (&mut tuple.stable, &mut tuple.recent)
            }
        };
        let recent = std::mem::replace(recent, A::Tag::NEVER);
        self.annotation.settle(stable, &recent);
        recent
    }

    /// The call with this key, which is made if it is new.
    pub(super) fn call(&mut self, key: CallKey<'_>, depth: u32, site: Span) -> Fallible<CallId> {
        if let Some(id) = self.tables.find_call(key) {
            self.tables.renew(id, |tag, epoch| self.annotation.renew(tag, epoch));
            return Ok(id);
        }
        let predicate = self.plan.magic[key.procedure].predicate;
        let id = self.tables.add_call(key, self.plan.magic.traits(predicate).rank, depth, site);
        self.store.count(predicate, |counts| counts.calls += 1);
        self.check_growth(id, key.row)?;
        Ok(id)
    }

    /// Adds to the tag of a call: the worlds in which its answers are wanted.
    pub(super) fn demand(&mut self, id: CallId, tag: A::Tag) {
        let call = &mut self.tables.calls[id.index()];
        let was_idle = call.recent.is_never();
        self.annotation.absorb(&call.stable, &mut call.recent, tag);
        if was_idle && !call.recent.is_never() {
            self.tables.agenda.at(call.rank).deltas.push(Delta::Call(id));
            if !std::mem::replace(&mut call.is_touched, true) {
                self.tables.touched.push(id);
            }
        }
    }

    /// Adds a derivation of a state or, without a step, of an answer.
    #[inline]
    pub(super) fn derive(
        &mut self,
        call: CallId,
        step: Option<StepId>,
        row: &[Term],
        tag: A::Tag,
    ) -> Fallible {
        self.store.effort.note_derivation();
        let known = self.tables.find_tuple(call, step, row);
        if let Some(horizon) = &mut self.tables.horizon
            && known.is_none()
            && step.is_none()
            && self.tables.calls[call.index()].generations >= horizon.deepest
        {
            horizon.dropped.push((call.index(), tag));
            return Ok(());
        }
        let id = known.unwrap_or_else(|| self.tables.add_tuple(call, step, row));
        let tuple = &mut self.tables.tuples[id.index()];
        let was_idle = tuple.recent.is_never();
        self.annotation.absorb(&tuple.stable, &mut tuple.recent, tag);
        if was_idle && !tuple.recent.is_never() {
            let is_return = step.is_none() && self.returns_late(call);
            let owner = &self.tables.calls[call.index()];
            let stratum = self.tables.agenda.at(owner.rank);
            match is_return {
                true => stratum.returns.push(id, owner.depth),
                false => stratum.deltas.push(Delta::Tuple(id)),
            }
        }
        if known.is_some() {
            return Ok(());
        }
        if step.is_none() {
            self.label(id, row);
            if self.store.is_profiled() {
                self.store.count(self.predicate_of(call), |counts| counts.answers += 1);
            }
            let asked = self.tables.row(self.tables.calls[call.index()].row);
            self.tables.call(call).is_proved = A::MODE.is_certain()
                && asked.iter().eq(row)
                && row.iter().all(|term| term.is_ground());
        }
        self.check_growth(call, row)
    }

    /// Whether the answers of a call wait for a sweep. Only sets of worlds gain from that.
    #[inline]
    fn returns_late(&self, call: CallId) -> bool {
        !(A::MODE.is_certain() || A::MODE.is_lookahead() || A::IS_SYMBOLIC)
            && self.plan.magic.traits(self.predicate_of(call)).is_linear
    }

    #[inline]
    pub(super) fn predicate_of(&self, call: CallId) -> PredicateId {
        self.plan.magic[self.tables.calls[call.index()].procedure].predicate
    }

    #[inline]
    fn label(&mut self, answer: TupleId, row: &[Term]) {
        let tuple = &self.tables.tuples[answer.index()];
        self.annotation.label(&tuple.recent, || {
            let predicate =
                self.plan.magic[self.tables.calls[tuple.call.index()].procedure].predicate;
            self.plan.program[predicate].signature.goal(&mut self.store.terms, row)
        });
    }
}
