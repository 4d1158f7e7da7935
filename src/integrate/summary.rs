//! The mean, variance, quantiles and density of a continuous value in an answer.

use std::rc::Rc;

use super::density::MarginalShape;
use super::elimination::{
    Factor, FactorList, IntegrationFailure, Integrator, Measure, Primitive, Product, Reduced,
    joint_scope, monomials, multiply_all,
};
use crate::algebra::{Domain, Expr, Interval, Var};
use crate::exact::ValueSummary;
use crate::numeric::{Distribution, Family};
use crate::term::Function;

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// A longer mixture is not shown, since nobody would read it.
const MOST_COMPONENTS: usize = 12;
/// A longer mixture is not even used for moments and quantiles. Chosen by hand.
const MOST_SHAPES: usize = 5_000;

/// One way for the value to come about: the worlds where it does, and the value there.
pub struct Case {
    pub worlds: Reduced,
    pub value: Expr,
}

/// FactorList, and the variable in them that stands for a value.
type NamedValue = (FactorList, Var);

impl Integrator<'_> {
    /// The summary of a value that comes about in some ways, of which one at least has a weight.
    pub fn summarise(&mut self, ways: Vec<Case>) -> Result<ValueSummary, IntegrationFailure> {
        let is_whole = ways.iter().all(|way| way.value.is_whole());
        let (mut ways, named) = self.marginalise_all(ways)?;
        ways.retain(|way| !way.worlds.weight.is_zero());
        let mixture = self.mixture(&ways)?;
        let closed = match mixture.as_deref().and_then(mixture_moments) {
            None => self.in_closed_form(|inner| inner.moments(&ways))?,
            known => known,
        };
        let marginal = match (named.filter(|_| mixture.is_none()), closed) {
            (Some((factors, name)), None) => self.marginal(&factors, name)?,
            (Some((factors, name)), _) => {
                self.attempt(|aside| aside.marginal(&factors, name))?.flatten()
            }
            (None, _) => None,
        };
        let (mean, variance) = match closed.or(marginal.as_ref().map(|m| (m.mean, m.variance))) {
            Some(moments) => moments,
            None => self.moments(&ways)?,
        };
        let search = QuantileSearch { mean, deviation: variance.sqrt(), is_whole };
        let quantiles = match (mixture.as_deref(), marginal) {
            (Some([(_, only)]), _) => {
                Some(LEVELS.map(|level| (level, only.quantile(level))).to_vec())
            }
            (Some(parts), _) => {
                let cdf = |x| Ok(parts.iter().map(|(share, shape)| share * shape.cdf(x)).sum());
                Some(search.quantiles(cdf)?)
            }
            (None, Some(marginal)) => Some(search.quantiles(|x| Ok(marginal.cdf(x)))?),
            (None, None) => self.attempt(|aside| aside.integrate_quantiles(&ways, &search))?,
        };
        let readable = |parts: &Vec<(f64, MarginalShape)>| {
            parts.len() <= MOST_COMPONENTS && parts.iter().all(|&(share, _)| share > 0.0)
        };
        let components = |parts: Vec<(f64, MarginalShape)>| {
            parts.into_iter().map(|(share, shape)| shape.component(share)).collect()
        };
        let density = mixture.filter(readable).and_then(components);
        Ok(ValueSummary { mean, variance, quantiles: quantiles.unwrap_or_default(), density })
    }

    fn integrate_quantiles(
        &mut self,
        ways: &[Case],
        search: &QuantileSearch,
    ) -> Result<Vec<(f64, f64)>, IntegrationFailure> {
        let total = self.expectation(ways, |_| vec![Measure::ONE.into()])?;
        search.quantiles(|x| {
            let below = |value: &Expr| Primitive::Within(value.clone(), Interval::below(x, true));
            Ok(self.expectation(ways, |value| vec![Product::of([below(value)])])?.over(total))
        })
    }

    /// Each way as a function of its value alone, where closed forms allow it. If there is just one
    /// way, also its factors with the value as a variable.
    fn marginalise_all(
        &mut self,
        ways: Vec<Case>,
    ) -> Result<(Vec<Case>, Option<NamedValue>), IntegrationFailure> {
        let (is_alone, mut simpler, mut named) = (ways.len() == 1, Vec::new(), None);
        for way in ways {
            let Some((worlds, name)) = self.name_value(&way)? else {
                let vars = way.value.vars();
                let rest = self.reduce(way.worlds.factors, &|var| vars.contains(&var), Some(0))?;
                let worlds = Reduced { weight: way.worlds.weight * rest.weight, ..rest };
                simpler.push(Case { worlds, value: way.value });
                continue;
            };
            named = is_alone.then(|| (worlds.factors.clone(), name));
            let is_marginal = joint_scope(&worlds.factors).len() <= 1;
            simpler.push(if is_marginal { Case { worlds, value: name.into() } } else { way });
        }
        Ok((simpler, named))
    }

    /// Makes a linear value a variable, and eliminates what it can of the others.
    fn name_value(&mut self, way: &Case) -> Result<Option<(Reduced, Var)>, IntegrationFailure> {
        let counts = way.value.is_stepwise() && way.value.as_constant().is_none();
        let Some(form) = way.value.as_affine().filter(|_| !counts) else { return Ok(None) };
        let mut factors = way.worlds.factors.clone();
        let name = form.vars().find(|&var| *form == var.into()).unwrap_or_else(|| {
            let (range, bulk) = (self.variables.range_of(&way.value), self.variables.bulk_of(form));
            let name = self.variables.add(Domain::Continuous, range, bulk);
            factors
                .push(Rc::new(Product::of([Primitive::Defined(form.minus(&name.into()))]).into()));
            name
        });
        let rest = self.reduce(factors, &|var| var == name, None)?;
        Ok(Some((Reduced { weight: way.worlds.weight * rest.weight, ..rest }, name)))
    }

    /// The value's distribution as shapes with their shares, if it is such a mixture.
    fn mixture(
        &mut self,
        ways: &[Case],
    ) -> Result<Option<Vec<(f64, MarginalShape)>>, IntegrationFailure> {
        let mut parts: Vec<(Measure, MarginalShape)> = Vec::new();
        for Case { worlds, value } in ways {
            let scope = joint_scope(&worlds.factors);
            let Some(var) = only_var(&scope, value) else { return Ok(None) };
            let is_shapeless = |primitive: &Primitive| {
                matches!(primitive, Primitive::Mass(_) | Primitive::Value(_))
            };
            if worlds.factors.iter().flat_map(|factor| factor.primitives()).any(is_shapeless) {
                return Ok(None);
            }
            let factors = worlds.factors.iter().map(Rc::as_ref);
            let Some(products) = multiply_all(factors, MOST_SHAPES, self.work)? else {
                return Ok(None);
            };
            for product in products {
                let Some(shape) = MarginalShape::of(&product, var) else { return Ok(None) };
                let weight = worlds.weight * self.integrate(vec![Rc::new(product.into())])?;
                match parts.iter_mut().take(MOST_COMPONENTS).find(|(_, other)| *other == shape) {
                    Some((known, _)) => *known += weight,
                    None => parts.push((weight, shape)),
                }
            }
        }
        let total: Measure = parts.iter().map(|&(weight, _)| weight).sum();
        self.note_error(total.error().over(total.abs()));
        let shares = parts.into_iter().map(|(weight, shape)| (weight.over(total), shape));
        Ok(Some(shares.filter(|&(share, _)| share != 0.0).collect()))
    }

    /// The integral of a function of the value.
    fn expectation(
        &mut self,
        ways: &[Case],
        function: impl Fn(&Expr) -> Vec<Product>,
    ) -> Result<Measure, IntegrationFailure> {
        let integral = |Case { worlds, value }: &Case| {
            let mut factors = worlds.factors.clone();
            factors.push(Rc::new(Factor::sum(function(value))));
            Ok(worlds.weight * self.integrate(factors)?)
        };
        ways.iter().map(integral).sum()
    }

    fn moments(&mut self, ways: &[Case]) -> Result<(f64, f64), IntegrationFailure> {
        let total = self.expectation(ways, |_| vec![Measure::ONE.into()])?;
        let subtracts = self.subtracts();
        let mut moment = |centre: f64, power: f64| {
            let raised = |value: &Expr| {
                monomials(
                    &Expr::binary(Function::Power, value.clone().minus(centre), power.into()),
                    subtracts,
                )
            };
            let integral = self.expectation(ways, raised)?;
            Ok::<_, IntegrationFailure>((integral.over(total), integral.error().over(total)))
        };
        let (mean, mean_error) = moment(0.0, 1.0)?;
        let (variance, variance_error) = moment(mean, 2.0)?;
        // Where the value is one number, what is left of the variance is the error of the mean.
        let floor = (mean_error + mean.abs() * 1e-12).powi(2).max(f64::MIN_POSITIVE);
        let variance = if variance.abs() <= floor { 0.0 } else { variance };
        self.note_error(mean_error / mean.abs().max(variance.sqrt()).max(f64::MIN_POSITIVE));
        self.note_error(variance_error / variance.abs().max(floor));
        Ok((mean, variance))
    }
}

