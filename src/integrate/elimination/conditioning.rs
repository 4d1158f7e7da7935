//! What to do with factors from which no variable can be eliminated: take a sum apart, or fix one
//! variable at many values and integrate the rest anew at each.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::envelope::IntegrandEnvelope;
use super::factor::cost;
use super::quadrature::{self, Bulk};
use super::{
    Factor, FactorList, IntegrationFailure, Integrator, Measure, Primitive, independent_groups,
    joint_scope,
};
use crate::algebra::{Affine, Domain, Expr, Range, Var};
use crate::numeric::{Distribution, Family};
use crate::work::Cutoff;

/// How many variables may be fixed at once. Each multiplies the work by at least [`FEWEST_POINTS`].
pub const MOST_DIMENSIONS: usize = 3;
/// The relative tolerance of quadrature, by how many variables stay coupled when one is fixed.
const TOLERANCES: [f64; 4] = [1e-10, 1e-8, 1e-8, 1e-6];
/// Sums are multiplied out up to so many products: in the hope of closed forms, and to save
/// dimensions.
const MOST_CASES: (f64, f64) = (16.0, 4096.0);
/// Bounds the recursion over cases. Chosen by hand, like the two above.
const MOST_NESTED_CASES: usize = 64;
/// No quadrature takes fewer: it starts with six panels of fifteen nodes.
const FEWEST_POINTS: usize = 90;
/// The points of a usual quadrature, and the terms of a usual sum. Chosen by hand.
const USUAL_POINTS: (f64, f64) = (250.0, 30.0);
/// So many variables are tried as the one to fix. Chosen by hand.
const CANDIDATES: usize = 4;
/// An unbounded sum that has not died away after so many terms is refused. Chosen by hand.
const MOST_SUMMANDS: usize = 10_000_000;

