//! PRISM's explanation graphs (Sato and Kameya, 2001).
//!
//! Proved without numbers for its trials, a goal shares its calls wherever they stand in a proof. That
//! makes a grammar's graph cubic, and finite under left recursion. But such a graph is no formula: each
//! visit of a leaf is a new trial. If its proofs exclude each other, sums and products give its
//! probability. In any case it can be unfolded to a formula over numbered trials.

mod exclusive;
mod graph;
mod unfold;

use rustc_hash::FxHashMap;

use self::graph::{ExplanationGraph, ExplanationId, TrialProof};
use self::unfold::ExplanationUnfolding;
use super::annotation::Proofs;
use crate::diagnostic::Span;
use crate::engine::{Fallible, Halt, Store};
use crate::ground::{Graph, Node, NodeId};
use crate::limits::Limits;
use crate::term::{Term, Terms};

/// A sum of products below this may have lost its precision, which the unfolded formula keeps.
const SMALLEST_SUM: f64 = 1e-280;

#[derive(Default)]
pub(super) struct Explanations {
    graph: ExplanationGraph,
    of_node: FxHashMap<NodeId, ExplanationId>,
    /// By explanation. None where a weight is a parameter.
    probabilities: Vec<Option<f64>>,
    exclusive: exclusive::Families,
    unfolding: ExplanationUnfolding,
}

impl Explanations {
    /// The explanations of some nodes, which were proved since the graph had `start` nodes. None if the
    /// proofs negate, compare, loop or choose other than by `msw/2`.
    pub(super) fn read(
        &mut self,
        proofs: &Proofs,
        terms: &Terms,
        start: usize,
        roots: &[NodeId],
    ) -> Option<Vec<ExplanationId>> {
        let is_positive = |node: &Node| !matches!(node, Node::Not(_) | Node::Comparison(_));
        if proofs.has_hidden_proofs
            || !proofs.graph.variables.is_empty()
            || !proofs.graph.nodes()[start..].iter().all(is_positive)
        {
            return None;
        }
        roots.iter().map(|&root| self.translate(&proofs.graph, terms, root)).collect()
    }

    fn translate(&mut self, graph: &Graph, terms: &Terms, root: NodeId) -> Option<ExplanationId> {
        let (mut pending, mut opened) = (vec![(root, false)], rustc_hash::FxHashSet::default());
        while let Some((node, is_ready)) = pending.pop() {
            if self.of_node.contains_key(&node) {
                continue;
            }
            if !is_ready {
                // A node that is opened twice lies on a cycle.
                opened.insert(node).then_some(())?;
                pending.push((node, true));
                pending.extend(graph[node].children().iter().map(|&child| (child, false)));
                continue;
            }
            let parts: Vec<ExplanationId> =
                graph[node].children().iter().map(|child| self.of_node[child]).collect();
            let explanation = match (&graph[node], &parts[..]) {
                (Node::And(_), []) => TrialProof::Empty,
                (Node::And(_), &[first, second]) => TrialProof::Then(first, second),
                (Node::Or(_), _) => TrialProof::Either(parts),
                (&Node::Outcome(choice, outcome), _)
                    if is_trial(terms, graph.choices[choice.index()].name) =>
                {
                    TrialProof::Trial(choice, outcome)
                }
                _ => return None,
            };
            self.of_node.insert(node, self.graph.add(explanation));
        }
        Some(self.of_node[&root])
    }

    /// A node with the probability of an explanation.
    pub(super) fn ground(
        &mut self,
        proofs: &mut Proofs,
        store: &mut Store,
        limits: &Limits,
        root: ExplanationId,
        site: Span,
    ) -> Fallible<NodeId> {
        if store.wants_marginals
            && self.graph[root] != TrialProof::Empty
            && let Some(probability) =
                self.probability(&proofs.graph, root).filter(|&sum| sum > SMALLEST_SUM)
            && self.exclusive.holds_below(&self.graph, root)
        {
            let (terms, probability) = (&mut store.terms, probability.min(1.0));
            let number = terms.integer(proofs.graph.choices.len() as i64);
            let (name, weights) = (
                terms.structure("$explained", &[number]),
                [probability, 1.0 - probability].map(|p| terms.float(p)),
            );
            let outcomes = proofs.choose(
                terms,
                (name, name),
                site,
                (&[Term::TRUE, Term::FALSE], &weights),
                Some(Term::TRUE),
                NodeId::TRUE,
            );
            return Ok(outcomes[0].1);
        }
        self.unfolding
            .formula(&self.graph, proofs, &mut store.terms, root, limits.atoms)
            .ok_or_else(|| {
                Halt::limit(
                    "the trials of this goal",
                    &format!("{} derived atoms", limits.atoms),
                    "--max-atoms",
                    site,
                )
            })
    }

    /// The inside probability, which is right only if the proofs exclude each other.
    fn probability(&mut self, graph: &Graph, root: ExplanationId) -> Option<f64> {
        for index in self.probabilities.len()..=root.index() {
            let of = |part: &ExplanationId| self.probabilities[part.index()];
            self.probabilities.push(match &self.graph[ExplanationId::new(index)] {
                TrialProof::Empty => Some(1.0),
                &TrialProof::Trial(choice, outcome) => graph
                    .expressions
                    .as_constant(graph.choices[choice.index()].outcomes[outcome as usize].weight),
                TrialProof::Then(first, second) => [first, second].into_iter().map(of).product(),
                TrialProof::Either(parts) => parts.iter().map(of).sum(),
            });
        }
        self.probabilities[root.index()]
    }
}

/// Whether a variable is `msw(Switch, trial(any))`.
fn is_trial(terms: &Terms, name: Term) -> bool {
    let Some(("msw", &[_, instance])) = terms.shape(name) else { return false };
    matches!(terms.shape(instance), Some(("trial", &[number])) if terms.shape(number) == Some(("any", &[])))
}
