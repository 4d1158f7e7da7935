//! The leaves of the ground graph: choices, scalar variables and comparisons.

use rustc_hash::FxHashMap;

use super::annotation::Proofs;
use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};
use crate::diagnostic::Span;
use crate::engine::{Draw, Outcomes};
use crate::ground::{Choice, ChoiceId, Comparison, ComparisonId, Node, NodeId, Outcome, Variable};
use crate::numeric::{Distribution, Family};
use crate::term::{Function, Real, Relation, Symbol, Term, Terms};

/// A binomial with at most this many trials becomes a finite choice, so that built-ins can use its value
/// as an integer. The bound is a rule of thumb.
const MOST_LISTED_TRIALS: f64 = 200.0;

/// A count that is cut off may keep at most so many values. Chosen by hand.
const MOST_LISTED_COUNTS: f64 = 5_000.0;

impl Proofs {
    pub(super) fn choose(
        &mut self,
        terms: &Terms,
        key: (Term, Term),
        span: Span,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: NodeId,
    ) -> Outcomes<NodeId> {
        if !self.choices.contains_key(&key) {
            let leaves = self.add_choice(terms, key.0, span, law);
            self.choices.insert(key, leaves);
        }
        let may_match =
            |value: Term| wanted.is_none_or(|wanted| wanted == value || !value.is_plain());
        let leaves = self.choices[&key].iter().filter(|leaf| may_match(leaf.0));
        // A conjunction with a bare outcome means that the choice is made only where the rest holds.
        let guard = |leaf| {
            if tag == NodeId::TRUE {
                Node::Or([leaf][..].into())
            } else {
                Node::And([tag, leaf][..].into())
            }
        };
        leaves.map(|&(value, leaf)| (value, self.graph.add(guard(leaf)))).collect()
    }

    fn add_choice(
        &mut self,
        terms: &Terms,
        name: Term,
        span: Span,
        (values, weights): (&[Term], &[Term]),
    ) -> Outcomes<NodeId> {
        let id = ChoiceId::new(self.graph.choices.len());
        let outcomes = values
            .iter()
            .zip(weights)
            .map(|(&value, &weight)| Outcome { value, weight: self.expression(terms, weight) })
            .collect();
        self.graph.choices.push(Choice { name, outcomes, span });
        // The heads of a clause keep their nodes at probability zero, so that they keep their rows.
        let keeps_all = matches!(terms.callable(name), Some((Symbol::CHOICE, _)));
        let (mut leaves, mut places) = (Outcomes::<NodeId>::new(), FxHashMap::default());
        for (index, (&value, &weight)) in (0..).zip(values.iter().zip(weights)) {
            if keeps_all || terms.as_float(weight) != Some(0.0) {
                let leaf = self.graph.add(Node::Outcome(id, index));
                match if keeps_all {
                    leaves.len()
                } else {
                    *places.entry(value).or_insert(leaves.len())
                } {
                    place if place == leaves.len() => leaves.push((value, leaf)),
                    place => leaves[place].1 = self.graph.any([leaves[place].1, leaf]),
                }
            }
        }
        leaves
    }

    /// Each distribution of a variable gets a real of its own. No world has two of them, so treating
    /// them as independent changes no probability.
    pub(super) fn variable(
        &mut self,
        terms: &mut Terms,
        draw: &Draw,
        family: Family,
        parameters: &[Term],
    ) -> Term {
        let identity = terms.structure("~", &[draw.name, draw.distribution]);
        let real = terms.real(Real::Value(identity));
        if !self.expressions.contains_key(&real) {
            let parameters =
                parameters.iter().map(|&parameter| self.expression(terms, parameter)).collect();
            let id = VariableId::new(self.graph.variables.len());
            self.graph.variables.push(Variable {
                name: draw.name,
                family,
                parameters,
                span: draw.span,
            });
            self.expressions.insert(real, self.graph.expressions.add(Expression::Variable(id)));
        }
        real
    }

