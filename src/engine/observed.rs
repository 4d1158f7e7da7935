//! Puts observed numbers in the place of the reals that stand for them, in what a later draw depends on.
//!
//! Given `x ~= 2.5`, the name `y(X)` of `x ~= X` must be the variable `y(2.5)`. And a distribution whose
//! mean is `X` is the same however `x` came about, which keeps the grounding of an observed chain linear.

use super::{Draw, Store};
use crate::model::{
    Atom, Callee, Goal, Law, Namespace, Predicate, PredicateId, Program, Role, Root, Signature,
};
use crate::term::{Function, Real, Row, Symbol, Term};

/// An observation is sought through so many rules below a literal of evidence. Chosen by hand.
const MOST_UNFOLDED: usize = 16;

impl Store {
    /// Notes the variables that the evidence among these roots fixes by name. Every answer from now on
    /// must be conditioned on all of that evidence.
    pub fn observe(&mut self, program: &Program, roots: &[Root]) {
        for root in roots.iter().filter(|root| root.role == Role::Evidence(true)) {
            let mut calls = vec![(root.predicate, Row::new())];
            for _ in 0..MOST_UNFOLDED {
                let Some((id, arguments)) = calls.pop() else { break };
                for (callee, arguments) in self.necessary_calls(&program[id], &arguments) {
                    match program[callee].signature {
                        Signature { namespace: Namespace::Variable, name, .. } => {
                            self.note_observation(name, &arguments);
                        }
                        _ => calls.push((callee, arguments)),
                    }
                }
            }
        }
        // The names and the numbers must outlast every batch.
        self.freeze();
    }

    /// The calls that succeed wherever a call with these arguments does. Only a lone rule tells them.
    fn necessary_calls(
        &mut self,
        predicate: &Predicate,
        given: &[Term],
    ) -> Vec<(PredicateId, Row)> {
        let [rule] = &predicate.rules[..] else { return Vec::new() };
        let value = |index: usize| {
            let pairs = rule.head.iter().zip(given);
            let mut bound = pairs.filter(|(own, _)| own.as_variable() == Some(index));
            bound.find(|pair| pair.1.is_ground()).map_or(Term::variable(index), |pair| *pair.1)
        };
        let calls = rule.body.iter().filter_map(|literal| match &literal.goal {
            Goal::Call(Atom { callee: Callee::Predicate(id), arguments }) => Some((
                *id,
                arguments.iter().map(|&term| self.terms.substitute(term, value)).collect(),
            )),
            _ => None,
        });
        calls.collect()
    }

    fn note_observation(&mut self, functor: Symbol, arguments: &[Term]) {
        if let Some((&value, parts)) = arguments.split_last()
            && let Some(value) = self.terms.as_float(value)
            && parts.iter().all(|part| part.is_ground())
        {
            let name = self.terms.compound(functor, parts);
            self.observed.insert(name, self.terms.float(value));
        }
    }

    /// The same draw, given the observations. A subquery has evidence of its own.
    #[inline]
    pub(super) fn given_observations(&mut self, draw: Draw) -> Draw {
        if self.observed.is_empty() || self.subquery_depth > 0 {
            return draw;
        }
        let name = self.fill_in(draw.name);
        // The values that a variable hands on keep their form, and with it that of the answers.
        let hands_on = name == draw.name && !Law::is_numeric(&self.terms, draw.distribution);
        let distribution =
            if hands_on { draw.distribution } else { self.fill_in(draw.distribution) };
        Draw { name, distribution, ..draw }
    }

    /// The number that a count's symbolic outcome must equal. With it, the count has one answer, and not one for
    /// each of its distributions.
    #[inline]
    pub(super) fn observed_count(&mut self, name: Term, outcome: Term) -> Option<Term> {
        let applies = self.assumes_counts && self.subquery_depth == 0;
        let is_count = applies
            && matches!(self.terms.as_real(outcome), Some(Real::Apply(Function::Floor, ..)));
        let count = self.terms.as_float(*self.observed.get(&name).filter(|_| is_count)?)?;
        Some(self.terms.integer(count as i64)).filter(|_| count == (count as i64) as f64)
    }

    fn fill_in(&mut self, term: Term) -> Term {
        if !self.terms.holds_real(term) {
            return term;
        }
        self.terms.reals(term).into_iter().for_each(|real| self.resolve_real(real));
        self.terms.rewrite(term, |terms, part| match terms.holds_real(part) {
            true => self.filled.get(&part).copied(),
            false => Some(part),
        })
    }

    /// Enters a real and its operands in `filled`.
    fn resolve_real(&mut self, real: Term) {
        let mut pending = vec![real];
        while let Some(&next) = pending.last() {
            let known =
                |term: Term| self.filled.get(&term).copied().or(term.is_plain().then_some(term));
            let value = match self.terms.as_real(next) {
                _ if self.filled.contains_key(&next) => known(next),
                Some(Real::Value(variable)) => self.observation(variable),
                Some(Real::Apply(function, first, second)) => {
                    if let Some(open) =
                        [first].into_iter().chain(second).find(|&operand| known(operand).is_none())
                    {
                        pending.push(open);
                        continue;
                    }
                    let (first, second) = (known(first).unwrap_or(first), second.and_then(known));
                    self.terms.apply(function, first, second).ok()
                }
                _ => None,
            };
            self.filled.insert(next, value.unwrap_or(next));
            pending.pop();
        }
    }

    /// Proof tracking names the real of a variable `Name ~ Distribution`.
    fn observation(&self, variable: Term) -> Option<Term> {
        let name = match self.terms.shape(variable) {
            Some(("~", &[name, _])) => name,
            _ => variable,
        };
        self.observed.get(&name).copied()
    }
}
