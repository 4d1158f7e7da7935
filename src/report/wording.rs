//! The parts of a report in words and rounded numbers, for its text and for its page.

use super::number::{
    down_to, grouped, known_digits, plus_minus, probability, significant, with_error,
};
use super::{Answer, Method, Report, Value};

/// A label, and what there is to say under it.
pub(super) type Detail = (&'static str, String);

/// The probability of an answer.
pub(super) struct ProbabilityText {
    pub value: String,
    /// The error or the bound. Empty for an exact result.
    pub error: String,
}

impl Report {
    /// What the numbers beside the answers are.
    pub(super) fn heading(&self) -> &'static str {
        match (self.k_best, &self.sampling) {
            (Some(_), _) => "lower bound",
            (None, Some(_)) => "probability ± standard error",
            (None, None) => "probability",
        }
    }

    pub(super) fn rounded(&self, answer: &Answer) -> ProbabilityText {
        if self.sampling.is_none() {
            let value = probability(answer.probability, known_digits(self.error_estimate));
            let sign = if self.k_best.is_some() { "≥ " } else { "" };
            return ProbabilityText { value: format!("{sign}{value}"), error: String::new() };
        }
        let (value, error) = with_error(answer.probability, answer.std_error);
        let error = match answer.bounds {
            Some([low, high]) if low == high => String::new(),
            Some([0.0, high]) if answer.probability < 0.5 => {
                format!("(< {})", significant(high, 2))
            }
            Some([low, _]) => format!("(> {})", down_to(low, (1.0 - low) / 10.0, 2)),
            None => error.map(|error| format!("± {error}")).unwrap_or_default(),
        };
        ProbabilityText { value, error }
    }

    /// How the answers were found, and how far to trust them.
    pub(super) fn facts(&self) -> Vec<Detail> {
        let mut facts = vec![("method", self.method_in_words())];
        let error =
            self.error_estimate.map(|error| format!("{} (relative)", significant(error, 1)));
        facts.extend(error.map(|error| ("estimated error", error)));
        if let Some(run) = &self.sampling {
            facts.push(("samples", format!("{}, seed {}", grouped(run.samples), run.seed)));
            facts.push(("accepted", grouped(run.accepted)));
            facts.push(("effective samples", grouped(run.effective_samples.round() as u64)));
            facts.extend(run.r_hat.map(|r_hat| ("R-hat", format!("{r_hat:.3}"))));
        }
        // Without evidence the log evidence is zero, and is not shown.
        facts.extend(self.log_evidence.filter(|log| log.abs() > 1e-14).map(|log| {
            let text = match &self.sampling {
                Some(run) => plus_minus(log, run.log_evidence_std_error),
                None => down_to(log, self.error_estimate.filter(|&e| e > 1e-7).unwrap_or(0.0), 2),
            };
            ("log evidence", text)
        }));
        if self.results.iter().any(|answer| answer.bounds.is_some_and(|[low, high]| low < high)) {
            facts.push(("(< p), (> p)", "all samples agree; p is the 95% bound".to_owned()));
        }
        facts
    }

    fn method_in_words(&self) -> String {
        match (self.method, self.k_best) {
            (Method::Exact, Some(1)) => "the likeliest proof of each query",
            (Method::Exact, Some(k)) => return format!("the {k} likeliest proofs of each query"),
            (Method::Exact, None) if self.error_estimate.is_some() => "exact, by quadrature",
            (Method::Exact, None) => "exact",
            (Method::LikelihoodWeighting, _) => "likelihood weighting",
            (Method::Rejection, _) => "rejection sampling",
            (Method::Smc, _) => "sequential Monte Carlo",
            (Method::Mcmc, _) => "Markov chain Monte Carlo",
        }
        .to_owned()
    }

    /// The summary of a continuous value.
    pub(super) fn value_facts(&self, value: &Value) -> Vec<Detail> {
        let (deviation, spread) = (value.variance.sqrt(), value.spread());
        // The precision as a share of the spread, and the digits that any number keeps.
        let (precision, least) = match value.std_error {
            Some(error) => (error / deviation, 2),
            None => {
                let digits = known_digits(self.error_estimate).min(6);
                (libm::pow(10.0, f64::from(1 - digits)), digits)
            }
        };
        let location = |x: f64| match x.abs() < spread * 1e-9 {
            true => "0".to_owned(),
            false => down_to(x, spread * precision, least),
        };
        let size = |x: f64| down_to(x, x * precision, least);
        let mean = match value.std_error {
            Some(error) => plus_minus(value.mean, Some(error)),
            None => location(value.mean),
        };
        let variance = match deviation > 0.0 && deviation.is_finite() {
            true => format!("{} (standard deviation {})", size(value.variance), size(deviation)),
            false => size(value.variance),
        };
        let mut facts = vec![("mean", mean), ("variance", variance)];
        if !value.quantiles.is_empty() && value.variance != 0.0 {
            let quantiles = value.quantiles.iter().map(|quantile| {
                format!("{}%: {}", significant(quantile.level * 100.0, 6), location(quantile.value))
            });
            facts.push(("quantiles", quantiles.collect::<Vec<_>>().join(", ")));
        }
        if !value.density.is_empty() {
            let parts: Vec<String> = value.density.iter().map(ToString::to_string).collect();
            facts.push(("density", parts.join(" + ")));
        }
        facts
    }

    /// The probability that a bar of full length stands for. Many small ones are magnified.
    pub(super) fn bar_scale(&self) -> f64 {
        let largest = self.results.iter().map(|answer| answer.probability).fold(0.0, f64::max);
        let scales = [0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
        scales.into_iter().find(|&scale| self.results.len() > 4 && largest <= scale).unwrap_or(1.0)
    }
}

impl Value {
    /// Like the standard deviation, but not inflated by a heavy tail. Zero if it is unknown.
    fn spread(&self) -> f64 {
        let ends = self.quantiles.first().zip(self.quantiles.last());
        let range = ends.map_or(f64::NAN, |(first, last)| last.value - first.value);
        let sizes = [self.variance.sqrt(), range].into_iter();
        sizes.filter(|&size| size > 0.0 && size.is_finite()).reduce(f64::min).unwrap_or(0.0)
    }
}
