//! Reduced ordered binary decision diagrams with complement edges (Bryant 1986; Brace, Rudell and
//! Bryant 1990, "Efficient implementation of a BDD package").
//!
//! The tables start tiny and grow, nothing recurses, and every step is counted as work. Nodes are
//! never freed: a manager lives for one attempt at one part.

use std::ops::Not;

use crate::work::{Cutoff, Work};

/// A Boolean function: a node, or with the low bit set its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BddRef(u32);

impl BddRef {
    pub const FALSE: BddRef = BddRef(0);
    pub const TRUE: BddRef = BddRef(1);

    /// A dense index, distinct for a function and its negation.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Its negation if `negate`, else itself.
    pub fn negated_if(self, negate: bool) -> BddRef {
        BddRef(self.0 ^ u32::from(negate))
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for BddRef {
    type Output = BddRef;

    fn not(self) -> BddRef {
        self.negated_if(true)
    }
}

/// A decision. `low` is never negated, which makes the form unique.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BddNode {
    level: u32,
    low: BddRef,
    high: BddRef,
}

/// A conjunction that waits for its branches.
struct PendingAnd {
    operands: [BddRef; 2],
    highs: [BddRef; 2],
    level: u32,
    low: Option<BddRef>,
}

// The values below are rules of thumb: no measurement of them is on record.
const FIRST_TABLE_SIZE: usize = 1 << 7;
/// Past so many conjunctions the tables outgrow a processor's cache, and each step takes longer.
const FAST_MEMORY: usize = 1 << 19;
const LARGEST_CACHE: usize = 1 << 25;

/// A store of diagrams. The constants are on level 0, and higher levels are decided first.
pub struct Bdd {
    nodes: Vec<BddNode>,
    /// Open addressing over `nodes`. The bits above a node's index hold part of its hash, which
    /// saves most visits to other nodes. Zero is a free place.
    unique: Vec<u32>,
    /// Two operands and their conjunction; a collision overwrites.
    cache: Vec<[BddRef; 3]>,
    conjunctions: usize,
    stack: Vec<PendingAnd>,
}

impl Default for Bdd {
    fn default() -> Bdd {
        Bdd {
            nodes: vec![BddNode { level: 0, low: BddRef::FALSE, high: BddRef::FALSE }],
            unique: vec![0; FIRST_TABLE_SIZE],
            cache: vec![[BddRef::FALSE; 3]; FIRST_TABLE_SIZE / 2],
            conjunctions: 0,
            stack: Vec::new(),
        }
    }
}

impl Bdd {
    /// A bound on [`BddRef::index`].
    pub fn edge_count(&self) -> usize {
        2 * self.nodes.len()
    }

    /// The level of a function's first decision.
    #[inline]
    pub fn level(&self, edge: BddRef) -> u32 {
        self.nodes[edge.index() >> 1].level
    }

    /// What remains of a function when a level at or above its own is decided low and high.
    #[inline]
    pub fn branches(&self, edge: BddRef, level: u32) -> [BddRef; 2] {
        let node = self.nodes[edge.index() >> 1];
        if node.level != level {
            return [edge; 2];
        }
        [node.low, node.high].map(|branch| branch.negated_if(edge.is_negated()))
    }

    /// The function that decides a level above both branches.
    #[inline]
    pub fn decide(&mut self, level: u32, low: BddRef, high: BddRef) -> BddRef {
        if low == high {
            return low;
        }
        let negate = low.is_negated();
        let node = BddNode { level, low: low.negated_if(negate), high: high.negated_if(negate) };
        let mask = self.unique.len() - 1;
        let (mut place, tag) = locate(node, mask);
        while self.unique[place] != 0 {
            let index = (self.unique[place] ^ tag) as usize;
            if index <= mask && self.nodes[index] == node {
                return BddRef((index as u32) << 1).negated_if(negate);
            }
            place = (place + 1) & mask;
        }
        let index = self.nodes.len() as u32;
        self.unique[place] = tag | index;
        self.nodes.push(node);
        if self.nodes.len() > mask / 4 * 3 {
            self.grow();
        }
        BddRef(index << 1).negated_if(negate)
    }

    #[cold]
    fn grow(&mut self) {
        let size = self.unique.len() * 2;
        self.unique = vec![0; size];
        for (index, &node) in self.nodes.iter().enumerate().skip(1) {
            let (mut place, tag) = locate(node, size - 1);
            while self.unique[place] != 0 {
                place = (place + 1) & (size - 1);
            }
            self.unique[place] = tag | index as u32;
        }
    }

