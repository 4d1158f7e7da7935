//! Detours: unlikely values that are drawn on purpose, and weighed down to make up for it.
//!
//! Lookahead forces a variable only once nothing else can explain the evidence. Of several rare causes it
//! therefore forces the last, and the worlds with the others never appear. So each variable is drawn
//! from a mixture of its own distribution and its detours (Hesterberg's defensive mixture, 1995). Any
//! shares leave the weights right, and `sample::probe` looks for good ones.

use libm::{exp, log};
use rand::{Rng, RngExt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Mask;
use super::bounds::Allowed;
use super::lineage::{Inherited, PerWorld};
use crate::engine::Draw;
use crate::numeric::{Distribution, ln_add};
use crate::term::{Relation, Term};

// These values are rules of thumb: no measurement of them is on record.
/// An outcome is unlikely if it has less than this part of an even share.
const UNLIKELY: f64 = 0.2;
/// The most that the detours of one variable may take from its own distribution.
const LARGEST_TOTAL: f64 = 0.9;
/// A tail is cut into bands by its *depth*, the negated logarithm of the mass beyond a value. These are
/// their edges. The last lies 32 deviations from the mean of a Gaussian.
const DEPTHS: [f64; BANDS + 1] = [
    2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 23.0, 32.0, 45.0, 64.0, 90.0, 128.0, 181.0, 256.0, 362.0,
    512.0,
];
pub const BANDS: usize = 16;
/// Counts go less deep, since a large one often means a large world.
const BANDS_OF_A_COUNT: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Detour {
    /// A value of a finite variable, by its index.
    Value(usize),
    /// An interval between the thresholds that the evidence compares a variable with, counted upwards.
    Cell(usize),
    /// A band of a tail. Every depth in it is drawn equally often.
    Tail { is_upper: bool, band: usize },
}

/// How often each detour is taken. The default takes none.
#[derive(Clone, Debug, Default)]
pub struct DetourPolicy {
    /// The share that a variable spreads evenly over its unlikely values or cells, and again over its bands.
    pub rate: f64,
    /// How many bands of each tail get a part of that.
    pub bands: usize,
    /// The scalar variables that take detours, unless all do. Their draws are several times slower.
    pub scalars: Option<FxHashSet<Term>>,
    /// Further shares, by the name of the variable.
    pub shares: FxHashMap<Term, Vec<(Detour, f64)>>,
    /// The comparisons of the evidence that each scalar variable takes part in, by its name.
    pub comparisons: FxHashMap<Term, Vec<(Relation, Term, Term)>>,
}

/// The worlds of a trial that have an unlikely outcome, whether a detour or chance gave it.
pub struct Visit {
    pub worlds: Mask,
    /// The number of such worlds to expect if the variable took no detours.
    pub expected: f64,
}

impl PerWorld for Visit {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.worlds.inherit(ancestors);
    }
}

/// What a trial batch notes for the choice of a policy.
#[derive(Default)]
pub struct DetourLog {
    /// The number of draws that had a detour to take, summed over the worlds.
    pub chances: usize,
    /// Whether the evidence drew a continuous variable that it does not fix.
    pub has_latent_reals: bool,
    pub comparisons: FxHashMap<Term, Vec<(Relation, Term, Term)>>,
    pub(super) visits: Inherited<(Term, Detour), Visit>,
}

/// Whether one of `count` outcomes with this probability is worth a detour.
#[inline]
pub(super) fn is_unlikely(probability: f64, count: usize) -> bool {
    probability > 0.0 && probability * (count as f64) < UNLIKELY
}

impl DetourPolicy {
    fn shares_of(&self, name: Term) -> &[(Detour, f64)] {
        self.shares.get(&name).map_or(&[], Vec::as_slice)
    }

