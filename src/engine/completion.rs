//! Completion: decides when a goal that needs all answers to a call may go on.
//!
//! Magic sets break stratification, and many programs are stratified only on their ground atoms. So such
//! a goal waits until its stratum has no other work. Its call is then complete in the worlds where no
//! call that it depends on has a waiting goal. Goals that wait for each other are a loop through negation.

use rustc_hash::{FxHashMap, FxHashSet};

use super::goal::Provider;
use super::ids::{CallId, TupleId};
use super::tables::Search;
use super::{Annotation, CallKey, Evaluator, Fallible, Halt, TagValue};
use crate::diagnostic::Diagnostic;
use crate::magic::Rank;
use crate::model::{Gather, Goal};

/// Further goals are released in the same step if a search of this many calls shows that they are ready.
/// A rule of thumb.
const MOST_CALLS_CHECKED: usize = 64;

/// The calls that one call depends on, and the waiting states among them, each with its worlds.
struct Dependencies<T> {
    calls: FxHashMap<CallId, T>,
    blockers: Vec<(TupleId, T)>,
}

impl<A: Annotation> Evaluator<'_, A> {
    /// Lets a state wait for the completion of a call or, without one, for its turn to draw.
    pub(super) fn wait(&mut self, state: TupleId, tag: A::Tag, callee: Option<CallId>) {
        self.mark_waiting(state, &tag);
        let owner = self.tables.tuple(state).call;
        let (rank, callee_rank) =
            (self.tables.call(owner).rank, callee.map(|callee| self.tables.call(callee).rank));
        let stratum = self.tables.agenda.at(rank);
        match callee_rank {
            None => stratum.draws.push(state),
            Some(lower) if lower < rank => stratum.lower_stratum.push(state),
            Some(_) => stratum.same_stratum.push(state),
        }
    }

    pub(super) fn mark_waiting(&mut self, state: TupleId, tag: &A::Tag) {
        let earlier = self.tables.waiting.remove(&state).unwrap_or(A::Tag::NEVER);
        self.tables.waiting.insert(state, self.annotation.or(&earlier, tag));
    }

    /// Lets a waiting state go on within `ready`.
    pub(super) fn release(&mut self, state: TupleId, ready: &A::Tag) -> Fallible {
        let Some(waiting) = self.tables.waiting.remove(&state) else { return Ok(()) };
        self.store.effort.note_next_tuple();
        let (tag, rest) =
            (self.annotation.and(&waiting, ready), self.annotation.and_not(&waiting, ready));
        let callee = self.tables.tuple(state).callee();
        if !rest.is_never() {
            self.wait(state, rest, callee);
        }
        self.with_state(state, |this, frame, position| {
            let (Goal::Gather(gather, atom), Some(callee)) =
                (&frame.rule.body[position].goal, callee)
            else {
                return match frame.rule.body[position].goal {
                    Goal::Draw { .. } => this.draw(frame, position, &tag),
                    _ => this.recurse(frame, position, state, &tag),
                };
            };
            if this.tables.call(callee).is_looping {
                return this.retry_untraced(state, callee, tag);
            }
            let tag = match this.tables.call(callee).search {
                Search::Survey => this.replay_where_needed(state, callee, tag)?,
                _ => tag,
            };
            if tag.is_never() {
                return Ok(());
            }
            this.check_order(frame, position, callee);
            let Some(target) = this.target(frame, position, atom, &tag)? else { return Ok(()) };
            let (mut answers, is_traced) =
                (this.tables.answers_of(callee), this.tables.call(callee).is_traced);
            if *gather != Gather::None {
                // Each answer must count once, unless that cannot show. A variable has but one in each world.
                let counts = this.plan.magic[frame.step(position)].list_use.needs_every_proof();
                if counts && !is_traced && !target.reads_variable {
                    answers.iter().try_for_each(|answer| this.refuse_columns(&answer.row))?;
                }
                answers = this.in_order(answers, is_traced);
            }
            this.gather(frame, position, *gather, (Provider::Listed(answers), &target), tag)
        })
    }

    /// Repeats a looping traced call without a trace, so that each of its answers counts once.
    fn retry_untraced(&mut self, state: TupleId, traced: CallId, tag: A::Tag) -> Fallible {
        let traced = &self.tables.calls[traced.index()];
        let row = self.tables.row(traced.row).to_vec();
        let callee = self.call(
            CallKey {
                procedure: traced.procedure,
                row: &row,
                is_traced: false,
                search: traced.search,
            },
            traced.depth,
            traced.site,
        )?;
        self.tables.tuple(state).set_callee(Some(callee));
        self.tables.repeats.unordered.insert(callee);
        let pending = self
            .tables
            .waiting
            .get(&state)
            .map_or(tag.clone(), |rest| self.annotation.or(rest, &tag));
        if let Some(horizon) = &mut self.tables.horizon {
            let owner = self.tables.tuples[state.index()].call;
            horizon.calls.push((owner.index(), tag.clone(), callee.index(), true));
        }
        self.demand(callee, A::scope(&pending));
        self.wait(state, tag, Some(callee));
        Ok(())
    }

    /// Marks a traced call as looping, with all that use its answers, when it closes or joins a cycle.
    pub(super) fn watch_for_loops(&mut self, caller: CallId, callee: CallId) {
        let called = &self.tables.calls[callee.index()];
        let may_close =
            called.rank == self.tables.calls[caller.index()].rank && !called.stable.is_never();
        if !called.is_traced || called.search == Search::Replay || !(called.is_looping || may_close)
        {
            return;
        }
        let (mut users, mut pending) = (FxHashSet::from_iter([caller]), vec![caller]);
        while let Some(call) = pending.pop() {
            let consumers = self.tables.calls[call.index()].consumers.iter();
            pending.extend(
                consumers
                    .map(|state| self.tables.tuples[state.index()].call)
                    .filter(|&user| users.insert(user)),
            );
        }
        if called.is_looping || users.contains(&callee) {
            users.into_iter().for_each(|user| self.tables.call(user).is_looping = true);
        }
    }

    /// Completes calls of this stratum, and releases at least one goal that waits for such a call.
    pub(super) fn complete_same_stratum(&mut self, rank: Rank) -> Fallible {
        let mut ready = Vec::new();
        while let Some(state) = self.tables.agenda.at(rank).same_stratum.pop() {
            let Some(worlds) = self.tables.waiting.get(&state).map(A::scope) else { continue };
            if ready.is_empty() {
                ready.push(self.deepest_ready(state, worlds, rank)?);
            } else if let Some(below) = self
                .dependencies(state, &worlds, rank, MOST_CALLS_CHECKED)
                .filter(|below| below.blockers.is_empty())
            {
                self.mark_complete(below, &worlds);
                ready.push((state, worlds));
            } else {
                self.tables.agenda.at(rank).same_stratum.push(state);
                break;
            }
        }
        ready.into_iter().try_for_each(|(state, worlds)| self.release(state, &worlds))
    }

    /// Follows the chain of waiting states to one that is ready in some worlds, and gives those worlds.
    fn deepest_ready(
        &mut self,
        mut state: TupleId,
        mut worlds: A::Tag,
        rank: Rank,
    ) -> Fallible<(TupleId, A::Tag)> {
        let mut passed = FxHashSet::default();
        while let Some(below) = self.dependencies(state, &worlds, rank, usize::MAX) {
            let ready = below
                .blockers
                .iter()
                .fold(worlds, |ready, (_, blocked)| self.annotation.and_not(&ready, blocked));
            let Some((next, blocked)) = below.blockers.last().cloned().filter(|_| ready.is_never())
            else {
                self.mark_complete(below, &ready);
                return Ok((state, ready));
            };
            // The worlds only shrink on the way, so a state met twice waits for itself in one of them.
            if !passed.insert(state) {
                return self.loop_through_negation(state, &below).map(|()| (state, ready));
            }
            let same_stratum = &mut self.tables.agenda.at(rank).same_stratum;
            same_stratum
                .extend([state].into_iter().chain(below.blockers.iter().map(|blocker| blocker.0)));
            (state, worlds) = (next, blocked);
        }
        Err(Halt::Stopped)
    }

    /// What the call of a waiting state depends on within its stratum. None if that is more than `most`
    /// calls, or if the run should stop.
    fn dependencies(
        &mut self,
        state: TupleId,
        worlds: &A::Tag,
        rank: Rank,
        most: usize,
    ) -> Option<Dependencies<A::Tag>> {
        let mut below = Dependencies { calls: FxHashMap::default(), blockers: Vec::new() };
        let mut pending = vec![(self.tables.tuple(state).callee()?, worlds.clone())];
        while let Some((id, worlds)) = pending.pop() {
            let call = &self.tables.calls[id.index()];
            if call.rank < rank || call.is_looping {
                continue;
            }
            let seen = below.calls.get(&id).unwrap_or(&call.complete);
            let (worlds, seen) =
                (self.annotation.and_not(&worlds, seen), self.annotation.or(&worlds, seen));
            if worlds.is_never() {
                continue;
            }
            below.calls.insert(id, seen);
            if below.calls.len() > most
                || (below.calls.len().is_multiple_of(1 << 12) && self.plan.stop.is_due())
            {
                return None;
            }
            for inner in &call.states {
                let tuple = &self.tables.tuples[inner.index()];
                if let Some(waiting) = self.tables.waiting.get(inner) {
                    let blocked = self.annotation.and(&worlds, &A::scope(waiting));
                    below.blockers.extend((!blocked.is_never()).then_some((*inner, blocked)));
                }
                let Some(callee) = tuple.callee() else { continue };
                let mut reached = self.annotation.and(&worlds, &A::scope(&tuple.stable));
                if let Some(waiting) = self.tables.waiting.get(inner) {
                    reached = self.annotation.and_not(&reached, &A::scope(waiting));
                }
                pending.push((callee, reached));
            }
        }
        Some(below)
    }

    fn mark_complete(&mut self, below: Dependencies<A::Tag>, ready: &A::Tag) {
        for (id, reached) in below.calls {
            let finished = self.annotation.and(&reached, ready);
            let call = self.tables.call(id);
            call.complete = self.annotation.or(&call.complete, &finished);
        }
    }

    #[cold]
    fn loop_through_negation(&mut self, state: TupleId, below: &Dependencies<A::Tag>) -> Fallible {
        let mut calls: Vec<CallId> =
            below.calls.keys().copied().chain([self.tables.tuple(state).call]).collect();
        calls.sort();
        let names = self.name_predicates(&calls);
        self.with_state(state, |this, frame, position| {
            let literal = &frame.rule.body[position];
            let construct = if matches!(literal.goal, Goal::Gather(Gather::All { .. }, _)) { "findall" } else { "negation" };
            let error = Diagnostic::error(format!("a loop through {construct} runs through {names}")).at(this.site(frame, literal));
            Err(error.hint(format!("an atom may not depend on its own {construct}; add an argument, such as time, that falls along the loop")).into())
        })
    }

    /// The predicates of some calls, for a message.
    pub(super) fn name_predicates(&self, calls: &[CallId]) -> String {
        let program = self.plan.program;
        let mut predicates: Vec<_> = calls
            .iter()
            .map(|call| self.plan.magic[self.tables.calls[call.index()].procedure].predicate)
            .collect();
        let mut seen = FxHashSet::default();
        predicates.retain(|&id| !program[id].is_auxiliary && seen.insert(id));
        let names: Vec<String> =
            predicates.iter().take(8).map(|&id| program.describe(&self.store.terms, id)).collect();
        names.join(", ")
    }
}
