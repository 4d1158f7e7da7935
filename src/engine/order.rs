//! Notices where `once`, a condition or a cut takes the first of answers that are not in Prolog's order.
//!
//! A goal whose proofs Prolog could not list to their end has its answers in the standard order. Prolog may
//! still find a first one before it loops, and that need not be ours, so the run gets a warning.

use rustc_hash::{FxHashMap, FxHashSet};

use super::frame::RuleFrame;
use super::ids::CallId;
use super::{Annotation, CallKey, Evaluator, Plan, Tables, TagValue};
use crate::model::{Atom, Gather, Goal};

/// Whether the order of a call's answers rests on that of a call which loops.
fn is_unordered<T>(plan: &Plan<'_>, tables: &Tables<T>, root: CallId) -> bool {
    let unordered = &tables.repeats.unordered;
    if unordered.is_empty() {
        return tables.calls[root.index()].is_looping;
    }
    let (mut pending, mut seen) = (vec![root], FxHashSet::default());
    while let Some(id) = pending.pop() {
        let call = &tables.calls[id.index()];
        if call.is_looping || unordered.contains(&id) {
            return true;
        }
        let rules = &plan.program[plan.magic[call.procedure].predicate].rules;
        // A goal that gathers makes one answer of many, and is checked on its own.
        let callees = call.states.iter().filter_map(|state| {
            let state = &tables.tuples[state.index()];
            let step = &plan.magic[state.step()?];
            let goal = &rules[step.rule as usize].body[step.position as usize].goal;
            state.callee().filter(|_| matches!(goal, Goal::Call(_)))
        });
        pending.extend(callees.filter(|&callee| seen.insert(callee)));
    }
    false
}

fn has_unordered<T: TagValue>(plan: &Plan<'_>, tables: &Tables<T>, key: CallKey<'_>) -> bool {
    tables.find_call(key).is_some_and(|call| is_unordered(plan, tables, call))
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// Looks at the complete call of a goal that gathers its answers.
    pub(super) fn check_order(&mut self, frame: &RuleFrame<'a>, position: usize, callee: CallId) {
        if matches!(frame.rule.body[position].goal, Goal::Gather(Gather::First, _))
            && self.tables.calls[callee.index()].answers.len() > 1
            && is_unordered(self.plan, self.tables, callee)
        {
            self.note_unordered(frame, position);
        }
    }

    /// Looks at a traced call of a certain predicate, which has given several answers.
    pub(super) fn check_certain_order(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        key: CallKey<'_>,
    ) {
        let shared = [self.store.certain.as_deref(), self.store.frozen.as_deref()];
        if shared.iter().flatten().any(|tables| has_unordered(self.plan, tables, key))
            || (A::MODE.is_certain() && has_unordered(self.plan, self.tables, key))
        {
            self.note_unordered(frame, position);
        }
    }

    fn note_unordered(&mut self, frame: &RuleFrame<'a>, position: usize) {
        let literal = &frame.rule.body[position];
        match &literal.goal {
            Goal::Call(_) => drop(self.tables.repeats.unordered.insert(frame.call)),
            Goal::Gather(Gather::First, atom)
                if !A::MODE.is_lookahead() && self.binds_a_used_variable(frame, atom) =>
            {
                self.store.unordered_firsts.add(self.site(frame, literal));
            }
            _ => {}
        }
    }

    /// It makes no difference which answer binds a variable that occurs only once in its clause.
    fn binds_a_used_variable(&self, frame: &RuleFrame<'a>, atom: &Atom) -> bool {
        let (terms, mut uses) = (&self.store.terms, FxHashMap::<usize, usize>::default());
        terms.for_each_variable(self.plan.program[frame.rule.clause].term, |index| {
            *uses.entry(index).or_default() += 1
        });
        terms.variables(&atom.arguments).into_iter().any(|variable| {
            variable.as_variable().is_some_and(|index| uses.get(&index) != Some(&1))
                && !frame.bindings.walk(variable).is_ground()
        })
    }
}
