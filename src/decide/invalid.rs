//! Finds the sampled worlds in which an invalid value matters, such as a negative deviation or a
//! probability above one.
//!
//! A leaf that reads such a value is neither true nor false. That is an error only if it leaves the evidence
//! or a utility open in Kleene's logic, and so not where an earlier goal has ruled the value out.

use std::collections::BTreeMap;

use crate::components::Lists;
use crate::diagnostic::Diagnostic;
use crate::exact::Refusal;
use crate::ground::{Graph, Node, NodeId, Problem};
use crate::work::Work;

/// The worlds in one word of a mask.
pub const WORD: usize = u64::BITS as usize;

/// By word of a mask: each leaf that is open in some of its worlds, and in which.
#[derive(Default)]
pub struct InvalidLeaves(BTreeMap<usize, BTreeMap<NodeId, u64>>);

impl InvalidLeaves {
    pub fn add(&mut self, world: usize, leaf: NodeId) {
        *self.0.entry(world / WORD).or_default().entry(leaf).or_default() |= 1 << (world % WORD);
    }

    /// Refuses a problem with an open root. `holds` gives a word of a node's mask, with open leaves as false.
    pub fn check(
        &self,
        problem: &Problem,
        components: &Lists,
        holds: impl Fn(NodeId, usize) -> u64,
        work: &mut Work,
    ) -> Result<(), Refusal> {
        let graph = &problem.graph;
        for (&word, leaves) in &self.0 {
            work.charge(graph.nodes().len() as u64 / 16 + 1)?;
            let holds = |node| holds(node, word);
            let open = open_nodes(graph, components, leaves, holds);
            let agrees = problem
                .evidence
                .iter()
                .fold(u64::MAX, |all, &node| all & (holds(node) | open[node.index()]));
            let roots = problem
                .queries
                .iter()
                .map(|query| query.node)
                .chain(problem.evidence.iter().copied());
            let worlds = roots.fold(0, |any, root| any | open[root.index()]) & agrees;
            if let Some((&leaf, _)) = leaves.iter().find(|&(_, mask)| mask & worlds != 0) {
                return Err(Refusal::Fault(error(graph, leaf)));
            }
        }
        Ok(())
    }
}

/// By node, the worlds where it is open: a part of it is, and no other part settles it.
fn open_nodes(
    graph: &Graph,
    components: &Lists,
    leaves: &BTreeMap<NodeId, u64>,
    holds: impl Fn(NodeId) -> u64,
) -> Vec<u64> {
    let mut open = vec![0; graph.nodes().len()];
    leaves.iter().for_each(|(leaf, &mask)| open[leaf.index()] = mask);
    for component in components.iter() {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for member in component.iter().map(|&member| member as usize) {
                let (node, mut doubted, mut settled) = (&graph.nodes()[member], 0, 0);
                for &child in node.children() {
                    let settles = match node {
                        Node::And(_) => !holds(child),
                        Node::Or(_) => holds(child),
                        _ => 0,
                    };
                    doubted |= open[child.index()];
                    settled |= settles & !open[child.index()];
                }
                has_grown |= component.len() > 1 && doubted & !settled & !open[member] != 0;
                open[member] |= doubted & !settled;
            }
        }
    }
    open
}

fn error(graph: &Graph, leaf: NodeId) -> Diagnostic {
    let (message, span) = match graph[leaf] {
        Node::Outcome(choice, _) => (
            "this probability is not between 0 and 1 in some sampled worlds",
            graph.choices[choice.index()].span,
        ),
        Node::Comparison(id) => (
            "this reads a value that is undefined in some sampled worlds, since a parameter or an operand is out of range",
            graph.comparisons[id.index()].span,
        ),
        _ => unreachable!("only leaves read values"),
    };
    Diagnostic::error(message).at(span).hint("test the value before it is used, as in `S > 0`, or draw it from a distribution that keeps it valid")
}
