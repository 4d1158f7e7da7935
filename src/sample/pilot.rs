//! Small trial batches that fix the order of the evidence, where lookahead pays, the detours, and the width of a batch.
//!
//! Their samples are thrown away, but the tables of certain predicates are kept for all batches.

use super::job::{Job, stream};
use super::probe::{self, Baseline};
use super::worlds::{Batch, DetourLog, Lookahead, LookaheadPolicy, Mask, WorldBatch, with_readers};
use super::{SampleOptions, Sampler, mcmc, pass, resampling};
use crate::engine::{Evaluator, Halt, Plan, Store, Tables};
use crate::model::Root;
use crate::task::Task;

// These values are rules of thumb: no measurement of them is on record.
/// The widths of the two kinds of trial are `NARROW` and `WIDE`.
const NARROW: usize = 128;
const WIDE: usize = 2048;
const WIDEST: u64 = 1 << 15;
/// At this width, the masks of a step are taken to cost as much as its hashing and unifying.
const BREAK_EVEN_WIDTH: f64 = 16384.0;
/// The bytes of cache that a batch should fit into.
const CACHE: usize = 16 << 20;
const MEMORY_FOR_A_BATCH: usize = 192 << 20;
/// The particle filter runs this many independent batches, or islands, and its error bars come from
/// their spread. Particles within one share ancestors.
const ISLANDS: u64 = 24;
const SMALLEST_ISLAND: u64 = 64;
const LARGEST_ISLAND: u64 = 1 << 15;
/// Worlds are numbered in 32 bits, and no mask this wide fits a cache anyway.
const LARGEST_BATCH: u64 = 1 << 24;
/// A run to a precision must not wait long for its first error bars.
const LARGEST_OPEN_ENDED: u64 = 1 << 12;

/// What a trial cost.
struct Trial {
    work: u64,
    bytes_per_world: usize,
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
        widest: NARROW,
        batch_size: 0,
    };
    let narrow = tune_lookahead(&mut job, store)?;
    let mut largest = (MEMORY_FOR_A_BATCH / narrow.bytes_per_world.max(1)).max(64) as u64;
    // If worlds share no tuples, the tables grow in proportion to the width.
    let fits_wide_batch =
        largest >= WIDE as u64 && narrow.work as usize <= plan.limits.atoms / (WIDE / NARROW);
    let is_independent =
        matches!(options.sampler, Sampler::LikelihoodWeighting | Sampler::Rejection);
    let mut best = largest.min(if fits_wide_batch { WIDE } else { NARROW } as u64);
    if fits_wide_batch && is_independent && options.sample_count() >= 8 * WIDE as u64 {
        let wide = trial(&job, store, WIDE, true)?;
        largest = (MEMORY_FOR_A_BATCH / wide.bytes_per_world.max(1)).max(64) as u64;
        let cached = (CACHE / wide.bytes_per_world.max(1)).max(WIDE) as u64;
        best = cheapest_width(narrow.work, wide.work, largest.min(cached));
    }
    job.batch_size = batch_size(options, best / 64 * 64, largest);
    let fitting = NARROW.saturating_mul(plan.limits.atoms / narrow.work.max(1) as usize);
    (job.widest, job.has_latent_reals) =
        (fitting.min(largest as usize).max(NARROW), narrow.log.has_latent_reals);
    probe::choose_detours(
        &mut job,
        store,
        Baseline { log: narrow.log, worlds: NARROW, work: narrow.work },
    )?;
    store.freeze();
    Ok((job, is_sequence))
}

/// How many samples to put in a batch, given the best width and the largest that memory allows.
fn batch_size(options: &SampleOptions, best: u64, largest: u64) -> u64 {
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

fn trial(job: &Job<'_>, store: &mut Store, size: usize, is_last: bool) -> Result<Trial, Halt> {
    job.with_trial_batch(store, &job.policy, size, size as u64, |batch| {
        batch.annotation.detour_log = Some(DetourLog::default());
        let before = batch.store.work;
        // Resampling keeps some worlds alive to the end, so that the trial sees all the evidence.
        pass::condition(batch, &job.evidence, |batch| resampling::resample_if_uneven(batch, size))?;
        let alive = batch.annotation.alive.clone();
        pass::ask(batch, job.queries, &alive)?;
        let (work, masks) = (
            batch.store.work - before,
            batch.tables.tags().filter(|tag| matches!(tag, Mask::Some(_))).count(),
        );
        Ok(Trial {
            work,
            bytes_per_world: masks / 6 + batch.annotation.bytes_per_world(),
            tuned: batch.annotation.lookahead.tuned(work, job.options.lookahead.is_none(), is_last),
            is_out_of_credit: batch.annotation.lookahead.is_out_of_credit(),
            log: batch.annotation.detour_log.take().unwrap_or_default(),
        })
    })
}

/// The width with the least cost for each world, if the work of a batch grows as a power of its width.
fn cheapest_width(narrow: u64, wide: u64, largest: u64) -> u64 {
    let power = (libm::log(wide.max(1) as f64 / narrow.max(1) as f64)
        / libm::log((WIDE / NARROW) as f64))
    .clamp(0.0, 1.0);
    let cost_per_world =
        |width: u64| libm::pow(width as f64, power - 1.0) * (1.0 + width as f64 / BREAK_EVEN_WIDTH);
    let widths =
        (6..).map(|exponent| 1 << exponent).take_while(|&width| width <= largest.min(WIDEST));
    widths.min_by(|&a, &b| cost_per_world(a).total_cmp(&cost_per_world(b))).unwrap_or(64)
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
