//! Small trial batches that fix the order of the evidence, where lookahead pays, and the width of a batch.
//!
//! Their samples are thrown away, but what they derive for certain is kept for all batches.

use super::job::{Job, batch_size, stream};
use super::worlds::{Batch, Guide, Lookahead, Mask, Worlds, with_watchers};
use super::{SampleOptions, Sampler, pass, resampling};
use crate::engine::{Evaluator, Halt, Plan, Store, Tables};
use crate::model::Root;
use crate::task::Task;

const NARROW: usize = 128;
const MOST_NARROW_TRIALS: usize = 2;
const WIDE: usize = 2048;
const WIDEST: u64 = 1 << 15;
/// At this width, the masks of a step cost about as much as its hashing and unifying.
const BREAK_EVEN_WIDTH: f64 = 16384.0;
/// Beyond this, a wider batch loses more to the cache than it saves.
const CACHE: usize = 16 << 20;
const MEMORY_FOR_A_BATCH: usize = 192 << 20;

/// What a trial cost.
struct Trial {
    work: u64,
    bytes_per_world: usize,
    lessons: Guide,
    ran_dry: bool,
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
    let guide = Guide::new(options.depth(), evidence.iter().map(|root| root.predicate).collect());
    let guide = with_batch(
        &plan,
        store,
        Worlds::new(64, stream(options.seed, u64::MAX - 1), Lookahead::new(&guide)),
        with_watchers,
    )?;
    let mut job = Job { plan, queries: &task.queries, evidence, options, guide, batch_size: 0 };
    let narrow = learn_where_to_look(&mut job, store)?;
    let mut largest = (MEMORY_FOR_A_BATCH / narrow.bytes_per_world.max(1)).max(64) as u64;
    // Where worlds share no tuples, a wider batch needs as many times more of them.
    let is_roomy =
        largest >= WIDE as u64 && narrow.work as usize <= plan.limits.atoms / (WIDE / NARROW);
    let is_independent =
        matches!(options.sampler, Sampler::LikelihoodWeighting | Sampler::Rejection);
    let mut best = largest.min(if is_roomy { WIDE } else { NARROW } as u64);
    if is_roomy && is_independent && options.sample_count() >= 8 * WIDE as u64 {
        let wide = trial(&job, store, WIDE, true)?;
        largest = (MEMORY_FOR_A_BATCH / wide.bytes_per_world.max(1)).max(64) as u64;
        let cached = (CACHE / wide.bytes_per_world.max(1)).max(WIDE) as u64;
        best = cheapest_width(narrow.work, wide.work, largest.min(cached));
    }
    job.batch_size = batch_size(options, best / 64 * 64, largest);
    store.freeze();
    Ok((job, is_sequence))
}

fn with_batch<T>(
    plan: &Plan<'_>,
    store: &mut Store,
    mut worlds: Worlds<'_>,
    work: impl FnOnce(&mut Batch<'_, '_>) -> T,
) -> T {
    work(&mut Evaluator { plan, store, tables: &mut Tables::default(), annotation: &mut worlds })
}

/// Repeats the narrow trial while accounts that do not pay use up the credit that others need.
fn learn_where_to_look(job: &mut Job<'_>, store: &mut Store) -> Result<Trial, Halt> {
    let mut trials = 1;
    loop {
        let mut narrow = trial(job, store, NARROW, trials == MOST_NARROW_TRIALS)?;
        job.guide = std::mem::take(&mut narrow.lessons);
        if !narrow.ran_dry || trials == MOST_NARROW_TRIALS {
            return Ok(narrow);
        }
        trials += 1;
    }
}

fn trial(job: &Job<'_>, store: &mut Store, size: usize, is_last: bool) -> Result<Trial, Halt> {
    let worlds = Worlds::new(
        size,
        stream(job.options.seed, u64::MAX - size as u64),
        Lookahead::new(&job.guide),
    );
    with_batch(&job.plan, store, worlds, |batch| {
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
            lessons: batch.annotation.lookahead.lessons(
                work,
                job.options.lookahead.is_none(),
                is_last,
            ),
            ran_dry: batch.annotation.lookahead.ran_dry(),
        })
    })
}

/// Takes the work of a batch to grow as a power of its width.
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
    let guide = Guide::default();
    let heights = with_batch(
        plan,
        store,
        Worlds::new(64, stream(seed, u64::MAX), Lookahead::new(&guide)),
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
        // A literal may make sense only where earlier ones hold. If not, the error will come again.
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
