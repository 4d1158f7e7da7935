//! A weight times primitives, and the rules that put each new primitive into its simplest form.

use std::rc::Rc;

use libm::{lgamma, log};

use super::{ConditionalLaw, IntervalMass, Measure, Primitive};
use crate::algebra::{Affine, Expr, Interval, OrderedFloat, Range, Var};
use crate::numeric::{Distribution, Family, LN_SQRT_2PI, ln_beta};
use crate::term::Function;

/// Above this shape, a density is not split into a power and an exponential. Their logarithms grow
/// with the shape and cancel, which would cost more than six of the sixteen digits.
const LARGEST_SPLIT_SHAPE: f64 = 1e5;

/// One summand of a [`Factor`](super::Factor).
#[derive(Clone, Debug)]
pub struct Product {
    pub weight: Measure,
    pub primitives: Vec<Primitive>,
}

impl<T: Into<Measure>> From<T> for Product {
    fn from(weight: T) -> Product {
        Product { weight: weight.into(), primitives: Vec::new() }
    }
}

impl Product {
    pub fn of(primitives: impl IntoIterator<Item = Primitive>) -> Product {
        primitives.into_iter().fold(Measure::ONE.into(), Product::with)
    }

    #[must_use]
    pub fn with(mut self, primitive: Primitive) -> Product {
        self.push(primitive);
        self
    }

    #[must_use]
    pub fn scaled(mut self, factor: impl Into<Measure>) -> Product {
        self.weight *= factor;
        self
    }

    pub fn times(&self, other: &Product) -> Product {
        let primitives = [&self.primitives[..], &other.primitives].concat();
        Product { weight: self.weight * other.weight, primitives }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.primitives.iter().any(|primitive| primitive.mentions(var))
    }

    /// The product with a form in the place of a variable, or for a finite one an outcome's index.
    pub fn substitute(&self, var: Var, value: &Affine) -> Product {
        let mut result = Product::from(self.weight);
        for primitive in &self.primitives {
            match primitive {
                _ if result.weight.is_zero() => break,
                Primitive::Is(other, outcome) if *other == var => {
                    result.require(value.offset() == f64::from(*outcome));
                }
                _ if primitive.mentions(var) => result.push(primitive.substitute(var, value)),
                _ => result.primitives.push(primitive.clone()),
            }
        }
        result
    }

    pub fn require(&mut self, holds: bool) {
        if !holds {
            self.weight = Measure::ZERO;
        }
    }

    /// Multiplies by a primitive. What is constant in it goes into the weight.
    pub fn push(&mut self, primitive: Primitive) {
        match primitive {
            Primitive::Within(expr, interval) => self.push_condition(expr, interval),
            Primitive::Observed(expr) if expr.is_stepwise() => {
                self.push_condition(expr, Interval::point(0.0));
            }
            Primitive::Differs(expr) if expr.is_stepwise() => {
                let size = Expr::unary(Function::Abs, expr);
                self.push_condition(size, Interval::above(0.0, false));
            }
            Primitive::Bell(form) if form.leading().is_none() => {
                self.weight *= Measure::from_ln(-0.5 * form.offset() * form.offset());
            }
            Primitive::Exp(form) => {
                self.weight *= Measure::from_ln(form.offset());
                self.primitives
                    .extend(form.leading().map(|_| Primitive::Exp(form.without_offset())));
            }
            Primitive::Power(base, OrderedFloat(power)) => self.push_power(base, power),
            Primitive::Value(expr) => self.push_value(&expr, 1.0),
            Primitive::Density(law, at) => self.push_density(law, at),
            Primitive::Mass(mass) => self.push_mass(mass),
            other => self.primitives.push(other),
        }
    }

    fn push_condition(&mut self, expr: Expr, interval: Interval) {
        let (expr, interval) = interval.normalise(expr);
        match expr.as_constant() {
            Some(value) => self.require(interval.contains(value)),
            None if interval.is_empty() || !interval.has_numbers() => self.require(false),
            None if interval.covers(Range::ALL) => {}
            None => self.primitives.push(Primitive::Within(expr, interval)),
        }
    }

