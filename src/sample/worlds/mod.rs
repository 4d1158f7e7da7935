//! A batch of worlds that are sampled together: each tuple carries the mask of where it holds.
//!
//! A discrete outcome splits a mask by value. A continuous one stays a symbolic term with a column
//! of floats behind it, and is drawn only when a comparison or a result needs the floats.

mod annotation;
mod columns;
mod constraint;
mod finite;
mod kernels;
mod lineage;
mod lookahead;
mod mask;
mod replay;
mod scalar;
mod variables;
mod words;

pub use lookahead::{Lookahead, LookaheadPolicy, with_readers};
pub use mask::Mask;
pub use replay::{Move, Replay, SiteStatus, Support};
pub use variables::FloatColumn;

use lineage::{Inherited, Lineage};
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

    /// Makes each world a copy of its parent. The caller says which are alive, and sets their weights.
    pub fn resample(&mut self, parents: Vec<u32>) {
        if !self.densities.is_empty() {
            self.densities =
                parents.iter().map(|&parent| self.densities[parent as usize]).collect();
        }
        self.lineage.advance(parents);
    }

    /// The memory that each world takes outside the tables, roughly.
    pub fn bytes_per_world(&self) -> usize {
        8 * self.columns.len() + self.finite.len() / 2
    }
}
