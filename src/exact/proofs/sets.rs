//! Sets of outcomes that share their structure, so that extending a long proof costs little.
//!
//! They are Patricia trees (Okasaki and Gill 1998) over the ids of choices, and so at most 32 deep.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::ground::ChoiceId;
use crate::id::index_type;

index_type! {
    /// A set with at most one outcome of each choice.
    pub struct SetId;
}

impl SetId {
    pub const EMPTY: SetId = SetId::new(0);
}

#[derive(Clone, Copy)]
enum TrieKind {
    Outcome(u32),
    Halves([SetId; 2]),
}

#[derive(Clone, Copy)]
struct Trie {
    /// One of the choices in it.
    key: u32,
    /// How many of the low bits of its choices differ.
    width: u32,
    shape: TrieKind,
    cost: f64,
    count: u32,
    /// The sum of its outcomes' hashes, which tells sets of one size apart.
    hash: u32,
    /// A bit for each outcome's hash, which refutes most inclusions at once.
    signature: u64,
}

impl Trie {
    /// The half into which a narrower tree falls.
    fn side_of(&self, other: &Trie) -> usize {
        (other.key >> (self.width - 1) & 1) as usize
    }

    /// The width of a tree over the choices of both.
    fn joint_width(&self, other: &Trie) -> u32 {
        (u32::BITS - (self.key ^ other.key).leading_zeros()).max(self.width).max(other.width)
    }
}

pub struct Sets {
    trees: Vec<Trie>,
}

impl Sets {
    /// A store with only the empty set.
    pub fn new() -> Sets {
        let shape = TrieKind::Outcome(0);
        let empty = Trie { key: 0, width: 0, shape, cost: 0.0, count: 0, hash: 0, signature: 0 };
        Sets { trees: vec![empty] }
    }

    pub fn size(&self) -> usize {
        self.trees.len()
    }

    /// The total cost of a set's outcomes.
    pub fn cost(&self, set: SetId) -> f64 {
        self.trees[set.index()].cost
    }

    pub fn single(&mut self, choice: ChoiceId, outcome: u32, cost: f64) -> SetId {
        let key = choice.index() as u32;
        let hash = FxBuildHasher.hash_one((key, outcome));
        let hash = (hash.wrapping_mul(hash | 1) >> 32) as u32;
        let (shape, signature) = (TrieKind::Outcome(outcome), 1 << (hash >> 26));
        self.add(Trie { key, width: 0, shape, cost, count: 1, hash, signature })
    }

    fn add(&mut self, tree: Trie) -> SetId {
        self.trees.push(tree);
        SetId::new(self.trees.len() - 1)
    }

    /// The union of two sets, unless they differ on a choice.
    pub fn union(&mut self, left: SetId, right: SetId) -> Option<SetId> {
        if left == right || left == SetId::EMPTY || right == SetId::EMPTY {
            return Some(left.max(right));
        }
        let trees = [left, right].map(|set| self.trees[set.index()]);
        let width = trees[0].joint_width(&trees[1]);
        if let (0, TrieKind::Outcome(first), TrieKind::Outcome(second)) =
            (width, trees[0].shape, trees[1].shape)
        {
            return (first == second).then_some(left);
        }
        let [lefts, rights] = [left, right].map(|set| self.halves(set, width));
        let halves = [self.union(lefts[0], rights[0])?, self.union(lefts[1], rights[1])?];
        if halves == lefts || halves == rights {
            return Some(if halves == lefts { left } else { right });
        }
        let [low, high] = halves.map(|half| self.trees[half.index()]);
        let (cost, signature) = (low.cost + high.cost, low.signature | high.signature);
        let (count, hash) = (low.count + high.count, low.hash.wrapping_add(high.hash));
        let shape = TrieKind::Halves(halves);
        Some(self.add(Trie { key: low.key, width, shape, cost, count, hash, signature }))
    }

    /// A set split on the highest bit of a width that is at least its own.
    fn halves(&self, set: SetId, width: u32) -> [SetId; 2] {
        let tree = &self.trees[set.index()];
        match tree.shape {
            TrieKind::Halves(halves) if tree.width == width => halves,
            _ if tree.key >> (width - 1) & 1 == 0 => [set, SetId::EMPTY],
            _ => [SetId::EMPTY, set],
        }
    }

    /// Whether the first set holds all of the second.
    pub fn includes(&self, whole: SetId, part: SetId) -> bool {
        let (outer, inner) = (&self.trees[whole.index()], &self.trees[part.index()]);
        if whole == part || part == SetId::EMPTY {
            return true;
        }
        let fits =
            inner.count < outer.count || (inner.count, inner.hash) == (outer.count, outer.hash);
        if !fits
            || inner.signature & !outer.signature != 0
            || outer.joint_width(inner) > outer.width
        {
            return false;
        }
        match (outer.shape, inner.shape) {
            (TrieKind::Halves(wholes), TrieKind::Halves(parts)) if outer.width == inner.width => {
                self.includes(wholes[0], parts[0]) && self.includes(wholes[1], parts[1])
            }
            (TrieKind::Halves(wholes), _) => self.includes(wholes[outer.side_of(inner)], part),
            (TrieKind::Outcome(own), shape) => {
                matches!(shape, TrieKind::Outcome(other) if own == other)
            }
        }
    }

    /// The outcomes of a set, by ascending choice.
    pub fn outcomes(&self, set: SetId) -> Vec<(ChoiceId, u32)> {
        let mut outcomes = Vec::new();
        let mut pending = Vec::from_iter((set != SetId::EMPTY).then_some(set));
        while let Some(set) = pending.pop() {
            let tree = &self.trees[set.index()];
            match tree.shape {
                TrieKind::Outcome(at) => outcomes.push((ChoiceId::new(tree.key as usize), at)),
                TrieKind::Halves([low, high]) => pending.extend([high, low]),
            }
        }
        outcomes
    }
}
