//! A weight times atoms, and the rules that put each new atom into its simplest form.

use std::rc::Rc;

use libm::{lgamma, log};

use super::{Atom, Law, Mass, Weight};
use crate::algebra::{Expr, Linear, Range, Real, Var, Window};
use crate::numeric::{Distribution, Family, LN_SQRT_2PI, ln_beta};
use crate::term::Function;

/// Above this shape, powers and exponentials apart lose digits that the density as a whole keeps.
const LARGEST_SPLIT_SHAPE: f64 = 1e5;

/// One summand of a [`Factor`](super::Factor).
#[derive(Clone, Debug)]
pub struct Product {
    pub weight: Weight,
    pub atoms: Vec<Atom>,
}

impl<T: Into<Weight>> From<T> for Product {
    fn from(weight: T) -> Product {
        Product { weight: weight.into(), atoms: Vec::new() }
    }
}

impl Product {
    pub fn of(atoms: impl IntoIterator<Item = Atom>) -> Product {
        atoms.into_iter().fold(Weight::ONE.into(), Product::with)
    }

    #[must_use]
    pub fn with(mut self, atom: Atom) -> Product {
        self.push(atom);
        self
    }

    #[must_use]
    pub fn scaled(mut self, factor: impl Into<Weight>) -> Product {
        self.weight *= factor;
        self
    }

    pub fn times(&self, other: &Product) -> Product {
        let atoms = [&self.atoms[..], &other.atoms].concat();
        Product { weight: self.weight * other.weight, atoms }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.atoms.iter().any(|atom| atom.mentions(var))
    }

    /// The product with a form in the place of a variable, or for a finite one an outcome's index.
    pub fn substitute(&self, var: Var, value: &Linear) -> Product {
        let mut result = Product::from(self.weight);
        for atom in &self.atoms {
            match atom {
                _ if result.weight.is_zero() => break,
                Atom::Is(other, outcome) if *other == var => {
                    result.require(value.offset() == f64::from(*outcome));
                }
                _ if atom.mentions(var) => result.push(atom.substitute(var, value)),
                _ => result.atoms.push(atom.clone()),
            }
        }
        result
    }

    pub fn require(&mut self, holds: bool) {
        if !holds {
            self.weight = Weight::ZERO;
        }
    }

    /// Multiplies by an atom. What is constant in it goes into the weight.
    pub fn push(&mut self, atom: Atom) {
        match atom {
            Atom::Within(expr, window) => self.push_condition(expr, window),
            Atom::Observed(expr) if expr.is_stepwise() => {
                self.push_condition(expr, Window::point(0.0));
            }
            Atom::Differs(expr) if expr.is_stepwise() => {
                let size = Expr::unary(Function::Abs, expr);
                self.push_condition(size, Window::above(0.0, false));
            }
            Atom::Bell(form) if form.leading().is_none() => {
                self.weight *= Weight::from_ln(-0.5 * form.offset() * form.offset());
            }
            Atom::Exp(form) => {
                self.weight *= Weight::from_ln(form.offset());
                self.atoms.extend(form.leading().map(|_| Atom::Exp(form.without_offset())));
            }
            Atom::Power(base, Real(power)) => self.push_power(base, power),
            Atom::Value(expr) => self.push_value(&expr, 1.0),
            Atom::Density(law, at) => self.push_density(law, at),
            Atom::Mass(mass) => self.push_mass(mass),
            other => self.atoms.push(other),
        }
    }

    fn push_condition(&mut self, expr: Expr, window: Window) {
        let (expr, window) = window.normalise(expr);
        match expr.as_constant() {
            Some(value) => self.require(window.contains(value)),
            None if window.is_empty() || !window.has_numbers() => self.require(false),
            None if window.covers(Range::ALL) => {}
            None => self.atoms.push(Atom::Within(expr, window)),
        }
    }

    /// Multiplies by one where `low` is below `high`, or equal if `or_equal`.
    pub fn push_order(&mut self, low: &Linear, high: &Linear, or_equal: bool) {
        self.push_condition(high.minus(low).into(), Window::above(0.0, or_equal));
    }

    pub fn push_power(&mut self, base: Linear, power: f64) {
        match base.leading() {
            _ if power == 0.0 => {}
            None => self.weight *= Weight::power(base.offset(), power),
            Some((_, leading)) => {
                self.weight *= Weight::power(leading.abs(), power);
                self.atoms.push(Atom::Power(base.over(leading.abs()), Real(power)));
            }
        }
    }

    /// Multiplies by a whole power of an expression, taken apart into its factors.
    fn push_value(&mut self, expr: &Expr, power: f64) {
        let (function, [a, b]) = match expr {
            Expr::Linear(form) => return self.push_power(form.clone(), power),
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
            (Function::Exp, Expr::Linear(form), _) => {
                self.push(Atom::Exp(form.clone().times(power)));
            }
            _ => {
                let raised = Expr::binary(Function::Power, expr.clone(), power.into());
                self.atoms.push(Atom::Value(raised));
            }
        }
    }

