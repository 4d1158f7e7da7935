//! Upper bounds on a primitive while its variables stay within ranges, by interval arithmetic.

use libm::{exp, log, pow};
use smallvec::SmallVec;

use super::{ConditionalLaw, IntervalMass, Limit, Primitive};
use crate::algebra::{Range, Var};
use crate::numeric::{Distribution, Family};

/// Infinite ends of a range are moved here, where a density can still be computed.
const HUGE: f64 = 1e150;

type ParameterValues = SmallVec<[f64; Family::MOST_PARAMETERS]>;

impl Primitive {
    /// The logarithm of the largest size that it has within these ranges.
    pub fn ln_ceiling(&self, range_of: &impl Fn(Var) -> Range) -> f64 {
        let farthest = |range: Range| range.low.abs().max(range.high.abs());
        let nearest = |range: Range| range.nearest(0.0).abs();
        match self {
            Primitive::Within(expr, interval) => {
                log(f64::from(!interval.meet(expr.range(range_of).into()).is_empty()))
            }
            Primitive::Bell(form) => -0.5 * nearest(form.range(range_of)).powi(2),
            Primitive::Exp(form) => form.range(range_of).high,
            Primitive::Power(base, power) => {
                let base = base.range(range_of);
                power.0 * log(if power.0 > 0.0 { farthest(base) } else { nearest(base) })
            }
            Primitive::Value(expr) => log(farthest(expr.range(range_of))),
            Primitive::Density(law, at) => {
                let at = at.range(range_of);
                highest(law, range_of, at, |law| {
                    let candidates = [at.low, at.nearest(mode(law)), at.high];
                    candidates.map(|x| law.ln_density(x)).into_iter().fold(f64::MIN, f64::max)
                })
            }
            Primitive::Mass(mass) => ln_mass_ceiling(mass, range_of),
            Primitive::Is(..)
            | Primitive::Defined(_)
            | Primitive::Observed(_)
            | Primitive::Differs(_) => 0.0,
        }
    }
}

fn ln_mass_ceiling(mass: &IntervalMass, range_of: &impl Fn(Var) -> Range) -> f64 {
    let range = |limit: &Option<Limit>| limit.as_ref().map_or(Range::ALL, |l| l.at.range(range_of));
    let widest = Range { low: range(&mass.low).low, high: range(&mass.high).high };
    let margin = f64::from(mass.law.family.is_discrete());
    let middle = Range::around([widest.low.max(-HUGE).midpoint(widest.high.min(HUGE))]);
    highest(&mass.law, range_of, middle, |law| {
        law.ln_mass_between(widest.low - margin, widest.high)
    })
}

/// The most that a height reaches over a law's parameters, if it is highest where the law is
/// likeliest to give a value in `target`.
///
/// A likelihood has one peak in each parameter. So the search starts from each corner of their
/// box, and moves one parameter after the other as near to its peak as its range allows.
fn highest(
    law: &ConditionalLaw,
    range_of: &impl Fn(Var) -> Range,
    target: Range,
    ln_height: impl Fn(&Distribution) -> f64,
) -> f64 {
    if let Some(fixed) = law.distribution() {
        return ln_height(&fixed);
    }
    let mut ranges: SmallVec<[Range; 3]> =
        law.parameters.iter().map(|parameter| parameter.range(range_of)).collect();
    for (range, (low, high, _)) in ranges.iter_mut().zip(law.family.parameter_ranges()) {
        let low = if low == 0.0 { 1.0 / HUGE } else { low.max(-HUGE) };
        let valid = Range { low, high: high.min(HUGE) };
        *range = Range::around([range.low, range.high].map(|end| valid.nearest(end)));
    }
    let varying: SmallVec<[usize; 3]> =
        (0..ranges.len()).filter(|&place| ranges[place].low < ranges[place].high).collect();
    let height = |values: &[f64]| Distribution::new(law.family, values).ok().map(|d| ln_height(&d));
    let mut best = None::<f64>;
    for corner in 0..1_usize << varying.len() {
        let mut values: ParameterValues = ranges.iter().map(|range| range.low).collect();
        for (_, &place) in varying.iter().enumerate().filter(|(bit, _)| corner >> bit & 1 == 1) {
            values[place] = ranges[place].high;
        }
        let at_corner = height(&values);
        for &place in &varying {
            let x = target.nearest(values[usize::from(is_student(law.family))]);
            values[place] = ranges[place].nearest(likeliest(law.family, place, &values, x));
        }
        best = [best, at_corner, height(&values)].into_iter().flatten().reduce(f64::max);
    }
    best.unwrap_or(f64::INFINITY)
}

/// Whether the location is the second parameter instead of the first.
fn is_student(family: Family) -> bool {
    matches!(family, Family::StudentT | Family::Truncated(Family::StudentT))
}

/// The value of one parameter under which `x` is likeliest, given the others. It is approximate
/// for shapes, in which a density changes slowly.
fn likeliest(family: Family, place: usize, values: &[f64], x: f64) -> f64 {
    use Family as F;
    let (a, b) = (values[0], values.get(1).copied().unwrap_or(0.0));
    match (family, place) {
        (F::Truncated(whole), _) if place >= whole.arity() => x,
        (F::Truncated(whole), _) => likeliest(*whole, place, values, x),
        (F::Gaussian | F::Laplace, 1) => (x - a).abs(),
        (F::LogNormal, 0) => log(x),
        (F::LogNormal, _) => (log(x) - a).abs(),
        (F::StudentT, 0) => a,
        (F::StudentT, 2) => (x - b).abs(),
        (F::Exponential | F::Geometric, _) => 1.0 / x,
        (F::Gamma, 0) => x / b + 0.5,
        (F::Gamma | F::Binomial, 1) => x / a,
        (F::Binomial, _) => (x / b).floor(),
        (F::Beta, 0) => b * x / (1.0 - x) + 0.5,
        (F::Beta, _) => a * (1.0 - x) / x + 0.5,
        (F::Weibull, 0) => 1.0 / log(x / b).abs(),
        (F::InverseGamma, 0) => b / x + 0.5,
        (F::InverseGamma, _) => a * x,
        (F::NegativeBinomial, 0) => x * b / (1.0 - b) + 0.5,
        (F::NegativeBinomial, _) => a / (a + x),
        _ => x,
    }
}

/// Where a density is highest, unless that is at an end of its support.
fn mode(law: &Distribution) -> f64 {
    let whole = law.truncation().whole;
    let mode = match (whole.family(), whole.parameters()) {
        (Family::StudentT, &[_, location, _]) => location,
        (Family::LogNormal, &[mu, sigma]) => exp(mu - sigma * sigma),
        (Family::Gamma, &[shape, scale]) => (shape - 1.0) * scale,
        (Family::InverseGamma, &[shape, scale]) => scale / (shape + 1.0),
        (Family::Weibull, &[shape, scale]) => scale * pow(1.0 - 1.0 / shape, 1.0 / shape),
        (Family::Beta, &[a, b]) => (a - 1.0) / (a + b - 2.0),
        _ => whole.mean(),
    };
    let (low, high) = law.support();
    Range { low, high }.nearest(mode)
}
