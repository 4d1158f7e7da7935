//! The options, results and refusals that all exact methods share.

use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Stop};
use crate::numeric::MixtureComponent;
use crate::work::{Cutoff, Exceeded, Work};

/// The most that exact inference spends where it has an alternative: about two seconds of work,
/// which was judged to be as long as a user will wait.
pub const AUTOMATIC_BUDGET: u64 = 25_000_000;

#[derive(Clone, Debug, Default)]
pub struct SolverOptions {
    pub limits: Limits,
    pub stop: Stop,
    /// The most units of [`Work`] to spend. Unlike a timeout, it gives the same result every time.
    pub budget: Option<u64>,
    /// The most units to spend on a method that may never end, if sampling could stand in.
    pub worth: Option<u64>,
    /// Count only so many of the likeliest proofs of each query.
    pub k_best: Option<usize>,
    /// Also give each probability as an expression.
    pub symbolic: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// One for each query.
    pub answers: Vec<ExactAnswer>,
    /// The natural logarithm of the probability, or the density, of the evidence.
    pub log_evidence: f64,
    /// The estimated relative error of the least precise result, where quadrature was used.
    pub error_estimate: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct ExactAnswer {
    pub probability: f64,
    /// False if it is known to hold in no world, even without the evidence.
    pub possible: bool,
    /// One summary for each continuous place in the answer.
    pub values: Vec<ValueSummary>,
    /// The probability as an expression, if that was asked for.
    pub expression: Option<String>,
}

/// The distribution of a continuous value, given that its answer holds.
#[derive(Clone, Debug, Default)]
pub struct ValueSummary {
    pub mean: f64,
    pub variance: f64,
    /// Levels, each with the value below which that share of the mass lies.
    pub quantiles: Vec<(f64, f64)>,
    /// Its density as a mixture, where that has a closed form.
    pub density: Option<Vec<MixtureComponent>>,
}

/// Why there is no exact answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// These literals of the evidence, by index, hold together in no world. None can be left out,
    /// unless finding that out was too costly.
    ImpossibleEvidence(Vec<usize>),
    /// One of the problem's faults occurs in some world.
    Fault(Diagnostic),
    /// A parameter or an operand is invalid in some worlds, which may be too rare for a sampler to meet.
    InvalidValue(Diagnostic),
    TooLarge(Exceeded),
    /// No exact method covers the model.
    Unsupported(Diagnostic),
    /// The run was told to stop.
    Stopped,
}

impl From<Cutoff> for Refusal {
    fn from(cutoff: Cutoff) -> Refusal {
        match cutoff {
            Cutoff::TooLarge(exceeded) => Refusal::TooLarge(exceeded),
            Cutoff::Stopped => Refusal::Stopped,
        }
    }
}

impl SolverOptions {
    /// A new counter of work under this budget, these limits and this stop signal.
    pub fn work(&self) -> Work {
        Work::new(&self.limits, &self.stop, self.budget).with_worth(self.worth)
    }
}
