//! The options of sampling.

use std::num::{NonZeroU64, NonZeroUsize};

use serde::{Deserialize, Serialize};

/// A way to sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Sampler {
    /// Draws what the evidence allows, and weighs each world by the probability of that.
    #[default]
    LikelihoodWeighting,
    /// Draws from the prior, and drops the worlds that contradict the evidence.
    Rejection,
    /// Sequential Monte Carlo: tempering on the ground graph, or else a particle filter, which resamples
    /// between the literals of the evidence.
    Smc,
    /// Markov chains: with gradients and Gibbs moves on the ground graph, or else by replaying the program.
    Mcmc,
}

/// How to sample.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// How many worlds to draw. The default is 100,000, or no bound if there is a `precision`. The
    /// samplers on the ground graph stop by default when each answer has about two right digits.
    pub samples: Option<u64>,
    /// The same model, options and seed give the same result.
    pub seed: u64,
    /// The method.
    pub sampler: Sampler,
    /// Whether another sampler may take over where this one would be unreliable. The report says so.
    pub may_switch: bool,
    /// How many calls deep to look ahead. The default looks as deep as it pays.
    pub lookahead: Option<u32>,
    /// Stop once no standard error is larger than this.
    pub precision: Option<f64>,
    /// How many worlds to evaluate at once. The default suits the model; fewer take less memory.
    /// The samplers on the ground graph have no batches, so they are not used if this is set.
    pub batch: Option<NonZeroU64>,
    /// How many threads to use. The default is one for each core. It never changes the result.
    pub threads: Option<NonZeroUsize>,
}

impl SampleOptions {
    pub(crate) fn sample_count(&self) -> u64 {
        self.samples.unwrap_or(if self.precision.is_some() { 1 << 50 } else { 100_000 }).max(1)
    }

    /// The depth of lookahead. The default is meant never to be reached: budgets of work end a search
    /// first.
    pub(super) fn depth(&self) -> Option<u32> {
        (self.sampler != Sampler::Rejection).then(|| self.lookahead.unwrap_or(10_000))
    }
}
