//! Verifies PRISM's exclusiveness condition: no world has two of the proofs in an explanation graph.
//!
//! A *family* is a set of explanations whose proofs all exclude each other, when they start at the same
//! trial. Sequences form a family if their first parts do, and so do the second parts of those with the same
//! first part. Each step leads to smaller proofs, so a family may be assumed while it is verified.
//! With the largest first, most later sets lie within a known family, which keeps a grammar cubic.

use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{ExplanationGraph, ExplanationId, TrialProof};

/// The sequences that may be looked at, after which the answer is "no". Set by judgement.
const BUDGET: usize = 50_000_000;

#[derive(Default)]
pub(super) struct Families {
    /// The families of each explanation, in ascending order.
    memberships: FxHashMap<ExplanationId, Vec<usize>>,
    count: usize,
    visited: FxHashSet<ExplanationId>,
    work: usize,
    /// Whether a family was assumed and then not verified, which leaves all in doubt.
    has_failed: bool,
}

impl Families {
    /// Whether the alternatives of each explanation below a root are shown to exclude each other.
    pub(super) fn holds_below(&mut self, graph: &ExplanationGraph, root: ExplanationId) -> bool {
        let mut pending = BinaryHeap::from([root]);
        while let Some(id) = pending.pop().filter(|_| !self.has_failed) {
            match &graph[id] {
                _ if !self.visited.insert(id) => {}
                TrialProof::Either(parts) => {
                    pending.extend(parts);
                    self.has_failed = self.verify(graph, id).is_none();
                }
                &TrialProof::Then(first, second) => pending.extend([first, second]),
                TrialProof::Empty | TrialProof::Trial(..) => {}
            }
        }
        !self.has_failed
    }

    fn verify(&mut self, graph: &ExplanationGraph, either: ExplanationId) -> Option<()> {
        let mut sets = BinaryHeap::from([(1, vec![either])]);
        while let Some((_, set)) = sets.pop() {
            if self.is_known(&set) {
                continue;
            }
            set.iter()
                .for_each(|&member| self.memberships.entry(member).or_default().push(self.count));
            self.count += 1;
            let sequences = self.sequences(graph, set)?;
            let firsts: Vec<ExplanationId> = sequences.keys().copied().collect();
            let seconds =
                sequences.into_values().filter(|seconds| !seconds.is_empty()).collect::<Vec<_>>();
            if !seconds.is_empty() {
                sets.extend(
                    seconds
                        .into_iter()
                        .chain([firsts])
                        .filter(|set| set.len() > 1)
                        .map(|set| (set.len(), set)),
                );
            }
        }
        Some(())
    }

    fn is_known(&self, set: &[ExplanationId]) -> bool {
        let families = |member| self.memberships.get(member).map_or(&[][..], |families| families);
        families(&set[0])
            .iter()
            .any(|family| set.iter().all(|member| families(member).binary_search(family).is_ok()))
    }

    /// The second parts of a set's alternatives, by their first. A lone trial is a first part with none.
    /// None if two alternatives plainly overlap.
    fn sequences(
        &mut self,
        graph: &ExplanationGraph,
        mut pending: Vec<ExplanationId>,
    ) -> Option<BTreeMap<ExplanationId, Vec<ExplanationId>>> {
        let (mut sequences, mut seen, mut switch) =
            (BTreeMap::<_, Vec<_>>::new(), FxHashSet::default(), None);
        let mut trials = Vec::new();
        while let Some(id) = pending.pop() {
            self.work += 1;
            (seen.insert(id) && self.work < BUDGET).then_some(())?;
            match graph[id] {
                TrialProof::Either(ref parts) => pending.extend(parts),
                TrialProof::Then(first, second) => sequences.entry(first).or_default().push(second),
                TrialProof::Trial(choice, _) if *switch.get_or_insert(choice) == choice => {
                    trials.push(id)
                }
                TrialProof::Trial(..) | TrialProof::Empty => return None,
            }
        }
        trials
            .into_iter()
            .all(|trial| sequences.insert(trial, Vec::new()).is_none())
            .then_some(sequences)
    }
}
