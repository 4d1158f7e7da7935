//! Maximises a sum of tables by eliminating one lever at a time (Bertelè and Brioschi 1972).

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::objective::{Lever, MaxSum};
use crate::exact::Refusal;
use crate::work::Work;

/// A function of some levers. The first lever's option changes fastest.
struct GainTable {
    scope: Vec<usize>,
    values: Vec<f64>,
}

/// The work that a group of levers takes at the least, and the order that gives it.
pub fn plan(objective: &MaxSum, group: &[usize]) -> (f64, Vec<usize>) {
    let mut neighbours = FxHashMap::<usize, BTreeSet<usize>>::default();
    let mut cost = 0.0;
    for summand in objective.summands_of(group).into_iter().map(|at| &objective.summands[at]) {
        cost += size(&objective.levers, &summand.scope) * summand.cost() as f64;
        summand
            .scope
            .iter()
            .for_each(|&at| neighbours.entry(at).or_default().extend(&summand.scope));
    }
    let degree =
        |at: usize, all: &FxHashMap<usize, BTreeSet<usize>>| all.get(&at).map_or(0, BTreeSet::len);
    let mut queue: BTreeSet<_> = group.iter().map(|&at| (degree(at, &neighbours), at)).collect();
    let mut order = Vec::new();
    while let Some((_, lever)) = queue.pop_first().filter(|_| cost < u64::MAX as f64) {
        let around: Vec<usize> = neighbours.remove(&lever).into_iter().flatten().collect();
        cost += size(&objective.levers, &around);
        for &other in around.iter().filter(|&&other| other != lever) {
            let joined = neighbours.entry(other).or_default();
            queue.remove(&(joined.len(), other));
            joined.extend(&around);
            joined.remove(&lever);
            queue.insert((joined.len(), other));
        }
        order.push(lever);
    }
    (cost, order)
}

/// Sets the levers of an order to their best options.
pub fn eliminate(
    objective: &mut MaxSum,
    order: &[usize],
    setting: &mut [u32],
    work: &mut Work,
) -> Result<(), Refusal> {
    let turns: FxHashMap<usize, usize> = order.iter().copied().zip(0..).collect();
    let mut buckets: Vec<Vec<GainTable>> = order.iter().map(|_| Vec::new()).collect();
    let file = |table: GainTable, buckets: &mut Vec<Vec<GainTable>>| {
        if let Some(first) = table.scope.iter().map(|lever| turns[lever]).min() {
            buckets[first].push(table);
        }
    };
    let (mut trial, mut picks) = (setting.to_vec(), vec![0; setting.len()]);
    for at in objective.summands_of(order) {
        let MaxSum { levers, summands, .. } = objective;
        let scope = summands[at].scope.clone();
        let table = tabulate(levers, scope.clone(), &mut picks, work, |picks, work| {
            scope.iter().for_each(|&lever| trial[lever] = levers[lever].options[picks[lever]].0);
            summands[at].value(&trial, work)
        })?;
        file(table, &mut buckets);
    }
    let levers = &objective.levers;
    for (turn, &lever) in order.iter().enumerate() {
        let read = buckets[turn].iter().flat_map(|table| &table.scope).copied();
        let scope: BTreeSet<usize> = read.filter(|&other| other != lever).collect();
        let table = tabulate(levers, Vec::from_iter(scope), &mut picks, work, |picks, work| {
            work.charge(buckets[turn].len() as u64)?;
            Ok(pick_best(levers, lever, &buckets[turn], picks))
        })?;
        file(table, &mut buckets);
    }
    for (&lever, bucket) in order.iter().zip(&buckets).rev() {
        pick_best(levers, lever, bucket, &mut picks);
        setting[lever] = levers[lever].options[picks[lever]].0;
    }
    Ok(())
}

fn size(levers: &[Lever], scope: &[usize]) -> f64 {
    scope.iter().map(|&lever| levers[lever].options.len() as f64).product()
}

/// The table of a function of `picks`, which holds the index of an option for each lever.
fn tabulate(
    levers: &[Lever],
    scope: Vec<usize>,
    picks: &mut [usize],
    work: &mut Work,
    mut value: impl FnMut(&mut [usize], &mut Work) -> Result<f64, Refusal>,
) -> Result<GainTable, Refusal> {
    let (count, mut values) = (size(levers, &scope) as usize, Vec::new());
    work.hold(count)?;
    for mut entry in 0..count {
        for &lever in &scope {
            let options = levers[lever].options.len();
            (picks[lever], entry) = (entry % options, entry / options);
        }
        values.push(value(picks, work)?);
    }
    Ok(GainTable { scope, values })
}

/// Picks the option of a lever with the highest sum over some tables, and returns that sum.
fn pick_best(levers: &[Lever], lever: usize, tables: &[GainTable], picks: &mut [usize]) -> f64 {
    let mut best = (0, f64::NEG_INFINITY);
    for (option, &(_, gain)) in levers[lever].options.iter().enumerate() {
        picks[lever] = option;
        let read = |table: &GainTable| {
            let digits = table.scope.iter().rev();
            table.values[digits.fold(0, |entry, &at| entry * levers[at].options.len() + picks[at])]
        };
        let sum = gain + tables.iter().map(read).sum::<f64>();
        if sum > best.1 {
            best = (option, sum);
        }
    }
    picks[lever] = best.0;
    best.1
}
