//! Finds random variables that depend on themselves.
//!
//! The least fixpoint leaves such a variable without a value, as if no clause applied to it. So a
//! variable is circular where it has no value and its call lies on a cycle of calls.

use rustc_hash::FxHashMap;

use super::ids::CallId;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::components;
use crate::diagnostic::Diagnostic;
use crate::model::Namespace;
use crate::syntax::brief;

impl<A: Annotation> Evaluator<'_, A> {
    pub(super) fn check_circular_variables(&mut self) -> Fallible {
        if !self.tables.touched.iter().any(|&call| self.reads_one_variable(call)) {
            return Ok(());
        }
        for cycle in self.cycles_of_calls() {
            for &call in &cycle {
                if self.reads_one_variable(call) {
                    self.check_variable(call, &cycle)?;
                }
            }
        }
        Ok(())
    }

    fn reads_one_variable(&self, id: CallId) -> bool {
        let call = &self.tables.calls[id.index()];
        let signature = self.plan.program[self.plan.magic[call.procedure].predicate].signature;
        let row = self.tables.row(call.row);
        signature.namespace == Namespace::Variable
            && row.len() == signature.arity
            && row.iter().all(|part| part.is_ground())
            && self
                .tables
                .callees(id)
                .any(|callee| self.tables.calls[callee.index()].rank == call.rank)
    }

    /// The strongly connected sets of touched calls that hold a cycle, each sorted.
    fn cycles_of_calls(&self) -> Vec<Vec<CallId>> {
        let touched = &self.tables.touched;
        let vertices: FxHashMap<CallId, usize> = touched.iter().copied().zip(0..).collect();
        let successors = |vertex: usize| {
            self.tables.callees(touched[vertex]).filter_map(|callee| vertices.get(&callee).copied())
        };
        let mut cycles: Vec<Vec<CallId>> =
            components::strong(touched.len(), 0..touched.len(), successors)
                .iter()
                .filter(|set| {
                    set.len() > 1 || successors(set[0] as usize).any(|next| next == set[0] as usize)
                })
                .map(|set| set.iter().map(|&vertex| touched[vertex as usize]).collect())
                .collect();
        cycles.iter_mut().for_each(|cycle| cycle.sort());
        cycles
    }

    fn check_variable(&mut self, id: CallId, cycle: &[CallId]) -> Fallible {
        let has_value = self
            .tables
            .answers_of(id)
            .iter()
            .fold(A::Tag::NEVER, |any, answer| self.annotation.or(&any, &answer.tag));
        let call = &self.tables.calls[id.index()];
        let undefined = self.annotation.and_not(&call.stable, &has_value);
        let (site, row) = (call.site, self.tables.row(call.row).to_vec());
        let name = self.plan.program[self.plan.magic[call.procedure].predicate].signature.name;
        let circular = self.reaches_itself(id, undefined, cycle)?;
        if circular.is_never() {
            return Ok(());
        }
        let name = self.store.terms.compound(name, &row);
        let message = format!(
            "the random variable {} depends on itself, through {}",
            brief(&self.store.terms, name),
            self.name_predicates(cycle)
        );
        let hint = "a distribution may use only variables that do not depend on it; add a time step if one follows the other";
        self.annotation.fault(Diagnostic::error(message).at(site).hint(hint), &circular)
    }

    /// The part of `tag` where the calls of a cycle lead from one of them back to it.
    fn reaches_itself(&mut self, start: CallId, tag: A::Tag, cycle: &[CallId]) -> Fallible<A::Tag> {
        let mut reached: FxHashMap<CallId, A::Tag> = FxHashMap::default();
        let mut pending = vec![(start, tag)];
        while let Some((call, tag)) = pending.pop() {
            self.tick(call)?;
            for state in &self.tables.calls[call.index()].states {
                let state = &self.tables.tuples[state.index()];
                let Some(callee) =
                    state.callee().filter(|callee| cycle.binary_search(callee).is_ok())
                else {
                    continue;
                };
                let (passing, mut delta) =
                    (self.annotation.and(&tag, &state.stable), A::Tag::NEVER);
                let stable = reached.entry(callee).or_insert(A::Tag::NEVER);
                if !passing.is_never() {
                    self.annotation.absorb(stable, &mut delta, passing);
                    *stable = self.annotation.or(stable, &delta);
                }
                pending.extend((callee != start && !delta.is_never()).then_some((callee, delta)));
            }
        }
        Ok(reached.remove(&start).unwrap_or(A::Tag::NEVER))
    }
}
