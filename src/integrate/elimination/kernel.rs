//! The integrals with a closed form: Gaussian, beta and gamma kernels times polynomials, and the
//! mass of a distribution.
//!
//! Polynomials are expanded around the limits of integration. On a bounded interval that gives the
//! Bernstein basis, whose terms are all positive, so high degrees cancel nothing.

use std::rc::Rc;

use libm::{lgamma, log};

use super::canonical::rotate;
use super::factor::collect_like;
use super::{ClosedForms, ConditionalLaw, IntervalMass, Limit, Measure, Primitive, Product};
use crate::algebra::{Affine, Domain, OrderedFloat, Var};
use crate::numeric::{Family, LN_SQRT_2PI, ln_beta};

/// A polynomial with more terms is left to quadrature. Chosen by hand.
const MOST_EXPANDED_PRODUCTS: usize = 20_000;
/// The highest degree for formulas whose terms differ in sign, and so cancel. Chosen by hand.
const HIGHEST_SIGNED_DEGREE: f64 = 24.0;

/// The primitives of a product that mention the variable of integration, apart from its limits.
pub struct Kernel {
    var: Var,
    closed_forms: ClosedForms,
    bell: Option<Affine>,
    exponent: Affine,
    powers: Vec<(Affine, f64)>,
    others: Vec<Primitive>,
    /// Bells that rotation has freed of the variable.
    released: Vec<Affine>,
}

/// A product times powers of the distances from the start and from the end of an interval.
struct Monomial {
    product: Product,
    from_start: f64,
    from_end: f64,
}

fn is_natural(power: f64) -> bool {
    power >= 0.0 && power.fract() == 0.0
}

impl Kernel {
    pub fn new(var: Var, closed_forms: ClosedForms) -> Kernel {
        let (powers, others, released) = (Vec::new(), Vec::new(), Vec::new());
        Kernel { var, closed_forms, bell: None, exponent: 0.0.into(), powers, others, released }
    }

    pub fn add(&mut self, primitive: Primitive) {
        match (primitive, &mut self.bell) {
            (Primitive::Bell(mut row), Some(bell)) => {
                rotate(bell, &mut row, self.var);
                self.released.push(row);
            }
            (Primitive::Bell(row), None) => self.bell = Some(row),
            (Primitive::Exp(form), _) => self.exponent = self.exponent.plus(1.0, &form),
            (Primitive::Power(base, OrderedFloat(power)), _) => self.powers.push((base, power)),
            (other, _) => self.others.push(other),
        }
    }

    /// Gives back to the rest of the product what does not depend on the variable after all.
    pub fn release_others(&mut self, rest: &mut Product) {
        self.released.drain(..).for_each(|row| rest.push(Primitive::Bell(row)));
    }

    pub fn integrate(&self, low: Option<&Limit>, high: Option<&Limit>) -> Option<Vec<Product>> {
        let (from, to) = (low.map(|limit| &limit.at), high.map(|limit| &limit.at));
        let is_plain = self.powers.is_empty() && self.exponent.is_zero();
        match (&self.others[..], &self.bell) {
            ([Primitive::Density(law, at)], None) if is_plain => self.density(law, at, low, high),
            _ if self.var.domain() == Domain::Integer => None,
            ([Primitive::Mass(inner)], Some(bell)) if self.powers.is_empty() => {
                from.or(to).is_none().then(|| self.smoothed_mass(bell, inner))?
            }
            ([], Some(bell)) => self.gaussian(bell, from, to),
            ([], None) if self.exponent.is_zero() => self
                .beta_mass(from, to)
                .or_else(|| self.bernstein(from?, to?))
                .or_else(|| self.lone_power(from, to).filter(|_| self.closed_forms.subtracts)),
            ([], None) => self.gamma(from, to),
            _ => None,
        }
    }

    fn mass(
        &self,
        law: Rc<ConditionalLaw>,
        low: Option<Affine>,
        high: Option<Affine>,
    ) -> Primitive {
        let [low, high] = [low, high].map(|at| Some(Limit { at: at?, closed: false }));
        Primitive::Mass(Rc::new(IntervalMass {
            law,
            low,
            high,
            symbolic: self.closed_forms.symbolic,
        }))
    }

