//! A batch of worlds that are sampled together: each tuple carries the mask of where it holds.
//!
//! A discrete outcome splits a mask by value. A continuous one stays a symbolic term with a column
//! of floats behind it, and is drawn only when a comparison or a result needs the floats.

mod annotation;
mod blur;
mod bounds;
mod columns;
mod constraint;
mod detours;
mod finite;
mod kernels;
mod lineage;
mod lookahead;
mod mask;
mod preimage;
mod proposal;
mod replay;
mod scalar;
mod variables;
mod words;

pub use detours::{BANDS, Detour, DetourLog, DetourPolicy};
pub use lookahead::{Lookahead, LookaheadPolicy, with_readers};
pub use mask::Mask;
pub use replay::{Move, Replay, SiteStatus, Support};
pub use variables::FloatColumn;

use lineage::{Inherited, Lineage, PerWorld};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use variables::{FiniteDraws, Known, Scalar};

use crate::engine::Evaluator;
use crate::term::Term;

pub type Batch<'e, 'g> = Evaluator<'e, WorldBatch<'g>>;

/// The random state of a batch.
pub struct WorldBatch<'g> {
    /// The number of lanes, a multiple of 64. Those beyond the batch's size are never alive.
    pub width: usize,
    pub rng: Xoshiro256PlusPlus,
    streams: kernels::Streams,
    /// The worlds that agree with the evidence so far.
    pub alive: Mask,
    pub log_weights: Vec<f64>,
    /// The logarithm of the factor by which detours made each world likelier, or empty if none did. The
    /// weights make up for it already.
    pub log_boosts: Vec<f64>,
    /// For a trial batch: the detours that it could take, and those that it took.
    pub detour_log: Option<DetourLog>,
    /// The first ancestor of each world, or empty before any resampling.
    pub founders: Vec<u32>,
    /// Where some draw is too close to others for a float to tell them apart.
    blurred: Mask,
    /// Where a result may depend on what such a draw lost.
    pub imprecise: Mask,
    /// How many densities are in each weight, or empty if none has any. A density stands for an
    /// infinitely small probability, so only the worlds with the fewest count in the result.
    pub densities: Vec<u32>,
    /// Where a continuous value was tested for equality without being weighed.
    pub unweighed: Mask,
    pub lookahead: Lookahead<'g>,
    /// For MCMC: the state from which this batch is a proposal.
    pub replay: Option<Replay>,
    lineage: Lineage,
    finite: Inherited<(Term, Term), FiniteDraws>,
    scalars: Inherited<Term, Scalar>,
    columns: Inherited<Term, Known>,
    /// Where an equation was made true by solving it, which rounding must not undo.
    solved: Inherited<(Term, Term), Mask>,
}

impl<'g> WorldBatch<'g> {
    /// A batch of this many worlds, in which nothing is drawn yet.
    pub fn new(
        size: usize,
        mut rng: Xoshiro256PlusPlus,
        lookahead: Lookahead<'g>,
    ) -> WorldBatch<'g> {
        let width = size.next_multiple_of(64);
        WorldBatch {
            width,
            streams: std::array::from_fn(|_| Xoshiro256PlusPlus::from_rng(&mut rng)),
            rng,
            alive: if size == width { Mask::Full } else { Mask::of(width, 0..size) },
            log_weights: vec![0.0; width],
            log_boosts: Vec::new(),
            detour_log: None,
            founders: Vec::new(),
            blurred: Mask::Empty,
            imprecise: Mask::Empty,
            densities: Vec::new(),
            unweighed: Mask::Empty,
            lookahead,
            replay: None,
            lineage: Lineage::default(),
            finite: Inherited::default(),
            scalars: Inherited::default(),
            columns: Inherited::default(),
            solved: Inherited::default(),
        }
    }

    pub fn density_count(&self, world: usize) -> u32 {
        self.densities.get(world).copied().unwrap_or(0)
    }

    /// The smallest number of densities in these worlds.
    pub fn fewest_densities(&self, among: &Mask) -> Option<u32> {
        match self.densities.is_empty() {
            true => (!among.is_empty()).then_some(0),
            false => among.worlds(self.width).map(|world| self.densities[world]).min(),
        }
    }

    /// The living worlds that have the fewest densities in their weights.
    pub fn with_fewest_densities(&self) -> Mask {
        match self.fewest_densities(&self.alive).filter(|_| !self.densities.is_empty()) {
            Some(fewest) => Mask::of(
                self.width,
                self.alive.worlds(self.width).filter(|&world| self.densities[world] == fewest),
            ),
            None => self.alive.clone(),
        }
    }

    /// The share of the total weight that each world has.
    pub fn shares(&self) -> Vec<f64> {
        let (counted, mut shares) = (self.with_fewest_densities(), vec![0.0; self.width]);
        let logs = || counted.worlds(self.width).map(|world| (world, self.log_weights[world]));
        let largest = logs().map(|(_, log)| log).fold(f64::NEG_INFINITY, f64::max);
        logs().for_each(|(world, log)| shares[world] = libm::exp(log - largest));
        let total = shares.iter().sum::<f64>().max(1.0);
        shares.iter_mut().for_each(|share| *share /= total);
        shares
    }

    /// Makes each world a copy of its parent. The caller says which are alive, and sets their weights.
    pub fn resample(&mut self, parents: Vec<u32>) {
        fn inherit<T: Copy>(column: &mut Vec<T>, parents: &[u32]) {
            if !column.is_empty() {
                *column = parents.iter().map(|&parent| column[parent as usize]).collect();
            }
        }
        if self.founders.is_empty() {
            self.founders.extend(0..self.width as u32);
        }
        inherit(&mut self.founders, &parents);
        inherit(&mut self.densities, &parents);
        inherit(&mut self.log_boosts, &parents);
        self.blurred.inherit(&parents);
        self.imprecise.inherit(&parents);
        self.lineage.advance(parents);
    }

    /// The memory that each world takes outside the tables, roughly.
    pub fn bytes_per_world(&self) -> usize {
        8 * self.columns.len() + self.finite.len() / 2
    }
}
