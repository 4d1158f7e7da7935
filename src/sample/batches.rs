//! Evaluates the batches of a job, and hands them over in order.

use std::ops::{ControlFlow, Range};

use super::job::{BatchResult, Job, stream};
use super::statistics::Tally;
use super::worlds::{Lookahead, Mask, WorldBatch};
use super::{Sampler, export, mcmc, pass, resampling};
use crate::engine::{Evaluator, Halt, Store, Tables};
use crate::executor;

/// Feeds the batches of a range to `consume` until it breaks or one of them halts.
pub fn for_each_batch(
    job: &Job<'_>,
    store: &mut Store,
    batches: Range<u64>,
    keeps_worlds: bool,
    consume: impl FnMut(u64, BatchResult) -> ControlFlow<()>,
) -> Result<(), Halt> {
    let produce = |store: &mut Store, tables: &mut _, index| {
        evaluate(job, store, tables, index, keeps_worlds)
    };
    executor::for_each_in_order(job.options.threads, batches, store, produce, consume)
}

/// Evaluates one batch, from the store's frozen state.
fn evaluate(
    job: &Job<'_>,
    store: &mut Store,
    tables: &mut Tables<Mask>,
    index: u64,
    keeps_worlds: bool,
) -> Result<BatchResult, Halt> {
    store.thaw();
    tables.clear();
    let size = job.batch_size.min(job.options.sample_count() - index * job.batch_size) as usize;
    let rng = stream(job.options.seed, index);
    if job.options.sampler == Sampler::Mcmc {
        return mcmc::run_group(job, store, tables, (index, size), rng, keeps_worlds);
    }
    let mut worlds = WorldBatch::new(size, rng, Lookahead::new(&job.policy));
    let mut batch = Evaluator { plan: &job.plan, store, tables, annotation: &mut worlds };
    let is_filter = job.options.sampler == Sampler::Smc;
    let steps = pass::condition(&mut batch, &job.evidence, |batch| {
        if is_filter {
            resampling::resample_if_uneven(batch, size);
        }
    })?;
    let counted = batch.annotation.with_fewest_densities();
    let answers = job.ask(&mut batch, &counted)?;
    let drawn = if keeps_worlds {
        export::list(&mut batch, job.queries, &answers, &counted)?
    } else {
        Vec::new()
    };
    let mut tally = Tally::of_worlds(size, &worlds, &counted, &answers, steps);
    if is_filter {
        tally.make_one_unit();
    }
    Ok(BatchResult { tally, worlds: drawn })
}
