//! Gives `findall` and `once` the answers that Prolog finds in each world, in its order and with its
//! repetitions.
//!
//! A traced call keeps one answer for each proof. A recursion over uncertain facts cannot simply be
//! traced: it may loop in only some worlds, and it may have a different proof in every world. So it is
//! first *surveyed*, without traces. That shows where it ends in Prolog, and where it has more than one
//! proof. Only where both are true is it *replayed* with traces. Elsewhere each answer counts once.

use rustc_hash::FxHashMap;

use super::frame::RuleFrame;
use super::ids::{CallId, TupleId};
use super::tables::Search;
use super::target::Target;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::components;
use crate::magic::{ProcedureId, StepId};
use crate::model::{Gather, Goal, Namespace, PredicateId};
use crate::term::{Row, Symbol, Term};

/// The calls of a survey, with its root first.
struct CallGraph<T> {
    calls: Vec<CallId>,
    /// For each call, the places of those that it makes, and where it makes them.
    edges: Vec<Vec<(usize, T)>>,
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// Whether the answers to a goal are needed with their order and their repetitions.
    pub(super) fn needs_every_proof(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        callee: PredicateId,
        target: &Target,
    ) -> bool {
        let is_needed = match frame.rule.body[position].goal {
            Goal::Gather(Gather::All { .. }, _) => {
                self.plan.magic[frame.step(position)].list_use.needs_every_proof()
            }
            Goal::Gather(Gather::First, _) => !target.arguments.iter().all(|&argument| {
                frame.bindings.resolve(&mut self.store.terms, argument).is_ground()
            }),
            Goal::Call(_) => frame.trace.is_some() || frame.search == Search::Survey,
            _ => false,
        };
        let callee = &self.plan.program[callee];
        is_needed && callee.signature.namespace != Namespace::Variable && callee.best.is_none()
    }

    /// Whether the call that a goal makes is traced, and which search it is part of.
    #[inline]
    pub(super) fn search_for(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        procedure: ProcedureId,
        target: &Target,
    ) -> (bool, Search) {
        let callee = self.plan.magic[procedure].predicate;
        if !self.needs_every_proof(frame, position, callee, target) {
            return (false, Search::Plain);
        }
        let traits = self.plan.magic.traits(callee);
        let (may_trace, search) = match frame.rule.body[position].goal {
            Goal::Call(_) => (frame.trace.is_some(), frame.search),
            _ if frame.replayed == Some(position) => (true, Search::Replay),
            _ if traits.reaches_uncertain_recursion => (true, Search::Survey),
            _ => (true, Search::Plain),
        };
        (search == Search::Replay || (may_trace && !traits.is_uncertain_recursion), search)
    }

    /// Adds a derivation, and notes where it is not the first of its tuple.
    pub(super) fn derive_surveyed(
        &mut self,
        call: CallId,
        step: Option<StepId>,
        row: &[Term],
        tag: A::Tag,
    ) -> Fallible {
        self.derive(call, step, row, tag.clone())?;
        let Some(tuple) = self.tables.find_tuple(call, step, row) else { return Ok(()) };
        let derived = self.tables.repeats.derived.entry(tuple).or_insert(A::Tag::NEVER);
        let again = self.annotation.and(derived, &tag);
        *derived = self.annotation.or(derived, &tag);
        if !again.is_never() {
            let twice = self.tables.repeats.twice.entry(call).or_insert(A::Tag::NEVER);
            *twice = self.annotation.or(twice, &again);
        }
        Ok(())
    }

    /// Starts the replay for a state whose survey is complete. Returns the part of `tag` that needs none.
    pub(super) fn replay_where_needed(
        &mut self,
        state: TupleId,
        survey: CallId,
        tag: A::Tag,
    ) -> Fallible<A::Tag> {
        let graph = self.call_graph(survey)?;
        let mut needed = self.where_ambiguous(&graph);
        if !needed.is_never() {
            let ends = self.where_acyclic(&graph)?;
            let loops = self.annotation.and_not(&needed, &ends);
            if self.annotation.is_possible(&loops) {
                self.tables.repeats.unordered.insert(survey);
            }
            needed = self.annotation.and(&needed, &ends);
        }
        if !self.annotation.is_possible(&needed) {
            return Ok(tag);
        }
        let (replayed, rest) =
            (self.annotation.and(&tag, &needed), self.annotation.and_not(&tag, &needed));
        if !replayed.is_never() {
            let state = &self.tables.tuples[state.index()];
            let row: Row = self.tables.row(state.row).iter().copied().chain([Term::NIL]).collect();
            self.derive(state.call, state.step(), &row, replayed)?;
        }
        Ok(rest)
    }

