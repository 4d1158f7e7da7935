//! Sums tallies along a fixed binary tree over the batches' indexes.
//!
//! Floating-point sums depend on their order. With a fixed tree, shards that each sum a stretch of
//! the batches add up to the very bits of the single run, and only a logarithmic number of tallies is kept.

use serde::{Deserialize, Serialize};

use super::Tally;

/// The sum of the `count` batches from `first`, where `count` is a power of two that divides `first`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Subtree {
    first: u64,
    count: u64,
    tally: Tally,
}

/// The sum of consecutive batches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reduction(Vec<Subtree>);

impl Reduction {
    /// Adds the batch after the last one.
    pub fn push(&mut self, index: u64, tally: Tally) {
        self.graft(Subtree { first: index, count: 1, tally });
    }

    /// Adds the batches after the last one.
    pub fn extend(&mut self, later: Reduction) {
        later.0.into_iter().for_each(|subtree| self.graft(subtree));
    }

    fn graft(&mut self, mut right: Subtree) {
        while let Some(mut left) = self.0.pop_if(|left| {
            left.count == right.count && left.first.is_multiple_of(left.count.saturating_mul(2))
        }) {
            left.tally.merge(right.tally);
            right = Subtree { count: 2 * left.count, ..left };
        }
        self.0.push(right);
    }

    pub fn batches(&self) -> u64 {
        self.0.iter().map(|subtree| subtree.count).sum()
    }

    pub fn total(&self) -> Tally {
        let mut total = Tally::default();
        self.0.iter().for_each(|subtree| total.merge(subtree.tally.clone()));
        total
    }
}
