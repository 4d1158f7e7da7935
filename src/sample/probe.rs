//! Finds the unlikely values that matter to the posterior, so that a run can take detours to them.
//!
//! No diagnostic of a run can see worlds that it never drew. So a small trial batch first takes every detour
//! now and then. Where the worlds of one carry weight that the run would miss, further trials move its
//! share towards its posterior probability, as the cross-entropy method does (Rubinstein, 1997). Otherwise
//! the run takes no detours at all.

use libm::exp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::job::Job;
use super::worlds::{BANDS, Detour, DetourLog, DetourPolicy, LookaheadPolicy, WorldBatch};
use super::{pass, resampling};
use crate::engine::{Halt, Store};
use crate::term::Term;

// These values are rules of thumb: no measurement of them is on record.
const ROUNDS: u64 = 4;
/// A world takes about one detour, but no variable takes them at more than this rate.
const HIGHEST_RATE: f64 = 0.3;
/// A run keeps this part of the trials' rate, for the detours that they missed.
const KEPT_RATE: f64 = 0.3;
/// Two detours may be needed together, so the first trial has this many worlds for each pair of variables.
const WORLDS_PER_PAIR: f64 = 256.0;
/// With more variables than this, later trials leave out the scalar ones that showed no promise.
const FEW_VARIABLES: f64 = 32.0;
const WIDEST: usize = 4096;
/// A far tail may make a parameter invalid, or a world huge. A trial that fails tries again with fewer bands.
const REACHES: [usize; 4] = [BANDS, 8, 4, 0];
/// A trial fails if it takes this many times the work of as many ordinary worlds.
const MOST_EXTRA_WORK: u64 = 8;
const MOST_DETOURS: usize = 128;
/// A detour is taken if the evidence makes its outcome this much likelier, and is a reason to take any if
/// it makes it as much as the second factor.
const USEFUL_LIFT: f64 = 3.0;
const DECISIVE_LIFT: f64 = 10.0;
/// A run can measure by itself what it draws so many times in effect.
const ENOUGH_SAMPLES: f64 = 20.0;
/// The first trial may miss the band of a tail that matters, and find this little weight in the next.
const FAINTEST_BAND: f64 = 1e-9;
/// Each detour gets a share of at least this, unless there are many.
const LEAST_SHARE: f64 = 0.05;

/// What is known before the first trial, from ordinary worlds.
pub struct Baseline {
    pub log: DetourLog,
    pub worlds: usize,
    pub work: u64,
}

/// What a trial says about one detour.
struct DetourEstimate {
    name: Term,
    detour: Detour,
    /// The posterior probability of its outcome, and how many times the prior one that is.
    share: f64,
    lift: f64,
    /// The effective number of worlds with that outcome that each sample without detours contributes.
    yield_without: f64,
}

impl DetourEstimate {
    fn is_missed(&self, samples: f64, least_share: f64) -> bool {
        self.lift > DECISIVE_LIFT
            && self.share > least_share
            && self.yield_without * samples < ENOUGH_SAMPLES
    }
}

/// Sets the detours of a job, and those of its scattered starts.
pub fn choose_detours(
    job: &mut Job<'_>,
    store: &mut Store,
    baseline: Baseline,
) -> Result<(), Halt> {
    job.scattered = job.policy.clone();
    let variables = baseline.log.chances as f64 / baseline.worlds as f64;
    if variables == 0.0 || job.options.depth().is_none() {
        return Ok(());
    }
    let rate = HIGHEST_RATE.min(1.0 / variables);
    let comparisons = baseline.log.comparisons.clone();
    job.scattered.detours = DetourPolicy { rate, comparisons, ..DetourPolicy::default() };
    let (mut policy, samples) =
        (job.scattered.clone(), job.options.sample_count().min(1 << 24) as f64);
    // What has less weight than two samples is within the error that a run states.
    let least_share = 2.0 / samples;
    let mut width = (WORLDS_PER_PAIR * (variables * variables).max(1.0))
        .min((samples / 48.0).max(1024.0)) as usize;
    policy.detours.bands = BANDS;
    let mut promising = FxHashSet::default();
    for round in 0..ROUNDS {
        let size = width.min(WIDEST).min(job.widest);
        let budget =
            MOST_EXTRA_WORK * (baseline.work + 1000) * size.div_ceil(baseline.worlds) as u64;
        let Some(found) = trial_within_reach(job, store, &mut policy, (round, size), budget)?
        else {
            return Ok(());
        };
        // The first trial meets each detour only a few times, so later ones must confirm what it finds.
        let is_needed = |estimate: &DetourEstimate| match estimate.detour {
            Detour::Tail { .. } if round == 0 => estimate.is_missed(samples, FAINTEST_BAND),
            _ if round == 0 => estimate.is_missed(samples, least_share / 4.0),
            detour => {
                let taken = policy.detours.shares.get(&estimate.name);
                taken.is_some_and(|taken| taken.iter().any(|taken| taken.0 == detour))
                    && estimate.is_missed(samples, least_share)
            }
        };
        if !found.iter().any(is_needed) {
            return Ok(());
        }
        let decisive = found.iter().filter(|estimate| estimate.lift > DECISIVE_LIFT);
        promising.extend(decisive.map(|estimate| estimate.name));
        policy.detours.scalars = (variables > FEW_VARIABLES).then(|| promising.clone());
        adapt(&mut policy.detours, found, round + 1 == ROUNDS);
        width = WIDEST;
    }
    job.scattered.detours = DetourPolicy { bands: 0, ..policy.detours.clone() };
    job.policy.detours =
        DetourPolicy { rate: KEPT_RATE * rate, scalars: Some(promising), ..policy.detours };
    Ok(())
}

