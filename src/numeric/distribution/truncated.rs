//! A distribution that is confined to an interval, and scaled to a mass of one there.

use super::{Distribution, Family, InvalidParameter};

/// Rough moments come from so many evenly spaced quantiles. They only say where the bulk lies.
const QUANTILES: usize = 64;

/// `whole`, given `low < X <= high`.
pub struct Truncation {
    pub whole: Distribution,
    pub low: f64,
    pub high: f64,
}

pub(super) fn check(whole: Family, parameters: &[f64]) -> Result<(), InvalidParameter> {
    let (own, &[low, high]) = parameters.split_last_chunk().unwrap_or((&[], &[0.0; 2]));
    let has_mass = low <= high
        && Truncation::new(Distribution::new(whole, own)?, low, high).ln_kept() > f64::NEG_INFINITY;
    if has_mass { Ok(()) } else { Err(whole.without_mass(low, high)) }
}

impl Distribution {
    /// What it is truncated from, and to which interval. That is the whole line if it is not truncated.
    pub fn truncation(&self) -> Truncation {
        let Family::Truncated(&family) = self.family else {
            return Truncation::new(*self, f64::NEG_INFINITY, f64::INFINITY);
        };
        let bounds = &self.parameters[family.arity()..];
        Truncation::new(Distribution { family, ..*self }, bounds[0], bounds[1])
    }
}

impl Truncation {
    /// Both bounds belong to the interval, which matters for a count.
    fn new(whole: Distribution, low: f64, high: f64) -> Truncation {
        match whole.family.is_discrete() {
            true => Truncation { whole, low: low.ceil() - 1.0, high: high.floor() },
            false => Truncation { whole, low, high },
        }
    }

    /// The logarithm of the mass that the whole distribution has in the interval.
    pub fn ln_kept(&self) -> f64 {
        self.whole.ln_mass_between(self.low, self.high)
    }

    pub(super) fn support(&self) -> (f64, f64) {
        let (first, last) = self.whole.support();
        (first.max(self.low + f64::from(self.whole.family.is_discrete())), last.min(self.high))
    }

    pub(super) fn ln_density(&self, x: f64) -> f64 {
        self.whole.ln_density(x) - self.ln_kept()
    }

    pub(super) fn ln_mass_between(&self, low: f64, high: f64) -> f64 {
        (self.whole.ln_mass_between(low.max(self.low), high.min(self.high)) - self.ln_kept())
            .min(0.0)
    }

    pub(super) fn quantile_between(&self, share: f64, low: f64, high: f64) -> f64 {
        self.whole.quantile_between(share, low.max(self.low), high.min(self.high))
    }

    pub(super) fn rough_moments(&self) -> (f64, f64) {
        let count = QUANTILES as f64;
        let values: [f64; QUANTILES] = std::array::from_fn(|at| {
            self.quantile_between((at as f64 + 0.5) / count, self.low, self.high)
        });
        let mean = values.iter().sum::<f64>() / count;
        (mean, values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / count)
    }
}
