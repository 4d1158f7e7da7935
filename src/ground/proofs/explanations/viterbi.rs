//! The likeliest proofs of each explanation, by Viterbi's algorithm with a list of the best in place of one.

use super::graph::{ExplanationGraph, ExplanationId, TrialProof};
use super::inside::MOST_UPDATES;
use crate::ground::Graph;

/// The logarithm of a proof's probability, and the explanation that has just this proof.
type Ranked = (f64, ExplanationId);

/// By explanation, from the likeliest.
#[derive(Default)]
pub(super) struct BestProofs(Vec<Vec<Ranked>>);

impl BestProofs {
    /// The explanation with only the `count` likeliest proofs of another. None if a cycle does not settle.
    pub(super) fn prune(
        &mut self,
        graph: &mut ExplanationGraph,
        weights: &Graph,
        root: ExplanationId,
        count: usize,
    ) -> Option<ExplanationId> {
        let (new, mut updates) = (self.0.len()..graph.len(), 0);
        self.0.resize(graph.len(), Vec::new());
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for index in new.clone() {
                let best = self.update(graph, weights, ExplanationId::new(index), count)?;
                let score = |ranked: &Ranked| ranked.0;
                has_changed |=
                    graph.is_cyclic && !best.iter().map(score).eq(self.0[index].iter().map(score));
                self.0[index] = best;
            }
            updates += new.len();
            (!has_changed || updates <= MOST_UPDATES).then_some(())?;
        }
        Some(
            graph.add(TrialProof::Either(
                self.0[root.index()].iter().map(|ranked| ranked.1).collect(),
            )),
        )
    }

    fn update(
        &self,
        graph: &mut ExplanationGraph,
        weights: &Graph,
        id: ExplanationId,
        count: usize,
    ) -> Option<Vec<Ranked>> {
        let of = |part: ExplanationId| &self.0[part.index()];
        Some(match graph[id] {
            TrialProof::Empty => vec![(0.0, id)],
            TrialProof::Trial(choice, outcome) => {
                vec![(libm::log(weights.constant_weight(choice, outcome)?), id)]
            }
            TrialProof::Either(ref parts) => {
                highest(parts.iter().flat_map(|&part| of(part)).copied(), count)
            }
            TrialProof::Then(first, second) => {
                // The pair of the i-th and the j-th is no better than i * j others.
                let pairs = (1..).zip(of(first)).flat_map(|(rank, a)| {
                    of(second)
                        .iter()
                        .take(count / rank)
                        .map(|b| (a.0 + b.0, TrialProof::Then(a.1, b.1)))
                });
                highest(pairs, count)
                    .into_iter()
                    .map(|(score, pair)| (score, graph.add(pair)))
                    .collect()
            }
        })
    }
}

fn highest<T>(scored: impl Iterator<Item = (f64, T)>, count: usize) -> Vec<(f64, T)> {
    let mut scored: Vec<_> = scored.collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(count);
    scored
}
