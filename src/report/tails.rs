//! Warns of sampled means that rest on a few extreme draws.

use super::{Report, Value};

/// A tail counts as heavy if the deviation is so many times the range from the 5% to the 95% quantile. A
/// Gaussian has 0.3 and `lognormal(0, 2)` has 2. For 100,000 draws of a Cauchy it is seldom below 8.
const HEAVY: f64 = 5.0;

impl Report {
    /// The same report, in which the rows with such a mean are in doubt.
    pub(crate) fn with_tail_warnings(mut self) -> Report {
        let mut first = None;
        for row in &mut self.results {
            if let Some(name) =
                row.values.iter().find(|(_, value)| value.has_heavy_tail()).map(|v| v.0)
            {
                first.get_or_insert_with(|| format!("{name} in {}", row.query));
                row.in_doubt = true;
            }
        }
        self.warnings.extend(first.map(|value| {
            format!(
                "{value} has so heavy a tail that its mean and variance rest on a few draws, and may not \
                 exist; its quantiles are sound"
            )
        }));
        self
    }
}

impl Value {
    fn has_heavy_tail(&self) -> bool {
        let ends = self.quantiles.first().zip(self.quantiles.last());
        let range = ends.map_or(0.0, |(first, last)| last.value - first.value);
        let is_wide = self.variance.is_nan() || self.variance.sqrt() > HEAVY * range;
        self.std_error.is_some() && range > 0.0 && is_wide
    }
}
