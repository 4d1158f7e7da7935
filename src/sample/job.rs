//! A run of a sampler, cut into batches that can be evaluated in any order.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::export::{self, DrawnWorld};
use super::statistics::Tally;
use super::worlds::{Guide, Lookahead, Mask, Worlds};
use super::{SampleOptions, Sampler, mcmc, pass, resampling};
use crate::engine::{Evaluator, Halt, Plan, Store, Tables};
use crate::model::Root;

/// Particles within a batch share ancestors, so error bars need at least this many separate batches.
const ISLANDS: u64 = 24;
const SMALLEST_ISLAND: u64 = 64;
const LARGEST_ISLAND: u64 = 1 << 15;
/// Worlds are numbered in 32 bits, and no mask this wide fits a cache anyway.
const LARGEST_BATCH: u64 = 1 << 24;
/// A run to a precision must not wait long for its first error bars.
const LARGEST_OPEN_ENDED: u64 = 1 << 12;

/// What the batches of a run share.
pub struct Job<'a> {
    pub plan: Plan<'a>,
    pub queries: &'a [&'a Root],
    /// In the order of evaluation.
    pub evidence: Vec<&'a Root>,
    pub options: &'a SampleOptions,
    pub guide: Guide,
    /// The samples of one batch, but for the last.
    pub batch_size: u64,
}

/// What one batch gives.
pub struct Yield {
    pub tally: Tally,
    /// Its worlds themselves, if they were asked for.
    pub worlds: Vec<DrawnWorld>,
}

/// The random numbers of one batch. The pilots count down from the top.
pub fn stream(seed: u64, index: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(SplitMix64::seed_from_u64(seed).next_u64() ^ index)
}

/// How many samples to put in a batch, given the best width and the largest that memory allows.
pub fn batch_size(options: &SampleOptions, best: u64, largest: u64) -> u64 {
    let samples = options.sample_count();
    if let Some(size) = options.batch {
        return size.get().min(LARGEST_BATCH);
    }
    match options.sampler {
        Sampler::LikelihoodWeighting | Sampler::Rejection => {
            best.min((samples / 8).next_power_of_two().max(1024))
        }
        Sampler::Smc => {
            let most =
                if options.precision.is_some() { LARGEST_OPEN_ENDED } else { LARGEST_ISLAND };
            let islands = ISLANDS.max(samples.div_ceil(most.min(largest.max(1024))));
            samples.div_ceil(islands.min(samples.div_ceil(SMALLEST_ISLAND)))
        }
        Sampler::Mcmc => mcmc::group_size(samples, options.precision.is_some()),
    }
}

impl Job<'_> {
    pub fn batches(&self) -> u64 {
        self.options.sample_count().div_ceil(self.batch_size)
    }

    /// Evaluates one batch, from the store's frozen state.
    pub fn batch(
        &self,
        store: &mut Store,
        tables: &mut Tables<Mask>,
        index: u64,
        keeps_worlds: bool,
    ) -> Result<Yield, Halt> {
        store.thaw();
        tables.clear();
        let size =
            self.batch_size.min(self.options.sample_count() - index * self.batch_size) as usize;
        let rng = stream(self.options.seed, index);
        if self.options.sampler == Sampler::Mcmc {
            return mcmc::run_group(self, store, tables, size, rng, keeps_worlds);
        }
        let mut worlds = Worlds::new(size, rng, Lookahead::new(&self.guide));
        let mut batch = Evaluator { plan: &self.plan, store, tables, annotation: &mut worlds };
        let is_filter = self.options.sampler == Sampler::Smc;
        let steps = pass::condition(&mut batch, &self.evidence, |batch| {
            if is_filter {
                resampling::resample_if_uneven(batch, size);
            }
        })?;
        let counted = batch.annotation.with_fewest_densities();
        let answers = pass::ask(&mut batch, self.queries, &counted)?;
        let drawn = if keeps_worlds {
            export::list(&mut batch, self.queries, &answers, &counted)?
        } else {
            Vec::new()
        };
        let mut tally = Tally::of_worlds(size, &worlds, &counted, &answers, steps);
        if is_filter {
            tally.make_one_unit();
        }
        Ok(Yield { tally, worlds: drawn })
    }
}
