//! Lowers clauses that bring a random variable of their own: probabilistic facts, annotated
//! disjunctions and Hybrid ProbLog's continuous facts.
//!
//! The variable is named `'$choice'(Clause, Heads, BodyVariables...)`, so that each ground instance
//! of the clause chooses independently, as in ProbLog.

use super::{Lowered, Lowering, operands};
use crate::diagnostic::Diagnostic;
use crate::model::law::HEADS;
use crate::model::{Goal, Literal, PredicateId};
use crate::syntax::Located;
use crate::term::{Row, Symbol, Term};

impl Lowering<'_> {
    pub(super) fn annotated(
        &mut self,
        heads: &[(Located<'_>, Located<'_>)],
        mut body: Vec<Literal>,
    ) -> Lowered<()> {
        let labels: Vec<_> = heads.iter().map(|&(label, atom)| (label, atom.term)).collect();
        let marked = self.replace_probabilities(&labels, &mut body)?;
        let mut hoisted = Vec::new();
        for (&(label, atom), weight) in heads.iter().zip(marked) {
            let weight = self.hoist_in(Located::computed(weight, label.span), &mut body)?;
            hoisted.push((weight, self.hoist_in(atom, &mut body)?));
        }
        self.choice(&hoisted, &body, &body)
    }

    /// A rule for each weighted head. There is one choice for each instance of the heads and of
    /// the variables that the goals of `scope` bind.
    pub(super) fn choice(
        &mut self,
        heads: &[(Located<'_>, Located<'_>)],
        body: &[Literal],
        scope: &[Literal],
    ) -> Lowered<()> {
        let weights: Row = heads.iter().map(|head| head.0.term).collect();
        let atoms = heads.iter().map(|head| head.1.term);
        let disjunction = atoms.rev().reduce(|rest, head| self.terms.structure(";", &[head, rest]));
        let name = self.choice_name(disjunction.unwrap_or(Term::FALSE), scope, &[]);
        let distribution = match weights[..] {
            [weight] => self.terms.structure("bernoulli", &[weight]),
            _ => {
                let list = self.terms.list(&weights);
                self.terms.structure(HEADS, &[list])
            }
        };
        self.check_law(name, distribution, heads[0].0.span)?;
        for (index, &(label, atom)) in heads.iter().enumerate() {
            let value =
                if heads.len() == 1 { Term::TRUE } else { self.terms.integer(index as i64 + 1) };
            let span = label.span;
            let draw = Literal { goal: Goal::Draw { name, distribution, value }, span };
            self.rule(atom, body.iter().cloned().chain([draw]).collect())?;
        }
        Ok(())
    }

    /// A ground fact whose predicate is defined and whose weight is known to be a probability.
    pub(in crate::model) fn checked_fact(
        &mut self,
        predicate: PredicateId,
        (atom, arguments): (Term, &[Term]),
        weight: Option<Term>,
    ) {
        let draw = weight.map(|weight| {
            let name = self.choice_name(atom, &[], &[]);
            let distribution = self.terms.structure("bernoulli", &[weight]);
            let goal = Goal::Draw { name, distribution, value: Term::TRUE };
            Literal { goal, span: self.program[self.clause].span }
        });
        self.add_rule(predicate, arguments, draw.into_iter().collect());
    }

    pub(super) fn continuous(
        &mut self,
        values: Located<'_>,
        written: Located<'_>,
        atom: Located<'_>,
        mut body: Vec<Literal>,
    ) -> Lowered<()> {
        let drawn: Vec<Term> =
            operands(self.terms, values, ",").iter().map(|value| value.term).collect();
        if !drawn.iter().all(|value| value.is_variable()) {
            return Err(Diagnostic::error(
                "a continuous fact starts with the variable that gets the value",
            )
            .at(values.span)
            .hint("write it as in `(T, gaussian(2,8)) :: temp(T).`"));
        }
        let atom = self.hoist_in(atom, &mut body)?;
        let distribution = self.distribution(atom.term, written, &mut body)?;
        let name = self.continuous_name(atom.term, &body, &drawn);
        let value = if let [only] = drawn[..] { only } else { self.terms.list(&drawn) };
        body.push(Literal { goal: Goal::Draw { name, distribution, value }, span: written.span });
        self.rule(atom, body)
    }

    /// The variable of an atom with gaps for the values that are drawn.
    pub(super) fn continuous_name(&mut self, atom: Term, body: &[Literal], drawn: &[Term]) -> Term {
        let pattern = self.terms.substitute(atom, |index| match Term::variable(index) {
            variable if drawn.contains(&variable) => Term::atom(Symbol::ANONYMOUS),
            variable => variable,
        });
        self.choice_name(pattern, body, drawn)
    }

    fn choice_name(&mut self, heads: Term, body: &[Literal], excluded: &[Term]) -> Term {
        let mut parts =
            Row::from_slice(&[self.terms.integer(self.clause.index() as i64 + 1), heads]);
        if !body.is_empty() {
            let known = self.terms.variables(&[&[heads], excluded].concat());
            let outputs = body.iter().flat_map(|literal| literal.goal.outputs());
            let all: Vec<Term> = known.iter().chain(outputs).copied().collect();
            parts.extend(self.terms.variables(&all).into_iter().skip(known.len()));
        }
        self.terms.compound(Symbol::CHOICE, &parts)
    }
}
