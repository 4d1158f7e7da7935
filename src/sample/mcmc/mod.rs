//! Metropolis-Hastings with one chain in each world of a batch.
//!
//! Each step evaluates the evidence once for all chains of a group, and each chain accepts or
//! rejects its own proposal. A draw is a sweep of such steps, and one more run that asks the queries.

mod proposals;
mod record;

use libm::log;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use proposals::Proposals;
use record::ChainDraws;

use super::export::{self, DrawnWorld};
use super::job::{BatchResult, Job};
use super::pass::{self, LiteralTally};
use super::worlds::{Batch, Lookahead, Mask, Move, Replay, WorldBatch};
use crate::engine::{Evaluator, Halt, Store, Tables};

// These values are rules of thumb: no measurement of them is on record.
/// A group has one chain for every so many draws, since more chains add little to the cost of a step.
const DRAWS_PER_CHAIN: u64 = 200;
const MOST_CHAINS: usize = 512;
const LONGEST_CHAIN: u64 = 1000;
/// Chains start from the best of this many independent worlds, or of more while some have none.
const STARTS: usize = 20;
const MOST_STARTS: usize = 500;
const WARM_UP_STEPS: std::ops::RangeInclusive<usize> = 400..=20_000;
const WARM_UP_STEPS_PER_VARIABLE: usize = 40;
const LONGEST_SWEEP: usize = 10;

/// The draws of one group of chains. There are at least two groups, so that two threads have work.
pub fn group_size(samples: u64, is_open_ended: bool) -> u64 {
    let most = MOST_CHAINS as u64 * if is_open_ended { DRAWS_PER_CHAIN } else { LONGEST_CHAIN };
    samples.div_ceil(samples.div_ceil(most).max(2))
}

struct ChainGroup<'a> {
    job: &'a Job<'a>,
    store: &'a mut Store,
    tables: &'a mut Tables<Mask>,
    rng: Xoshiro256PlusPlus,
    /// The states of the chains. A batch takes them while it evaluates a proposal.
    replay: Option<Replay>,
    /// For each chain, the number of densities in its state; none before it has one.
    states: Vec<Option<u32>>,
    steps: Vec<LiteralTally>,
}

/// Warms up a group of chains, and takes `size` draws from them.
pub fn run_group(
    job: &Job<'_>,
    store: &mut Store,
    tables: &mut Tables<Mask>,
    size: usize,
    rng: Xoshiro256PlusPlus,
    keeps_worlds: bool,
) -> Result<BatchResult, Halt> {
    let chains =
        ((job.batch_size / DRAWS_PER_CHAIN) as usize).next_multiple_of(64).clamp(64, MOST_CHAINS);
    let steps = vec![LiteralTally::default(); job.evidence.len()];
    let mut group = ChainGroup {
        job,
        store,
        tables,
        rng,
        replay: Some(Replay::new(chains)),
        states: vec![None; chains],
        steps,
    };
    let (mut record, mut worlds) = (ChainDraws::new(chains, size.div_ceil(chains)), Vec::new());
    match group.run(size, &mut record, keeps_worlds.then_some(&mut worlds)) {
        Err(Halt::Stopped) if record.has_draws() => {}
        outcome => outcome?,
    }
    let densities = group.fewest_densities();
    Ok(BatchResult { tally: record.into_tally(densities, group.steps, size), worlds })
}