/// Gives each useful detour its posterior probability as its share, or more if that is too little to measure.
fn adapt(policy: &mut DetourPolicy, mut found: Vec<DetourEstimate>, is_last: bool) {
    found.retain(|estimate| estimate.lift > USEFUL_LIFT && estimate.share > FAINTEST_BAND);
    found.sort_by(|a, b| b.share.total_cmp(&a.share));
    found.truncate(MOST_DETOURS);
    let least = LEAST_SHARE.min(1.0 / found.len() as f64);
    let mut shares: FxHashMap<Term, Vec<(Detour, f64)>> = FxHashMap::default();
    let mut deepest = 0;
    for &DetourEstimate { name, detour, share, .. } in &found {
        let least = if is_last { least.min(share.sqrt()) } else { least };
        let own = shares.entry(name).or_default();
        own.retain(|known| known.0 != detour);
        own.push((detour, share.max(least)));
        if let Detour::Tail { is_upper, band } = detour {
            deepest = deepest.max(band + 2);
            // Most of the weight may lie just short of this band.
            let nearer = Detour::Tail { is_upper, band: band.saturating_sub(1) };
            if own.iter().all(|known| known.0 != nearer) {
                own.push((nearer, least / 2.0));
            }
        }
    }
    policy.shares = shares;
    if is_last {
        policy.bands = policy.bands.min(deepest);
    }
}

/// None if the trial fails even without tails. The run then reports the error if it meets it.
fn trial_within_reach(
    job: &mut Job<'_>,
    store: &mut Store,
    policy: &mut LookaheadPolicy,
    (round, size): (u64, usize),
    budget: u64,
) -> Result<Option<Vec<DetourEstimate>>, Halt> {
    let most = policy.detours.bands;
    for bands in REACHES.into_iter().filter(|&bands| bands <= most) {
        policy.detours.bands = bands;
        let outer = store.budget;
        store.budget = store.work.saturating_add(budget);
        let outcome = job.with_trial_batch(store, policy, size, 2 + round, |batch| {
            batch.annotation.detour_log = Some(DetourLog::default());
            pass::condition(batch, &job.evidence, |batch| {
                resampling::resample_if_uneven(batch, size)
            })?;
            Ok((estimates(batch.annotation, size), batch.annotation.detour_log.take()))
        });
        store.budget = outer;
        match outcome {
            Ok((found, log)) => {
                let log = log.unwrap_or_default();
                job.has_latent_reals |= log.has_latent_reals;
                for (name, comparisons) in log.comparisons {
                    policy.detours.comparisons.entry(name).or_insert(comparisons);
                }
                return Ok(Some(found));
            }
            Err(Halt::Stopped) => return Err(Halt::Stopped),
            Err(_) => {}
        }
    }
    Ok(None)
}

fn estimates(worlds: &mut WorldBatch<'_>, size: usize) -> Vec<DetourEstimate> {
    let (shares, boosts) = (worlds.shares(), worlds.log_boosts.clone());
    let mut found = Vec::new();
    for (&(name, detour), visit) in worlds.visits() {
        let (mut share, mut squares) = (0.0, 0.0);
        for world in visit.worlds.worlds(shares.len()).filter(|&world| shares[world] > 0.0) {
            share += shares[world];
            squares += exp(2.0 * libm::log(shares[world]) + boosts[world]);
        }
        let (lift, yield_without) =
            (share * size as f64 / visit.expected, share * share / squares / size as f64);
        found.push(DetourEstimate { name, detour, share, lift, yield_without });
    }
    found
}
