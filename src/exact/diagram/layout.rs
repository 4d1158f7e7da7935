//! Places sources on the levels of a diagram.
//!
//! A source takes adjacent levels, one for each bit of its value with the highest bit on top.
//! Codes past the last value mean the last value, so every path of a diagram is some world.

use std::ops::Range;

use super::bdd::{Bdd, BddRef};

#[derive(Clone, Copy, Default)]
struct BitField {
    lowest_level: u32,
    bits: u32,
    arity: u32,
}

pub struct LevelMap {
    places: Vec<BitField>,
    /// By level. The entry for the constants means nothing.
    sources: Vec<u32>,
}

/// One function or several, which can be followed down a diagram.
pub trait Descend: Sized {
    /// The level of the first decision.
    fn level(&self, bdd: &Bdd) -> u32;
    /// What remains when a level is decided low and high.
    fn branches(&self, bdd: &Bdd, level: u32) -> [Self; 2];
}

impl Descend for BddRef {
    fn level(&self, bdd: &Bdd) -> u32 {
        bdd.level(*self)
    }

    fn branches(&self, bdd: &Bdd, level: u32) -> [BddRef; 2] {
        bdd.branches(*self, level)
    }
}

impl LevelMap {
    /// Stacks up sources, given from the bottom to the top.
    pub fn new(arities: &[u32], upwards: impl IntoIterator<Item = u32>) -> LevelMap {
        let mut layout =
            LevelMap { places: vec![BitField::default(); arities.len()], sources: vec![0] };
        for source in upwards {
            let arity = arities[source as usize];
            let bits = arity.next_power_of_two().ilog2();
            let lowest_level = layout.sources.len() as u32;
            layout.places[source as usize] = BitField { lowest_level, bits, arity };
            layout.sources.extend((0..bits).map(|_| source));
        }
        layout
    }

    /// The source that a level belongs to.
    pub fn source_at(&self, level: u32) -> u32 {
        self.sources[level as usize]
    }

    /// The function that holds where a source has a value.
    pub fn leaf(&self, bdd: &mut Bdd, source: u32, value: u32) -> BddRef {
        let BitField { lowest_level, bits, arity } = self.places[source as usize];
        let above = if value + 1 == arity { BddRef::TRUE } else { BddRef::FALSE };
        (0..bits).fold(BddRef::TRUE, |rest, bit| match value >> bit & 1 {
            0 => bdd.decide(lowest_level + bit, rest, above),
            _ => bdd.decide(lowest_level + bit, BddRef::FALSE, rest),
        })
    }

    /// Branches on a source, which must be at or above the top level of `item`. Visits ranges that
    /// cover its values in ascending order, each with what remains of the item.
    pub fn split<T: Descend>(
        &self,
        bdd: &Bdd,
        source: u32,
        item: T,
        visit: &mut impl FnMut(Range<u32>, T),
    ) {
        let place = self.places[source as usize];
        place.split(bdd, 0, place.bits, item, visit);
    }
}

impl BitField {
    fn split<T: Descend>(
        self,
        bdd: &Bdd,
        start: u32,
        bits: u32,
        item: T,
        visit: &mut impl FnMut(Range<u32>, T),
    ) {
        if start >= self.arity {
            return;
        }
        if item.level(bdd) < self.lowest_level {
            return visit(start..self.arity.min(start + (1 << bits)), item);
        }
        let [low, high] = item.branches(bdd, self.lowest_level + bits - 1);
        self.split(bdd, start, bits - 1, low, visit);
        self.split(bdd, start + (1 << (bits - 1)), bits - 1, high, visit);
    }
}