    fn density(
        &self,
        law: &Rc<ConditionalLaw>,
        at: &Affine,
        low: Option<&Limit>,
        high: Option<&Limit>,
    ) -> Option<Vec<Product>> {
        let counts = self.var.domain() == Domain::Integer;
        if law.mentions(self.var) || counts != law.family.is_discrete() {
            return None;
        }
        let slope = at.coefficient(self.var);
        let image = |limit: &Limit| Limit {
            at: at.substitute(self.var, &limit.at),
            closed: limit.closed && counts,
        };
        let (low, high) = if slope > 0.0 { (low, high) } else { (high, low) };
        let mass = IntervalMass {
            law: Rc::clone(law),
            low: low.map(image),
            high: high.map(image),
            symbolic: self.closed_forms.symbolic,
        };
        Some(vec![Product::of([Primitive::Mass(Rc::new(mass))]).scaled(1.0 / slope.abs())])
    }

    /// Completes the square. Returns the standard Gaussian variable `t` as a form that rises with
    /// the variable, and what multiplies the Gaussian's density in an integral over `t`.
    fn standardise(&self, bell: &Affine) -> (Affine, Product) {
        let slope = bell.coefficient(self.var);
        let (bell, slope) = (bell.clone().times(slope.signum()), slope.abs());
        let tilt = self.exponent.coefficient(self.var) / slope;
        let at_centre = self.exponent.substitute(self.var, &bell.root(self.var));
        let front = Product::of([Primitive::Exp(at_centre.shifted(tilt * tilt / 2.0))]);
        (bell.shifted(-tilt), front.scaled(Measure::from_ln(LN_SQRT_2PI - log(slope))))
    }

    /// A Gaussian interval that moves with a Gaussian variable is an interval of a wider Gaussian.
    fn smoothed_mass(&self, bell: &Affine, inner: &IntervalMass) -> Option<Vec<Product>> {
        let slope = inner.limits().next()?.coefficient(self.var);
        let moves_as_one = inner.limits().all(|limit| limit.coefficient(self.var) == slope);
        if !moves_as_one || inner.law != ConditionalLaw::standard_gaussian() {
            return None;
        }
        let (t, front) = self.standardise(bell);
        let (centre, spread) =
            (t.root(self.var), libm::hypot(1.0, slope / t.coefficient(self.var)));
        let widen = |limit: &Limit| limit.at.substitute(self.var, &centre).over(spread);
        let (low, high) = (inner.low.as_ref().map(widen), inner.high.as_ref().map(widen));
        Some(vec![front.with(self.mass(ConditionalLaw::standard_gaussian(), low, high))])
    }

    fn gaussian(
        &self,
        bell: &Affine,
        from: Option<&Affine>,
        to: Option<&Affine>,
    ) -> Option<Vec<Product>> {
        let (t, front) = self.standardise(bell);
        let [from, to] = [from, to].map(|limit| Some(t.substitute(self.var, limit?)));
        let whole = self.mass(ConditionalLaw::standard_gaussian(), from.clone(), to.clone());
        if self.powers.is_empty() {
            return Some(vec![front.with(whole)]);
        }
        let degree: f64 = self.powers.iter().map(|&(_, power)| power).sum();
        if !self.closed_forms.subtracts || degree > HIGHEST_SIGNED_DEGREE {
            return None;
        }
        let step = 1.0 / t.coefficient(self.var);
        let mut result = Vec::new();
        for monomial in self.expand_around(&t.root(self.var), step, false)? {
            // Integration by parts lowers the degree by two, and leaves a term at each limit.
            let (mut product, mut degree) = (front.times(&monomial.product), monomial.from_start);
            while degree > 0.0 {
                for (limit, sign) in [(&from, 1.0), (&to, -1.0)] {
                    let Some(limit) = limit else { continue };
                    let mut edge = product.clone().with(Primitive::Bell(limit.clone()));
                    edge.push_power(limit.clone(), degree - 1.0);
                    result.push(edge.scaled(Measure::from_ln(-LN_SQRT_2PI) * sign));
                }
                product.weight *= degree - 1.0;
                degree -= 2.0;
            }
            result.push(product.with(whole.clone()));
        }
        Some(result)
    }

