//! Recognises a named distribution in a product of primitives over one variable.

use super::elimination::{Primitive, Product};
use crate::algebra::{Affine, Expr, Range, Var};
use crate::numeric::{Distribution, Family, MixtureComponent};

/// The shape of one product over a single variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MarginalShape {
    Point(f64),
    /// `shift + scale * X`, where `X` has the distribution and is confined to `range`.
    Spread {
        distribution: Distribution,
        shift: f64,
        scale: f64,
        range: Range,
    },
}

impl MarginalShape {
    pub fn of(product: &Product, var: Var) -> Option<MarginalShape> {
        let interval = product.interval_of(var).closure();
        let root = |form: &Affine| form.root(var).offset();
        let (mut bell, mut rate, mut density) = (None, 0.0, None);
        let (mut rising, mut falling) = (None, None);
        for primitive in &product.primitives {
            match primitive {
                Primitive::Defined(form) => return Some(MarginalShape::Point(root(form))),
                Primitive::Within(Expr::Affine(_), _) | Primitive::Differs(_) => {}
                Primitive::Bell(form) => {
                    bell = Some((root(form), 1.0 / form.coefficient(var).abs()))
                }
                Primitive::Exp(form) => rate = form.coefficient(var),
                Primitive::Power(base, power) => {
                    let side = if base.coefficient(var) > 0.0 { &mut rising } else { &mut falling };
                    side.replace((root(base), power.0 + 1.0)).is_none().then_some(())?;
                }
                Primitive::Density(law, at) if density.is_none() => {
                    density = Some((law.distribution()?, at))
                }
                _ => return None,
            }
        }
        let has_powers = rising.or(falling).is_some();
        let (start, end) =
            (rising.unwrap_or((interval.low, 1.0)), falling.unwrap_or((interval.high, 1.0)));
        let make = |family, parameters: &[f64]| Distribution::new(family, parameters).ok();
        let (distribution, shift, scale) = match (bell, density) {
            (None, Some((distribution, at))) if !has_powers && rate == 0.0 => {
                (distribution, root(at), 1.0 / at.coefficient(var))
            }
            (Some((mean, deviation)), None) if !has_powers => (
                make(Family::Gaussian, &[mean + rate * deviation * deviation, deviation])?,
                0.0,
                1.0,
            ),
            (None, None) if start.0 > interval.low || end.0 < interval.high => return None,
            (None, None) if rate < 0.0 && falling.is_none() => {
                (make(Family::Gamma, &[start.1, -1.0 / rate])?, start.0, 1.0)
            }
            (None, None) if rate > 0.0 && rising.is_none() => {
                (make(Family::Gamma, &[end.1, 1.0 / rate])?, end.0, -1.0)
            }
            (None, None) if rate == 0.0 && !has_powers => {
                (make(Family::Uniform, &[start.0, end.0])?, 0.0, 1.0)
            }
            (None, None) if rate == 0.0 => {
                (make(Family::Beta, &[start.1, end.1])?, start.0, end.0 - start.0)
            }
            _ => return None,
        };
        let (low, high) = distribution.support();
        let range = Range::around([interval.low, interval.high].map(|end| (end - shift) / scale));
        let range = range.meet(Range { low, high });
        let usable = shift.is_finite() && scale.is_finite() && !distribution.family().is_discrete();
        usable.then_some(MarginalShape::Spread { distribution, shift: shift + 0.0, scale, range })
    }

    fn is_truncated(&self) -> bool {
        let MarginalShape::Spread { distribution, range, .. } = self else { return false };
        (range.low, range.high) != distribution.support()
    }

    /// The mean and the variance, where they follow from the parameters.
    pub fn moments(&self) -> Option<(f64, f64)> {
        match *self {
            MarginalShape::Point(at) => Some((at, 0.0)),
            _ if self.is_truncated() => None,
            MarginalShape::Spread { distribution, shift, scale, .. } => {
                Some((shift + scale * distribution.mean(), scale * scale * distribution.variance()))
            }
        }
    }

    pub fn cdf(&self, x: f64) -> f64 {
        match *self {
            MarginalShape::Point(at) => f64::from(at <= x),
            MarginalShape::Spread { distribution, shift, scale, range: Range { low, high } } => {
                let cut = ((x - shift) / scale).max(low).min(high);
                let (from, to) = if scale > 0.0 { (low, cut) } else { (cut, high) };
                libm::exp(
                    distribution.ln_mass_between(from, to)
                        - distribution.ln_mass_between(low, high),
                )
            }
        }
    }

    pub fn quantile(&self, level: f64) -> f64 {
        match *self {
            MarginalShape::Point(at) => at,
            MarginalShape::Spread { distribution, shift, scale, range } => {
                let share = if scale > 0.0 { level } else { 1.0 - level };
                shift + scale * distribution.quantile_between(share, range.low, range.high)
            }
        }
    }

    /// None for a point, which has no density.
    pub fn component(&self, weight: f64) -> Option<MixtureComponent> {
        let MarginalShape::Spread { distribution, shift, scale, range } = *self else {
            return None;
        };
        let ends = Range::around([range.low, range.high].map(|end| shift + scale * end));
        let (family, parameters) = (distribution.family(), distribution.parameters().to_vec());
        let between = self.is_truncated().then_some((ends.low, ends.high));
        Some(MixtureComponent { weight, family, parameters, shift, scale, between })
    }
}
