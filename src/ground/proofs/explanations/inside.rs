//! The inside probabilities of an explanation graph, which are right only if its proofs exclude each other.
//!
//! Those of a cyclic graph are the least solution of its equations (Sato and Meyer, 2014). Sweeps from zero
//! rise to it.

use super::graph::{ExplanationGraph, ExplanationId, TrialProof};
use crate::ground::Graph;

/// The updates after which the sweeps are given up. Only a cycle that is hardly ever left takes so
/// many. Set by judgement.
pub(super) const MOST_UPDATES: usize = 20_000_000;

/// By explanation. NaN where a weight is a parameter, or where the sweeps did not settle.
#[derive(Default)]
pub(super) struct Inside(Vec<f64>);

impl Inside {
    pub(super) fn probability(
        &mut self,
        graph: &ExplanationGraph,
        weights: &Graph,
        root: ExplanationId,
    ) -> Option<f64> {
        let (new, mut updates) = (self.0.len()..graph.len(), 0);
        self.0.resize(graph.len(), 0.0);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for index in new.clone() {
                let value = self.update(&graph[ExplanationId::new(index)], weights);
                has_changed |= graph.is_cyclic && value.to_bits() != self.0[index].to_bits();
                self.0[index] = value;
            }
            updates += new.len();
            if has_changed && updates > MOST_UPDATES {
                self.0[new].fill(f64::NAN);
                break;
            }
        }
        Some(self.0[root.index()]).filter(|probability| !probability.is_nan())
    }

    fn update(&self, explanation: &TrialProof, weights: &Graph) -> f64 {
        let of = |part: &ExplanationId| self.0[part.index()];
        match explanation {
            TrialProof::Empty => 1.0,
            &TrialProof::Trial(choice, outcome) => {
                weights.constant_weight(choice, outcome).unwrap_or(f64::NAN)
            }
            TrialProof::Then(first, second) => of(first) * of(second),
            TrialProof::Either(parts) => parts.iter().map(of).sum::<f64>().clamp(0.0, 1.0),
        }
    }
}