    /// Writes the powers as a polynomial in `t`, where the variable is `origin + step * t`. With
    /// `any_power`, a base that is zero at the origin need not have a natural power.
    fn expand_around(&self, origin: &Affine, step: f64, any_power: bool) -> Option<Vec<Monomial>> {
        let parts = |base: &Affine| {
            (base.substitute(self.var, origin), Affine::from(base.coefficient(self.var) * step))
        };
        let monomials = self.expand(parts)?;
        let natural = monomials.iter().all(|monomial| is_natural(monomial.from_start));
        (any_power || natural).then_some(monomials)
    }

    /// Multiplies out the powers, given each base as `end * e + start * s`, where `s` and `e` are
    /// the two quantities that a [`Monomial`] counts.
    fn expand(&self, parts: impl Fn(&Affine) -> (Affine, Affine)) -> Option<Vec<Monomial>> {
        // While like monomials are collected, powers of these two stand for the counts.
        let marks = [self.var.into(), Affine::from(self.var).times(-1.0)];
        let is_split =
            |base: &Affine| matches!(parts(base), (a, b) if !a.is_zero() && !b.is_zero());
        let split = self.powers.iter().filter(|(base, _)| is_split(base));
        let (_, pairs) = split.fold((1.0, 0.0), |(degree, pairs), (_, power)| {
            (degree + power, f64::max(pairs, degree * (power + 1.0)))
        });
        if pairs > MOST_EXPANDED_PRODUCTS as f64 {
            return None;
        }
        let mut products = vec![Product::from(Measure::ONE)];
        for (base, power) in &self.powers {
            let (with_end, with_start) = parts(base);
            let counts: Vec<f64> = if with_end.is_zero() {
                vec![*power]
            } else if with_start.is_zero() {
                vec![0.0]
            } else if is_natural(*power) {
                (0..=*power as u32).map(f64::from).collect()
            } else {
                return None;
            };
            if counts.len() * products.len() > MOST_EXPANDED_PRODUCTS {
                return None;
            }
            let binomial = |&count: &f64| {
                let mut part = Product::from(ways(*power, count));
                for (form, mark, power) in
                    [(&with_start, &marks[0], count), (&with_end, &marks[1], power - count)]
                {
                    part.push_power(form.clone(), power);
                    part.push_power(mark.clone(), power);
                }
                part
            };
            let expansion: Vec<Product> = counts.iter().map(binomial).collect();
            let all = products.iter().flat_map(|a| expansion.iter().map(|b| a.times(b)));
            products = collect_like(all.collect());
        }
        let unmark = |mut product: Product| {
            let mut counts = [0.0; 2];
            for primitive in
                product.primitives.extract_if(.., |primitive| primitive.mentions(self.var))
            {
                if let Primitive::Power(mark, OrderedFloat(power)) = primitive {
                    counts[usize::from(mark == marks[1])] = power;
                }
            }
            Monomial { product, from_start: counts[0], from_end: counts[1] }
        };
        Some(products.into_iter().map(unmark).collect())
    }

    fn bernstein(&self, from: &Affine, to: &Affine) -> Option<Vec<Product>> {
        let at_limits =
            |base: &Affine| (base.substitute(self.var, from), base.substitute(self.var, to));
        let integral = |Monomial { mut product, from_start, from_end }| {
            product.push_power(to.minus(from), 1.0);
            let converges = from_start > -1.0 && from_end > -1.0;
            let ln_area = ln_beta(from_start + 1.0, from_end + 1.0);
            converges.then(|| product.scaled(Measure::from_ln(ln_area)))
        };
        self.expand(at_limits)?.into_iter().map(integral).collect()
    }

    /// Part of a beta density, where expanding it is impossible or, between numbers, wasteful.
    fn beta_mass(&self, from: Option<&Affine>, to: Option<&Affine>) -> Option<Vec<Product>> {
        let [first, second] = &self.powers[..] else { return None };
        let rises = first.0.coefficient(self.var) > 0.0;
        let ((rising, p), (falling, q)) = if rises { (first, second) } else { (second, first) };
        let (up, down) = (rising.coefficient(self.var), -falling.coefficient(self.var));
        let (start, end) = (rising.root(self.var), falling.root(self.var));
        let width = end.minus(&start).as_constant().filter(|&width| width > 0.0)?;
        let [from, to] = [from?, to?].map(|limit| limit.minus(&start).over(width));
        let inside = |share: &Affine| share.as_constant().is_some_and(|x| (0.0..=1.0).contains(&x));
        // Fractional powers come from densities, which confine the variable to where they exist.
        let confined = |power: f64, share: &Affine| power.fract() != 0.0 || inside(share);
        if down <= 0.0
            || up <= 0.0
            || p.min(*q) <= -1.0
            || !confined(*p, &from)
            || !confined(*q, &to)
        {
            return None;
        }
        let ln_front =
            p * log(up * width) + q * log(down * width) + log(width) + ln_beta(p + 1.0, q + 1.0);
        let law = ConditionalLaw::fixed(Family::Beta, &[p + 1.0, q + 1.0]);
        Some(vec![Product::from(Measure::from_ln(ln_front)).with(self.mass(
            law,
            Some(from),
            Some(to),
        ))])
    }

