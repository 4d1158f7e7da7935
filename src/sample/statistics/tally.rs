//! All that is kept of some batches, and how two such tallies become one.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Float, Halves, Heaviest, Mixing, Moments, Sketch};
use crate::sample::pass::LiteralTally;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub samples: u64,
    pub units: u64,
    /// One for each literal of the evidence.
    pub steps: Vec<LiteralTally>,
    /// The queries whose proofs asked a continuous value to equal a number.
    pub pinned: BTreeSet<usize>,
    /// None if no world survived.
    pub mass: Option<WeightSums>,
}

/// The sums over surviving worlds. All weights are divided by `exp(log_scale)`, so none underflows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WeightSums {
    /// The number of densities in each weight.
    pub densities: u32,
    pub log_scale: f64,
    pub accepted: u64,
    pub weight: f64,
    pub unit_squares: f64,
    pub world_squares: f64,
    /// For MCMC, the number of half chains.
    pub halves: u64,
    /// For MCMC, the mixing of the states' weights.
    #[serde(default)]
    pub fit: Mixing,
    /// For weighted worlds, the largest weights. Particles with one first ancestor count as one.
    #[serde(default)]
    pub heaviest: Heaviest,
    /// Whether a filter has copied any of them.
    #[serde(default)]
    pub is_resampled: bool,
    /// The weight of the worlds that depend on the rounding of a draw.
    #[serde(default)]
    pub imprecise: f64,
    /// By query, then by the text of the answer.
    pub rows: BTreeMap<usize, BTreeMap<String, RowTally>>,
}

/// The sums for one answer. `A` is the weight of a unit's worlds where it holds, and `W` that of all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RowTally {
    /// The worlds where it holds.
    pub hits: u64,
    /// The sum of `A`.
    pub weight: f64,
    /// The sum of `A * A`.
    pub squares: f64,
    /// The sum of `A * W`.
    pub products: f64,
    #[serde(default)]
    pub mixing: Mixing,
    #[serde(default, skip_serializing)]
    pub halves: Halves,
    pub values: Vec<ValueTally>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ValueTally {
    pub name: String,
    pub worlds: Moments,
    /// The units' means, each weighted by the square of its unit's weight.
    pub units: Moments,
    #[serde(default)]
    pub mixing: Mixing,
    #[serde(default, skip_serializing)]
    pub halves: Halves,
    pub sketch: Sketch,
    /// For MCMC, some draws of the first few chains.
    #[serde(default)]
    pub traces: Vec<Vec<Float>>,
}

impl Tally {
    pub fn merge(&mut self, other: Tally) {
        (self.samples, self.units) = (self.samples + other.samples, self.units + other.units);
        self.steps.resize(self.steps.len().max(other.steps.len()), LiteralTally::default());
        self.steps.iter_mut().zip(other.steps).for_each(|(step, other)| step.merge(other));
        self.pinned.extend(other.pinned);
        self.mass = match (self.mass.take(), other.mass) {
            (Some(own), Some(other)) => Some(match own.densities.cmp(&other.densities) {
                Ordering::Less => own,
                Ordering::Equal => own.merge(other),
                Ordering::Greater => other,
            }),
            (own, other) => own.or(other),
        };
    }

    /// Treats all worlds so far as one unit, because they are not independent of each other.
    pub fn make_one_unit(&mut self) {
        self.units = 1;
        let Some(mass) = &mut self.mass else { return };
        mass.unit_squares = mass.weight * mass.weight;
        for row in mass.rows.values_mut().flat_map(BTreeMap::values_mut) {
            (row.squares, row.products) = (row.weight * row.weight, row.weight * mass.weight);
            row.values.iter_mut().for_each(|value| {
                value.units =
                    Moments::point(value.worlds.mean, value.worlds.weight * value.worlds.weight)
            });
        }
    }
}

impl WeightSums {
    fn merge(mut self, mut other: WeightSums) -> WeightSums {
        let log_scale = self.log_scale.max(other.log_scale);
        self.rescale(log_scale);
        other.rescale(log_scale);
        (self.accepted, self.halves) = (self.accepted + other.accepted, self.halves + other.halves);
        self.weight += other.weight;
        self.unit_squares += other.unit_squares;
        self.world_squares += other.world_squares;
        self.imprecise += other.imprecise;
        self.is_resampled |= other.is_resampled;
        self.fit.merge(other.fit);
        self.heaviest.merge(other.heaviest);
        for (query, rows) in other.rows {
            let own = self.rows.entry(query).or_default();
            rows.into_iter().for_each(|(text, row)| own.entry(text).or_default().merge(row));
        }
        self
    }

    fn rescale(&mut self, log_scale: f64) {
        if log_scale == self.log_scale {
            return;
        }
        let factor = libm::exp(self.log_scale - log_scale);
        let square = factor * factor;
        (self.log_scale, self.weight) = (log_scale, self.weight * factor);
        self.imprecise *= factor;
        (self.unit_squares, self.world_squares) =
            (self.unit_squares * square, self.world_squares * square);
        for row in self.rows.values_mut().flat_map(BTreeMap::values_mut) {
            (row.weight, row.squares, row.products) =
                (row.weight * factor, row.squares * square, row.products * square);
            for value in &mut row.values {
                value.worlds.scale(factor);
                value.units.scale(square);
                value.sketch.scale(factor);
            }
        }
    }
}

impl RowTally {
    fn merge(&mut self, other: RowTally) {
        self.hits += other.hits;
        self.weight += other.weight;
        self.squares += other.squares;
        self.products += other.products;
        self.mixing.merge(other.mixing);
        self.halves.merge(other.halves);
        self.values.resize(self.values.len().max(other.values.len()), ValueTally::default());
        for (own, other) in self.values.iter_mut().zip(other.values) {
            own.name = other.name;
            own.worlds.merge(other.worlds);
            own.units.merge(other.units);
            own.mixing.merge(other.mixing);
            own.halves.merge(other.halves);
            if own.traces.is_empty() {
                own.traces = other.traces;
            }
            own.sketch.merge(other.sketch);
        }
    }
}
