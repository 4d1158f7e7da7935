//! A run of a sampler, cut into batches that can be evaluated in any order.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::pass::{self, Answers};
use super::statistics::Tally;
use super::worlds::{Batch, Lookahead, LookaheadPolicy, Mask, WorldBatch};
use super::{DrawnWorld, SampleOptions};
use crate::engine::{Evaluator, Halt, Plan, Store, Tables};
use crate::model::Root;

/// What the batches of a run share.
pub struct Job<'a> {
    pub plan: Plan<'a>,
    pub queries: &'a [&'a Root],
    /// In the order of evaluation.
    pub evidence: Vec<&'a Root>,
    pub options: &'a SampleOptions,
    pub policy: LookaheadPolicy,
    /// The same with detours to every unlikely branch, for chains that must start far apart.
    pub scattered: LookaheadPolicy,
    /// Whether the evidence depends on a continuous variable that it does not fix.
    pub has_latent_reals: bool,
    /// Whether the queries get by with values in columns.
    pub keeps_columns: bool,
    /// The most worlds that a trial batch has memory for.
    pub widest: usize,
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
    /// Runs `work` on a batch that is no part of the run. `trial` is a small number that picks its stream.
    pub fn with_trial_batch<T>(
        &self,
        store: &mut Store,
        policy: &LookaheadPolicy,
        size: usize,
        trial: u64,
        work: impl FnOnce(&mut Batch<'_, '_>) -> T,
    ) -> T {
        let rng = stream(self.options.seed, u64::MAX - trial);
        let annotation = &mut WorldBatch::new(size, rng, Lookahead::new(policy));
        work(&mut Evaluator { plan: &self.plan, store, tables: &mut Tables::default(), annotation })
    }

    /// The answers to the queries in some worlds of a batch that is no chain's.
    pub fn ask(&self, batch: &mut Batch<'_, '_>, worlds: &Mask) -> Result<Answers, Halt> {
        match self.keeps_columns {
            true => pass::ask_with_columns(batch, self.queries, worlds),
            false => pass::ask(batch, self.queries, worlds),
        }
    }

    pub fn batches(&self) -> u64 {
        self.options.sample_count().div_ceil(self.batch_size)
    }
}