    /// The antiderivative of one fractional power.
    fn lone_power(&self, from: Option<&Affine>, to: Option<&Affine>) -> Option<Vec<Product>> {
        let [(base, power)] = &self.powers[..] else { return None };
        let edge = |limit: &Affine, sign: f64| {
            let mut product = Product::from(sign / (base.coefficient(self.var) * (power + 1.0)));
            product.push_power(base.substitute(self.var, limit), power + 1.0);
            product
        };
        (power.fract() != 0.0).then_some(vec![edge(to?, 1.0), edge(from?, -1.0)])
    }

    fn gamma(&self, from: Option<&Affine>, to: Option<&Affine>) -> Option<Vec<Product>> {
        // `t` runs from the origin the way the exponential decays, in units of its length.
        let step = -1.0 / self.exponent.coefficient(self.var);
        let (near, far) = if step > 0.0 { (from?, to) } else { (to?, from) };
        let origin = match &self.powers[..] {
            [(base, power)] if base.coefficient(self.var) * step > 0.0 => {
                let gap = near.minus(&base.root(self.var)).over(step);
                let past_root = power.fract() != 0.0 || gap.as_constant().is_some_and(|x| x >= 0.0);
                if past_root { base.root(self.var) } else { near.clone() }
            }
            _ => near.clone(),
        };
        let near = Some(near.minus(&origin).over(step)).filter(|t| !t.is_zero());
        let far = far.map(|far| far.minus(&origin).over(step));
        let front = Product::of([Primitive::Exp(self.exponent.substitute(self.var, &origin))]);
        let mut result = Vec::new();
        for Monomial { product, from_start: power, .. } in
            self.expand_around(&origin, step, true)?
        {
            let reversed = self.powers.iter().any(|(base, power)| {
                !is_natural(*power) && base.coefficient(self.var) * step < 0.0
            });
            if power <= -1.0 || reversed {
                return None;
            }
            let area = Measure::from_ln(lgamma(power + 1.0)) * step.abs();
            let product = front.times(&product).scaled(area);
            let moves = near.iter().chain(&far).any(|limit| limit.as_constant().is_none());
            if moves
                && self.closed_forms.subtracts
                && is_natural(power)
                && power <= HIGHEST_SIGNED_DEGREE
            {
                let near = near.clone().unwrap_or_default();
                result.extend(erlang_tail(&product, power, &near, 1.0));
                result.extend(far.iter().flat_map(|far| erlang_tail(&product, power, far, -1.0)));
            } else {
                let law = ConditionalLaw::fixed(Family::Gamma, &[power + 1.0, 1.0]);
                result.push(product.with(self.mass(law, near.clone(), far.clone())));
            }
        }
        Some(result)
    }
}

/// The binomial coefficient.
fn ways(total: f64, count: f64) -> Measure {
    if count == 0.0 || count == total {
        return Measure::ONE;
    }
    Measure::from_ln(-log(total + 1.0) - ln_beta(count + 1.0, total - count + 1.0))
}

/// A product times the mass above `t` of a gamma distribution with the whole shape `power + 1`.
fn erlang_tail(product: &Product, power: f64, t: &Affine, sign: f64) -> Vec<Product> {
    let summand = |count: u32| {
        let mut part = product.clone().with(Primitive::Exp(t.clone().times(-1.0)));
        part.push_power(t.clone(), f64::from(count));
        part.scaled(Measure::from_ln(-lgamma(f64::from(count) + 1.0)) * sign)
    };
    (0..=power as u32).map(summand).collect()
}
