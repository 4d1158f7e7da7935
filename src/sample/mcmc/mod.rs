//! Metropolis-Hastings with one chain in each world of a batch.
//!
//! Each step evaluates the evidence once for all chains of a group, and each chain accepts or
//! rejects its own proposal. A draw is a sweep of such steps, and one more run that asks the queries.
//!
//! Chains that start from the best of many worlds agree with each other even in the wrong mode. So each
//! starts from the first world that fits, and climbs within that branch of the program before it may leave.

mod proposals;
mod record;
#[cfg(test)]
mod tests;

use libm::log;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use proposals::Proposals;
use record::ChainDraws;

use super::export::{self, DrawnWorld};
use super::job::{BatchResult, Job, stream};
use super::pass::{self, LiteralTally};
use super::worlds::{Batch, Lookahead, LookaheadPolicy, Mask, Move, Replay, Support, WorldBatch};
use crate::engine::{Draw, Evaluator, Halt, Store, Tables};

// These values are rules of thumb: no measurement of them is on record.
/// A group has one chain for every so many draws, since more chains add little to the cost of a step.
const DRAWS_PER_CHAIN: u64 = 200;
const MOST_CHAINS: usize = 512;
const LONGEST_CHAIN: u64 = 1000;
/// A chain tries this many fresh worlds for a start.
const MOST_STARTS: usize = 500;
const WARM_UP_STEPS: std::ops::RangeInclusive<usize> = 400..=20_000;
const WARM_UP_STEPS_PER_VARIABLE: usize = 40;
const LONGEST_SWEEP: usize = 10;
/// A chain with few draws makes longer sweeps, so that it makes this many steps in all.
const FEWEST_STEPS: usize = 200;
/// The steps of a search for a rival, within the branches and then free to leave them.
const CLIMBING_STEPS: std::ops::RangeInclusive<usize> = 200..=1000;
const LEAVING_STEPS: usize = 60;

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
    /// The weight that each state would have in likelihood weighting.
    log_weights: Vec<f64>,
    proposals: Proposals,
    steps: Vec<LiteralTally>,
}

/// Warms up a group of chains, and takes `size` draws from them.
pub fn run_group(
    job: &Job<'_>,
    store: &mut Store,
    tables: &mut Tables<Mask>,
    (index, size): (u64, usize),
    rng: Xoshiro256PlusPlus,
    keeps_worlds: bool,
) -> Result<BatchResult, Halt> {
    let chains =
        ((job.batch_size / DRAWS_PER_CHAIN) as usize).next_multiple_of(64).clamp(64, MOST_CHAINS);
    let mut group = ChainGroup::new(job, store, tables, chains, rng);
    let (mut record, mut worlds) = (ChainDraws::new(chains, size.div_ceil(chains)), Vec::new());
    match group.run(size, &mut record, keeps_worlds.then_some(&mut worlds)) {
        Err(Halt::Stopped) if record.has_draws() => {}
        outcome => outcome?,
    }
    for (chain, _) in worlds.iter_mut().filter_map(|world| world.chain.as_mut()) {
        *chain += index * chains as u64;
    }
    let densities = group.fewest_densities();
    Ok(BatchResult { tally: record.into_tally(densities, group.steps, size), worlds })
}

/// Where a chain has ended up.
pub struct Summit {
    pub densities: u32,
    pub log_weight: f64,
    /// Which of the definitions that were asked about its state has.
    pub branches: Vec<bool>,
}

/// Lets a few chains climb from scattered starts, and then leave their branches if they will.
pub fn climb(job: &Job<'_>, store: &mut Store, branches: &[Draw]) -> Result<Vec<Summit>, Halt> {
    let (tables, rng) = (&mut Tables::default(), stream(job.options.seed, u64::MAX - 9));
    let mut group = ChainGroup::new(job, store, tables, 64, rng);
    group.start(&job.scattered)?;
    let steps = WARM_UP_STEPS_PER_VARIABLE * group.most_variables();
    group.warm_up(steps.clamp(*CLIMBING_STEPS.start(), *CLIMBING_STEPS.end()), LEAVING_STEPS)?;
    let holders: Vec<Vec<bool>> = group
        .replay
        .iter()
        .flat_map(|replay| branches.iter().map(|draw| replay.holders(draw)))
        .collect();
    let summit = |(chain, state): (usize, &Option<u32>)| {
        let branches = holders.iter().map(|holders| holders[chain]).collect();
        Some(Summit { densities: (*state)?, log_weight: group.log_weights[chain], branches })
    };
    Ok(group.states.iter().enumerate().filter_map(summit).collect())
}

