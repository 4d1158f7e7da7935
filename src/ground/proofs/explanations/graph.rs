//! The nodes of an explanation graph. Equal ones are one, and each comes after its parts, unless it
//! closes a cycle.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::ground::ChoiceId;
use crate::id::index_type;

index_type! {
    pub struct ExplanationId;
}

/// A set of proofs, each a sequence of trials with their outcomes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum TrialProof {
    /// The proof that makes no trial.
    Empty,
    Trial(ChoiceId, u32),
    Then(ExplanationId, ExplanationId),
    Either(Vec<ExplanationId>),
}

#[derive(Default)]
pub(super) struct ExplanationGraph {
    nodes: Vec<TrialProof>,
    ids: FxHashMap<TrialProof, ExplanationId>,
    /// Whether some explanation is a part of itself.
    pub(super) is_cyclic: bool,
}

impl ExplanationGraph {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Stands for an explanation that is a part of itself, until [`ExplanationGraph::close`] gives it.
    pub(super) fn open(&mut self) -> ExplanationId {
        self.is_cyclic = true;
        self.nodes.push(TrialProof::Either(Vec::new()));
        ExplanationId::new(self.nodes.len() - 1)
    }

    pub(super) fn close(&mut self, opened: ExplanationId, explanation: ExplanationId) {
        self.nodes[opened.index()] = TrialProof::Either(vec![explanation]);
    }

    pub(super) fn add(&mut self, mut explanation: TrialProof) -> ExplanationId {
        match &mut explanation {
            TrialProof::Either(parts) if parts.len() == 1 => return parts[0],
            TrialProof::Either(parts) => parts.sort(),
            _ => {}
        }
        *self.ids.entry(explanation).or_insert_with_key(|explanation| {
            self.nodes.push(explanation.clone());
            ExplanationId::new(self.nodes.len() - 1)
        })
    }
}

impl Index<ExplanationId> for ExplanationGraph {
    type Output = TrialProof;

    fn index(&self, id: ExplanationId) -> &TrialProof {
        &self.nodes[id.index()]
    }
}
