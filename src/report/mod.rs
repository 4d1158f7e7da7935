//! The results of inference and learning, and the forms in which they are shown.

mod csv;
mod decision;
mod explanation;
mod failure;
mod histogram;
mod learned;
mod number;
mod page;
mod predicted;
mod profile;
mod table;
mod tails;
mod text;
mod wording;

pub use csv::csv_field;
pub use decision::{Decided, Strategy};
pub(crate) use explanation::short_number;
pub use explanation::{Evaluation, Event, Explained, Explanation, Proof, Step, Truth, World};
pub use failure::{Cause, Failure, QuotedClause};
pub use learned::{Learned, Optimiser, Parameter, Score};
pub use page::Page;
pub use predicted::{Fold, Predicted, Prediction, PredictionScores, PriorTrial};
pub(crate) use profile::{PredicateCost, profile_table};
pub use text::TextStyle;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::numeric::ChainDiagnostics;

/// The answers to a model's queries.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How they were found.
    pub method: Method,
    /// One row for each discrete answer, query by query and in the standard order of terms.
    pub results: Vec<Answer>,
    /// The natural logarithm of the evidence's probability or density, if the method gives one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_evidence: Option<f64>,
    /// The estimated relative error of the numbers, if they come from quadrature.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_estimate: Option<f64>,
    /// How many of each query's likeliest proofs were counted, if not all were.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub k_best: Option<usize>,
    /// How the sampling went, if there was any.
    #[serde(flatten)]
    pub sampling: Option<Sampling>,
    /// Why this method was used, if sortes chose it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Reasons not to trust the numbers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// A method of inference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Exact inference.
    Exact,
    /// Likelihood weighting with lookahead.
    #[serde(rename = "lw")]
    LikelihoodWeighting,
    /// Rejection sampling.
    Rejection,
    /// Sequential Monte Carlo: a particle filter.
    Smc,
    /// Metropolis-Hastings.
    Mcmc,
}

/// One answer to a query.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The query with its discrete bindings. A continuous value keeps its variable's name.
    pub query: String,
    /// The probability of the answer, given the evidence.
    pub probability: f64,
    /// The standard error of a sampled probability.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
    /// Where no sample or every sample agrees: the lowest and highest probability that would give
    /// such a result at least one time in twenty. In an exact row: guaranteed bounds, of which
    /// `probability` is the middle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[f64; 2]>,
    /// The probability as an expression, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expression: Option<String>,
    /// The continuous values, by the names of their variables.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub values: BTreeMap<String, Value>,
    /// How this row was answered.
    pub method: Method,
    /// For Markov chains: how well they have mixed on whether the answer holds.
    #[serde(flatten)]
    pub convergence: Option<Convergence>,
    /// Whether one of the report's warnings puts this row in doubt.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub in_doubt: bool,
}

/// What the draws of Markov chains say about one result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Convergence {
    /// The rank-normalised split R-hat. It is near 1 when the chains agree.
    pub r_hat: f64,
    /// The number of independent draws that would locate the centre as well.
    pub bulk_effective_samples: f64,
    /// The same for the worse of the 5% and 95% quantiles.
    pub tail_effective_samples: f64,
}

impl Convergence {
    pub(crate) fn new(found: ChainDiagnostics) -> Convergence {
        // JSON has no infinity, which is the R-hat of chains that differ and never move.
        let r_hat = found.r_hat.min(1000.0);
        Convergence {
            r_hat,
            bulk_effective_samples: found.bulk,
            tail_effective_samples: found.tail,
        }
    }
}

impl Answer {
    /// A row with a probability and nothing else.
    pub(crate) fn new(query: String, probability: f64, method: Method) -> Answer {
        let (std_error, bounds, expression, convergence) = (None, None, None, None);
        let (values, in_doubt) = (BTreeMap::new(), false);
        Answer {
            query,
            probability,
            std_error,
            bounds,
            expression,
            values,
            method,
            convergence,
            in_doubt,
        }
    }
}

/// The distribution of a continuous value, given that its answer holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Value {
    /// Its mean.
    pub mean: f64,
    /// Its variance.
    pub variance: f64,
    /// The standard error of a sampled mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
    /// Its quantiles, where known.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quantiles: Vec<Quantile>,
    /// From sampling: a standard error for each quantile, which errs on the high side.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quantile_std_errors: Vec<f64>,
    /// Its density as a mixture, where that has a closed form.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub density: Vec<Component>,
    /// From sampling: the values at evenly spaced levels from 0 to 1, which describe the shape.
    #[serde(skip)]
    pub(crate) profile: Vec<f64>,
    /// From sampling: the number of independent draws that would give the mean as precisely.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effective_samples: Option<f64>,
    /// For Markov chains: how well they have mixed on this value.
    #[serde(flatten)]
    pub convergence: Option<Convergence>,
    /// For Markov chains: some evenly spaced draws of each chain, in order. NaN where the answer fails.
    #[serde(skip)]
    pub(crate) chains: Vec<Vec<f64>>,
}

/// A share of the mass, and the value below which it lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Quantile {
    /// The share.
    pub level: f64,
    /// The value.
    pub value: f64,
}

