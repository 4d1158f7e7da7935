//! Keeps the draws of a group apart by chain, and judges from them how well the chains mix.

use std::collections::{BTreeMap, BTreeSet};

use crate::sample::pass::{Answers, LiteralTally};
use crate::sample::statistics::{
    Float, Mixing, Moments, RowTally, Sketch, Tally, ValueTally, WeightSums,
};
use crate::sample::worlds::Mask;

// These values are rules of thumb: no measurement of them is on record.
/// Values are merged into a sketch this many at a time.
const BUFFER: usize = 1 << 14;
/// R-hat needs every draw of a chain, so it is taken from this many chains of a group.
const FOLLOWED_CHAINS: usize = 64;
/// A chain is stranded if its second half, of at least so many draws, lies in a tail with this share.
const SHORTEST_STRANDED: u32 = 10;
const OUTLYING: f64 = 0.05;
/// A trace plot shows so many chains, with at most so many draws of each.
const PLOTTED_CHAINS: usize = 4;
const PLOTTED_DRAWS: usize = 250;

pub(super) struct ChainDraws {
    length: usize,
    samples: usize,
    /// For each draw, the chains that have it.
    counted: Vec<Mask>,
    /// For each chain and half, its number of draws.
    counts: Vec<[u32; 2]>,
    rows: BTreeMap<(usize, String), RowRecord>,
    /// The log weights of the states, which show a chain that is stuck where no query looks.
    fit: ValueRecord,
    imprecise: usize,
    pinned: BTreeSet<usize>,
}

struct RowRecord {
    hits: Vec<[u32; 2]>,
    /// For each draw, the followed chains where it holds.
    holds: Vec<u64>,
    values: Vec<ValueRecord>,
}

struct ValueRecord {
    name: String,
    chains: Vec<Moments>,
    /// For each chain, the number, the least and the greatest of the values in its second half.
    late: Vec<(u32, f64, f64)>,
    /// The draws of the followed chains. NaN where there is none.
    followed: Vec<Vec<f64>>,
    sketch: Sketch,
    waiting: Vec<(f64, f64)>,
}

impl ChainDraws {
    pub(super) fn new(chains: usize, length: usize) -> ChainDraws {
        ChainDraws {
            length,
            samples: 0,
            counted: Vec::new(),
            counts: vec![[0; 2]; chains],
            rows: BTreeMap::new(),
            fit: ValueRecord::new("", chains),
            imprecise: 0,
            pinned: BTreeSet::new(),
        }
    }

    pub(super) fn has_draws(&self) -> bool {
        !self.counted.is_empty()
    }