fn only_var(scope: &[Var], value: &Expr) -> Option<Var> {
    let &[var] = scope else { return None };
    (var.domain() == Domain::Continuous && *value == var.into()).then_some(var)
}

fn mixture_moments(parts: &[(f64, MarginalShape)]) -> Option<(f64, f64)> {
    let moments = parts.iter().map(|(share, shape)| Some((*share, shape.moments()?)));
    let moments: Vec<(f64, (f64, f64))> = moments.collect::<Option<_>>()?;
    let mean: f64 = moments.iter().map(|(share, (mean, _))| share * mean).sum();
    let spread = |&(share, (centre, variance)): &(f64, (f64, f64))| {
        share * (variance + (centre - mean) * (centre - mean))
    };
    let variance: f64 = moments.iter().map(spread).sum();
    Some((mean, if variance.is_nan() { f64::INFINITY } else { variance }))
}

/// Inverts a cdf by the secant method, starting from a Gaussian with the same moments.
struct QuantileSearch {
    mean: f64,
    deviation: f64,
    is_whole: bool,
}

impl QuantileSearch {
    fn quantiles(
        &self,
        mut cdf: impl FnMut(f64) -> Result<f64, IntegrationFailure>,
    ) -> Result<Vec<(f64, f64)>, IntegrationFailure> {
        LEVELS.iter().map(|&level| Ok((level, self.quantile(level, &mut cdf)?))).collect()
    }