/// One distribution in a mixture: that of `shift + scale * X`, where `X` has the named distribution.
/// It displays as in `0.3 N(mean 2.5, variance 1.1)`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Component {
    /// Its share of the mass.
    pub weight: f64,
    /// Its name in the language, such as `gaussian`.
    pub distribution: String,
    /// Its parameters in the language's order, so a Gaussian has its standard deviation here.
    pub parameters: Vec<f64>,
    /// Zero, unless the distribution cannot express the shift.
    pub shift: f64,
    /// One, unless the distribution cannot express the scale.
    pub scale: f64,
    /// The values to which it is truncated, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub between: Option<[f64; 2]>,
    #[serde(skip)]
    pub(crate) source: crate::numeric::MixtureComponent,
}

impl std::fmt::Display for Component {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.source.fmt(out)
    }
}

/// How a run of a sampler went.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sampling {
    /// The worlds that were drawn.
    pub samples: u64,
    /// Those with a weight above zero.
    pub accepted: u64,
    /// The number of independent, equally weighted worlds that would be as informative.
    pub effective_samples: f64,
    /// The seed.
    pub seed: u64,
    /// The standard error of the log evidence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_evidence_std_error: Option<f64>,
    /// For MCMC: the largest split R-hat of any result. It is near 1 when the chains agree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r_hat: Option<f64>,
    /// For weighted samples: the shape of the weights' tail. Above 0.7 the estimates are unreliable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto_k: Option<f64>,
    /// For gradient moves: how many trajectories left the posterior because it bends too sharply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub divergences: Option<u64>,
    /// How the estimates developed.
    #[serde(skip)]
    pub(crate) trace: Vec<TracePoint>,
}

/// The estimates at one point of a run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TracePoint {
    pub samples: u64,
    /// The text of an answer with its probability, or the mean of its first value, and the standard error.
    pub estimates: Vec<(String, f64, f64)>,
}

impl Report {
    /// The row whose `query` is this text.
    pub fn answer(&self, query: &str) -> Option<&Answer> {
        self.results.iter().find(|answer| answer.query == query)
    }

    /// The report as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}

impl Sampling {
    /// A run without the diagnostics that only some samplers have.
    pub(crate) fn new(samples: u64, accepted: u64, effective_samples: f64, seed: u64) -> Sampling {
        let (log_evidence_std_error, r_hat, pareto_k, divergences) = (None, None, None, None);
        Sampling {
            samples,
            accepted,
            effective_samples,
            seed,
            log_evidence_std_error,
            r_hat,
            pareto_k,
            divergences,
            trace: Vec::new(),
        }
    }
}

impl Value {
    /// A value of which only the moments are known.
    pub(crate) fn new(mean: f64, variance: f64) -> Value {
        let (std_error, effective_samples, convergence) = (None, None, None);
        let (quantiles, quantile_std_errors, density, profile, chains) = Default::default();
        Value {
            mean,
            variance,
            std_error,
            quantiles,
            quantile_std_errors,
            density,
            profile,
            effective_samples,
            convergence,
            chains,
        }
    }

    /// A sampled value, with its quantiles from a function of the level.
    pub(crate) fn sampled(
        mean: f64,
        variance: f64,
        std_error: f64,
        quantile: impl Fn(f64) -> f64,
    ) -> Value {
        const PROFILE_STEPS: usize = 200;
        const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
        let effective_samples = (std_error > 0.0).then(|| variance / (std_error * std_error));
        let count = effective_samples.unwrap_or(f64::INFINITY);
        Value {
            std_error: Some(std_error),
            effective_samples,
            quantiles: LEVELS.map(|level| Quantile { level, value: quantile(level) }).into(),
            quantile_std_errors: LEVELS.map(|level| quantile_error(&quantile, level, count)).into(),
            profile: (0..=PROFILE_STEPS)
                .map(|step| quantile(step as f64 / PROFILE_STEPS as f64))
                .collect(),
            ..Value::new(mean, variance)
        }
    }

    /// The value below which this share of the mass lies, if it is one of the known quantiles.
    pub fn quantile(&self, level: f64) -> Option<f64> {
        self.quantiles.iter().find(|known| known.level == level).map(|known| known.value)
    }
}

/// The standard error of a quantile of so many draws, from how far the quantile moves when its level
/// does (Woodruff's method). Looking far, and to the steeper side, allows for a gap between modes.
fn quantile_error(quantile: impl Fn(f64) -> f64, level: f64, count: f64) -> f64 {
    /// How many standard errors of the level to look. Set by judgement.
    const REACH: f64 = 6.0;
    /// Sampled quantiles come from a summary that blurs the level by about this much.
    const FINEST: f64 = 0.001;
    let step = REACH * (level * (1.0 - level) / count).sqrt().max(FINEST);
    let moved = |to: f64| (quantile(to.clamp(0.0, 1.0)) - quantile(level)).abs();
    moved(level - step).max(moved(level + step)) / REACH
}

/// Drops the rows that an earlier query already gave.
pub(crate) fn without_repeats(mut results: Vec<Answer>) -> Vec<Answer> {
    let mut seen = rustc_hash::FxHashSet::default();
    results.retain(|answer| seen.insert((answer.query.clone(), answer.values.len())));
    results
}
