//! Finds the beta and gamma variables that only observations read, and only in a conjugate way.
//!
//! A beta variable may be the chance of counted trials, or a factor of an observed outcome's probability,
//! which covers a Dirichlet. A gamma variable may be a factor of a Poisson's or an exponential's rate.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::comparisons::{Comparisons, Test};
use super::stratum::WorldStratum;
use super::usage::{ReachedBy, Usage};
use crate::algebra::{Expression, ExpressionId, VariableId};
use crate::ground::ChoiceId;
use crate::numeric::Family;
use crate::term::Function;

/// A product is searched for so many factors. Chosen by hand, for a Dirichlet of that many values.
const MOST_FACTORS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConjugatePrior {
    /// Or a uniform distribution from 0 to 1.
    Beta,
    /// Or an exponential distribution.
    Gamma,
}

/// All that reads a conjugate variable in the evidence.
#[derive(Clone, Debug)]
pub struct ConjugateReaders {
    pub prior: ConjugatePrior,
    /// The observed variables.
    pub observations: Vec<VariableId>,
    /// How often the probabilities of observed outcomes have it as a factor, and how often one minus it.
    pub powers: [f64; 2],
}

/// A product of beta variables, each with whether one minus it is meant.
type Monomial = Vec<(VariableId, bool)>;

/// The conjugate variables among those that are free to be integrated out.
pub fn find_conjugates(
    comparisons: &Comparisons<'_>,
    stratum: &WorldStratum,
    usage: &Usage,
    is_free: &dyn Fn(VariableId) -> bool,
) -> BTreeMap<VariableId, ConjugateReaders> {
    let is_read = vec![false; comparisons.expressions.all().len()];
    let (found, monomials) = Default::default();
    let mut search = ConjugateSearch { comparisons, is_free, is_read, found, monomials };
    let uncertain = usage.tests.iter().map(|id| (id, false));
    for (id, is_certain) in uncertain.chain(stratum.equations.iter().map(|id| (id, true))) {
        match comparisons.tests[id.index()] {
            Test::Observed(variable) if is_certain => search.add_observation(variable),
            Test::Observed(variable) => search.read_parameters(variable),
            test => test.sides().for_each(|side| search.is_read[side.index()] = true),
        }
    }
    for &(choice, outcome) in &stratum.outcomes {
        search.add_outcome(choice, outcome);
    }
    let reached = (0..usage.choices.len()).filter(|&at| usage.choices[at] != ReachedBy::Nothing);
    reached.for_each(|choice| search.read_weights(ChoiceId::new(choice)));
    search.finish()
}

struct ConjugateSearch<'a> {
    comparisons: &'a Comparisons<'a>,
    is_free: &'a dyn Fn(VariableId) -> bool,
    /// By expression, whether the evidence reads it in another way.
    is_read: Vec<bool>,
    found: BTreeMap<VariableId, ConjugateReaders>,
    /// By the weights of a choice, the result of [`ConjugateSearch::sticks`].
    monomials: FxHashMap<Vec<ExpressionId>, Vec<Option<Monomial>>>,
}

