//! Small trial batches that fix the order of the evidence, where lookahead pays, the detours, and the width of a batch.
//!
//! Their samples are thrown away, but the tables of certain predicates are kept for all batches.

use super::job::{Job, stream};
use super::probe::{self, Baseline};
use super::width::{BatchCost, Growth};
use super::worlds::{Batch, DetourLog, Lookahead, LookaheadPolicy, Mask, WorldBatch, with_readers};
use super::{SampleOptions, Sampler, mcmc, pass, resampling};
use crate::engine::{Evaluator, Halt, Plan, Store, Tables};
use crate::model::Root;
use crate::task::Task;

// These values are rules of thumb: no measurement of them is on record.
/// The widths of the first trial, and of the second at its narrowest and its widest.
const NARROW: usize = 128;
const MEDIUM: usize = 512;
const WIDE: usize = 2048;
/// The particle filter runs this many independent batches, or islands, and its error bars come from
/// their spread. Particles within one share ancestors.
const ISLANDS: u64 = 24;
const SMALLEST_ISLAND: u64 = 64;
const LARGEST_ISLAND: u64 = 1 << 15;
/// Worlds are numbered in 32 bits, and no mask this wide fits a cache anyway.
const LARGEST_BATCH: u64 = 1 << 24;
/// A run to a precision must not wait long for its first error bars.
const LARGEST_OPEN_ENDED: u64 = 1 << 12;
const WIDEST_OPEN_ENDED: u64 = 1 << 15;
/// A run has this many batches for its threads and shards to share, unless that multiplies its work by more
/// than the second value.
const FEWEST_BATCHES: u64 = 8;
const MOST_EXTRA_COST: f64 = 2.0;

/// What a trial cost.
struct Trial {
    cost: BatchCost,
    tuned: LookaheadPolicy,
    is_out_of_credit: bool,
    log: DetourLog,
}

/// The job for a task, and whether its evidence forms a sequence. Freezes the store.
pub fn prepare<'a>(
    task: &'a Task<'a>,
    store: &mut Store,
    options: &'a SampleOptions,
    last: Option<&'a Root>,
) -> Result<(Job<'a>, bool), Halt> {
    let plan = task.plan();
    let (mut evidence, is_sequence) =
        in_dependency_order(&plan, store, &task.evidence, options.seed)?;
    evidence.extend(last);
    let mut policy =
        LookaheadPolicy::new(options.depth(), evidence.iter().map(|root| root.predicate).collect());
    policy.query = last.map(|_| evidence.len() - 1);
    let policy = with_batch(
        &plan,
        store,
        WorldBatch::new(64, stream(options.seed, u64::MAX - 1), Lookahead::new(&policy)),
        with_readers,
    )?;
    let mut job = Job {
        plan,
        queries: &task.queries,
        evidence,
        options,
        policy,
        scattered: LookaheadPolicy::default(),
        has_latent_reals: false,
        keeps_columns: options.sampler != Sampler::Mcmc,
        widest: NARROW,
        batch_size: 0,
    };
    let narrow = tune_lookahead(&mut job, store)?;
    job.batch_size = batch_size(&mut job, store, narrow.cost)?;
    (job.widest, job.has_latent_reals) =
        (narrow.cost.widest_trial(plan.limits), narrow.log.has_latent_reals);
    probe::choose_detours(
        &mut job,
        store,
        Baseline { log: narrow.log, worlds: NARROW, work: narrow.cost.work },
    )?;
    store.freeze();
    Ok((job, is_sequence))
}

/// How many samples to put in a batch, given what the narrow trial cost.
fn batch_size(job: &mut Job<'_>, store: &mut Store, narrow: BatchCost) -> Result<u64, Halt> {
    let (options, samples) = (job.options, job.options.sample_count());
    if let Some(size) = options.batch {
        return Ok(size.get().min(LARGEST_BATCH));
    }
    Ok(match options.sampler {
        Sampler::LikelihoodWeighting | Sampler::Rejection => independent_batch(job, store, narrow)?,
        Sampler::Smc => {
            let most =
                if options.precision.is_some() { LARGEST_OPEN_ENDED } else { LARGEST_ISLAND };
            let islands =
                ISLANDS.max(samples.div_ceil(most.min(narrow.most_in_memory().max(1024))));
            samples.div_ceil(islands.min(samples.div_ceil(SMALLEST_ISLAND)))
        }
        Sampler::Mcmc => mcmc::group_size(samples, options.precision.is_some()),
    })
}