    /// The outcomes of a count with fixed parameters, if it is a small binomial or may be cut off.
    pub(super) fn list_count(
        &mut self,
        terms: &mut Terms,
        real: Term,
        tag: NodeId,
    ) -> Option<Outcomes<NodeId>> {
        let expression = self.expression(terms, real);
        let Expression::Variable(id) = self.graph.expressions[expression] else { return None };
        let Variable { name, family, ref parameters, span } = self.graph.variables[id.index()];
        let parameters: Vec<f64> = parameters
            .iter()
            .map(|&id| self.graph.expressions.as_constant(id))
            .collect::<Option<_>>()?;
        let law = Distribution::new(family, &parameters).ok()?;
        let (first, last) = match self.neglected_tail {
            _ if family == Family::Binomial && parameters[0] <= MOST_LISTED_TRIALS => {
                (0.0, parameters[0])
            }
            tail => {
                Some(law.bulk(tail?)).filter(|(first, last)| last - first < MOST_LISTED_COUNTS)?
            }
        };
        let (counts, is_new) =
            (first as i64..=last as i64, !self.choices.contains_key(&(name, real)));
        let (values, weights): (Vec<Term>, Vec<Term>) = counts
            .map(|count| {
                (terms.integer(count), terms.float(libm::exp(law.ln_density(count as f64))))
            })
            .unzip();
        let outcomes = self.choose(terms, (name, real), span, (&values, &weights), None, tag);
        let (leaves, support) = (&self.choices[&(name, real)], law.support());
        for (leaf, is_cut) in
            [(leaves.first(), first > support.0), (leaves.last(), last < support.1)]
        {
            self.graph.cut_ends.extend(leaf.filter(|_| is_new && is_cut).map(|leaf| leaf.1));
        }
        Some(outcomes)
    }

    pub(super) fn comparison(
        &mut self,
        terms: &Terms,
        (relation, left, right): (Relation, Term, Term),
        span: Span,
    ) -> NodeId {
        let (mut left, mut right) = (self.expression(terms, left), self.expression(terms, right));
        if relation == Relation::Equal && self.graph.expressions.as_constant(left).is_some() {
            (left, right) = (right, left);
        }
        *self.comparisons.entry((relation, left, right)).or_insert_with(|| {
            self.graph.comparisons.push(Comparison { relation, left, right, span });
            self.graph.add(Node::Comparison(ComparisonId::new(self.graph.comparisons.len() - 1)))
        })
    }

    /// The expression of a number, or of a real whose variables are in the graph.
    pub(super) fn expression(&mut self, terms: &Terms, value: Term) -> ExpressionId {
        if let Some(number) = terms.as_float(value) {
            return self.graph.expressions.constant(number);
        }
        let mut pending = vec![value];
        while let Some(&next) = pending.last() {
            let expression = match terms.as_real(next) {
                _ if self.expressions.contains_key(&next) => None,
                Some(Real::Apply(function, first, second)) => {
                    let before = pending.len();
                    pending.extend(
                        [first]
                            .into_iter()
                            .chain(second)
                            .filter(|operand| !self.expressions.contains_key(operand)),
                    );
                    if pending.len() > before {
                        continue;
                    }
                    Some(self.application(
                        function,
                        self.expressions[&first],
                        second.map(|second| self.expressions[&second]),
                    ))
                }
                Some(Real::Parameter(key)) => {
                    self.graph.parameters.push(key);
                    Some(Expression::Parameter(ParameterId::new(self.graph.parameters.len() - 1)))
                }
                _ => Some(Expression::Constant(terms.as_float(next).unwrap_or(f64::NAN))),
            };
            if let Some(expression) = expression {
                self.expressions.insert(next, self.graph.expressions.add(expression));
            }
            pending.pop();
        }
        self.expressions[&value]
    }

    /// Drops the `floor` with which the engine marks a discrete variable as an integer.
    fn application(
        &self,
        function: Function,
        first: ExpressionId,
        second: Option<ExpressionId>,
    ) -> Expression {
        match self.graph.expressions[first] {
            Expression::Variable(id)
                if function == Function::Floor
                    && self.graph.variables[id.index()].family.is_discrete() =>
            {
                Expression::Variable(id)
            }
            _ => Expression::Apply(function, first, second),
        }
    }
}