impl ChainGroup<'_> {
    fn run(
        &mut self,
        size: usize,
        record: &mut ChainDraws,
        mut kept: Option<&mut Vec<DrawnWorld>>,
    ) -> Result<(), Halt> {
        let chains = self.states.len();
        for start in 0..MOST_STARTS {
            if start < STARTS || self.states.contains(&None) {
                self.step(vec![Move::Restart; chains], |_, _| Ok(()))?;
            }
        }
        if self.fewest_densities().is_none() {
            return Ok(());
        }
        let mut proposals = Proposals::default();
        let variables = self
            .replay
            .iter()
            .flat_map(Replay::free_sites)
            .map(|free| free.len())
            .sum::<usize>()
            .div_ceil(chains);
        let sweep = variables.clamp(1, LONGEST_SWEEP);
        let warm_up = (size.div_ceil(chains) * sweep / 2)
            .max(WARM_UP_STEPS_PER_VARIABLE * variables)
            .clamp(*WARM_UP_STEPS.start(), *WARM_UP_STEPS.end());
        (0..warm_up).try_for_each(|_| self.advance(&mut proposals, true))?;
        for taken in (0..size).step_by(chains) {
            (0..sweep).try_for_each(|_| self.advance(&mut proposals, false))?;
            let (queries, fewest) = (self.job.queries, self.fewest_densities());
            let wanted = Mask::of(
                chains,
                (0..chains.min(size - taken)).filter(|&chain| self.states[chain] == fewest),
            );
            self.step(vec![Move::Stay; chains], |batch, accepted| {
                let counted = accepted.and(&wanted);
                let answers = pass::ask(batch, queries, &counted)?;
                record.add(chains.min(size - taken), &counted, &answers);
                batch.annotation.log_weights.fill(0.0);
                kept.iter_mut().try_for_each(|kept| {
                    export::list(batch, queries, &answers, &counted)
                        .map(|worlds| kept.extend(worlds))
                })
            })?;
        }
        Ok(())
    }

    fn fewest_densities(&self) -> Option<u32> {
        self.states.iter().flatten().copied().min()
    }

    fn advance(&mut self, proposals: &mut Proposals, adapts: bool) -> Result<(), Halt> {
        let Some(replay) = &self.replay else { return Ok(()) };
        let moves = proposals.choose(replay, &mut self.rng);
        let accepted = self.step(moves, |_, _| Ok(()))?;
        if let Some(replay) = self.replay.as_ref().filter(|_| adapts) {
            proposals.adapt(replay, &accepted);
        }
        Ok(())
    }

    /// Makes one proposal for each chain, and says which were accepted. `then` sees the accepted worlds.
    fn step(
        &mut self,
        moves: Vec<Move>,
        then: impl FnOnce(&mut Batch<'_, '_>, &Mask) -> Result<(), Halt>,
    ) -> Result<Vec<bool>, Halt> {
        let chains = moves.len();
        let mut worlds =
            WorldBatch::new(chains, self.rng.clone(), Lookahead::new(&self.job.policy));
        worlds.replay = self.replay.take().map(|replay| replay.proposing(moves));
        self.tables.clear();
        let mut batch = Evaluator {
            plan: &self.job.plan,
            store: self.store,
            tables: self.tables,
            annotation: &mut worlds,
        };
        let steps = pass::condition(&mut batch, &self.job.evidence, |_| {})?;
        self.steps.iter_mut().zip(steps).for_each(|(total, step)| total.merge(step));
        // What only the queries need is no part of a chain's state.
        let worlds = &mut *batch.annotation;
        self.replay = worlds.replay.take();
        let ratios = self.replay.iter().flat_map(Replay::log_ratios);
        let accept = |(chain, (state, ratio)): (usize, (&mut Option<u32>, f64))| {
            let (densities, threshold) = (worlds.density_count(chain), log(worlds.rng.random()));
            let is_better = state.is_none_or(|own| densities < own) && ratio > f64::NEG_INFINITY;
            let is_accepted = worlds.alive.contains(chain)
                && (is_better || (*state == Some(densities) && threshold < ratio));
            *state = if is_accepted { Some(densities) } else { *state };
            is_accepted
        };
        let accepted: Vec<bool> =
            self.states.iter_mut().zip(ratios).enumerate().map(accept).collect();
        self.replay.iter_mut().for_each(|replay| replay.commit(&accepted));
        then(&mut batch, &Mask::of(chains, (0..chains).filter(|&chain| accepted[chain])))?;
        self.rng = batch.annotation.rng.clone();
        Ok(accepted)
    }
}
