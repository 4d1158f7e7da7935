//! The limit on the depth of proofs (Gutmann's thesis, 6.5): a goal counts only where it has a proof
//! with at most so many probabilistic facts.
//!
//! Each node gets a copy for each number of facts that its proofs may still use. All goals share
//! those copies.

use rustc_hash::FxHashMap;

use crate::ground::{Graph, Node, NodeId};
use crate::work::{Cutoff, Work};

/// How many disjunctions of one child are looked through to find a fact. More would only save nodes.
const MOST_WRAPPERS: usize = 4;

/// For each root, a new node that holds where it has a proof with at most `depth` facts. A fact counts
/// each time that it is used, and nothing under a negation counts.
pub fn within_depth(
    graph: &mut Graph,
    roots: &[NodeId],
    depth: usize,
    work: &mut Work,
) -> Result<Vec<NodeId>, Cutoff> {
    let mut unrolling = Unrolling { graph, copies: FxHashMap::default(), undefined: Vec::new() };
    let limited = roots.iter().map(|&root| unrolling.copy(root, depth)).collect();
    while let Some((node, facts, copy)) = unrolling.undefined.pop() {
        for way in unrolling.ways(node, facts, work)? {
            unrolling.graph.add_alternative(copy, way);
        }
        work.hold(unrolling.graph.nodes().len())?;
    }
    Ok(limited)
}

struct Unrolling<'a> {
    graph: &'a mut Graph,
    copies: FxHashMap<(NodeId, usize), NodeId>,
    /// A node, the facts that it may use, and its copy, which is a disjunction without children yet.
    undefined: Vec<(NodeId, usize, NodeId)>,
}

impl Unrolling<'_> {
    /// The number of facts in every proof of a node, where that is plain to see.
    fn fixed_cost(&self, mut node: NodeId) -> Option<usize> {
        for _ in 0..=MOST_WRAPPERS {
            match &self.graph[node] {
                Node::Outcome(..) => return Some(1),
                Node::Or(only) if only.len() == 1 => node = only[0],
                Node::And(children) | Node::Or(children) if !children.is_empty() => return None,
                _ => return Some(0),
            }
        }
        None
    }

    fn copy(&mut self, node: NodeId, facts: usize) -> NodeId {
        if let Some(cost) = self.fixed_cost(node) {
            return if cost <= facts { node } else { NodeId::FALSE };
        }
        *self.copies.entry((node, facts)).or_insert_with(|| {
            let copy = self.graph.add(Node::Or(Default::default()));
            self.undefined.push((node, facts, copy));
            copy
        })
    }

    /// The alternatives of a node's copy.
    fn ways(&mut self, node: NodeId, facts: usize, work: &mut Work) -> Result<Vec<NodeId>, Cutoff> {
        let (left, right) = match self.graph[node].clone() {
            Node::And(children) if children.len() == 2 => (children[0], children[1]),
            Node::And(children) if children.len() > 2 => {
                (children[0], self.graph.add(Node::And(children[1..].into())))
            }
            other => return Ok(other.children().iter().map(|&id| self.copy(id, facts)).collect()),
        };
        let for_left = match (self.fixed_cost(left), self.fixed_cost(right)) {
            (Some(cost), _) => cost..=cost.min(facts),
            (_, Some(cost)) => facts.saturating_sub(cost)..=facts.saturating_sub(cost),
            _ => 0..=facts,
        };
        let way = |share: usize| {
            work.charge(1)?;
            let (left, right) = (self.copy(left, share), self.copy(right, facts - share));
            work.hold(self.graph.nodes().len())?;
            Ok(self.graph.and(left, right))
        };
        for_left.map(way).collect()
    }
}