impl<'a> ChainGroup<'a> {
    fn new(
        job: &'a Job<'a>,
        store: &'a mut Store,
        tables: &'a mut Tables<Mask>,
        chains: usize,
        rng: Xoshiro256PlusPlus,
    ) -> ChainGroup<'a> {
        ChainGroup {
            job,
            store,
            tables,
            rng,
            replay: Some(Replay::new(chains)),
            states: vec![None; chains],
            log_weights: vec![0.0; chains],
            proposals: Proposals::default(),
            steps: vec![LiteralTally::default(); job.evidence.len()],
        }
    }

    fn run(
        &mut self,
        size: usize,
        record: &mut ChainDraws,
        mut kept: Option<&mut Vec<DrawnWorld>>,
    ) -> Result<(), Halt> {
        let (job, chains) = (self.job, self.states.len());
        self.start(&job.scattered)?;
        if self.fewest_densities().is_none() {
            return Ok(());
        }
        let (variables, length) = (self.most_variables(), size.div_ceil(chains));
        let sweep = variables.clamp(1, LONGEST_SWEEP).max(FEWEST_STEPS / length);
        let steps = (length * sweep / 2)
            .max(WARM_UP_STEPS_PER_VARIABLE * variables)
            .clamp(*WARM_UP_STEPS.start(), *WARM_UP_STEPS.end());
        self.warm_up(steps / 2, steps)?;
        for (draw, taken) in (0..).zip((0..size).step_by(chains)) {
            (0..sweep).try_for_each(|_| self.advance(Proposals::choose).map(drop))?;
            let (fewest, samples) = (self.fewest_densities(), chains.min(size - taken));
            let wanted =
                Mask::of(chains, (0..samples).filter(|&chain| self.states[chain] == fewest));
            self.step(&job.policy, vec![Move::Repeat; chains], |batch, accepted| {
                let counted = accepted.and(&wanted);
                let answers = pass::ask(batch, job.queries, &counted)?;
                record.add(samples, &counted, &batch.annotation.log_weights, &answers);
                let Some(kept) = &mut kept else { return Ok(()) };
                let listed = export::list(batch, job.queries, &answers, &counted)?;
                kept.extend(listed.into_iter().zip(counted.worlds(chains)).map(
                    |(world, chain)| DrawnWorld {
                        log_weight: 0.0,
                        chain: Some((chain as u64, draw)),
                        ..world
                    },
                ));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Gives each chain the first world that fits the evidence, if it finds one.
    fn start(&mut self, policy: &LookaheadPolicy) -> Result<(), Halt> {
        for _ in 0..MOST_STARTS {
            if self.states.contains(&None) {
                let moves =
                    self.states.iter().map(|state| state.map_or(Move::Restart, |_| Move::Repeat));
                self.step(policy, moves.collect(), |_, _| Ok(()))?;
            }
        }
        Ok(())
    }

    /// Adapts the moves over some steps within each chain's branch, and then over some free ones.
    fn warm_up(&mut self, within: usize, free: usize) -> Result<(), Halt> {
        let mut sites = self.replay.iter().flat_map(|replay| &replay.sites);
        let within = if sites.any(|site| site.support == Support::Continuous) { within } else { 0 };
        for step in 0..within + free {
            let accepted = match step < within {
                true => self.advance(Proposals::choose_within_branch)?,
                false => self.advance(Proposals::choose)?,
            };
            self.replay.iter().for_each(|replay| self.proposals.adapt(replay, &accepted));
        }
        Ok(())
    }

    /// The number of free variables that few chains exceed.
    fn most_variables(&self) -> usize {
        let free = self.replay.iter().flat_map(Replay::free_sites);
        let mut counts: Vec<usize> = free.map(|free| free.len()).collect();
        counts.sort_unstable();
        counts.get(counts.len() * 3 / 4).copied().unwrap_or(0)
    }

    fn fewest_densities(&self) -> Option<u32> {
        self.states.iter().flatten().copied().min()
    }

    fn advance(
        &mut self,
        choose: impl FnOnce(&Proposals, &Replay, &mut Xoshiro256PlusPlus) -> Vec<Move>,
    ) -> Result<Vec<bool>, Halt> {
        let Some(replay) = &self.replay else { return Ok(Vec::new()) };
        let moves = choose(&self.proposals, replay, &mut self.rng);
        self.step(&self.job.policy, moves, |_, _| Ok(()))
    }

    /// Makes one proposal for each chain, and says which were accepted. `then` sees the accepted worlds.
    fn step(
        &mut self,
        policy: &LookaheadPolicy,
        moves: Vec<Move>,
        then: impl FnOnce(&mut Batch<'_, '_>, &Mask) -> Result<(), Halt>,
    ) -> Result<Vec<bool>, Halt> {
        let chains = moves.len();
        let mut worlds = WorldBatch::new(chains, self.rng.clone(), Lookahead::new(policy));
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
        let moved = Mask::of(chains, (0..chains).filter(|&chain| accepted[chain]));
        moved.worlds(chains).for_each(|chain| self.log_weights[chain] = worlds.log_weights[chain]);
        then(&mut batch, &moved)?;
        self.rng = batch.annotation.rng.clone();
        Ok(accepted)
    }
}
