//! A run of a sampler, cut into batches that can be evaluated in any order.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::statistics::Tally;
use super::worlds::LookaheadPolicy;
use super::{DrawnWorld, SampleOptions};
use crate::engine::Plan;
use crate::model::Root;

/// What the batches of a run share.
pub struct Job<'a> {
    pub plan: Plan<'a>,
    pub queries: &'a [&'a Root],
    /// In the order of evaluation.
    pub evidence: Vec<&'a Root>,
    pub options: &'a SampleOptions,
    pub policy: LookaheadPolicy,
    /// The number of samples in each batch. The last may have fewer.
    pub batch_size: u64,
}

pub struct BatchResult {
    pub tally: Tally,
    /// Its worlds themselves, if they were asked for.
    pub worlds: Vec<DrawnWorld>,
}

/// The random numbers of one batch. Pilot batches take their indexes from `u64::MAX` downwards.
pub fn stream(seed: u64, index: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(SplitMix64::seed_from_u64(seed).next_u64() ^ index)
}

impl Job<'_> {
    pub fn batches(&self) -> u64 {
        self.options.sample_count().div_ceil(self.batch_size)
    }
}
