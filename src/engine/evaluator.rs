//! The semi-naive loop: takes news off the agenda and joins it with what is stable.

use smallvec::SmallVec;

use super::agenda::News;
use super::tables::{CallId, TupleId};
use super::{Annotation, CallKey, Run, Store, Subsolver, Tables, Tag};
use crate::diagnostic::Span;
use crate::limits::{Limits, Stop};
use crate::magic::{MagicProgram, Rank, StepId};
use crate::model::{PredicateId, Program};
use crate::term::{Row, Term};

/// What all evaluations of one task share, on every thread.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// The rules.
    pub program: &'a Program,
    /// Their rewriting.
    pub magic: &'a MagicProgram,
    /// How large the tables may grow.
    pub limits: &'a Limits,
    /// When to give up.
    pub stop: &'a Stop,
    /// Exact inference, for `subquery`.
    pub subsolver: Subsolver,
}

/// The arguments of an answer, and where it holds.
#[derive(Clone, Debug)]
pub struct Answer<T> {
    /// All arguments of the head, with their variables numbered from zero.
    pub row: Row,
    /// Where it holds.
    pub tag: T,
}

/// One evaluation in progress.
pub struct Evaluator<'a, A: Annotation> {
    /// The task.
    pub plan: &'a Plan<'a>,
    /// The terms and caches of this thread.
    pub store: &'a mut Store,
    /// The tuples so far.
    pub tables: &'a mut Tables<A::Tag>,
    /// The meaning of their tags.
    pub annotation: &'a mut A,
}

/// Certain tuples have no tags to merge, so nothing is gained by taking a whole round of them. Taking
/// only the latest follows one line of derivation at a time, whose tuples stay in the cache.
const CERTAIN_ROUND: usize = 128;
/// This many answers to one call are joined with each consumer at once.
const ANSWERS_TOGETHER: usize = 16;

impl<A: Annotation> Evaluator<'_, A> {
    /// All answers of a seed within `tag`. Tables stay, so later roots reuse the work.
    pub fn solve(&mut self, seed: PredicateId, tag: A::Tag) -> Run<Vec<Answer<A::Tag>>> {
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
    ) -> Run<Vec<Answer<A::Tag>>> {
        let Some(procedure) = self.plan.magic.general(predicate) else {
            unreachable!("the program was rewritten for this seed")
        };
        self.start_root();
        let call = self.call(CallKey { procedure, row, is_traced: false }, 0, site)?;
        self.demand(call, tag);
        self.run(Rank::MAX)?;
        if !A::GUESSES {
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
    pub(super) fn run(&mut self, highest: Rank) -> Run {
        let mut round = Vec::new();
        while let Some(rank) = self.tables.agenda.next(highest) {
            let stratum = self.tables.agenda.at(rank);
            if !stratum.news.is_empty() {
                // A whole round goes before any lower stratum, so that its demands arrive there together.
                let skipped = if A::IS_CERTAIN {
                    stratum.news.len().saturating_sub(CERTAIN_ROUND)
                } else {
                    0
                };
                round.extend(stratum.news.drain(skipped..));
                self.tables.round = self.tables.round.wrapping_add(1);
                self.spread_round(&round)?;
                round.clear();
            } else if !stratum.stratified.is_empty() || !stratum.draws.is_empty() {
                let ready = if stratum.stratified.is_empty() {
                    &mut stratum.draws
                } else {
                    &mut stratum.stratified
                };
                for state in std::mem::take(ready) {
                    self.release(state, &A::Tag::ALWAYS)?;
                }
            } else {
                self.release_entangled(rank)?;
            }
        }
        Ok(())
    }

    fn spread_round(&mut self, round: &[News]) -> Run {
        let mut answers = SmallVec::<[(TupleId, A::Tag); ANSWERS_TOGETHER]>::new();
        for (place, &news) in round.iter().enumerate() {
            self.store.effort.note_next_tuple();
            let recent = self.make_stable(news);
            match (news, self.answered_call(news)) {
                (News::Call(call), _) => {
                    let started = self.start_rules(call, &recent);
                    self.check_overflow(call).and(started)?;
                }
                (News::Tuple(state), None) => self.resume(state, recent)?,
                (News::Tuple(answer), Some(call)) => {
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

    /// The call to which some news is an answer.
    #[inline]
    fn answered_call(&self, news: News) -> Option<CallId> {
        let News::Tuple(id) = news else { return None };
        let tuple = &self.tables.tuples[id.index()];
        tuple.step().is_none().then_some(tuple.call)
    }

    /// Adds the recent part of a tuple's tag to the stable part, and returns it.
    #[inline]
    fn make_stable(&mut self, news: News) -> A::Tag {
        let (stable, recent) = match news {
            News::Call(id) => {
                let call = &mut self.tables.calls[id.index()];
                (&mut call.stable, &mut call.recent)
            }
            News::Tuple(id) => {
                let tuple = &mut self.tables.tuples[id.index()];
                (&mut tuple.stable, &mut tuple.recent)
            }
        };
        let recent = std::mem::replace(recent, A::Tag::NEVER);
        self.annotation.settle(stable, &recent);
        recent
    }

    /// The call with this key, which is made if it is new.
    pub(super) fn call(&mut self, key: CallKey<'_>, depth: u32, site: Span) -> Run<CallId> {
        if let Some(id) = self.tables.find_call(key) {
            self.tables.renew(id, |tag, epoch| self.annotation.renew(tag, epoch));
            return Ok(id);
        }
        let predicate = self.plan.magic[key.procedure].predicate;
        let id = self.tables.add_call(key, self.plan.magic.traits(predicate).rank, depth, site);
        self.check_growth(id, key.row)?;
        Ok(id)
    }

    pub(super) fn demand(&mut self, id: CallId, tag: A::Tag) {
        let call = &mut self.tables.calls[id.index()];
        let was_quiet = call.recent.is_never();
        self.annotation.absorb(&call.stable, &mut call.recent, tag);
        if was_quiet && !call.recent.is_never() {
            self.tables.agenda.at(call.rank).news.push(News::Call(id));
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
    ) -> Run {
        self.store.effort.note_derivation();
        let known = self.tables.find_tuple(call, step, row);
        let id = known.unwrap_or_else(|| self.tables.add_tuple(call, step, row));
        let tuple = &mut self.tables.tuples[id.index()];
        let was_quiet = tuple.recent.is_never();
        self.annotation.absorb(&tuple.stable, &mut tuple.recent, tag);
        if was_quiet && !tuple.recent.is_never() {
            let rank = self.tables.call(call).rank;
            self.tables.agenda.at(rank).news.push(News::Tuple(id));
        }
        if known.is_some() {
            return Ok(());
        }
        if step.is_none() {
            self.label(id, row);
            let asked = self.tables.row(self.tables.calls[call.index()].row);
            self.tables.call(call).is_proved =
                A::IS_CERTAIN && asked.iter().eq(row) && row.iter().all(|term| term.is_ground());
        }
        self.check_growth(call, row)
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
