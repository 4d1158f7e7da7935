//! Turns an explanation into a formula, with a copy of each part for each trial at which it can start.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::{ExplanationGraph, ExplanationId, TrialProof};
use crate::ground::proofs::annotation::Proofs;
use crate::ground::{Choice, ChoiceId, Node, NodeId};
use crate::term::{Term, Terms};

/// An explanation, and the number of trials before it.
type Placed = (ExplanationId, u32);

#[derive(Default)]
pub(super) struct ExplanationUnfolding {
    /// The number of trials after a proof, and where such a proof holds.
    endings: FxHashMap<Placed, Vec<(u32, NodeId)>>,
    /// The copy of a switch for each number, and the node of each of its outcomes.
    trials: FxHashMap<(ChoiceId, u32), Vec<NodeId>>,
    distributions: FxHashMap<Term, Term>,
}

impl ExplanationUnfolding {
    /// None if the graph would get more nodes than `most`.
    pub(super) fn formula(
        &mut self,
        graph: &ExplanationGraph,
        proofs: &mut Proofs,
        terms: &mut Terms,
        root: ExplanationId,
        most: usize,
    ) -> Option<NodeId> {
        let mut pending = vec![(root, 0)];
        while let Some(&placed) = pending.last() {
            let missing = self
                .parts(graph, placed)
                .into_iter()
                .filter(|part| !self.endings.contains_key(part));
            let before = pending.len();
            pending.extend(missing);
            if pending.len() == before {
                if !self.endings.contains_key(&placed) {
                    let endings = self.unfold(graph, proofs, terms, placed);
                    self.endings.insert(placed, endings);
                }
                pending.pop();
            }
            (proofs.graph.nodes().len() < most).then_some(())?;
        }
        Some(proofs.graph.any(self.endings[&(root, 0)].iter().map(|ending| ending.1)))
    }

    /// The parts that must be unfolded first, as far as they are known yet.
    fn parts(&self, graph: &ExplanationGraph, (id, start): Placed) -> Vec<Placed> {
        match graph[id] {
            TrialProof::Either(ref parts) => parts.iter().map(|&part| (part, start)).collect(),
            TrialProof::Then(first, second) => match self.endings.get(&(first, start)) {
                Some(endings) => endings.iter().map(|ending| (second, ending.0)).collect(),
                None => vec![(first, start)],
            },
            TrialProof::Empty | TrialProof::Trial(..) => Vec::new(),
        }
    }

    fn unfold(
        &mut self,
        graph: &ExplanationGraph,
        proofs: &mut Proofs,
        terms: &mut Terms,
        (id, start): Placed,
    ) -> Vec<(u32, NodeId)> {
        let mut ways = BTreeMap::<u32, Vec<NodeId>>::new();
        match graph[id] {
            TrialProof::Empty => return vec![(start, NodeId::TRUE)],
            TrialProof::Trial(switch, outcome) => {
                return vec![(
                    start + 1,
                    self.trial(proofs, terms, switch, start + 1)[outcome as usize],
                )];
            }
            TrialProof::Either(ref parts) => {
                for &(end, node) in parts.iter().flat_map(|&part| &self.endings[&(part, start)]) {
                    ways.entry(end).or_default().push(node);
                }
            }
            TrialProof::Then(first, second) => {
                for &(middle, before) in &self.endings[&(first, start)] {
                    for &(end, after) in &self.endings[&(second, middle)] {
                        ways.entry(end).or_default().push(proofs.graph.and(before, after));
                    }
                }
            }
        }
        ways.into_iter().map(|(end, nodes)| (end, proofs.graph.any(nodes))).collect()
    }

    /// The outcomes of a numbered trial. Goals that are proved with their numbers must find the same choice.
    fn trial(
        &mut self,
        proofs: &mut Proofs,
        terms: &mut Terms,
        switch: ChoiceId,
        number: u32,
    ) -> &[NodeId] {
        self.trials.entry((switch, number)).or_insert_with(|| {
            let unnumbered = proofs.graph.choices[switch.index()].clone();
            if !self.distributions.contains_key(&unnumbered.name) {
                self.distributions.extend(proofs.choices.keys().copied());
            }
            let number = terms.integer(number.into());
            let parts = [terms.arguments(unnumbered.name)[0], terms.structure("trial", &[number])];
            let (name, id) =
                (terms.structure("msw", &parts), ChoiceId::new(proofs.graph.choices.len()));
            let leaves: Vec<NodeId> = (0..unnumbered.outcomes.len() as u32)
                .map(|index| proofs.graph.add(Node::Outcome(id, index)))
                .collect();
            let outcomes = unnumbered
                .outcomes
                .iter()
                .zip(&leaves)
                .map(|(outcome, &leaf)| (outcome.value, leaf));
            proofs.choices.insert((name, self.distributions[&unnumbered.name]), outcomes.collect());
            proofs.graph.choices.push(Choice { name, ..unnumbered });
            // A conjunction with a bare outcome would mean that the choice is made only there.
            leaves.into_iter().map(|leaf| proofs.graph.add(Node::Or([leaf][..].into()))).collect()
        })
    }
}