    fn push_mass(&mut self, mass: Rc<Mass>) {
        if mass.limits().next().is_none() {
            return;
        }
        let value = mass.as_numbers().map(|(law, low, high)| law.ln_mass_between(low, high));
        match value.filter(|&ln| !mass.symbolic || ln == 0.0 || ln == f64::NEG_INFINITY) {
            Some(ln) => self.weight *= Weight::from_ln(ln),
            None => self.atoms.push(Atom::Mass(mass)),
        }
    }

    fn push_density(&mut self, law: Rc<Law>, at: Linear) {
        let fixed = law.distribution();
        if let (Some(distribution), Some(x)) = (fixed, at.as_constant()) {
            self.weight *= Weight::from_ln(distribution.ln_density(x));
            return;
        }
        let split = match fixed {
            Some(distribution) => self.split_fixed_density(distribution, &at),
            None => None,
        };
        if split.or_else(|| self.split_density(&law, &at)).is_none() {
            self.atoms.push(Atom::Density(law, at));
        }
    }

    fn split_fixed_density(&mut self, distribution: Distribution, at: &Linear) -> Option<()> {
        let (shape, scale) = match (distribution.family(), distribution.parameters()) {
            (Family::Gaussian, &[mean, deviation]) => {
                return self.push_gaussian(at.clone().shifted(-mean), deviation);
            }
            (Family::Uniform, &[low, high]) => {
                return self.push_uniform(&low.into(), at, &high.into());
            }
            (Family::Beta, &[a, b]) if a + b <= LARGEST_SPLIT_SHAPE => {
                self.weight *= Weight::from_ln(-ln_beta(a, b));
                self.push_trials(at, a - 1.0, b - 1.0);
                return self.push_uniform(&0.0.into(), at, &1.0.into());
            }
            (Family::Exponential, &[rate]) => (1.0, 1.0 / rate),
            (Family::Gamma, &[shape, scale]) if shape <= LARGEST_SPLIT_SHAPE => (shape, scale),
            _ => return None,
        };
        self.weight *= Weight::from_ln(-lgamma(shape) - shape * log(scale));
        self.push_order(&0.0.into(), at, true);
        self.push_power(at.clone(), shape - 1.0);
        self.push(Atom::Exp(at.clone().over(-scale)));
        Some(())
    }

    /// Writes a density with linear parameters as bells, powers and exponentials, which is what
    /// makes conjugate priors come out in closed form.
    fn split_density(&mut self, law: &Law, at: &Linear) -> Option<()> {
        let first = law.parameters[0].as_linear()?;
        let second = law.parameters.get(1).and_then(Expr::as_linear);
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
                self.push(Atom::Exp(first.clone().times(-x?)));
            }
            Family::Poisson => {
                let count = x.filter(|&count| count <= LARGEST_SPLIT_SHAPE)?;
                self.require(count >= 0.0);
                self.weight *= Weight::from_ln(-lgamma(count + 1.0));
                self.push_power(first.clone(), count);
                self.push(Atom::Exp(first.clone().times(-1.0)));
            }
            Family::Binomial => {
                let trials = first.as_constant().filter(|&count| count <= LARGEST_SPLIT_SHAPE)?;
                let (chance, count) = (second?, x?);
                self.require((0.0..=trials).contains(&count));
                let ln_ways = -log(trials + 1.0) - ln_beta(count + 1.0, trials - count + 1.0);
                self.weight *= Weight::from_ln(ln_ways);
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

    fn push_gaussian(&mut self, distance: Linear, deviation: f64) -> Option<()> {
        self.weight *= Weight::from_ln(-LN_SQRT_2PI - log(deviation));
        self.push(Atom::Bell(distance.over(deviation)));
        Some(())
    }

    fn push_uniform(&mut self, low: &Linear, at: &Linear, high: &Linear) -> Option<()> {
        self.push_order(low, at, true);
        self.push_order(at, high, true);
        self.push_power(high.minus(low), -1.0);
        Some(())
    }

    fn push_trials(&mut self, chance: &Linear, successes: f64, failures: f64) {
        self.push_power(chance.clone(), successes);
        self.push_power(Linear::from(1.0).minus(chance), failures);
    }

    /// The bounds that the product puts on a variable alone.
    pub fn window_of(&self, var: Var) -> Window {
        let alone = Linear::from(var);
        let windows = self.atoms.iter().filter_map(|atom| match atom {
            Atom::Within(Expr::Linear(form), window) if *form == alone => Some(*window),
            _ => None,
        });
        windows.fold(Range::ALL.into(), Window::meet)
    }
}
