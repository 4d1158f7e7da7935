//! Finds the rules whose heads may match a call, by hashing on one argument.
//!
//! An argument's index is built when a call first needs it, and all threads share it.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::model::Rule;
use crate::term::Term;

/// Trying this many heads costs less than looking further for a better index. Set by judgement.
const FEW: usize = 4;

#[derive(Debug)]
pub(super) struct RuleIndex {
    arguments: Box<[OnceLock<ArgumentIndex>]>,
}

#[derive(Debug)]
struct ArgumentIndex {
    /// For each ground argument, its stretch of `keyed`.
    ranges: FxHashMap<Term, (u32, u32)>,
    keyed: Vec<u32>,
    /// The rules with a variable in this argument, which any call may match.
    open: Vec<u32>,
}

/// Rule numbers in increasing order.
pub enum Candidates<'a> {
    All(Range<usize>),
    Merged(&'a [u32], &'a [u32]),
}

impl RuleIndex {
    pub(super) fn new(width: usize) -> RuleIndex {
        RuleIndex { arguments: (0..width).map(|_| OnceLock::new()).collect() }
    }

    #[inline]
    pub(super) fn candidates(&self, rules: &[Rule], arguments: &[Term]) -> Candidates<'_> {
        let (mut best, mut count) = (Candidates::All(0..rules.len()), rules.len());
        for (position, argument) in arguments.iter().enumerate() {
            if count > FEW && argument.is_plain() {
                let index =
                    self.arguments[position].get_or_init(|| ArgumentIndex::new(rules, position));
                let (start, end) = index.ranges.get(argument).copied().unwrap_or_default();
                let keyed = &index.keyed[start as usize..end as usize];
                if keyed.len() + index.open.len() < count {
                    (best, count) =
                        (Candidates::Merged(keyed, &index.open), keyed.len() + index.open.len());
                }
            }
        }
        best
    }
}

impl ArgumentIndex {
    fn new(rules: &[Rule], position: usize) -> ArgumentIndex {
        let (mut entries, mut open) = (Vec::new(), Vec::new());
        for (number, rule) in (0..).zip(rules) {
            match rule.head[position] {
                key if key.is_plain() => entries.push((key, number)),
                _ => open.push(number),
            }
        }
        entries.sort_unstable();
        let (mut ranges, mut start) = (FxHashMap::default(), 0);
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            ranges.insert(run[0].0, (start, start + run.len() as u32));
            start += run.len() as u32;
        }
        let keyed = entries.into_iter().map(|(_, number)| number).collect();
        ArgumentIndex { ranges, keyed, open }
    }
}

impl Iterator for Candidates<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        match self {
            Candidates::All(range) => range.next(),
            Candidates::Merged(left, right) => {
                let takes_left = right.first().is_none_or(|r| left.first().is_some_and(|l| l < r));
                (if takes_left { left } else { right })
                    .split_off_first()
                    .map(|&number| number as usize)
            }
        }
    }
}
