//! PRISM's explanation graphs (Sato and Kameya, 2001).
//!
//! Proved without numbers for its trials, a goal shares its calls wherever they stand in a proof. That
//! makes a grammar's graph cubic, and finite under left recursion. But such a graph is no formula: each
//! visit of a leaf is a new trial. If its proofs exclude each other, sums and products give its
//! probability, and maxima its likeliest proofs. Unless it has cycles, it can in any case be unfolded to a
//! formula over numbered trials.

mod exclusive;
mod graph;
mod inside;
mod unfold;
mod viterbi;

use rustc_hash::{FxHashMap, FxHashSet};

use self::graph::{ExplanationGraph, ExplanationId, TrialProof};
use self::inside::Inside;
use self::unfold::ExplanationUnfolding;
use self::viterbi::BestProofs;
use super::annotation::Proofs;
use crate::diagnostic::Span;
use crate::engine::{Fallible, Halt, Store, Wanted};
use crate::ground::{Graph, Node, NodeId};
use crate::limits::Limits;
use crate::term::{Term, Terms};

/// A sum of products below this may have lost its precision, which the unfolded formula keeps.
const SMALLEST_SUM: f64 = 1e-280;

#[derive(Default)]
pub(super) struct Explanations {
    graph: ExplanationGraph,
    of_node: FxHashMap<NodeId, ExplanationId>,
    inside: Inside,
    best: BestProofs,
    exclusive: exclusive::Families,
    unfolding: ExplanationUnfolding,
}

impl Explanations {
    /// The explanations of some nodes, which were proved since the graph had `start` nodes. None if the
    /// proofs negate, compare or choose other than by `msw/2`.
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
        let (mut pending, mut opened) = (vec![(root, false)], FxHashSet::default());
        while let Some((node, is_ready)) = pending.pop() {
            if !is_ready {
                if self.of_node.contains_key(&node) {
                    continue;
                }
                // A node that is opened twice lies on a cycle.
                if !opened.insert(node) {
                    self.of_node.insert(node, self.graph.open());
                    continue;
                }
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
            let id = self.graph.add(explanation);
            let known = *self.of_node.entry(node).or_insert(id);
            if known != id {
                self.graph.close(known, id);
            }
        }
        Some(self.of_node[&root])
    }

    /// Whether the node that an explanation was read from gives its probability as a sum of products.
    pub(super) fn is_sum_of_products(&mut self, root: ExplanationId) -> bool {
        !self.graph.is_cyclic && self.is_exclusive(root)
    }

    fn is_exclusive(&mut self, root: ExplanationId) -> bool {
        self.graph[root] != TrialProof::Empty && self.exclusive.holds_below(&self.graph, root)
    }

    /// A node with what is wanted of an explanation. None if that takes all proofs of a cyclic graph.
    pub(super) fn ground(
        &mut self,
        proofs: &mut Proofs,
        store: &mut Store,
        limits: &Limits,
        root: ExplanationId,
        site: Span,
    ) -> Fallible<Option<NodeId>> {
        let pruned = match store.wanted {
            Wanted::Marginals if self.is_exclusive(root) => {
                let sum = self.inside.probability(&self.graph, &proofs.graph, root);
                if let Some(probability) = sum.filter(|&sum| sum > SMALLEST_SUM) {
                    return Ok(Some(fact(proofs, &mut store.terms, probability, site)));
                }
                None
            }
            Wanted::BestProofs(count) if self.is_exclusive(root) => {
                self.best.prune(&mut self.graph, &proofs.graph, root, count)
            }
            _ => None,
        };
        let Some(finite) = pruned.or((!self.graph.is_cyclic).then_some(root)) else {
            return Ok(None);
        };
        let formula =
            self.unfolding.formula(&self.graph, proofs, &mut store.terms, finite, limits.atoms);
        formula.map(Some).ok_or_else(|| {
            let bound = format!("{} derived atoms", limits.atoms);
            Halt::limit("the trials of this goal", &bound, "--max-atoms", site)
        })
    }
}

/// The node of a new probabilistic fact.
fn fact(proofs: &mut Proofs, terms: &mut Terms, probability: f64, site: Span) -> NodeId {
    let number = terms.integer(proofs.graph.choices.len() as i64);
    let name = terms.structure("$explained", &[number]);
    let weights = [probability, 1.0 - probability].map(|p| terms.float(p));
    let law = (&[Term::TRUE, Term::FALSE][..], &weights[..]);
    proofs.choose(terms, (name, name), site, law, Some(Term::TRUE), NodeId::TRUE)[0].1
}

/// Whether a variable is `msw(Switch, trial(any))`.
fn is_trial(terms: &Terms, name: Term) -> bool {
    let Some(("msw", &[_, instance])) = terms.shape(name) else { return false };
    matches!(terms.shape(instance), Some(("trial", &[number])) if terms.shape(number) == Some(("any", &[])))
}
