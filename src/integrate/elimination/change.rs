//! Changes of variables that leave fewer of them coupled.

use std::rc::Rc;

use super::{
    Bulk, ConditionalLaw, Factor, FactorList, Integrator, Primitive, Product, joint_scope,
};
use crate::algebra::{Affine, Domain, Expr, Range, Var};
use crate::numeric::{Distribution, Family};
use crate::work::Cutoff;

/// Larger groups are not searched for a change of variables, which takes cubic time. Chosen by hand.
const MOST_VARS: usize = 400;

fn substitute(factors: &mut FactorList, var: Var, value: &Affine) {
    for factor in factors.iter_mut().filter(|factor| factor.mentions(var)) {
        *factor = Rc::new(Factor { defines: None, ..factor.substitute(var, value) });
    }
}

fn linear_parts<'a>(expr: &'a Expr, forms: &mut Vec<&'a Affine>) {
    match expr {
        Expr::Affine(form) => forms.push(form),
        Expr::Apply(_, operands) => operands.iter().for_each(|part| linear_parts(part, forms)),
    }
}

/// The forms through which primitives other than a Gaussian times a polynomial see the variables.
fn rough_forms(factors: &FactorList) -> Vec<&Affine> {
    let mut forms = Vec::new();
    for primitive in factors.iter().flat_map(|factor| factor.primitives()) {
        let law = match primitive {
            Primitive::Density(law, _) => Some(law),
            Primitive::Mass(mass) => Some(&mass.law),
            _ => None,
        };
        law.iter().flat_map(|law| &law.parameters).for_each(|part| linear_parts(part, &mut forms));
        match primitive {
            Primitive::Is(..) | Primitive::Bell(_) | Primitive::Exp(_) => {}
            Primitive::Power(_, power) if power.0 == 1.0 || power.0 == 2.0 => {}
            Primitive::Power(form, _) | Primitive::Defined(form) | Primitive::Density(_, form) => {
                forms.push(form)
            }
            Primitive::Mass(mass) => forms.extend(mass.limits()),
            Primitive::Within(expr, _)
            | Primitive::Observed(expr)
            | Primitive::Differs(expr)
            | Primitive::Value(expr) => {
                linear_parts(expr, &mut forms);
            }
        }
    }
    forms
}

/// The distribution of a count that has only constants for parameters.
fn count_prior(factor: &Factor) -> Option<(Var, Distribution)> {
    let [Product { primitives, .. }] = &factor.products[..] else { return None };
    let [Primitive::Density(law, _)] = &primitives[..] else { return None };
    Some((factor.defines.filter(|var| var.domain() == Domain::Integer)?, law.distribution()?))
}

fn law_of_sum(a: Distribution, b: Distribution) -> Option<Distribution> {
    match (a.family(), b.family(), a.parameters(), b.parameters()) {
        (Family::Poisson, Family::Poisson, [x], [y]) => {
            Distribution::new(a.family(), &[x + y]).ok()
        }
        (Family::Binomial, Family::Binomial, [m, p], [n, q]) if p == q => {
            Distribution::new(a.family(), &[m + n, *p]).ok()
        }
        _ => None,
    }
}

impl Integrator<'_> {
    /// FactorList with the same integral and fewer obstacles, if a change of variables gives some.
    pub(super) fn change_variables(
        &mut self,
        factors: &FactorList,
    ) -> Result<Option<FactorList>, Cutoff> {
        let vars = joint_scope(factors).len();
        if !(2..=MOST_VARS).contains(&vars) || self.depth > 0 {
            return Ok(None);
        }
        self.work.charge((vars * vars * factors.len()) as u64 / 4)?;
        Ok(self.merge_counts(factors).or_else(|| self.shear(factors)))
    }

    /// Makes the forms that conditions see into variables, if there are fewer forms than variables
    /// in them. The directions that remain are purely Gaussian.
    fn shear(&mut self, factors: &FactorList) -> Option<FactorList> {
        let is_free = |var: Var| {
            var.domain() == Domain::Continuous && self.variables.range(var) == Range::ALL
        };
        let (mut basis, mut involved) = (Vec::<(Var, Affine)>::new(), Vec::new());
        for form in rough_forms(factors) {
            involved.extend(form.vars().filter(|&var| is_free(var)));
            let reduce = |rest: Affine, (pivot, row): &(Var, Affine)| {
                rest.plus(-rest.coefficient(*pivot), row)
            };
            let rest = basis.iter().fold(form.clone().without_offset(), reduce);
            let largest = rest.multiples().filter(|&(var, _)| is_free(var));
            if let Some((pivot, by)) = largest.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                basis.push((pivot, rest.over(by)));
            }
        }
        involved.sort_unstable();
        involved.dedup();
        if basis.len() >= involved.len() {
            return None;
        }
        let mut sheared = factors.clone();
        for (pivot, row) in basis.into_iter().filter(|(_, row)| row.single().is_none()) {
            let name =
                self.variables.add(Domain::Continuous, Range::ALL, self.variables.bulk_of(&row));
            substitute(&mut sheared, pivot, &row.minus(&name.into()).root(pivot));
        }
        Some(sheared)
    }

    /// Replaces Poisson or binomial counts that matter only by their sum with that sum.
    fn merge_counts(&mut self, factors: &FactorList) -> Option<FactorList> {
        let (priors, mut rest): (FactorList, FactorList) =
            factors.iter().cloned().partition(|factor| count_prior(factor).is_some());
        let mut merged: Vec<(Var, Distribution)> = Vec::new();
        for (var, law) in priors.iter().filter_map(|prior| count_prior(prior)) {
            let mut join = |known: &mut (Var, Distribution)| {
                let sum = law_of_sum(known.1, law)?;
                let (low, high) = sum.support();
                let name = self.variables.add(Domain::Integer, Range { low, high }, Bulk::of(sum));
                let mut changed = rest.clone();
                substitute(&mut changed, known.0, &Affine::from(name).minus(&var.into()));
                changed.iter().all(|factor| !factor.mentions(var)).then(|| {
                    (*known, rest) = ((name, sum), changed);
                })
            };
            if merged.iter_mut().find_map(&mut join).is_none() {
                merged.push((var, law));
            }
        }
        let prior = |&(var, law): &(Var, Distribution)| {
            let density = Primitive::Density(
                ConditionalLaw::fixed(law.family(), law.parameters()),
                var.into(),
            );
            Rc::new(Factor::defining(var, vec![Product::of([density])]))
        };
        (merged.len() < priors.len()).then(|| merged.iter().map(prior).chain(rest).collect())
    }
}
