//! Sampling: likelihood weighting, rejection, a particle filter and MCMC, all on batches of worlds.
//!
//! A small pilot decides how wide a batch is and where lookahead pays. Batch `i` then draws from a
//! random stream of its own, and the batches' tallies are summed in a fixed order. So the result is
//! the same whichever threads or machines evaluate them.

mod export;
mod job;
mod mcmc;
mod parallel;
mod pass;
mod pilot;
mod report;
mod resampling;
mod run;
mod shard;
mod statistics;
mod verdict;
mod worlds;

pub use export::{DrawnAnswer, DrawnWorld, draw_worlds};
pub use report::sample_report;
pub use run::{Progress, Sampled, TracePoint, sample};
pub use shard::{merge_shards, sample_shard};
pub use statistics::{RowEstimate, ValueEstimate};
pub use verdict::{Failure, concerns};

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
    /// Likelihood weighting that resamples between the literals of the evidence: a particle filter.
    Smc,
    /// Metropolis-Hastings, with many chains side by side.
    Mcmc,
}

/// How to sample.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// How many worlds to draw. The default is 100,000, or no bound if there is a `precision`.
    pub samples: Option<u64>,
    /// The same model, options and seed give the same result.
    pub seed: u64,
    /// The method.
    pub sampler: Sampler,
    /// How many calls deep to look ahead. The default looks as deep as it pays.
    pub lookahead: Option<u32>,
    /// Stop once no standard error is larger than this.
    pub precision: Option<f64>,
    /// How many worlds to evaluate at once. The default suits the model; fewer take less memory.
    pub batch: Option<NonZeroU64>,
    /// How many threads to use. The default is one for each core. It never changes the result.
    pub threads: Option<NonZeroUsize>,
}

impl SampleOptions {
    fn sample_count(&self) -> u64 {
        self.samples.unwrap_or(if self.precision.is_some() { 1 << 50 } else { 100_000 }).max(1)
    }

    /// The default depth is only a backstop: it is the accounts of work that end a look.
    fn depth(&self) -> Option<u32> {
        (self.sampler != Sampler::Rejection).then(|| self.lookahead.unwrap_or(10_000))
    }
}
