//! Chooses how to search each group of levers that have summands in common.

use petgraph::unionfind::UnionFind;

use super::branching::branch;
use super::climbing::climb;
use super::elimination::{eliminate, plan};
use super::objective::MaxSum;
use crate::components::Lists;
use crate::exact::{AUTOMATIC_BUDGET, Refusal};
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// Tables that take less work than this are filled without trying anything else.
const CHEAP_TABLES: f64 = 1e6;
/// The work for each way of searching one group.
const ALLOWANCE: u64 = 2 * AUTOMATIC_BUDGET;

/// An outcome for each lever, and whether no other setting does better.
pub fn maximise(objective: &mut MaxSum, work: &mut Work) -> Result<(Vec<u32>, bool), Refusal> {
    let mut sets = UnionFind::<usize>::new(objective.levers.len());
    for pair in objective.summands.iter().flat_map(|summand| summand.scope.windows(2)) {
        sets.union(pair[0], pair[1]);
    }
    let labels = sets.into_labeling();
    let mut setting: Vec<u32> = objective.levers.iter().map(|lever| lever.options[0].0).collect();
    let mut is_optimal = !objective.summands.iter().any(|summand| summand.is_sampled());
    for group in Lists::grouped(labels.len(), labels.iter().copied().zip(0..)).iter() {
        let group: Vec<usize> = group.iter().map(|&lever| lever as usize).collect();
        if !group.is_empty() {
            is_optimal &= search(objective, &group, &mut setting, work)?;
        }
    }
    Ok((setting, is_optimal))
}

fn search(
    objective: &mut MaxSum,
    group: &[usize],
    setting: &mut [u32],
    work: &mut Work,
) -> Result<bool, Refusal> {
    let (cost, order) = plan(objective, group);
    let by_tables = |objective: &mut MaxSum, setting: &mut [u32], work: &mut Work| {
        within_allowance(work, |work| eliminate(objective, &order, setting, work))
    };
    if cost <= CHEAP_TABLES && by_tables(objective, setting, work)?.is_some() {
        return Ok(true);
    }
    let reached = within_allowance(work, |work| climb(objective, group, setting, work))?;
    let start = (&mut *setting, reached.unwrap_or(f64::NEG_INFINITY));
    // Bounds seldom pay on a summand that the climb could not even finish on.
    if reached.is_some()
        && within_allowance(work, |work| branch(objective, group, start, work))? == Some(true)
    {
        return Ok(true);
    }
    let may_fit = cost > CHEAP_TABLES && cost <= ALLOWANCE as f64;
    Ok(may_fit && by_tables(objective, setting, work)?.is_some())
}

/// None if a search outgrows its allowance.
fn within_allowance<T>(
    work: &mut Work,
    search: impl FnOnce(&mut Work) -> Result<T, Refusal>,
) -> Result<Option<T>, Refusal> {
    let outcome = work.attempt(ALLOWANCE, |work| match search(work) {
        Err(Refusal::TooLarge(exceeded)) => Err(Cutoff::TooLarge(exceeded)),
        other => Ok(other),
    });
    outcome?.transpose()
}