    /// Multiplies by one where `low` is below `high`, or equal if `or_equal`.
    pub fn push_order(&mut self, low: &Affine, high: &Affine, or_equal: bool) {
        self.push_condition(high.minus(low).into(), Interval::above(0.0, or_equal));
    }

    pub fn push_power(&mut self, base: Affine, power: f64) {
        match base.leading() {
            _ if power == 0.0 => {}
            None => self.weight *= Measure::power(base.offset(), power),
            Some((_, leading)) => {
                self.weight *= Measure::power(leading.abs(), power);
                self.primitives
                    .push(Primitive::Power(base.over(leading.abs()), OrderedFloat(power)));
            }
        }
    }

    /// Multiplies by a whole power of an expression, taken apart into its factors.
    fn push_value(&mut self, expr: &Expr, power: f64) {
        let (function, [a, b]) = match expr {
            Expr::Affine(form) => return self.push_power(form.clone(), power),
            Expr::Apply(function, operands) => (*function, &**operands),
        };
        match (function, a, b.as_constant()) {
            (Function::Multiply | Function::Divide, ..) => {
                self.push_value(a, power);
                self.push_value(b, if function == Function::Divide { -power } else { power });
            }
            (Function::Power, _, Some(inner)) if inner.fract() == 0.0 => {
                self.push_value(a, power * inner);
            }
            (Function::Exp, Expr::Affine(form), _) => {
                self.push(Primitive::Exp(form.clone().times(power)));
            }
            _ => {
                let raised = Expr::binary(Function::Power, expr.clone(), power.into());
                self.primitives.push(Primitive::Value(raised));
            }
        }
    }

    fn push_mass(&mut self, mass: Rc<IntervalMass>) {
        if mass.limits().next().is_none() {
            return;
        }
        let value = mass.as_numbers().map(|(law, low, high)| law.ln_mass_between(low, high));
        match value.filter(|&ln| !mass.symbolic || ln == 0.0 || ln == f64::NEG_INFINITY) {
            Some(ln) => self.weight *= Measure::from_ln(ln),
            None => self.primitives.push(Primitive::Mass(mass)),
        }
    }

    fn push_density(&mut self, law: Rc<ConditionalLaw>, at: Affine) {
        let fixed = law.distribution();
        if let (Some(distribution), Some(x)) = (fixed, at.as_constant()) {
            self.weight *= Measure::from_ln(distribution.ln_density(x));
            return;
        }
        let split = match fixed {
            Some(distribution) => self.split_fixed_density(distribution, &at),
            None => None,
        };
        if split.or_else(|| self.split_density(&law, &at)).is_none() {
            if let (Family::Truncated(_), true) = (law.family, law.always_valid) {
                self.push_bounds(&law, &at);
            }
            self.primitives.push(Primitive::Density(law, at));
        }
    }

    /// Makes the bounds of a truncated law into conditions, so that quadrature knows of their jumps.
    fn push_bounds(&mut self, law: &ConditionalLaw, at: &Affine) {
        let [.., low, high] = &law.parameters[..] else { return };
        for (bound, side) in [(low, 1.0), (high, -1.0)] {
            if bound.as_constant().is_none_or(f64::is_finite) {
                let inside = Expr::from(at.clone()).minus(bound.clone()).times(side);
                self.push_condition(inside, Interval::above(0.0, true));
            }
        }
    }