    /// Adds one draw from each of `samples` chains, of which the `counted` ones have a valid state.
    pub(super) fn add(
        &mut self,
        samples: usize,
        counted: &Mask,
        log_weights: &[f64],
        answers: &Answers,
    ) {
        let (chains, draw) = (self.counts.len(), self.counted.len());
        let is_late = 2 * draw >= self.length;
        self.samples += samples;
        self.counted.push(counted.clone());
        for chain in counted.worlds(chains) {
            self.counts[chain][usize::from(is_late)] += 1;
            // Weights that differ only in the order of their sums must not get different ranks.
            self.fit.add(chain, (draw, is_late), (log_weights[chain] * 1e6).round());
        }
        self.imprecise += answers.imprecise.count(chains);
        self.pinned.extend(&answers.pinned);
        for row in &answers.rows {
            let record = self.rows.entry((row.query, row.shape.text.clone()));
            let record = record.or_insert_with(|| RowRecord {
                hits: vec![[0; 2]; chains],
                holds: Vec::new(),
                values: row
                    .shape
                    .values
                    .iter()
                    .map(|(name, _)| ValueRecord::new(name, chains))
                    .collect(),
            });
            row.holds
                .worlds(chains)
                .for_each(|chain| record.hits[chain][usize::from(is_late)] += 1);
            record.holds.resize(draw, 0);
            record.holds.push(row.holds.first_word());
            for answer in &row.answers {
                for (value, column) in record.values.iter_mut().zip(&answer.columns) {
                    for chain in answer.holds.worlds(chains) {
                        value.add(chain, (draw, is_late), column[chain]);
                    }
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
        let samples = if self.has_draws() { self.samples } else { size } as u64;
        let lengths: Vec<f64> =
            self.counts.iter().map(|&[first, second]| f64::from(first + second)).collect();
        let weight: f64 = lengths.iter().sum();
        let mass = densities.filter(|_| weight > 0.0).map(|densities| {
            let halves =
                self.counts.as_flattened().iter().filter(|&&count| count > 0).count() as u64;
            let mut mass = WeightSums {
                densities,
                accepted: weight as u64,
                weight,
                unit_squares: lengths.iter().map(|length| length * length).sum(),
                world_squares: weight,
                halves,
                imprecise: self.imprecise as f64,
                fit: self.fit.into_tally(self.counted.len()).mixing,
                ..WeightSums::default()
            };
            for ((query, text), row) in self.rows {
                let row = row.into_tally(&self.counts, &self.counted, weight);
                mass.rows.entry(query).or_default().insert(text, row);
            }
            mass
        });
        Tally {
            samples,
            units: samples.min(lengths.len() as u64),
            steps,
            pinned: self.pinned,
            mass,
        }
    }
}

/// The mixing of a quantity, from the draws of the followed chains and the number of all its draws.
fn mixing(mut chains: Vec<Vec<f64>>, draws: f64, stranded: usize) -> Mixing {
    // All chains are cut to the shortest, so those that hardly have the quantity are left out.
    let longest = chains.iter().map(Vec::len).max().unwrap_or(0);
    chains.retain(|chain| 2 * chain.len() > longest);
    let used = chains.len() * chains.iter().map(Vec::len).min().unwrap_or(0);
    Mixing::new(&chains, draws / used.max(1) as f64, stranded)
}

impl RowRecord {
    fn into_tally(self, counts: &[[u32; 2]], counted: &[Mask], draws: f64) -> RowTally {
        let mut tally = RowTally::default();
        for (hits, counts) in self.hits.iter().zip(counts) {
            let (held, length) = (f64::from(hits[0] + hits[1]), f64::from(counts[0] + counts[1]));
            tally.hits += held as u64;
            (tally.weight, tally.squares, tally.products) =
                (tally.weight + held, tally.squares + held * held, tally.products + held * length);
        }
        let share = tally.weight / draws;
        let is_stranded = |&(hits, counts): &(&[u32; 2], &[u32; 2])| {
            counts[1] >= SHORTEST_STRANDED
                && ((share < OUTLYING && hits[1] == counts[1])
                    || (share > 1.0 - OUTLYING && hits[1] == 0))
        };
        let followed = |chain: usize| {
            let has = (0..counted.len()).filter(|&draw| counted[draw].contains(chain));
            has.map(|draw| self.holds.get(draw).map_or(0.0, |word| (word >> chain & 1) as f64))
                .collect()
        };
        let stranded = self.hits.iter().zip(counts).filter(is_stranded).count();
        tally.mixing = mixing((0..FOLLOWED_CHAINS).map(followed).collect(), draws, stranded);
        tally.values =
            self.values.into_iter().map(|value| value.into_tally(counted.len())).collect();
        tally
    }
}

impl ValueRecord {
    fn new(name: &str, chains: usize) -> ValueRecord {
        ValueRecord {
            name: name.to_owned(),
            chains: vec![Moments::default(); chains],
            late: vec![(0, f64::INFINITY, f64::NEG_INFINITY); chains],
            followed: vec![Vec::new(); FOLLOWED_CHAINS],
            sketch: Sketch::default(),
            waiting: Vec::new(),
        }
    }

    fn add(&mut self, chain: usize, (draw, is_late): (usize, bool), value: f64) {
        self.chains[chain].merge(Moments::point(value, 1.0));
        if is_late {
            let (count, least, greatest) = self.late[chain];
            self.late[chain] = (count + 1, least.min(value), greatest.max(value));
        }
        // An answer may have several values in one world. The first stands for them.
        if let Some(draws) = self.followed.get_mut(chain).filter(|draws| draws.len() <= draw) {
            draws.resize(draw, f64::NAN);
            draws.push(value);
        }
        self.waiting.push((value, 1.0));
        if self.waiting.len() >= BUFFER {
            self.sketch.merge(Sketch::new(std::mem::take(&mut self.waiting)));
        }
    }

    fn into_tally(mut self, length: usize) -> ValueTally {
        self.sketch.merge(Sketch::new(self.waiting));
        let mut tally =
            ValueTally { name: self.name, sketch: self.sketch, ..ValueTally::default() };
        for chain in self.chains {
            tally.worlds.merge(chain);
            tally.units.merge(Moments::point(chain.mean, chain.weight * chain.weight));
        }
        let (low, high) = (tally.sketch.quantile(OUTLYING), tally.sketch.quantile(1.0 - OUTLYING));
        let is_stranded = |&&(count, least, greatest): &&(u32, f64, f64)| {
            count >= SHORTEST_STRANDED && (greatest < low || least > high)
        };
        let plotted = |draws: &Vec<f64>| {
            let shown = (0..length).step_by(length.div_ceil(PLOTTED_DRAWS));
            shown.map(|draw| Float(draws.get(draw).copied().unwrap_or(f64::NAN))).collect()
        };
        tally.traces = self.followed.iter().take(PLOTTED_CHAINS).map(plotted).collect();
        self.followed.iter_mut().for_each(|draws| draws.retain(|draw| !draw.is_nan()));
        let stranded = self.late.iter().filter(is_stranded).count();
        tally.mixing = mixing(self.followed, tally.worlds.weight, stranded);
        tally
    }
}
