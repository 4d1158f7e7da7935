//! The parts of a report in words and rounded numbers, for its text and for its page.

use super::number::{
    bounds, down_to, grouped, known_digits, plus_minus, probability, significant, with_error,
};
use super::{Answer, Method, Report, Value};

/// A label, and what there is to say under it.
pub(super) type Detail = (&'static str, String);

/// The probability of an answer.
pub(super) struct ProbabilityText {
    pub value: String,
    /// The error or the bound, and whether it is in doubt. Empty for a sound exact result.
    pub error: String,
}

/// What stands beside a number that a warning speaks of.
pub(super) const IN_DOUBT: &str = "(in doubt)";

/// The table of the sampled values: one row for each.
pub(super) struct ValueTable<'a> {
    pub headings: Vec<&'static str>,
    pub rows: Vec<ValueRow<'a>>,
}

pub(super) struct ValueRow<'a> {
    pub value: &'a Value,
    pub in_doubt: bool,
    /// One for each heading: its name, its mean, and so on.
    pub cells: Vec<String>,
}

impl Answer {
    pub(super) fn is_sampled(&self) -> bool {
        self.method != Method::Exact
    }

    /// Whether its row would only say that its sampled values were there in every sample.
    fn is_only_values(&self) -> bool {
        self.is_sampled() && !self.values.is_empty() && self.probability == 1.0
    }

    /// Its bounds, if they are apart.
    fn open_bounds(&self) -> Option<[f64; 2]> {
        self.bounds.filter(|[low, high]| low < high)
    }
}

impl Method {
    /// As the JSON and `--method` spell it.
    pub(super) fn short_name(self) -> &'static str {
        match self {
            Method::Exact => "exact",
            Method::LikelihoodWeighting => "lw",
            Method::Rejection => "rejection",
            Method::Smc => "smc",
            Method::Mcmc => "mcmc",
        }
    }
}