    fn split_fixed_density(&mut self, distribution: Distribution, at: &Affine) -> Option<()> {
        let (shape, scale) = match (distribution.family(), distribution.parameters()) {
            (Family::Gaussian, &[mean, deviation]) => {
                return self.push_gaussian(at.clone().shifted(-mean), deviation);
            }
            (Family::Uniform, &[low, high]) => {
                return self.push_uniform(&low.into(), at, &high.into());
            }
            (Family::Beta, &[a, b]) if a + b <= LARGEST_SPLIT_SHAPE => {
                self.weight *= Measure::from_ln(-ln_beta(a, b));
                self.push_trials(at, a - 1.0, b - 1.0);
                return self.push_uniform(&0.0.into(), at, &1.0.into());
            }
            (Family::Truncated(_), _) => {
                let (truncation, (low, high)) = (distribution.truncation(), distribution.support());
                self.weight *= Measure::from_ln(-truncation.ln_kept());
                self.push_condition(at.clone().into(), Range { low, high }.into());
                let whole = truncation.whole;
                self.push_density(
                    ConditionalLaw::fixed(whole.family(), whole.parameters()),
                    at.clone(),
                );
                return Some(());
            }
            (Family::Exponential, &[rate]) => (1.0, 1.0 / rate),
            (Family::Gamma, &[shape, scale]) if shape <= LARGEST_SPLIT_SHAPE => (shape, scale),
            _ => return None,
        };
        self.weight *= Measure::from_ln(-lgamma(shape) - shape * log(scale));
        self.push_order(&0.0.into(), at, true);
        self.push_power(at.clone(), shape - 1.0);
        self.push(Primitive::Exp(at.clone().over(-scale)));
        Some(())
    }

    /// Writes a density with linear parameters as bells, powers and exponentials, which is what
    /// makes conjugate priors come out in closed form.
    fn split_density(&mut self, law: &ConditionalLaw, at: &Affine) -> Option<()> {
        let first = law.parameters[0].as_affine()?;
        let second = law.parameters.get(1).and_then(Expr::as_affine);
        let deviation = || second?.as_constant().filter(|&value| value > 0.0);
        let x = at.as_constant().filter(|_| law.always_valid);
        match law.family {
            Family::Gaussian => return self.push_gaussian(at.minus(first), deviation()?),
            Family::Uniform if law.always_valid => return self.push_uniform(first, at, second?),
            Family::LogNormal => {
                let x = x.filter(|&x| x > 0.0)?;
                self.push_gaussian(first.clone().shifted(-log(x)), deviation()?);
                self.weight *= 1.0 / x;
            }
            Family::Exponential => {
                self.require(x? >= 0.0);
                self.push_power(first.clone(), 1.0);
                self.push(Primitive::Exp(first.clone().times(-x?)));
            }
            Family::Poisson => {
                let count = x.filter(|&count| count <= LARGEST_SPLIT_SHAPE)?;
                self.require(count >= 0.0);
                self.weight *= Measure::from_ln(-lgamma(count + 1.0));
                self.push_power(first.clone(), count);
                self.push(Primitive::Exp(first.clone().times(-1.0)));
            }
            Family::Binomial => {
                let trials = first.as_constant().filter(|&count| count <= LARGEST_SPLIT_SHAPE)?;
                let (chance, count) = (second?, x?);
                self.require((0.0..=trials).contains(&count));
                let ln_ways = -log(trials + 1.0) - ln_beta(count + 1.0, trials - count + 1.0);
                self.weight *= Measure::from_ln(ln_ways);
                self.push_trials(chance, count, trials - count);
            }
            Family::Geometric => {
                self.require(x? >= 1.0);
                self.push_trials(first, 1.0, x? - 1.0);
            }
            _ => return None,
        }
        Some(())
    }

    fn push_gaussian(&mut self, distance: Affine, deviation: f64) -> Option<()> {
        self.weight *= Measure::from_ln(-LN_SQRT_2PI - log(deviation));
        self.push(Primitive::Bell(distance.over(deviation)));
        Some(())
    }

    fn push_uniform(&mut self, low: &Affine, at: &Affine, high: &Affine) -> Option<()> {
        self.push_order(low, at, true);
        self.push_order(at, high, true);
        self.push_power(high.minus(low), -1.0);
        Some(())
    }

    fn push_trials(&mut self, chance: &Affine, successes: f64, failures: f64) {
        self.push_power(chance.clone(), successes);
        self.push_power(Affine::from(1.0).minus(chance), failures);
    }

    /// The bounds that the product puts on a variable alone.
    pub fn interval_of(&self, var: Var) -> Interval {
        let alone = Affine::from(var);
        let intervals = self.primitives.iter().filter_map(|primitive| match primitive {
            Primitive::Within(Expr::Affine(form), interval) if *form == alone => Some(*interval),
            _ => None,
        });
        intervals.fold(Range::ALL.into(), Interval::meet)
    }
}