    fn call_graph(&mut self, root: CallId) -> Fallible<CallGraph<A::Tag>> {
        let mut graph = CallGraph { calls: vec![root], edges: Vec::new() };
        let mut places = FxHashMap::from_iter([(root, 0)]);
        while let Some(&call) = graph.calls.get(graph.edges.len()) {
            self.tick(call)?;
            let (rules, mut edges) =
                (&self.plan.program[self.predicate_of(call)].rules, Vec::new());
            for state in &self.tables.calls[call.index()].states {
                let state = &self.tables.tuples[state.index()];
                let Some((step, callee)) = state.step().zip(state.callee()) else { continue };
                let step = &self.plan.magic[step];
                let goal = &rules[step.rule as usize].body[step.position as usize].goal;
                if matches!(goal, Goal::Call(_))
                    && self.tables.calls[callee.index()].search == Search::Survey
                {
                    let place = *places.entry(callee).or_insert(graph.calls.len());
                    graph.calls.extend((place == graph.calls.len()).then_some(callee));
                    edges.push((place, state.stable.clone()));
                }
            }
            graph.edges.push(edges);
        }
        Ok(graph)
    }

    /// Where traces could tell something new: a tuple has two proofs, or the order of two answers shows.
    fn where_ambiguous(&mut self, graph: &CallGraph<A::Tag>) -> A::Tag {
        let is_traced = |place: usize| self.tables.calls[graph.calls[place].index()].is_traced;
        let mut shows_order = vec![false; graph.calls.len()];
        let traced = (0..graph.calls.len()).filter(|&place| is_traced(place));
        for place in traced.flat_map(|place| &graph.edges[place]).map(|edge| edge.0).chain([0]) {
            shows_order[place] = !is_traced(place);
        }
        let mut ambiguous = A::Tag::NEVER;
        for (&call, shows_order) in graph.calls.iter().zip(shows_order) {
            if let Some(twice) = self.tables.repeats.twice.get(&call) {
                ambiguous = self.annotation.or(&ambiguous, twice);
            }
            let mut earlier = A::Tag::NEVER;
            for answer in if shows_order { self.tables.answers_of(call) } else { Vec::new() } {
                let both = self.annotation.and(&earlier, &answer.tag);
                ambiguous = self.annotation.or(&ambiguous, &both);
                earlier = self.annotation.or(&earlier, &answer.tag);
            }
        }
        ambiguous
    }

    /// Where the root reaches no cycle of calls: the least solution of "a call ends where all that it makes do".
    fn where_acyclic(&mut self, graph: &CallGraph<A::Tag>) -> Fallible<A::Tag> {
        let callees = |place: usize| graph.edges[place].iter().map(|edge| edge.0);
        let mut ends = vec![A::Tag::NEVER; graph.calls.len()];
        for component in components::strong(ends.len(), [0], callees).iter() {
            let first = component[0] as usize;
            if component.len() == 1 && callees(first).all(|callee| callee != first) {
                ends[first] = self.where_callees_end(&graph.edges[first], &ends);
                continue;
            }
            self.tables.repeats.has_cycle = true;
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for place in component.iter().map(|&place| place as usize) {
                    self.tick(graph.calls[place])?;
                    let (derived, mut recent) =
                        (self.where_callees_end(&graph.edges[place], &ends), A::Tag::NEVER);
                    self.annotation.absorb(&ends[place], &mut recent, derived);
                    self.annotation.settle(&mut ends[place], &recent);
                    has_grown |= !recent.is_never();
                }
            }
        }
        Ok(ends.swap_remove(0))
    }

    fn where_callees_end(&mut self, edges: &[(usize, A::Tag)], ends: &[A::Tag]) -> A::Tag {
        let may_loop = edges.iter().filter(|edge| ends[edge.0] != A::Tag::ALWAYS);
        // No negation may enclose `ends`, whose tags can lie on a cycle.
        may_loop.fold(A::Tag::ALWAYS, |all, (callee, is_made)| {
            let is_skipped = self.annotation.and_not(&A::Tag::ALWAYS, is_made);
            let is_harmless = self.annotation.or(&is_skipped, &ends[*callee]);
            self.annotation.and(&all, &is_harmless)
        })
    }

    /// Ends the trace of a replayed proof with the number of its call, unless the proof already passes
    /// through that call. Such a proof exists only where Prolog loops, which a symbolic tag does not show.
    pub(super) fn sign(&mut self, call: CallId, trace: &mut Vec<Term>) -> bool {
        let terms = &mut self.store.terms;
        let number = terms.integer(call.index() as i64);
        let signature = terms.structure("$call", &[number]);
        let mut pending = if self.tables.repeats.has_cycle { trace.clone() } else { Vec::new() };
        while let Some(part) = pending.pop() {
            match terms.callable(part) {
                _ if part == signature => return false,
                Some((Symbol::CONS, parts)) => pending.extend(parts),
                _ => {}
            }
            terms.meter.visit(1);
        }
        trace.push(signature);
        true
    }
}
