//! Runs a rule from one stored tuple to the next.
//!
//! Built-ins, facts and certain predicates are solved on the spot. At any other goal the rule's
//! state is stored, which merges all derivations that agree on the variables still needed.

use super::cases::Treatment;
use super::frame::{Pick, RuleFrame};
use super::goal::Provider;
use super::ids::{CallId, TupleId};
use super::tables::Search;
use super::target::Target;
use super::{Annotation, CallKey, Evaluator, Fallible, TagValue, TaggedAnswer};
use crate::diagnostic::Span;
use crate::magic::{ProcedureId, StepId};
use crate::model::{Goal, Literal, Origin};
use crate::term::{Row, Symbol, Term};

/// A state is stored after at most this many goals, to bound the stack. Any small number would do.
const LONGEST_RUN: usize = 32;

impl<'a, A: Annotation> Evaluator<'a, A> {
    #[inline]
    fn frame(&mut self, call: CallId, rule: usize) -> RuleFrame<'a> {
        let owner = &self.tables.calls[call.index()];
        let (procedure, search) = (&self.plan.magic[owner.procedure], owner.search);
        let predicate = procedure.predicate;
        let (first_step, rule) =
            (procedure.first_steps[rule], &self.plan.program[predicate].rules[rule]);
        let mut bindings = self.store.spare_bindings.pop().unwrap_or_default();
        bindings.reset(rule.variables as usize);
        self.store.charge_to(Some(predicate));
        RuleFrame {
            bindings,
            call,
            predicate,
            rule,
            first_step,
            trace: None,
            search,
            replayed: None,
        }
    }

    /// Runs `action` on the frame that a state stands for, and the position of its goal.
    #[inline]
    pub(super) fn with_state(
        &mut self,
        state: TupleId,
        action: impl FnOnce(&mut Self, &mut RuleFrame<'a>, usize) -> Fallible,
    ) -> Fallible {
        let tuple = &self.tables.tuples[state.index()];
        let (call, mut row) = (tuple.call, Row::from_slice(self.tables.row(tuple.row)));
        let Some(step) = tuple.step().filter(|_| !self.tables.calls[call.index()].is_looping)
        else {
            return Ok(());
        };
        let step = &self.plan.magic[step];
        let mut frame = self.frame(call, step.rule as usize);
        // After the live variables come the trace, if there is one, and then the mark of a replay.
        if row.len() > step.live.len() {
            let is_traced = self.tables.call(call).is_traced;
            frame.trace = is_traced.then(|| row[step.live.len()]);
            let is_marked = row.len() > step.live.len() + usize::from(is_traced);
            frame.replayed = is_marked.then_some(step.position as usize);
        }
        frame.bindings.import(&mut self.store.terms, &mut row);
        for (variable, &value) in
            step.live.iter().filter_map(|variable| variable.as_variable()).zip(&row)
        {
            frame.bindings.bind(variable, value);
        }
        let result = action(self, &mut frame, step.position as usize);
        self.store.spare_bindings.push(frame.bindings);
        self.check_overflow(call).and(result)
    }

    /// Starts every rule that matches a call, in the worlds where the call is new.
    pub(super) fn start_rules(&mut self, id: CallId, tag: &A::Tag) -> Fallible {
        let call = &self.tables.calls[id.index()];
        let (procedure, is_traced) = (&self.plan.magic[call.procedure], call.is_traced);
        let given = Row::from_slice(self.tables.row(call.row));
        if self.plan.program[procedure.predicate].best.is_some() {
            self.tables.agenda.at(call.rank).passes = 0;
        }
        let mut values = given.iter().copied();
        let spread = procedure.bound.iter().map(|&is_bound| {
            is_bound.then(|| values.next()).flatten().unwrap_or(Term::variable(0))
        });
        let arguments: Row = spread.collect();
        for index in self.plan.magic.candidates(self.plan.program, procedure.predicate, &arguments)
        {
            let mut frame = self.frame(id, index);
            let head =
                frame.rule.head.iter().zip(&procedure.bound).filter(|&(_, &is_bound)| is_bound);
            let (head, mut given): (Row, Row) =
                (head.map(|(&argument, _)| argument).collect(), given.clone());
            frame.bindings.import(&mut self.store.terms, &mut given);
            frame.trace = is_traced.then_some(Term::NIL);
            self.tick(id)?;
            if frame.bindings.unify_rows(&mut self.store.terms, &head, &given) {
                let site = self.tables.call(id).site;
                let tag = self.decide_equations(&mut frame, site, tag.clone())?;
                self.go_on(&mut frame, 0, tag, Pick::Nth(index))?;
            }
            self.store.spare_bindings.push(frame.bindings);
        }
        Ok(())
    }

    /// Goes on at `position`, after a choice among the solutions of what came before.
    #[inline]
    pub(super) fn go_on(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        tag: A::Tag,
        pick: Pick,
    ) -> Fallible {
        if tag.is_never() || (A::MODE.is_certain() && self.tables.call(frame.call).is_proved) {
            return Ok(());
        }
        let trace = frame.trace;
        if let Some(earlier) = trace {
            let choice = self.trace_entry(pick);
            frame.trace = Some(self.store.terms.compound(Symbol::CONS, &[choice, earlier]));
        }
        let result = match frame.rule.body.get(position) {
            None => self.conclude(frame, tag),
            Some(_) if position % LONGEST_RUN == LONGEST_RUN - 1 => {
                self.store_state(frame, position, tag)
            }
            Some(literal) => self.attempt(frame, position, literal, tag, None),
        };
        frame.trace = trace;
        result
    }

    fn trace_entry(&mut self, pick: Pick) -> Term {
        match pick {
            Pick::Nth(index) => self.store.terms.integer(index as i64),
            Pick::Answer(id) => {
                let tuple = &self.tables.tuples[id.index()];
                let row = self.tables.row(tuple.row);
                if self.tables.calls[tuple.call.index()].is_traced {
                    return row[row.len() - 1];
                }
                // A trace must be ground, and variables come first in the standard order.
                let listed = self.store.terms.list(row);
                self.store.terms.substitute(listed, |_| Term::NIL)
            }
        }
    }

    #[inline]
    fn conclude(&mut self, frame: &RuleFrame<'a>, tag: A::Tag) -> Fallible {
        let terms = &mut self.store.terms;
        let mut row = frame.bindings.export(terms, frame.rule.head.iter().copied());
        if let Some(trace) = frame.trace {
            let (mut choices, _) = terms.unfold(trace);
            choices.reverse();
            if A::IS_SYMBOLIC
                && frame.search == Search::Replay
                && !self.sign(frame.call, &mut choices)
            {
                return Ok(());
            }
            row.push(self.store.terms.list(&choices));
        }
        match self.plan.program[frame.predicate].best {
            Some(best) if !A::MODE.is_lookahead() => {
                self.refuse_columns(&row)?;
                self.contend(frame.call, best, row, tag)
            }
            _ => self.derive_in(frame, None, &row, tag),
        }
    }

    #[inline]
    pub(super) fn derive_in(
        &mut self,
        frame: &RuleFrame<'a>,
        step: Option<StepId>,
        row: &[Term],
        tag: A::Tag,
    ) -> Fallible {
        match frame.search {
            Search::Survey if frame.trace.is_none() => {
                self.derive_surveyed(frame.call, step, row, tag)
            }
            _ => self.derive(frame.call, step, row, tag),
        }
    }

    fn store_state(&mut self, frame: &RuleFrame<'a>, position: usize, tag: A::Tag) -> Fallible {
        let step = frame.step(position);
        let row = frame.bindings.export(
            &mut self.store.terms,
            self.plan.magic[step].live.iter().copied().chain(frame.trace),
        );
        self.derive_in(frame, Some(step), &row, tag)
    }

    /// Continues a rule from a stored state, in the worlds where the state is new.
    pub(super) fn resume(&mut self, state: TupleId, tag: A::Tag) -> Fallible {
        self.with_state(state, |this, frame, position| {
            this.attempt(frame, position, &frame.rule.body[position], tag, Some(state))
        })
    }

    /// Solves a goal that needs no table. Any other goal is reached twice: first its state is stored,
    /// and when that comes off the agenda it makes its call or waits to draw.
    fn attempt(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        literal: &'a Literal,
        tag: A::Tag,
        state: Option<TupleId>,
    ) -> Fallible {
        if A::MODE.is_lookahead() && self.skip_if_unknown(frame, position, &tag)? {
            return Ok(());
        }
        let Some(atom) = literal.goal.atom() else {
            return self.await_draw(frame, position, tag, state);
        };
        let Some(mut target) = self.target(frame, position, atom, &tag)? else { return Ok(()) };
        let source = match self.annotation.has_cases().then(|| self.treatment(frame, &target, &tag))
        {
            None | Some(Treatment::AsItIs) => self.source(frame, position, &target, &tag)?,
            Some(Treatment::Split(cases)) => {
                return self.split_state(frame, position, &cases, &tag);
            }
            Some(Treatment::Lifted(output, value, holds)) => {
                target.arguments = Row::from_slice(&[output]);
                let row = Row::from_slice(&[value]);
                Provider::Listed(vec![TaggedAnswer { row, tag: holds }])
            }
        };
        match (source, state) {
            (Provider::Table(_), None) => self.store_state(frame, position, tag),
            (Provider::Table(procedure), Some(state)) => {
                match self.postpone(frame, literal, state, procedure, &tag) {
                    true => Ok(()),
                    false => self.subscribe(frame, position, state, (procedure, &target), tag),
                }
            }
            (Provider::Unknown, _) => {
                self.assume(frame, literal.goal.outputs(), &tag, &mut |this, frame, tag, pick| {
                    this.go_on(frame, position + 1, tag, pick)
                })
            }
            (source, _) => match literal.goal {
                Goal::Gather(gather, _) => {
                    self.gather(frame, position, gather, (source, &target), tag)
                }
                _ => self.for_each(frame, source, &target, tag, &mut |this, frame, tag, pick| {
                    this.go_on(frame, position + 1, tag, pick)
                }),
            },
        }
    }

    fn await_draw(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        tag: A::Tag,
        state: Option<TupleId>,
    ) -> Fallible {
        if self.annotation.has_cases()
            && let Some(cases) = self.cases_in_draw(frame, &frame.rule.body[position].goal)
        {
            return self.split_state(frame, position, &cases, &tag);
        }
        let Some(state) = state else { return self.store_state(frame, position, tag) };
        self.wait(state, tag, None);
        Ok(())
    }

    /// Makes the call of a stored state, and joins the state with the answers so far or lets it wait for all.
    pub(super) fn subscribe(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        state: TupleId,
        (procedure, target): (ProcedureId, &Target),
        tag: A::Tag,
    ) -> Fallible {
        let literal = &frame.rule.body[position];
        let depth = self.tables.call(frame.call).depth + 1;
        if let Some(horizon) =
            self.tables.horizon.as_mut().filter(|horizon| depth > horizon.deepest)
        {
            horizon.dropped.push((frame.call.index(), tag));
            return Ok(());
        }
        let callee = match self.tables.tuple(state).callee() {
            Some(callee) => callee,
            None => {
                let row = self.call_row(frame, procedure, target);
                let (is_traced, search) = self.search_for(frame, position, procedure, target);
                let key = CallKey { procedure, row: &row, is_traced, search };
                let callee = self.call(key, depth, target.site)?;
                self.tables.tuple(state).set_callee(Some(callee));
                if matches!(literal.goal, Goal::Call(_)) {
                    self.tables.call(callee).consumers.push(state);
                    self.watch_for_loops(frame.call, callee);
                }
                callee
            }
        };
        let gathers = matches!(literal.goal, Goal::Gather(..));
        if let Some(horizon) = &mut self.tables.horizon {
            horizon.calls.push((frame.call.index(), tag.clone(), callee.index(), gathers));
        }
        self.demand(callee, A::scope(&tag));
        if gathers {
            self.wait(state, tag, Some(callee));
            return Ok(());
        }
        for index in 0..self.tables.call(callee).answers.len() {
            let answer = self.tables.call(callee).answers[index];
            let stable = self.tables.tuple(answer).stable.clone();
            if !stable.is_never() {
                self.join(frame, position, target, answer, (&tag, &stable))?;
            }
        }
        Ok(())
    }

    /// Joins what is new about some answers with a state that waits for them.
    #[inline]
    pub(super) fn deliver(&mut self, state: TupleId, answers: &[(TupleId, A::Tag)]) -> Fallible {
        let stable = self.tables.tuple(state).stable.clone();
        self.with_state(state, |this, frame, position| {
            let Some(atom) = frame.rule.body[position].goal.atom() else { return Ok(()) };
            let Some(target) = this.target(frame, position, atom, &stable)? else { return Ok(()) };
            answers.iter().try_for_each(|(answer, delta)| {
                this.join(frame, position, &target, *answer, (&stable, delta))
            })
        })
    }

    #[inline]
    fn join(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        target: &Target,
        answer: TupleId,
        tags: (&A::Tag, &A::Tag),
    ) -> Fallible {
        let (mark, row) =
            (frame.bindings.mark(), self.tables.row(self.tables.tuples[answer.index()].row));
        if target.unify(&mut self.store.terms, &mut frame.bindings, row) {
            let tag = self.where_both(frame, target, tags)?;
            self.go_on(frame, position + 1, tag, Pick::Answer(answer))?;
        }
        frame.bindings.undo(mark);
        self.tick(frame.call)
    }

    /// The place to blame for a goal: its own, or that of the call if the goal is in the library.
    #[inline]
    pub(super) fn site(&self, frame: &RuleFrame<'a>, literal: &Literal) -> Span {
        match self.plan.program[frame.rule.clause].origin {
            Origin::Library => self.tables.calls[frame.call.index()].site,
            _ => literal.span,
        }
    }
}
