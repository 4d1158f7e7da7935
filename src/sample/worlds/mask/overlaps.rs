//! Remembers which long masks were found to be disjoint or nested, like the computed table of a BDD.
//!
//! Each instance of a rule tends to test the same pairs again: the answers of a `findall` against the values of
//! the variable before it, say. A result is the same with and without this table, so threads cannot differ.

use std::cell::RefCell;

use super::words::Words;
use crate::lookup::hash;
use crate::sample::worlds::kernels::Overlap;

/// Set by judgement. The table takes 192 KB.
const ENTRIES: usize = 1 << 13;

type Entry = ((u64, u64), Trivial);

/// An intersection that needs no words of its own.
#[derive(Clone, Copy)]
pub(super) enum Trivial {
    Empty,
    Left,
    Right,
}

thread_local! {
    /// No words have the stamp zero.
    static KNOWN: RefCell<Vec<Entry>> = RefCell::new(vec![((0, 0), Trivial::Empty); ENTRIES]);
}

#[inline]
pub(super) fn recall(left: &Words, right: &Words) -> Option<Trivial> {
    let pair = (left.stamp()?, right.stamp()?);
    let (known, overlap) = KNOWN.with_borrow(|known| known[hash(pair) as usize % ENTRIES]);
    (known == pair).then_some(overlap)
}

/// Notes an intersection if it is trivial, and says whether it is.
#[inline]
pub(super) fn note(left: &Words, right: &Words, overlap: Overlap) -> Option<Trivial> {
    let trivial = match overlap {
        Overlap { occupied: 0, .. } => Trivial::Empty,
        Overlap { is_left: true, .. } => Trivial::Left,
        Overlap { is_right: true, .. } => Trivial::Right,
        _ => return None,
    };
    if let Some(pair) = left.stamp().zip(right.stamp()) {
        KNOWN.with_borrow_mut(|known| known[hash(pair) as usize % ENTRIES] = (pair, trivial));
    }
    Some(trivial)
}
