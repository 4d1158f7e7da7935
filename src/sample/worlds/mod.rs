//! A batch of worlds as the engine's annotation: each tuple carries the mask of where it holds.
//!
//! A discrete outcome splits a mask by value. A continuous one stays a symbolic term with a column
//! of floats behind it, and is drawn only when a comparison or a result needs the floats.

mod columns;
mod constraint;
mod finite;
mod kernels;
mod lineage;
mod lookahead;
mod mask;
mod replay;
mod scalar;
mod words;

pub use columns::Column;
pub use lookahead::{Guide, Lookahead, with_watchers};
pub use mask::Mask;
pub use replay::{Kind, Move, Replay, Standing};

use lineage::{Inherited, Lineage};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::diagnostic::Span;
use crate::engine::{Annotation, Draw, Evaluator, Halt, Outcomes};
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// An evaluation of a batch.
pub type Batch<'e, 'g> = Evaluator<'e, Worlds<'g>>;

/// The random state of a batch.
pub struct Worlds<'g> {
    /// The number of lanes, a multiple of 64. Those beyond the batch's size are never alive.
    pub width: usize,
    pub rng: Xoshiro256PlusPlus,
    streams: kernels::Streams,
    /// The worlds that agree with the evidence so far.
    pub alive: Mask,
    pub log_weights: Vec<f64>,
    /// How many densities are in each weight. Fewer always outweigh more. Empty until there is one.
    pub densities: Vec<u32>,
    /// Where a continuous value was tested for equality without being weighed.
    pub unweighed: Mask,
    pub lookahead: Lookahead<'g>,
    /// For MCMC: the state from which this batch is a proposal.
    pub replay: Option<Replay>,
    lineage: Lineage,
    finite: Inherited<(Term, Term), finite::Drawn>,
    scalars: Inherited<Term, scalar::Scalar>,
    columns: Inherited<Term, columns::Known>,
    /// Where an equation was made true by solving it, which rounding must not undo.
    solved: Inherited<(Term, Term), Mask>,
}

impl<'g> Worlds<'g> {
    /// A batch of this many worlds, in which nothing is drawn yet.
    pub fn new(size: usize, mut rng: Xoshiro256PlusPlus, lookahead: Lookahead<'g>) -> Worlds<'g> {
        let width = size.next_multiple_of(64);
        Worlds {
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

    /// The living worlds that no other outweighs by having a mass where they have a density.
    pub fn with_fewest_densities(&self) -> Mask {
        match self.fewest_densities(&self.alive).filter(|_| !self.densities.is_empty()) {
            Some(fewest) => Mask::of(
                self.width,
                self.alive.worlds(self.width).filter(|&world| self.densities[world] == fewest),
            ),
            None => self.alive.clone(),
        }
    }

    /// Of the worlds where a comparison failed, those where it is an equation that might have been weighed.
    fn missed_by_chance(
        &mut self,
        terms: &Terms,
        (relation, left, right): (Relation, Term, Term),
        failed: &Mask,
    ) -> Mask {
        match relation {
            Relation::Equal => self.left_to_chance(terms, [left, right], None, failed),
            _ => Mask::Empty,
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

    /// Brings a tag of the tables up to date after resampling.
    pub fn renew_mask(&mut self, mask: &mut Mask, epoch: u32) {
        if let Mask::Some(_) = mask {
            self.lineage.renew(mask, epoch);
        }
    }

    /// The memory that each world takes outside the tables, roughly.
    pub fn bytes_per_world(&self) -> usize {
        8 * self.columns.len() + self.finite.len() / 2
    }
}

impl Annotation for Worlds<'_> {
    type Tag = Mask;

    #[inline]
    fn and(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.and(right)
    }

    #[inline]
    fn or(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.or(right)
    }

    #[inline]
    fn and_not(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.and_not(right)
    }

    fn size(&self) -> usize {
        // Draws fill memory much faster than tuples do, so more of it counts as one atom.
        const BYTES_PER_ATOM: usize = 128;
        self.bytes_per_world() * self.width / BYTES_PER_ATOM
    }

    #[inline]
    fn absorb(&mut self, stable: &Mask, recent: &mut Mask, derived: Mask) {
        recent.include_unless(derived, stable);
    }

    #[inline]
    fn settle(&mut self, stable: &mut Mask, recent: &Mask) {
        stable.include(recent);
    }

    fn renew(&mut self, tag: &mut Mask, epoch: u32) {
        self.renew_mask(tag, epoch);
    }

    #[inline]
    fn finite(
        batch: &mut Batch<'_, '_>,
        draw: &Draw,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &Mask,
    ) -> Result<Outcomes<Mask>, Halt> {
        finite::outcomes(batch, draw, law, wanted, tag)
    }

    fn real(
        &mut self,
        terms: &mut Terms,
        draw: &Draw,
        family: Family,
        parameters: Row,
        tag: &Mask,
    ) -> Term {
        self.declare(terms, draw, family, parameters, tag)
    }

    fn integers(
        batch: &mut Batch<'_, '_>,
        real: Term,
        span: Span,
        tag: &Mask,
    ) -> Result<Outcomes<Mask>, Halt> {
        let column = Worlds::values(batch, real, span, tag)?;
        batch
            .annotation
            .split_by_value(&mut batch.store.terms, &column, tag)
            .ok_or_else(|| columns::undefined(span))
    }

    fn compare(
        batch: &mut Batch<'_, '_>,
        comparison: (Relation, Term, Term),
        span: Span,
        tag: &Mask,
    ) -> Result<Mask, Halt> {
        let (_, left, right) = comparison;
        scalar::draw_all(batch, &[left, right], tag)?;
        let (worlds, terms) = (&mut *batch.annotation, &batch.store.terms);
        let (holds, decided) = worlds.decide(terms, comparison, tag);
        if !tag.is_within(&decided) {
            return Err(columns::undefined(span));
        }
        worlds.unweighed =
            worlds.missed_by_chance(terms, comparison, &tag.and_not(&holds)).or(&worlds.unweighed);
        Ok(holds)
    }
}