/// The size for independent samples. A second trial shows how the cost of a batch grows with its width.
fn independent_batch(job: &mut Job<'_>, store: &mut Store, narrow: BatchCost) -> Result<u64, Halt> {
    let (samples, limits) = (job.options.sample_count(), job.plan.limits);
    let fitting = narrow.widest_trial(limits).min(WIDE) / 64 * 64;
    let second = fitting.min((samples.min(1 << 30) as usize / 4) / 64 * 64);
    if second < MEDIUM.min(fitting) || second < 2 * NARROW {
        return Ok(fitting as u64);
    }
    let growth = Growth::between(narrow, trial(job, store, second, true)?.cost, limits);
    let most = if job.options.precision.is_some() { WIDEST_OPEN_ENDED } else { u64::MAX };
    let best = growth.cheapest_width(samples, most);
    let is_wasteful =
        |width| growth.cost(samples, width) > MOST_EXTRA_COST * growth.cost(samples, best);
    let mut width = (samples / FEWEST_BATCHES).next_power_of_two().max(1024);
    while width < best && growth.is_heavy() && is_wasteful(width) {
        width *= 2;
    }
    Ok(width.min(best))
}

fn with_batch<T>(
    plan: &Plan<'_>,
    store: &mut Store,
    mut worlds: WorldBatch<'_>,
    work: impl FnOnce(&mut Batch<'_, '_>) -> T,
) -> T {
    work(&mut Evaluator { plan, store, tables: &mut Tables::default(), annotation: &mut worlds })
}

/// Tunes the policy of lookahead on a narrow trial. Repeats the trial if its credit ran out, since
/// useless accounts may have spent what useful ones needed.
fn tune_lookahead(job: &mut Job<'_>, store: &mut Store) -> Result<Trial, Halt> {
    let mut first = trial(job, store, NARROW, false)?;
    job.policy = std::mem::take(&mut first.tuned);
    if !first.is_out_of_credit {
        return Ok(first);
    }
    let mut second = trial(job, store, NARROW, true)?;
    job.policy = std::mem::take(&mut second.tuned);
    // The accounts that are closed now have seen comparisons too.
    second.log.comparisons.extend(first.log.comparisons);
    Ok(second)
}

fn trial(job: &mut Job<'_>, store: &mut Store, size: usize, is_last: bool) -> Result<Trial, Halt> {
    let (trial, keeps_columns) =
        job.with_trial_batch(store, &job.policy, size, size as u64, |batch| {
            batch.annotation.detour_log = Some(DetourLog::default());
            let before = batch.store.work;
            // Resampling keeps some worlds alive to the end, so that the trial sees all the evidence.
            pass::condition(batch, &job.evidence, |batch| {
                resampling::resample_if_uneven(batch, size)
            })?;
            let alive = batch.annotation.alive.clone();
            job.ask(batch, &alive)?;
            let work = batch.store.work - before;
            let bytes =
                batch.tables.tags().map(Mask::bytes).sum::<usize>() + batch.annotation.bytes();
            let trial = Trial {
                cost: BatchCost { width: size, work, atoms: batch.tables.size(), bytes },
                tuned: batch.annotation.lookahead.tuned(
                    work,
                    job.options.lookahead.is_none(),
                    is_last,
                ),
                is_out_of_credit: batch.annotation.lookahead.is_out_of_credit(),
                log: batch.annotation.detour_log.take().unwrap_or_default(),
            };
            Ok::<_, Halt>((trial, batch.annotation.keeps_columns))
        })?;
    job.keeps_columns = keeps_columns;
    Ok(trial)
}

/// Sorts the evidence by the length of the chain of calls below each literal, so that a reading
/// comes after those of earlier times however the program lists them.
fn in_dependency_order<'a>(
    plan: &Plan<'_>,
    store: &mut Store,
    evidence: &[&'a Root],
    seed: u64,
) -> Result<(Vec<&'a Root>, bool), Halt> {
    let policy = LookaheadPolicy::default();
    let heights = with_batch(
        plan,
        store,
        WorldBatch::new(64, stream(seed, u64::MAX), Lookahead::new(&policy)),
        |batch| {
            for root in evidence.iter().filter(|_| evidence.len() > 1) {
                batch.solve(root.predicate, Mask::Full)?;
            }
            Ok(batch.tables.heights(
                &evidence
                    .iter()
                    .filter_map(|root| plan.magic.general(root.predicate))
                    .collect::<Vec<_>>(),
            ))
        },
    );
    let heights = match heights {
        Ok(heights) => heights,
        // A literal may be valid only where earlier ones hold. A real error recurs in the run itself.
        Err(Halt::Invalid(_)) => vec![0; evidence.len()],
        Err(halt) => return Err(halt),
    };
    let mut ordered: Vec<(u32, &Root)> =
        heights.into_iter().zip(evidence.iter().copied()).collect();
    ordered.sort_by_key(|&(height, _)| height);
    let levels = ordered.chunk_by(|a, b| a.0 == b.0).count();
    Ok((
        ordered.into_iter().map(|(_, root)| root).collect(),
        levels >= (evidence.len() / 10).max(4),
    ))
}