impl Integrator<'_> {
    /// The integral of connected factors on which elimination is stuck.
    pub(super) fn integrate_by_conditioning(
        &mut self,
        factors: &FactorList,
    ) -> Result<Measure, IntegrationFailure> {
        let cases: f64 = factors.iter().map(|factor| factor.products.len() as f64).product();
        let vars = joint_scope(factors);
        if cases > 1.0 && cases <= MOST_CASES.0 && vars.len() > 1 {
            return self.sum_over_cases(factors, &vars);
        }
        if let Some(changed) = self.change_variables(factors)? {
            return self.sum_of([changed].into_iter(), &vars);
        }
        let pivot = self.choose_pivot(factors, &vars)?;
        let remaining = pivot.map_or(usize::MAX, |(_, remaining)| remaining);
        let sums = factors.iter().filter(|factor| factor.products.len() > 1).count();
        if remaining > 0 && sums > 0 && cases <= MOST_CASES.1 && (sums <= 3 || remaining > 2) {
            return self.sum_over_cases(factors, &vars);
        }
        let Some((var, _)) = pivot else { return Err(IntegrationFailure::NoMethod(vars)) };
        if var.domain() == Domain::Finite {
            let outcomes = 0..=self.variables.range(var).high as u32;
            let cases = outcomes.map(|outcome| fixed_at(factors, var, f64::from(outcome)));
            return self.sum_of(cases, &vars);
        }
        if self.depth + 1 + usize::from(remaining > 0) > MOST_DIMENSIONS {
            return Err(IntegrationFailure::Dimensions(vars));
        }
        let integral = self.with_one_fixed(var, remaining, |inner| match var.domain() {
            Domain::Integer => inner.sum_over_values(factors, var),
            _ => inner.quadrature(factors, var),
        });
        integral.map_err(|failure| match failure {
            IntegrationFailure::Dimensions(_) => IntegrationFailure::Dimensions(vars),
            other => other,
        })
    }

    /// Runs a computation one dimension deeper, where so many variables remain coupled.
    pub(super) fn with_one_fixed<T>(
        &mut self,
        var: Var,
        remaining: usize,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.depth == 0 {
            self.tolerance =
                TOLERANCES[remaining.min(TOLERANCES.len() - 1)].max(self.finest_tolerance);
        }
        let repeats = self.repeats;
        (self.depth, self.repeats) = (self.depth + 1, repeats * self.usual_points(var));
        let result = run(self);
        (self.depth, self.repeats) = (self.depth - 1, repeats);
        self.is_numerical = true;
        result
    }

    fn usual_points(&self, var: Var) -> f64 {
        match var.domain() {
            Domain::Continuous => USUAL_POINTS.0,
            Domain::Integer => USUAL_POINTS.1,
            Domain::Finite => self.variables.range(var).high + 1.0,
        }
    }

    /// Spends the rest of the budget at once if a quadrature cannot last, going by some points of
    /// it that were begun with `start` units left.
    pub(super) fn give_up_if_slow(&mut self, start: u64, points: usize) -> Result<(), Cutoff> {
        let left = self.work.remaining();
        let each = (start - left) / points.max(1) as u64;
        if points < FEWEST_POINTS {
            self.work.foresee(each as f64 * self.repeats)?;
        }
        let projected = each * FEWEST_POINTS.saturating_sub(points) as u64;
        if projected > left { self.work.charge(projected) } else { Ok(()) }
    }

    fn sum_over_cases(
        &mut self,
        factors: &FactorList,
        vars: &[Var],
    ) -> Result<Measure, IntegrationFailure> {
        // A distribution is taken apart last: each case would lose the shortcut for not reading it.
        let rank = |at: &usize| {
            let Factor { products, defines, .. } = &*factors[*at];
            (products.len() > 1, defines.is_none(), products.len())
        };
        let at = (0..factors.len()).max_by_key(rank).unwrap_or(0);
        let mut summands: Vec<Factor> =
            factors[at].products.iter().map(|product| product.clone().into()).collect();
        // The case that is likeliest to be refused goes first, before work is spent on the others.
        summands.sort_by_key(|summand| std::cmp::Reverse(summand.scope.len()));
        let cases = summands.into_iter().map(|summand| {
            let mut case = factors.clone();
            case[at] = Rc::new(summand);
            case
        });
        self.sum_of(cases, vars)
    }

    fn sum_of(
        &mut self,
        cases: impl Iterator<Item = FactorList>,
        vars: &[Var],
    ) -> Result<Measure, IntegrationFailure> {
        if self.nested_cases >= MOST_NESTED_CASES {
            return Err(IntegrationFailure::NoMethod(vars.to_vec()));
        }
        let repeats = self.repeats;
        self.nested_cases += 1;
        self.repeats *= cases.size_hint().0 as f64;
        let sum = cases.map(|case| self.integrate(case)).sum();
        (self.nested_cases, self.repeats) = (self.nested_cases - 1, repeats);
        sum
    }

    /// The variable to fix, and how many then stay coupled.
    pub(super) fn choose_pivot(
        &mut self,
        factors: &FactorList,
        vars: &[Var],
    ) -> Result<Option<(Var, usize)>, IntegrationFailure> {
        let mut obstacles: BTreeMap<Var, usize> = vars.iter().map(|&var| (var, 0)).collect();
        for factor in factors {
            let mut count = |var: Var, by: usize| *obstacles.entry(var).or_default() += by;
            factor.scope.iter().for_each(|&var| count(var, 1));
            for primitive in factor.primitives() {
                visit_obstructed(primitive, &mut |var| count(var, 2));
            }
        }
        let pinned = fixed_by_deltas(factors);
        let mut candidates: Vec<Var> =
            vars.iter().copied().filter(|v| !pinned.contains(v)).collect();
        candidates.retain(|&var| var.domain() != Domain::Integer || prior(factors, var).is_some());
        if vars.len() == 1 {
            return Ok(candidates.first().map(|&var| (var, 0)));
        }
        candidates.sort_by_key(|var| std::cmp::Reverse(obstacles[var]));
        let mut best: Option<(Var, usize)> = None;
        for &var in candidates.iter().take(CANDIDATES) {
            let start = self.work.remaining();
            let remaining = self.probe(factors, var)?.unwrap_or(vars.len() - 1);
            let cost = (start - self.work.remaining()) as f64;
            self.work.foresee(cost * self.repeats * self.usual_points(var))?;
            if var.domain() == Domain::Continuous {
                self.give_up_if_slow(start, 1)?;
            }
            if best.is_none_or(|(_, least)| remaining < least) {
                best = Some((var, remaining));
            }
            if remaining == 0 {
                break;
            }
        }
        Ok(best)
    }

    /// How many variables stay coupled when one has a typical value; none if that gives zero.
    pub(super) fn probe(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<Option<usize>, IntegrationFailure> {
        let (range, bulk) = (self.extent(factors, var), self.variables.bulk(var));
        for share in [0.53, 0.17, 0.89] {
            let near = (bulk.centre + (share - 0.5) * 4.0 * bulk.width).max(range.low + 1e-3);
            let spread = range.low + share * (range.high - range.low);
            let value = if range.is_finite() { spread } else { near.min(range.high - 1e-3) };
            let value = if var.domain() == Domain::Continuous { value } else { value.round() };
            self.depth += 1;
            let reduced = self.eliminate(fixed_at(factors, var, value), &|_| false, None);
            self.depth -= 1;
            let reduced = reduced?;
            if !reduced.weight.is_zero() {
                let groups = independent_groups(reduced.factors);
                let sizes = groups.iter().map(|group| joint_scope(group).len());
                return Ok(Some(sizes.max().unwrap_or(0)));
            }
        }
        Ok(None)
    }

    /// The values outside which some factor is zero.
    pub(super) fn extent(&self, factors: &FactorList, var: Var) -> Range {
        let hulls = factors.iter().filter(|factor| factor.mentions(var)).filter_map(|factor| {
            let ranges = factor.products.iter().map(|product| product.interval_of(var).closure());
            ranges.reduce(Range::join)
        });
        hulls.fold(self.variables.range(var), Range::meet)
    }

    pub(super) fn integral_at(
        &mut self,
        factors: &FactorList,
        var: Var,
        x: f64,
    ) -> Result<Measure, IntegrationFailure> {
        let (mut weight, mut rest, value) = (Measure::ONE, FactorList::new(), Affine::from(x));
        for factor in factors {
            self.work.charge(cost(&factor.products) / 2)?;
            if factor.scope == [var] {
                let at = factor.products.iter().map(|part| part.substitute(var, &value).weight);
                weight *= at.sum::<Measure>();
            } else {
                rest.push(Rc::clone(factor));
            }
        }
        if weight.is_zero() || rest.is_empty() {
            return Ok(weight);
        }
        Ok(weight * self.integrate(fixed_at(&rest, var, x))?)
    }

    fn quadrature(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<Measure, IntegrationFailure> {
        let shape = self.shape(factors, var)?;
        if shape.range.low >= shape.range.high {
            return Ok(Measure::ZERO);
        }
        let (start, mut points) = (self.work.remaining(), 0);
        let envelope = &mut IntegrandEnvelope::new(factors, var, &self.variables);
        let area =
            quadrature::integrate(&shape, envelope, self.tolerance, &|_| Measure::ONE, |x| {
                self.give_up_if_slow(start, points)?;
                points += 1;
                self.integral_at(factors, var, x)
            })?;
        self.is_exhausted |= area.is_exhausted;
        Ok(area.weight)
    }

    /// Sums outwards from the bulk, until both the prior and the summands have died away.
    fn sum_over_values(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<Measure, IntegrationFailure> {
        let no_method = || IntegrationFailure::NoMethod(vec![var]);
        let (prior, range) =
            (prior(factors, var).ok_or_else(no_method)?, self.extent(factors, var));
        let start = prior.mean().round().max(range.low).min(range.high);
        let (mut sum, mut size) = (Measure::ZERO, Measure::ZERO);
        for (mut value, step) in [(start, 1.0), (start - 1.0, -1.0)] {
            let mut previous = Measure::ZERO;
            for count in 0.. {
                if !range.contains(value) {
                    break;
                }
                if count == MOST_SUMMANDS {
                    return Err(no_method());
                }
                let summand = self.integral_at(factors, var, value)?;
                (sum, size) = (sum + summand, size + summand.abs());
                let ln_prior = prior.ln_density(value) - prior.ln_density(start);
                let has_died_away = if summand.is_zero() {
                    ln_prior < size.ln().clamp(-2000.0, 0.0) - 60.0
                } else {
                    let falls = !previous.is_zero() && summand.abs().over(previous) < 1.0;
                    falls && ln_prior < -36.0 && summand.abs().over(size) < 1e-18
                };
                if has_died_away || !size.is_finite() {
                    break;
                }
                previous = if summand.is_zero() { previous } else { summand.abs() };
                value += step;
            }
        }
        Ok(sum)
    }
}

impl Bulk {
    pub fn of(distribution: Distribution) -> Bulk {
        let (centre, width) = match (distribution.family(), distribution.parameters()) {
            (Family::StudentT, &[_, location, scale]) => (location, scale),
            (Family::Weibull, &[shape, scale]) => (scale, scale / shape),
            (Family::LogNormal, &[mu, sigma]) => (libm::exp(mu), libm::exp(mu) * sigma),
            (Family::InverseGamma, &[shape, scale]) => {
                (scale / shape, scale / shape / shape.sqrt())
            }
            _ => (distribution.mean(), distribution.variance().sqrt()),
        };
        Bulk { centre, width }
    }
}

fn fixed_at(factors: &FactorList, var: Var, value: f64) -> FactorList {
    let value = Affine::from(value);
    let fix = |factor: &Rc<Factor>| {
        if factor.mentions(var) { Rc::new(factor.substitute(var, &value)) } else { factor.clone() }
    };
    factors.iter().map(fix).collect()
}

/// Visits the variables whose closed form a primitive stands in the way of.
fn visit_obstructed(primitive: &Primitive, visit: &mut impl FnMut(Var)) {
    match primitive {
        Primitive::Within(Expr::Apply(..), _)
        | Primitive::Observed(Expr::Apply(..))
        | Primitive::Value(_)
        | Primitive::Mass(_) => primitive.visit_vars(visit),
        Primitive::Density(law, _) => {
            let is_location = |place: usize, parameter: &Expr| {
                law.family == Family::Gaussian && place == 0 && parameter.as_affine().is_some()
            };
            for (place, parameter) in law.parameters.iter().enumerate() {
                if !is_location(place, parameter) {
                    parameter.visit_vars(visit);
                }
            }
        }
        _ => {}
    }
}

/// The continuous variables that deltas may confine to single points, which quadrature would miss.
/// A delta confines none if it has another continuous variable that no other delta has.
pub(super) fn fixed_by_deltas(factors: &FactorList) -> Vec<Var> {
    let mut deltas: Vec<&Primitive> =
        factors.iter().flat_map(|factor| factor.primitives()).collect();
    deltas.retain(|primitive| primitive.is_delta());
    deltas.sort_unstable();
    deltas.dedup();
    let continuous_vars = |primitive: &&Primitive| {
        let mut vars = Vec::new();
        primitive.visit_vars(&mut |var| {
            vars.extend(Some(var).filter(|v| v.domain() == Domain::Continuous))
        });
        vars.sort_unstable();
        vars.dedup();
        vars
    };
    let scopes: Vec<Vec<Var>> = deltas.iter().map(continuous_vars).collect();
    let mut uses: BTreeMap<Var, usize> = BTreeMap::new();
    scopes.iter().flatten().for_each(|&var| *uses.entry(var).or_default() += 1);
    let mut pinned = Vec::new();
    for scope in &scopes {
        let has_spare = |var: Var| scope.iter().any(|&other| other != var && uses[&other] == 1);
        pinned.extend(scope.iter().filter(|&&var| !has_spare(var)));
    }
    pinned
}

/// The distribution of a whole-number variable, once its parameters are numbers.
fn prior(factors: &FactorList, var: Var) -> Option<Distribution> {
    factors.iter().flat_map(|factor| factor.primitives()).find_map(|primitive| match primitive {
        Primitive::Density(law, at) if law.family.is_discrete() && *at == var.into() => {
            law.distribution()
        }
        _ => None,
    })
}