    /// The probabilities with which to draw a finite variable, given weights that sum to `kept`. None if it
    /// takes no detour.
    pub(super) fn finite(&self, name: Term, weights: &[f64], kept: f64) -> Option<Vec<f64>> {
        let is_rare = |weight: f64| is_unlikely(weight / kept, weights.len());
        let rare = weights.iter().filter(|&&weight| self.rate > 0.0 && is_rare(weight)).count();
        if rare == 0 {
            return None;
        }
        let mut shares: Vec<f64> = weights
            .iter()
            .map(|&weight| f64::from(is_rare(weight)) * self.rate / rare as f64)
            .collect();
        for &(detour, share) in self.shares_of(name) {
            if let Detour::Value(index) = detour
                && weights.get(index).is_some_and(|&weight| is_rare(weight))
            {
                shares[index] += share;
            }
        }
        let own = limit(&mut shares) / kept;
        Some(shares.iter().zip(weights).map(|(share, weight)| share + own * weight).collect())
    }

    pub(super) fn applies_to(&self, draw: &Draw) -> bool {
        self.rate > 0.0 && self.scalars.as_ref().is_none_or(|some| some.contains(&draw.name))
    }

    /// The mixture for a scalar variable in one world. `ln_kept` is the mass of what is allowed, and `cuts`
    /// are its thresholds in increasing order.
    pub(super) fn scalar(
        &self,
        name: Term,
        law: Distribution,
        (allowed, ln_kept): (Allowed, f64),
        cuts: &[f64],
    ) -> ScalarMixture {
        let cell = |index: usize| {
            let low =
                index.checked_sub(1).map_or(allowed.low, |before| cuts[before].max(allowed.low));
            let high = cuts.get(index).map_or(allowed.high, |cut| cut.min(allowed.high));
            DetourCell { index, low, high, ln_mass: law.ln_mass_between(low, high) }
        };
        let cells = (0..=cuts.len()).filter(|_| !cuts.is_empty()).map(cell);
        // Rare cells may be far too small for a float.
        let is_rare = |cell: &DetourCell| {
            cell.ln_mass.is_finite() && cell.ln_mass - ln_kept < log(UNLIKELY / 2.0)
        };
        let cells: Vec<DetourCell> = cells.filter(is_rare).collect();
        let bands =
            self.bands.min(if law.family().is_discrete() { BANDS_OF_A_COUNT } else { BANDS });
        let mut shares = vec![self.rate / cells.len().max(1) as f64; 2 * BANDS + cells.len()];
        for (place, share) in shares[..2 * BANDS].iter_mut().enumerate() {
            *share = if place % BANDS < bands { self.rate / (2 * bands) as f64 } else { 0.0 };
        }
        for &(detour, share) in self.shares_of(name) {
            let place = match detour {
                Detour::Tail { is_upper, band } => Some(usize::from(is_upper) * BANDS + band),
                Detour::Cell(index) => {
                    cells.iter().position(|cell| cell.index == index).map(|place| 2 * BANDS + place)
                }
                Detour::Value(_) => None,
            };
            place.into_iter().for_each(|place| shares[place] += share);
        }
        let (own, truncation) = (limit(&mut shares), law.truncation());
        let ln_whole = if truncation.whole == law { 0.0 } else { truncation.ln_kept() };
        ScalarMixture {
            law,
            whole: truncation.whole,
            ln_whole,
            allowed,
            ln_kept,
            own,
            cells,
            shares,
        }
    }
}

/// Scales down the shares of a variable's detours if need be, and gives what is left for its own distribution.
fn limit(shares: &mut [f64]) -> f64 {
    let total: f64 = shares.iter().sum();
    if total > LARGEST_TOTAL {
        shares.iter_mut().for_each(|share| *share *= LARGEST_TOTAL / total);
    }
    1.0 - total.min(LARGEST_TOTAL)
}

struct DetourCell {
    index: usize,
    low: f64,
    high: f64,
    ln_mass: f64,
}

/// What a scalar variable is drawn from in one world.
pub(super) struct ScalarMixture {
    law: Distribution,
    /// The tails are those of the distribution before any truncation, of which the law keeps `ln_whole`.
    whole: Distribution,
    ln_whole: f64,
    allowed: Allowed,
    ln_kept: f64,
    /// The share of the variable's own distribution, within what is allowed.
    own: f64,
    cells: Vec<DetourCell>,
    /// Those of the lower bands, the upper bands, and the cells.
    shares: Vec<f64>,
}

