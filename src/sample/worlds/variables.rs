//! What a batch remembers of its random variables, and how that follows the worlds through resampling.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Mask;
use super::buffer::{Buffer, FloatColumn};
use super::lineage::PerWorld;
use crate::engine::Draw;
use crate::numeric::Family;
use crate::term::{Row, Term};

/// A column, and the worlds for which it has been drawn or computed.
#[derive(Clone)]
pub(super) struct Known {
    pub(super) values: FloatColumn,
    pub(super) worlds: Mask,
}

impl PerWorld for Known {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.values =
            Rc::new(Buffer::of(ancestors.iter().map(|&ancestor| self.values[ancestor as usize])));
        self.worlds.inherit(ancestors);
    }
}

/// What has been drawn of one variable under one distribution.
pub(super) struct FiniteDraws {
    pub(super) worlds: Mask,
    /// The indexes of the values that were drawn, in increasing order, and where.
    outcomes: SmallVec<[(u32, Mask); 1]>,
    /// A value that nobody has asked for. It is not listed, and holds where no other does.
    implied: Option<u32>,
}

impl FiniteDraws {
    /// Nothing is drawn yet. `wanted` is the value that the first goal asks for.
    pub(super) fn new(values: &[Term], wanted: Option<Term>) -> FiniteDraws {
        let implied = match *values {
            [first, _] if wanted == Some(first) => Some(1),
            _ => None,
        };
        FiniteDraws { worlds: Mask::Empty, outcomes: SmallVec::new(), implied }
    }

    /// The draws of some worlds, given their parts by the index of the value.
    pub(super) fn of(worlds: Mask, parts: impl IntoIterator<Item = (usize, Mask)>) -> FiniteDraws {
        let mut drawn = FiniteDraws { worlds, outcomes: SmallVec::new(), implied: None };
        parts.into_iter().for_each(|(index, part)| drawn.add(index, part));
        drawn
    }

    /// Adds the worlds that took the value with an index.
    pub(super) fn add(&mut self, index: usize, worlds: Mask) {
        let index = index as u32;
        match self.outcomes.binary_search_by_key(&index, |outcome| outcome.0) {
            _ if self.implied == Some(index) || worlds.is_empty() => {}
            Ok(place) => self.outcomes[place].1.include(&worlds),
            Err(place) => self.outcomes.insert(place, (index, worlds)),
        }
    }

    /// The indexes that `is_wanted` accepts, each with the part of some worlds that took it, which may be empty.
    #[inline]
    pub(super) fn parts(
        &self,
        within: &Mask,
        is_wanted: impl Fn(usize) -> bool + Copy,
    ) -> impl Iterator<Item = (usize, Mask)> {
        let within = if within.is_same(&self.worlds) { &Mask::Full } else { within };
        let listed = self.outcomes.iter().filter(move |outcome| is_wanted(outcome.0 as usize));
        let implied = self.implied.filter(|&index| is_wanted(index as usize)).map(|index| {
            let others = self.outcomes.iter().map(|outcome| &outcome.1);
            (
                index as usize,
                others.fold(self.worlds.and(within), |rest, other| rest.and_not(other)),
            )
        });
        listed.map(|(index, worlds)| (*index as usize, worlds.and(within))).chain(implied)
    }

    pub(super) fn bytes(&self) -> usize {
        self.outcomes.iter().map(|outcome| outcome.1.bytes()).sum::<usize>() + self.worlds.bytes()
    }
}

impl PerWorld for FiniteDraws {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.outcomes.iter_mut().for_each(|outcome| outcome.1.inherit(ancestors));
        self.worlds.inherit(ancestors);
    }
}

/// A variable that has been defined, whether or not it has been drawn.
pub(super) struct Scalar {
    /// Its place in the order of definition, in which a variable comes after its parameters.
    pub(super) order: usize,
    pub(super) parts: SmallVec<[ScalarDefinition; 1]>,
    /// Where the evidence alone determines its value.
    pub(super) fixed: Mask,
}

/// One distribution of a scalar variable, and the worlds where it applies.
#[derive(Clone)]
pub(super) struct ScalarDefinition {
    pub(super) draw: Draw,
    pub(super) family: Family,
    pub(super) parameters: Row,
    pub(super) worlds: Mask,
}

impl PerWorld for Scalar {
    fn inherit(&mut self, ancestors: &[u32]) {
        self.fixed.inherit(ancestors);
        self.parts.iter_mut().for_each(|part| part.worlds.inherit(ancestors));
    }
}