    /// Caches a result. The cache grows with the number of conjunctions, not of nodes, because each
    /// miss also recomputes every overwritten conjunction below it.
    #[inline]
    fn remember(&mut self, operands: [BddRef; 2], result: BddRef) {
        self.conjunctions += 1;
        if self.conjunctions > self.cache.len() && self.cache.len() < LARGEST_CACHE {
            // An entry's place in the doubled cache is its old one in either half.
            self.cache.extend_from_within(..);
        }
        let place = self.cache_place(operands);
        self.cache[place] = [operands[0], operands[1], result];
    }

    pub fn and(&mut self, left: BddRef, right: BddRef, work: &mut Work) -> Result<BddRef, Cutoff> {
        self.stack.clear();
        let mut next = [left, right];
        loop {
            let operands = sorted(next);
            let Some(mut result) = self.known(operands) else {
                work.charge(if self.conjunctions < FAST_MEMORY { 1 } else { 3 })?;
                // A node has an entry in two tables, and a conjunction in one.
                work.hold(2 * self.nodes.len() + self.conjunctions)?;
                let level = self.level(operands[0]).max(self.level(operands[1]));
                let [first, second] = operands.map(|operand| self.branches(operand, level));
                let highs = sorted([first[1], second[1]]);
                // Prefetches the high branch's cache entry while the low branch is computed.
                std::hint::black_box(self.cache[self.cache_place(highs)][0]);
                self.stack.push(PendingAnd { operands, highs, level, low: None });
                next = [first[0], second[0]];
                continue;
            };
            next = loop {
                let Some(frame) = self.stack.last_mut() else { return Ok(result) };
                let Some(low) = frame.low else {
                    frame.low = Some(result);
                    break frame.highs;
                };
                let (operands, level) = (frame.operands, frame.level);
                self.stack.pop();
                result = self.decide(level, low, result);
                self.remember(operands, result);
            };
        }
    }

    /// The conjunction of many functions.
    ///
    /// They are joined from the lowest up, so that each step touches little of the result so far.
    /// Those that start on one level are first joined in pairs.
    pub fn all(&mut self, operands: &mut [BddRef], work: &mut Work) -> Result<BddRef, Cutoff> {
        operands.sort_by_key(|&operand| self.level(operand));
        let mut result = BddRef::TRUE;
        let mut rest = operands;
        while let Some(&first) = rest.first() {
            let count = rest.partition_point(|&other| self.level(other) == self.level(first));
            let (mut peers, higher) = rest.split_at_mut(count);
            while peers.len() > 1 {
                let half = peers.len().div_ceil(2);
                for pair in 0..half {
                    let second = peers.get(2 * pair + 1).copied().unwrap_or(BddRef::TRUE);
                    peers[pair] = self.and(peers[2 * pair], second, work)?;
                }
                peers = &mut peers[..half];
            }
            result = self.and(result, peers[0], work)?;
            rest = higher;
        }
        Ok(result)
    }

    /// The conjunction of two sorted operands, if it needs no descent.
    #[inline]
    fn known(&self, [first, second]: [BddRef; 2]) -> Option<BddRef> {
        if first == BddRef::FALSE || first == !second {
            return Some(BddRef::FALSE);
        }
        if first == BddRef::TRUE || first == second {
            return Some(second);
        }
        let entry = self.cache[self.cache_place([first, second])];
        (entry[0] == first && entry[1] == second).then_some(entry[2])
    }

    #[inline]
    fn cache_place(&self, [first, second]: [BddRef; 2]) -> usize {
        mix(first, second, 0) as usize & (self.cache.len() - 1)
    }
}

#[inline]
fn sorted([left, right]: [BddRef; 2]) -> [BddRef; 2] {
    [left.min(right), left.max(right)]
}

/// Where the search for a node starts in a table with this mask, and the tag of its entry.
#[inline]
fn locate(node: BddNode, mask: usize) -> (usize, u32) {
    let hash = mix(node.low, node.high, node.level);
    (hash as usize & mask, (hash >> 32) as u32 & !(mask as u32))
}

#[inline]
fn mix(first: BddRef, second: BddRef, salt: u32) -> u64 {
    let key = (u64::from(first.0) << 32 | u64::from(second.0))
        ^ u64::from(salt).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    let product = u128::from(key) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}