impl ScalarMixture {
    /// None if the draw went where the variable cannot be, which gives the world no weight.
    pub(super) fn draw(&self, rng: &mut impl Rng) -> Option<f64> {
        let mut point = rng.random::<f64>() - self.own;
        let passes = |share: &f64| {
            point -= share;
            point < 0.0 && point + share >= 0.0
        };
        let value = match self.shares.iter().position(passes) {
            None => return Some(self.allowed.draw(&self.law, self.ln_kept, rng)),
            Some(place) if place >= 2 * BANDS => {
                let cell = &self.cells[place - 2 * BANDS];
                self.law.draw_between(rng, cell.low, cell.high)
            }
            Some(place) => self.draw_in_band(place >= BANDS, place % BANDS, rng)?,
        };
        (self.allowed.contains(value) && self.law.ln_density(value).is_finite()).then_some(value)
    }

    fn draw_in_band(&self, is_upper: bool, band: usize, rng: &mut impl Rng) -> Option<f64> {
        let depth = rng.random_range(DEPTHS[band]..DEPTHS[band + 1]);
        let (lower, upper) = self.whole.bulk(exp(-depth));
        let value = if is_upper { upper } else { lower };
        // Near the end of a bounded distribution, no float has the wanted depth.
        let (from, to) = self.depths(is_upper, value);
        (from - 1e-3 < depth && depth < to + 1e-3).then_some(value)
    }

    /// The depths that give a value: one for a continuous variable, and a range of them for a count.
    fn depths(&self, is_upper: bool, value: f64) -> (f64, f64) {
        let depth = |edge: f64| match is_upper {
            true => -self.whole.ln_mass_between(edge, f64::INFINITY),
            false => -self.whole.ln_mass_between(f64::NEG_INFINITY, edge),
        };
        let at = depth(value);
        let before = if self.law.family().is_discrete() { depth(value - 1.0) } else { at };
        (at.min(before), at.max(before))
    }

    /// The logarithm of the factor by which the detours make an allowed value likelier. Tells `visit` of the
    /// detours that the value belongs to.
    pub(super) fn ln_boost(&self, value: f64, mut visit: impl FnMut(Detour)) -> f64 {
        let mut ln_boost = log(self.own);
        for (cell, share) in self.cells.iter().zip(&self.shares[2 * BANDS..]) {
            if cell.low < value && value <= cell.high {
                ln_boost = ln_add(ln_boost, log(*share) + self.ln_kept - cell.ln_mass);
                visit(Detour::Cell(cell.index));
            }
        }
        for (is_upper, shares) in [false, true].into_iter().zip(self.shares.chunks(BANDS)) {
            let (from, to) = self.depths(is_upper, value);
            if to > DEPTHS[0] && from < DEPTHS[BANDS] {
                let band = DEPTHS.partition_point(|&edge| edge <= from).saturating_sub(1);
                let height = |band: usize| shares[band] / (DEPTHS[band + 1] - DEPTHS[band]);
                let overlap =
                    |band: usize| (to.min(DEPTHS[band + 1]) - from.max(DEPTHS[band])).max(0.0);
                let ln_ratio = match self.law.family().is_discrete() {
                    true => {
                        log((band..BANDS).map(|band| height(band) * overlap(band)).sum())
                            - self.whole.ln_density(value)
                    }
                    false => log(height(band)) + from,
                };
                ln_boost = ln_add(ln_boost, ln_ratio + self.ln_kept + self.ln_whole);
                // Where lookahead confines the variable to a tail, the start of that tail is no surprise.
                if from + self.ln_kept + self.ln_whole >= DEPTHS[0] {
                    visit(Detour::Tail { is_upper, band });
                }
            }
            // With less than five sixths of the mass below it, a value is not in the upper tail.
            if from > 0.19 {
                break;
            }
        }
        ln_boost
    }
}
