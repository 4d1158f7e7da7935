//! Tables that keep only the best answer in each world, as in `:- table path(_, _, min).`
//!
//! The rules move to a predicate of *candidates*, in which the engine may drop an answer that another
//! beats. The table itself holds the candidates that none beats, and its recursion reads the candidates.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::Loader;
use crate::diagnostic::Span;
use crate::model::{
    Atom, Best, Callee, Gather, Goal, Namespace, PredicateId, Program, Rule, Signature,
};
use crate::term::Term;

impl Loader<'_> {
    /// Notes one item of a `table` directive. Every predicate is tabled anyway, so only modes matter.
    pub(super) fn declare_modes(&mut self, item: Term, span: Span) {
        let Some((name, modes)) = self.terms.callable(item) else { return };
        if matches!((self.terms.name(name), modes.len()), ("/" | "//" | "as", 2)) {
            return;
        }
        let is_index = |mode: Term| {
            mode.is_variable() || matches!(self.terms.shape(mode), Some(("index" | "+", [])))
        };
        let moded: Vec<usize> = (0..modes.len()).filter(|&index| !is_index(modes[index])).collect();
        let order =
            match (moded.len(), moded.first().and_then(|&index| self.terms.shape(modes[index]))) {
                (0, _) => return,
                (1, Some(("min", []))) => Ordering::Less,
                (1, Some(("max", []))) => Ordering::Greater,
                _ => {
                    let message = "the modes of this table have no effect: every answer is kept";
                    return self.warn(
                        span,
                        message,
                        "a table may have one argument with the mode `min` or `max`",
                    );
                }
            };
        let signature = Signature { namespace: Namespace::User, name, arity: modes.len() };
        self.best.retain(|other| other.0 != signature);
        self.best.push((signature, Best { argument: moded[0], order }));
    }

    pub(super) fn keep_best_answers(&mut self) {
        let tables = std::mem::take(&mut self.best).into_iter();
        let defined =
            tables.filter_map(|(signature, best)| Some((*self.program.ids.get(&signature)?, best)));
        let tables: Vec<_> =
            defined.filter(|&(id, _)| !self.program[id].rules.is_empty()).collect();
        let below: Vec<_> = tables.iter().map(|&(id, _)| reached(&self.program, id)).collect();
        let candidates: Vec<_> = tables
            .iter()
            .map(|&(id, _)| self.program.stand_in(self.terms, id, "candidate", 0))
            .collect();
        for ((&(id, _), callers), &candidates) in tables.iter().zip(below).zip(&candidates) {
            redirect(&mut self.program, &callers, id, candidates);
        }
        for ((id, best), candidates) in tables.into_iter().zip(candidates) {
            self.hide_beaten(id, candidates, best);
        }
    }

    fn hide_beaten(&mut self, id: PredicateId, candidates: PredicateId, best: Best) {
        let (arity, place) = (
            self.program[id].signature.arity,
            self.program.placed(self.program[id].rules[0].clause),
        );
        let beaten = self.program.stand_in(self.terms, id, "beaten", 0);
        let head: Vec<Term> = (0..arity).map(Term::variable).collect();
        let (mut rival, mut pair) = (head.clone(), [Term::variable(arity), head[best.argument]]);
        rival[best.argument] = pair[0];
        pair.rotate_left(usize::from(best.order.is_gt()));
        let precedes = Callee::Builtin(self.program.builtins[&(self.terms.symbol("$precedes"), 2)]);
        let loses =
            [Atom::of(candidates, &rival), Atom { callee: precedes, arguments: pair[..].into() }]
                .map(Goal::Call);
        let wins = [
            Goal::Call(Atom::of(candidates, &head)),
            Goal::Gather(Gather::None, Atom::of(beaten, &head)),
        ];
        self.program.swap_rules(beaten, vec![Rule::derived(&head, loses, arity + 1, place)]);
        let rules = self.program.swap_rules(id, vec![Rule::derived(&head, wins, arity, place)]);
        self.program.swap_rules(candidates, rules);
        self.program.predicates[candidates.index()].best = Some(best);
    }
}

/// A predicate and all that it calls, other than through a negation or a `findall`.
fn reached(program: &Program, start: PredicateId) -> FxHashSet<PredicateId> {
    let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
    while let Some(id) = pending.pop() {
        for literal in program[id].rules.iter().flat_map(|rule| &rule.body) {
            if let Goal::Call(Atom { callee: Callee::Predicate(callee), .. }) = literal.goal {
                pending.extend(seen.insert(callee).then_some(callee));
            }
        }
    }
    seen
}

fn redirect(
    program: &mut Program,
    callers: &FxHashSet<PredicateId>,
    from: PredicateId,
    to: PredicateId,
) {
    for caller in callers {
        for literal in
            program.predicates[caller.index()].rules.iter_mut().flat_map(|rule| &mut rule.body)
        {
            if let Goal::Call(Atom { callee: Callee::Predicate(callee), .. }) = &mut literal.goal
                && *callee == from
            {
                *callee = to;
            }
        }
    }
}