impl ConjugateSearch<'_> {
    fn read_parameters(&mut self, id: VariableId) {
        let parameters = &self.comparisons.graph.variables[id.index()].parameters;
        parameters.iter().for_each(|parameter| self.is_read[parameter.index()] = true);
    }

    fn read_weights(&mut self, id: ChoiceId) {
        let outcomes = &self.comparisons.graph.choices[id.index()].outcomes;
        outcomes.iter().for_each(|outcome| self.is_read[outcome.weight.index()] = true);
    }

    /// The variable that an expression is, if that is free and has this prior.
    fn candidate(&self, id: ExpressionId, prior: ConjugatePrior) -> Option<VariableId> {
        let Expression::Variable(id) = self.comparisons.expressions[id] else { return None };
        let variable = &self.comparisons.graph.variables[id.index()];
        let constant =
            |at: usize| self.comparisons.expressions.as_constant(variable.parameters[at]);
        let own = match variable.family {
            Family::Beta => ConjugatePrior::Beta,
            Family::Uniform if (constant(0), constant(1)) == (Some(0.0), Some(1.0)) => {
                ConjugatePrior::Beta
            }
            Family::Gamma | Family::Exponential => ConjugatePrior::Gamma,
            _ => return None,
        };
        (own == prior && (self.is_free)(id)).then_some(id)
    }

    fn readers(&mut self, id: VariableId, prior: ConjugatePrior) -> &mut ConjugateReaders {
        self.read_parameters(id);
        let none = || ConjugateReaders { prior, observations: Vec::new(), powers: [0.0; 2] };
        self.found.entry(id).or_insert_with(none)
    }

    fn add_observation(&mut self, id: VariableId) {
        let variable = &self.comparisons.graph.variables[id.index()];
        let mut parts = variable.parameters.to_vec();
        let (prior, eligible) = match variable.family {
            Family::Binomial | Family::NegativeBinomial => (ConjugatePrior::Beta, 1),
            Family::Geometric => (ConjugatePrior::Beta, 0),
            Family::Poisson | Family::Exponential => {
                parts = self.factors(parts[0]);
                (ConjugatePrior::Gamma, 0)
            }
            _ => return self.read_parameters(id),
        };
        let candidates =
            (eligible..parts.len()).filter_map(|at| Some((self.candidate(parts[at], prior)?, at)));
        if let Some((latest, place)) = candidates.max() {
            self.readers(latest, prior).observations.push(id);
            parts.swap_remove(place);
        }
        parts.into_iter().for_each(|part| self.is_read[part.index()] = true);
    }

    fn factors(&self, product: ExpressionId) -> Vec<ExpressionId> {
        let (mut factors, mut next) = (vec![product], 0);
        while next < factors.len() && factors.len() < MOST_FACTORS {
            match self.comparisons.expressions[factors[next]] {
                Expression::Apply(Function::Multiply, first, Some(second)) => {
                    factors[next] = first;
                    factors.push(second);
                }
                _ => next += 1,
            }
        }
        factors
    }

    fn add_outcome(&mut self, id: ChoiceId, outcome: u32) {
        let outcomes = &self.comparisons.graph.choices[id.index()].outcomes;
        let weights: Vec<ExpressionId> = outcomes.iter().map(|outcome| outcome.weight).collect();
        if !self.monomials.contains_key(&weights) {
            self.monomials.insert(weights.clone(), self.sticks(&weights));
        }
        let Some(Some(monomial)) = self.monomials[&weights].get(outcome as usize).cloned() else {
            return self.read_weights(id);
        };
        for (variable, is_complement) in monomial {
            self.readers(variable, ConjugatePrior::Beta).powers[usize::from(is_complement)] += 1.0;
        }
    }

    /// The weights of a choice as monomials, but for one that takes the rest. Empty unless they are
    /// disjoint pieces of the unit stick, since the choice must be valid whatever the variables are.
    fn sticks(&self, weights: &[ExpressionId]) -> Vec<Option<Monomial>> {
        let all: Vec<_> = weights.iter().map(|&weight| self.monomial(weight)).collect();
        let known: Vec<&Monomial> = all.iter().flatten().collect();
        let exclude = |a: &Monomial, b: &Monomial| {
            a.iter().any(|&(variable, side)| b.binary_search(&(variable, !side)).is_ok())
        };
        let is_valid = known.len() + 1 >= all.len()
            && (0..known.len()).all(|at| known[..at].iter().all(|other| exclude(known[at], other)));
        if is_valid { all } else { Vec::new() }
    }

    /// An expression as a sorted monomial. A Dirichlet writes `L * (1 - V)` as `L - L * V`.
    fn monomial(&self, root: ExpressionId) -> Option<Monomial> {
        let (expressions, mut monomial) = (&self.comparisons.expressions, Monomial::new());
        let beta = |id| self.candidate(id, ConjugatePrior::Beta);
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            (monomial.len() + pending.len() < MOST_FACTORS).then_some(())?;
            match expressions[id] {
                Expression::Apply(Function::Multiply, a, Some(b)) => pending.extend([a, b]),
                Expression::Apply(Function::Subtract, whole, Some(part)) => {
                    let share = match expressions[part] {
                        _ if expressions.as_constant(whole) == Some(1.0) => part,
                        Expression::Apply(Function::Multiply, a, Some(b)) if a == whole => {
                            pending.push(whole);
                            b
                        }
                        _ => return None,
                    };
                    monomial.push((beta(share)?, true));
                }
                _ => monomial.push((beta(id)?, false)),
            }
        }
        monomial.sort_unstable();
        Some(monomial)
    }

    /// Drops the variables that are also read in another way.
    fn finish(mut self) -> BTreeMap<VariableId, ConjugateReaders> {
        for (index, &expression) in self.comparisons.expressions.all().iter().enumerate().rev() {
            match expression {
                _ if !self.is_read[index] => {}
                Expression::Variable(id) if self.comparisons.known[id.index()].is_none() => {
                    self.found.remove(&id);
                    self.read_parameters(id);
                }
                Expression::Apply(_, first, second) => {
                    [first]
                        .into_iter()
                        .chain(second)
                        .for_each(|id| self.is_read[id.index()] = true);
                }
                _ => {}
            }
        }
        self.found
    }
}