impl Report {
    /// What the numbers beside the answers are.
    pub(super) fn heading(&self) -> &'static str {
        match self.k_best {
            Some(_) => "lower bound",
            None if self.with_probability().any(Answer::is_sampled) => {
                "probability ± standard error"
            }
            None => "probability",
        }
    }

    /// The answers that have a row in the table of probabilities.
    pub(super) fn with_probability(&self) -> impl Iterator<Item = &Answer> {
        self.results.iter().filter(|answer| !answer.is_only_values())
    }

    /// Whether each row has to say how it was answered.
    pub(super) fn mixes_methods(&self) -> bool {
        self.results.iter().any(|answer| answer.method != self.method)
    }

    pub(super) fn rounded(&self, answer: &Answer) -> ProbabilityText {
        let (value, error) = match (answer.is_sampled(), answer.open_bounds()) {
            (true, _) => estimate(answer),
            (false, Some([low, high])) => (bounds(low, high), None),
            (false, None) => {
                let value = probability(answer.probability, known_digits(self.error_estimate));
                (format!("{}{value}", if self.k_best.is_some() { "≥ " } else { "" }), None)
            }
        };
        let remarks = error.into_iter().chain(answer.in_doubt.then(|| IN_DOUBT.to_owned()));
        ProbabilityText { value, error: remarks.collect::<Vec<_>>().join(" ") }
    }

    pub(super) fn sampled_values(&self) -> ValueTable<'_> {
        let sampled = || self.results.iter().filter(|answer| answer.is_sampled());
        let has_chains = sampled().flat_map(|a| a.values.values()).any(|v| v.convergence.is_some());
        let mut headings = vec!["value", "mean ± error", "sd", "5%", "95%", "ESS"];
        headings.extend(has_chains.then_some("R-hat"));
        let mut rows = Vec::new();
        for answer @ Answer { query, values, in_doubt, .. } in sampled() {
            for (name, value) in values {
                let is_alone = answer.values.len() == 1;
                let mut cells =
                    vec![if is_alone { query.clone() } else { format!("{name} in {query}") }];
                cells.extend(value_cells(value, *in_doubt));
                cells.truncate(headings.len());
                rows.push(ValueRow { value, in_doubt: *in_doubt, cells });
            }
        }
        ValueTable { headings, rows }
    }

    /// How the answers were found, and how far to trust them.
    pub(super) fn facts(&self) -> Vec<Detail> {
        let mut method = self.method_in_words();
        if self.method != Method::Exact && !self.results.iter().all(Answer::is_sampled) {
            method += &format!(" ({}), where not exact", self.method.short_name());
        }
        let mut facts = vec![("method", method)];
        let error =
            self.error_estimate.map(|error| format!("{} (relative)", significant(error, 1)));
        facts.extend(error.map(|error| ("estimated error", error)));
        if let Some(run) = &self.sampling {
            facts.push(("samples", format!("{}, seed {}", grouped(run.samples), run.seed)));
            facts.push(("accepted", grouped(run.accepted)));
            facts.push(("effective samples", grouped(run.effective_samples.round() as u64)));
            facts.extend(run.r_hat.map(|r_hat| ("R-hat", format!("{r_hat:.3}"))));
            facts.extend(
                run.pareto_k.filter(|k| k.is_finite()).map(|k| ("Pareto k", format!("{k:.2}"))),
            );
            facts.extend(run.divergences.map(|count| ("divergences", grouped(count))));
        }
        // Without evidence the log evidence is zero, and is not shown.
        facts.extend(self.log_evidence.filter(|log| log.abs() > 1e-14).map(|log| {
            let text = match &self.sampling {
                Some(run) => plus_minus(log, run.log_evidence_std_error),
                None => down_to(log, self.error_estimate.filter(|&e| e > 1e-7).unwrap_or(0.0), 2),
            };
            ("log evidence", text)
        }));
        let bounded = || self.with_probability().filter(|answer| answer.open_bounds().is_some());
        if bounded().any(Answer::is_sampled) {
            facts.push(("(< p), (> p)", "all samples agree; p is the 95% bound".to_owned()));
        }
        if !bounded().all(Answer::is_sampled) {
            facts.push(("[a, b]", "the probability is guaranteed to lie in this range".to_owned()));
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
        // Near zero, the digits of a signed value are rounding noise.
        let is_signed = value.quantiles.first().is_none_or(|lowest| lowest.value <= 0.0);
        let location = |x: f64| match is_signed && x.abs() < spread * 1e-9 {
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
        facts.extend(value.effective_size().map(|size| ("effective samples", size)));
        facts.extend(value.convergence.map(|found| ("R-hat", format!("{:.3}", found.r_hat))));
        if !value.density.is_empty() {
            let parts: Vec<String> = value.density.iter().map(ToString::to_string).collect();
            facts.push(("density", parts.join(" + ")));
        }
        facts
    }

    /// The probability that a bar of full length stands for. Many small ones are magnified.
    pub(super) fn bar_scale(&self) -> f64 {
        let reach = |answer: &Answer| match answer.bounds {
            Some([_, high]) if !answer.is_sampled() => high,
            _ => answer.probability,
        };
        let largest = self.with_probability().map(reach).fold(0.0, f64::max);
        let are_many = self.with_probability().count() > 4;
        let scales = [0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
        scales.into_iter().find(|&scale| are_many && largest <= scale).unwrap_or(1.0)
    }
}

/// A sampled probability, and its error or its bound.
fn estimate(answer: &Answer) -> (String, Option<String>) {
    let (value, error) = with_error(answer.probability, answer.std_error);
    let error = match answer.bounds {
        Some([low, high]) if low == high => None,
        Some([0.0, high]) if answer.probability < 0.5 => {
            Some(format!("(< {})", significant(high, 2)))
        }
        Some([low, _]) => Some(format!("(> {})", down_to(low, (1.0 - low) / 10.0, 2))),
        None => error.map(|error| format!("± {error}")),
    };
    (value, error)
}

/// The mean, the deviation, the ends of the interval, the effective size and R-hat.
fn value_cells(value: &Value, in_doubt: bool) -> [String; 6] {
    let deviation = value.variance.sqrt();
    // A hundredth of the spread is all that a reader compares, and keeps the row short.
    let precision = value.std_error.map_or(0.0, |error| error / deviation).max(0.01);
    let quantile = |level| {
        let text = |x| down_to(x, value.spread() * precision, 2);
        value.quantile(level).map(text).unwrap_or_default()
    };
    let mean = plus_minus(value.mean, value.std_error);
    [
        if in_doubt { format!("{mean} {IN_DOUBT}") } else { mean },
        down_to(deviation, deviation * precision, 2),
        quantile(0.05),
        quantile(0.95),
        value.effective_size().unwrap_or_default(),
        value.convergence.map(|found| format!("{:.3}", found.r_hat)).unwrap_or_default(),
    ]
}

impl Value {
    fn effective_size(&self) -> Option<String> {
        let bulk = self.convergence.map(|found| found.bulk_effective_samples);
        let size = bulk.or(self.effective_samples).filter(|size| size.is_finite())?;
        Some(grouped(size.round() as u64))
    }

    /// Like the standard deviation, but not inflated by a heavy tail. Zero if it is unknown.
    fn spread(&self) -> f64 {
        let ends = self.quantiles.first().zip(self.quantiles.last());
        let range = ends.map_or(f64::NAN, |(first, last)| last.value - first.value);
        let sizes = [self.variance.sqrt(), range].into_iter();
        sizes.filter(|&size| size > 0.0 && size.is_finite()).reduce(f64::min).unwrap_or(0.0)
    }
}
