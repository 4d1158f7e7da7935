//! Keeps the draws of a group apart by chain, and by the first and second half of each.

use std::collections::{BTreeMap, BTreeSet};

use crate::sample::pass::{Answers, LiteralTally};
use crate::sample::statistics::{Moments, RowTally, Sketch, Tally, ValueTally, WeightSums};
use crate::sample::worlds::Mask;

/// Values are merged into a sketch this many at a time. A rule of thumb.
const BUFFER: usize = 1 << 14;

pub(super) struct ChainDraws {
    length: usize,
    taken: usize,
    samples: usize,
    /// For each chain and half, its number of draws.
    counts: Vec<[u32; 2]>,
    rows: BTreeMap<(usize, String), RowRecord>,
    pinned: BTreeSet<usize>,
}

struct RowRecord {
    hits: Vec<[u32; 2]>,
    values: Vec<ValueRecord>,
}

struct ValueRecord {
    name: String,
    halves: Vec<[Moments; 2]>,
    sketch: Sketch,
    waiting: Vec<(f64, f64)>,
}

impl ChainDraws {
    pub(super) fn new(chains: usize, length: usize) -> ChainDraws {
        ChainDraws {
            length,
            taken: 0,
            samples: 0,
            counts: vec![[0; 2]; chains],
            rows: BTreeMap::new(),
            pinned: BTreeSet::new(),
        }
    }

    pub(super) fn has_draws(&self) -> bool {
        self.taken > 0
    }

    /// Adds one draw from each of `samples` chains, of which the `counted` ones have a valid state.
    pub(super) fn add(&mut self, samples: usize, counted: &Mask, answers: &Answers) {
        let (chains, half) = (self.counts.len(), usize::from(2 * self.taken >= self.length));
        (self.taken, self.samples) = (self.taken + 1, self.samples + samples);
        counted.worlds(chains).for_each(|chain| self.counts[chain][half] += 1);
        self.pinned.extend(&answers.pinned);
        for row in &answers.rows {
            let blank = |(name, _): &(String, _)| ValueRecord {
                name: name.clone(),
                halves: vec![Default::default(); chains],
                sketch: Sketch::default(),
                waiting: Vec::new(),
            };
            let record = self.rows.entry((row.query, row.shape.text.clone()));
            let record = record.or_insert_with(|| RowRecord {
                hits: vec![[0; 2]; chains],
                values: row.shape.values.iter().map(blank).collect(),
            });
            row.holds.worlds(chains).for_each(|chain| record.hits[chain][half] += 1);
            for answer in &row.answers {
                for (value, column) in record.values.iter_mut().zip(&answer.columns) {
                    answer
                        .holds
                        .worlds(chains)
                        .for_each(|chain| value.add(chain, half, column[chain]));
                }
            }
        }
    }

    /// Each chain is a unit. Without a valid state, all `size` draws count as rejected.
    pub(super) fn into_tally(
        self,
        densities: Option<u32>,
        steps: Vec<LiteralTally>,
        size: usize,
    ) -> Tally {
        let lengths: Vec<f64> =
            self.counts.iter().map(|&[first, second]| f64::from(first + second)).collect();
        let weight: f64 = lengths.iter().sum();
        let mass = densities.filter(|_| weight > 0.0).map(|densities| {
            let halves =
                self.counts.as_flattened().iter().filter(|&&count| count > 0).count() as u64;
            let unit_squares = lengths.iter().map(|length| length * length).sum();
            let mut mass = WeightSums {
                densities,
                accepted: weight as u64,
                weight,
                unit_squares,
                world_squares: weight,
                halves,
                ..WeightSums::default()
            };
            for ((query, text), row) in self.rows {
                mass.rows.entry(query).or_default().insert(text, row.into_tally(&self.counts));
            }
            mass
        });
        let samples = if self.taken == 0 { size } else { self.samples } as u64;
        Tally {
            samples,
            units: samples.min(lengths.len() as u64),
            steps,
            pinned: self.pinned,
            mass,
        }
    }
}

impl RowRecord {
    fn into_tally(self, counts: &[[u32; 2]]) -> RowTally {
        let mut tally = RowTally {
            values: self.values.into_iter().map(ValueRecord::into_tally).collect(),
            ..RowTally::default()
        };
        for (hits, counts) in self.hits.iter().zip(counts) {
            let (held, length) = (f64::from(hits[0] + hits[1]), f64::from(counts[0] + counts[1]));
            tally.hits += held as u64;
            (tally.weight, tally.squares, tally.products) =
                (tally.weight + held, tally.squares + held * held, tally.products + held * length);
            for (&hits, &count) in hits.iter().zip(counts) {
                tally.halves.add(Moments::of(
                    [(1.0, f64::from(hits)), (0.0, f64::from(count - hits))].into_iter(),
                ));
            }
        }
        tally
    }
}

impl ValueRecord {
    fn add(&mut self, chain: usize, half: usize, value: f64) {
        self.halves[chain][half].merge(Moments::point(value, 1.0));
        self.waiting.push((value, 1.0));
        if self.waiting.len() >= BUFFER {
            self.sketch.merge(Sketch::new(std::mem::take(&mut self.waiting)));
        }
    }

    fn into_tally(mut self) -> ValueTally {
        self.sketch.merge(Sketch::new(self.waiting));
        let mut tally =
            ValueTally { name: self.name, sketch: self.sketch, ..ValueTally::default() };
        for [first, second] in self.halves {
            let mut chain = first;
            chain.merge(second);
            tally.worlds.merge(chain);
            tally.units.merge(Moments::point(chain.mean, chain.weight * chain.weight));
            tally.halves.add(first);
            tally.halves.add(second);
        }
        tally
    }
}
