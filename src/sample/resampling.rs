//! The resampling step of the particle filter: systematic resampling, when the weights have become uneven.

use std::collections::BTreeMap;

use libm::{exp, log};
use rand::RngExt;

use super::worlds::{Batch, Mask, WorldBatch};
use crate::numeric::ln_add;

/// Resampling adds noise, so it waits until the effective size falls to this share, the usual one.
const THRESHOLD: f64 = 0.5;
/// Worlds with more densities than the fewest are thinned by this factor. A rule of thumb.
const OUTWEIGHED_SHRINK: usize = 4;

/// Replaces the `size` worlds by copies in proportion to their weights, if the weights have drifted apart.
/// The total weight stays, so it remains an unbiased estimate of the evidence's probability.
pub fn resample_if_uneven(batch: &mut Batch<'_, '_>, size: usize) {
    let worlds = &mut *batch.annotation;
    // Weights with different numbers of densities cannot be compared, and later evidence may change
    // which is fewest. So each number is resampled as a class, and the lowest gets most of the worlds.
    let mut classes: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
    match worlds.densities.windows(2).take(size.saturating_sub(1)).all(|pair| pair[0] == pair[1]) {
        true => drop(classes.insert(0, worlds.alive.worlds(worlds.width).collect())),
        false => worlds
            .alive
            .worlds(worlds.width)
            .for_each(|world| classes.entry(worlds.densities[world]).or_default().push(world)),
    }
    let priorities = priorities(worlds);
    let classes: Vec<Class> = classes
        .into_values()
        .filter(|members| !members.is_empty())
        .map(|members| Class::new(members, priorities.as_ref().unwrap_or(&worlds.log_weights)))
        .collect();
    if classes.first().is_none_or(|best| best.effective_size >= THRESHOLD * size as f64) {
        return;
    }
    let mut counts: Vec<usize> =
        classes.iter().map(|class| class.members.len().div_ceil(OUTWEIGHED_SHRINK)).collect();
    counts[0] = size - counts[1..].iter().sum::<usize>();
    let (mut parents, before) = (Vec::with_capacity(worlds.width), worlds.log_weights.clone());
    for (class, count) in classes.iter().zip(counts) {
        let first = parents.len();
        class.choose(count, worlds.rng.random(), &mut parents);
        worlds.log_weights[first..first + count]
            .fill(class.log_scale + log(class.total / count as f64));
    }
    for (weight, &parent) in worlds.log_weights.iter_mut().zip(&parents) {
        let parent = parent as usize;
        *weight +=
            priorities.as_ref().map_or(0.0, |priorities| before[parent] - priorities[parent]);
    }
    parents.resize(worlds.width, parents[0]);
    worlds.resample(parents);
    worlds.alive = Mask::of(worlds.width, 0..size);
    batch.tables.start_epoch();
}

/// The log weights to resample by, if detours were taken. A world that took one is light until the evidence
/// that it explains arrives. So half of the copies go by the weights without that discount.
fn priorities(worlds: &WorldBatch<'_>) -> Option<Vec<f64>> {
    let (weights, boosts) = (&worlds.log_weights, &worlds.log_boosts);
    if boosts.is_empty() {
        return None;
    }
    let total = |log: &dyn Fn(usize) -> f64| {
        worlds.alive.worlds(worlds.width).map(log).fold(f64::NEG_INFINITY, ln_add)
    };
    let shift = total(&|world| weights[world]) - total(&|world| weights[world] + boosts[world]);
    Some(
        weights
            .iter()
            .zip(boosts)
            .map(|(weight, boost)| weight + ln_add(0.0, boost + shift))
            .collect(),
    )
}

struct Class {
    members: Vec<usize>,
    weights: Vec<f64>,
    log_scale: f64,
    total: f64,
    effective_size: f64,
}

impl Class {
    fn new(members: Vec<usize>, log_weights: &[f64]) -> Class {
        let log_scale =
            members.iter().map(|&world| log_weights[world]).fold(f64::NEG_INFINITY, f64::max);
        let weights: Vec<f64> =
            members.iter().map(|&world| exp(log_weights[world] - log_scale)).collect();
        let (total, squares) = weights.iter().fold((0.0, 0.0), |(total, squares), weight| {
            (total + weight, squares + weight * weight)
        });
        Class { members, weights, log_scale, total, effective_size: total * total / squares }
    }

    /// Systematic resampling: evenly spaced points with one random offset.
    fn choose(&self, count: usize, offset: f64, parents: &mut Vec<u32>) {
        let (spacing, mut place, mut reached) = (self.total / count as f64, 0, self.weights[0]);
        parents.extend((0..count).map(|point| {
            while reached <= (point as f64 + offset) * spacing && place + 1 < self.weights.len() {
                place += 1;
                reached += self.weights[place];
            }
            self.members[place] as u32
        }));
    }
}
