//! The shape of a continuous value, as the masses of equally wide bins.

use super::{Component, Value};
use crate::numeric::Distribution;

/// The mass that a plot may leave out on each side, so that a long tail does not squash the rest.
/// Like the other sizes of plots and tables, it is a matter of taste.
const TAIL: f64 = 0.004;

pub(super) struct Histogram {
    pub low: f64,
    pub high: f64,
    pub masses: Vec<f64>,
}

impl Histogram {
    /// None if the value's shape is not known, or if it is a single number.
    pub fn of(value: &Value, bins: usize) -> Option<Histogram> {
        if value.density.is_empty() {
            let profile =
                Some(QuantileGrid(&value.profile)).filter(|profile| profile.0.len() > 2)?;
            return Histogram::from_cdf(profile.bulk(), bins, |x| profile.cdf(x));
        }
        let parts: Vec<ScaledComponent<'_>> =
            value.density.iter().map(ScaledComponent::new).collect::<Option<_>>()?;
        let ends = parts.iter().filter_map(ScaledComponent::bulk);
        let bulk = ends.reduce(|(a, b), (c, d)| (a.min(c), b.max(d)))?;
        Histogram::from_cdf(bulk, bins, |x| parts.iter().map(|part| part.mass_below(x)).sum())
    }

    fn from_cdf(
        (low, high): (f64, f64),
        bins: usize,
        cdf: impl Fn(f64) -> f64,
    ) -> Option<Histogram> {
        let edge = |index: usize| match index {
            0 => low.next_down(),
            _ if index == bins => high,
            _ => low + (high - low) * index as f64 / bins as f64,
        };
        (low < high && (high - low).is_finite()).then(|| {
            let below: Vec<f64> = (0..=bins).map(|index| cdf(edge(index))).collect();
            let masses = below.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect();
            Histogram { low, high, masses }
        })
    }

    /// The largest mass.
    pub fn peak(&self) -> f64 {
        self.masses.iter().copied().fold(f64::MIN_POSITIVE, f64::max)
    }
}

/// The values at evenly spaced levels.
struct QuantileGrid<'a>(&'a [f64]);

impl QuantileGrid<'_> {
    /// The outermost values are extremes of the sample, which say little about the shape.
    fn bulk(&self) -> (f64, f64) {
        let steps = self.0.len() - 1;
        let skipped = (steps as f64 * TAIL).ceil() as usize;
        (self.0[skipped], self.0[steps - skipped])
    }

    fn cdf(&self, x: f64) -> f64 {
        let (above, steps) = (self.0.partition_point(|&value| value <= x), self.0.len() - 1);
        match above {
            0 => 0.0,
            _ if above > steps => 1.0,
            _ => {
                let (from, to) = (self.0[above - 1], self.0[above]);
                ((above - 1) as f64 + (x - from) / (to - from)) / steps as f64
            }
        }
    }
}

/// A component of a mixture, ready to be evaluated.
struct ScaledComponent<'a> {
    component: &'a Component,
    distribution: Distribution,
    /// Its range before it is shifted and scaled.
    low: f64,
    high: f64,
}

impl ScaledComponent<'_> {
    fn new(component: &Component) -> Option<ScaledComponent<'_>> {
        let distribution =
            Distribution::new(component.source.family, &component.parameters).ok()?;
        let (low, high) = component.between.map_or(distribution.support(), |ends| {
            let [a, b] = ends.map(|end| (end - component.shift) / component.scale);
            (a.min(b), a.max(b))
        });
        Some(ScaledComponent { component, distribution, low, high })
    }

    /// None if the whole component is too light to be seen.
    fn bulk(&self) -> Option<(f64, f64)> {
        let tail = Some(TAIL / self.component.weight).filter(|&tail| tail < 0.5)?;
        let [a, b] = [tail, 1.0 - tail].map(|share| {
            let x = self.distribution.quantile_between(share, self.low, self.high);
            self.component.shift + self.component.scale * x
        });
        Some((a.min(b), a.max(b)))
    }

    fn mass_below(&self, x: f64) -> f64 {
        let &Component { weight, shift, scale, .. } = self.component;
        let cut = ((x - shift) / scale).max(self.low).min(self.high);
        let (from, to) = if scale > 0.0 { (self.low, cut) } else { (cut, self.high) };
        let whole = self.distribution.ln_mass_between(self.low, self.high);
        weight * libm::exp(self.distribution.ln_mass_between(from, to) - whole)
    }
}
