//! A complete relation of packed tuples, which answers calls by binary search.

use std::sync::Arc;

use super::packed::{self, Packed};
use crate::term::{Row, Term};

/// All answers of a predicate, in increasing order of their packed form.
#[derive(Clone, Debug)]
pub(in crate::engine) struct FlatRelation {
    pub(super) arity: usize,
    pub(super) tuples: Tuples,
}

#[derive(Clone, Debug)]
pub(super) enum Tuples {
    Narrow(Arc<Vec<u64>>),
    Wide(Arc<Vec<u128>>),
}

impl FlatRelation {
    /// The rows that begin with these ground terms, one after the other, and their number.
    pub(in crate::engine) fn rows(&self, prefix: &[Term]) -> (Row, usize) {
        match &self.tuples {
            Tuples::Narrow(tuples) => unpack(tuples, prefix, self.arity),
            Tuples::Wide(tuples) => unpack(tuples, prefix, self.arity),
        }
    }
}

fn unpack<T: Packed>(tuples: &[T], prefix: &[Term], arity: usize) -> (Row, usize) {
    let tuples = packed::starting_with(tuples, T::pack(prefix.iter().copied()), prefix.len());
    let mut rows = Row::with_capacity(tuples.len() * arity);
    for tuple in tuples {
        (0..arity).for_each(|column| rows.push(tuple.column(column)));
    }
    (rows, tuples.len())
}
