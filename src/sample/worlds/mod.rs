//! A batch of worlds that are sampled together: each tuple carries the mask of where it holds.
//!
//! A discrete outcome splits a mask by value. A continuous one stays a symbolic term with a column
//! of floats behind it, and is drawn only when a comparison or a result needs the floats.

mod annotation;
mod blur;
mod bounds;
mod buffer;
mod cases;
mod columns;
mod constraint;
mod detours;
mod finite;
mod integers;
mod kernels;
mod lineage;
mod lookahead;
mod mask;
mod merged;
mod merges;
mod preimage;
mod proposal;
mod replay;
mod scalar;
mod selectors;
mod variables;

pub use buffer::FloatColumn;
pub use detours::{BANDS, Detour, DetourLog, DetourPolicy};
pub use lookahead::{Lookahead, LookaheadPolicy, with_readers};
pub use mask::Mask;
pub use replay::{Move, Replay, SiteStatus, Support};

use buffer::Buffer;
use lineage::{Inherited, Lineage, PerWorld};
use merges::Merges;
use rand_xoshiro::Xoshiro256PlusPlus;
use selectors::Cases;
use variables::{FiniteDraws, Known, Scalar};

use crate::engine::Evaluator;
use crate::term::{Term, Terms};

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
    /// Whether outcomes with many values become cases, and reals merge. Neither can follow worlds through
    /// resampling, or be read by lookahead, so this is only for the queries.
    pub keeps_columns: bool,
    /// Whether nothing has been drawn yet. The worlds are then all alike, so the values of the first variable may
    /// go to them in any order. They go in increasing order, which gives short spans to all masks that depend on it.
    is_blank: bool,
    cases: Cases,
    merges: Merges,
    lineage: Lineage,
    finite: Inherited<(Term, Term), FiniteDraws>,
    scalars: Inherited<Term, Scalar>,
    columns: Inherited<Term, Known>,
    /// The columns of some numbers, the latest first.
    constants: Vec<FloatColumn>,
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
            streams: kernels::Streams::new(&mut rng),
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
            keeps_columns: false,
            is_blank: true,
            cases: Cases::default(),
            merges: Merges::default(),
            lineage: Lineage::default(),
            finite: Inherited::default(),
            scalars: Inherited::default(),
            columns: Inherited::default(),
            constants: Vec::new(),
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

    /// The largest log weight among some worlds, and their weights relative to it. The others get zero.
    pub fn relative_weights(&self, among: &Mask) -> (f64, FloatColumn) {
        let mut column = Buffer::filled(self.width, f64::NEG_INFINITY);
        among.copy(&self.log_weights, &mut column);
        (kernels::relative_weights(&mut column), column.into())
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

    /// Notes that a variable is drawn in some worlds, and says whether its values may be sorted. They may not if
    /// some go to lanes that are never counted.
    fn start_draw(&mut self, worlds: &Mask) -> bool {
        std::mem::take(&mut self.is_blank)
            && worlds.is_within(&self.alive)
            && self.replay.is_none()
            && self.detours().is_none()
    }

    /// Whether it has made any case or merged real.
    pub fn has_columns(&self) -> bool {
        !self.merges.parts.is_empty() || !self.cases.is_empty()
    }

    /// Makes no more cases or merged reals, and says whether it had any. The tables must then be cleared.
    pub fn give_up_columns(&mut self, terms: &mut Terms) -> bool {
        let had_any = self.has_columns();
        self.dissolve_cases(terms);
        self.dissolve_merges(terms);
        self.keeps_columns = false;
        had_any
    }

    /// The memory of its columns, roughly.
    fn column_bytes(&self) -> usize {
        (8 * self.columns.len() + self.cases.bytes_per_world()) * self.width
    }

    /// The memory of its columns and of the masks of its variables.
    pub fn bytes(&self) -> usize {
        self.column_bytes() + self.finite.stale().map(FiniteDraws::bytes).sum::<usize>()
    }
}