    fn quantile(
        &self,
        level: f64,
        cdf: &mut impl FnMut(f64) -> Result<f64, IntegrationFailure>,
    ) -> Result<f64, IntegrationFailure> {
        if self.deviation == 0.0 {
            return Ok(self.mean);
        }
        let like = Distribution::new(Family::Gaussian, &[self.mean, self.deviation]).ok();
        let mut x = like.map_or(0.0, |like| like.quantile(level));
        let mut slope = like.map_or(0.1, |like| libm::exp(like.ln_density(x)));
        let mut stride = like.map_or(1.0, |_| self.deviation);
        let resolution = if self.is_whole { 0.25 } else { 1e-12 * stride };
        let (mut low, mut high, mut previous) = (f64::NEG_INFINITY, f64::INFINITY, None);
        for round in 0..400 {
            let excess = cdf(x)? - level;
            if excess.abs() < 1e-9 && !self.is_whole {
                return Ok(x);
            }
            *(if excess >= -1e-12 { &mut high } else { &mut low }) = x;
            if high - low <= resolution.max(1e-15 * x.abs()) {
                break;
            }
            if let Some((before, earlier_excess)) = previous.replace((x, excess)) {
                slope = (excess - earlier_excess) / (x - before);
            }
            let next = x - excess / slope;
            let trusted = low < next && next < high && (next - x).abs() < stride;
            x = match (trusted && (round < 8 || round % 2 == 0), (high - low).is_finite()) {
                (true, _) => next,
                (false, true) => low.midpoint(high),
                (false, false) => {
                    stride *= 2.0;
                    if high.is_finite() { high - stride } else { low + stride }
                }
            };
        }
        // The cdf jumps here, and most point masses lie on whole numbers.
        Ok(if high.floor() > low { high.floor() } else { high })
    }
}
