//! The logic of a ground graph, with equal nodes shared and constants folded, so that it can be
//! restricted again and again.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::components;
use crate::ground::{Node, NodeId};

/// Nodes in an order in which children come first, except within a cycle.
#[derive(Clone, Debug)]
pub struct Logic {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, NodeId>,
    /// Runs of nodes that refer to each other, in rising order.
    cycles: Vec<Range<usize>>,
}

impl Default for Logic {
    fn default() -> Logic {
        let nodes = vec![Node::Or(SmallVec::new()), Node::And(SmallVec::new())];
        Logic { nodes, ids: FxHashMap::default(), cycles: Vec::new() }
    }
}

impl std::ops::Index<NodeId> for Logic {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

pub fn constant(holds: bool) -> NodeId {
    if holds { NodeId::TRUE } else { NodeId::FALSE }
}

impl Logic {
    /// A copy of what some roots reach, in which `leaf` gives the image of each leaf. The roots are
    /// replaced by their images.
    pub fn copy(
        nodes: &[Node],
        roots: &mut [NodeId],
        mut leaf: impl FnMut(&mut Logic, &Node) -> NodeId,
    ) -> Logic {
        let (mut logic, mut images) = (Logic::default(), vec![NodeId::FALSE; nodes.len()]);
        let children = |node: usize| nodes[node].children().iter().map(|child| child.index());
        let parts =
            components::strong(nodes.len(), roots.iter().map(|root| root.index()), children);
        for members in parts.iter() {
            let first = members[0] as usize;
            if members.len() > 1 || children(first).any(|child| child == first) {
                logic.copy_cycle(nodes, members, &mut images);
                continue;
            }
            let parts = children(first).map(|child| images[child]).collect();
            images[first] = match &nodes[first] {
                node @ (Node::Outcome(..) | Node::Comparison(_)) => leaf(&mut logic, node),
                node => logic.like(node, parts),
            };
        }
        roots.iter_mut().for_each(|root| *root = images[root.index()]);
        logic
    }

    fn copy_cycle(&mut self, nodes: &[Node], members: &[u32], images: &mut [NodeId]) {
        let places = self.nodes.len()..self.nodes.len() + members.len();
        members
            .iter()
            .zip(places.clone())
            .for_each(|(&member, place)| images[member as usize] = NodeId::new(place));
        for &member in members {
            let node = &nodes[member as usize];
            let parts = node.children().iter().map(|child| images[child.index()]).collect();
            self.nodes.push(if matches!(node, Node::And(_)) {
                Node::And(parts)
            } else {
                Node::Or(parts)
            });
        }
        self.cycles.push(places);
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The cycle that a node is part of.
    pub fn cycle_of(&self, id: NodeId) -> Option<Range<usize>> {
        let after = self.cycles.partition_point(|cycle| cycle.end <= id.index());
        self.cycles.get(after).filter(|cycle| cycle.contains(&id.index())).cloned()
    }

    /// The id of a node as it is.
    pub fn share(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            NodeId::new(self.nodes.len() - 1)
        })
    }

    /// A node of the same kind as a conjunction, disjunction or negation, with other children.
    pub fn like(&mut self, node: &Node, parts: SmallVec<[NodeId; 4]>) -> NodeId {
        match node {
            Node::Not(_) => self.not(parts[0]),
            _ => self.join(matches!(node, Node::And(_)), parts),
        }
    }

    pub fn and(&mut self, parts: &[NodeId]) -> NodeId {
        self.join(true, parts.into())
    }

    pub fn or(&mut self, parts: &[NodeId]) -> NodeId {
        self.join(false, parts.into())
    }

    fn join(&mut self, is_and: bool, mut parts: SmallVec<[NodeId; 4]>) -> NodeId {
        parts.retain(|part| *part != constant(is_and));
        parts.dedup();
        match parts[..] {
            [] => constant(is_and),
            [only] => only,
            _ if parts.contains(&constant(!is_and)) => constant(!is_and),
            _ => self.share(if is_and { Node::And(parts) } else { Node::Or(parts) }),
        }
    }

    pub fn not(&mut self, child: NodeId) -> NodeId {
        match self[child] {
            _ if child <= NodeId::TRUE => constant(child == NodeId::FALSE),
            Node::Not(inner) => inner,
            _ => self.share(Node::Not(child)),
        }
    }

    /// By node, whether some roots reach it.
    pub fn reach(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let (mut seen, mut pending) = (vec![false; self.nodes.len()], Vec::from_iter(roots));
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node.index()], true) {
                pending.extend(self[node].children());
            }
        }
        seen
    }

    /// The distinct nodes whose conjunction some roots are, none of them a conjunction itself.
    pub fn conjuncts(&mut self, roots: &[NodeId]) -> Vec<NodeId> {
        let (mut pending, mut found) =
            (roots.iter().rev().copied().collect::<Vec<_>>(), Vec::new());
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(node) = pending.pop() {
            match self[node].clone() {
                _ if !seen.insert(node) => {}
                Node::And(parts) if self.cycle_of(node).is_none() => {
                    pending.extend(parts.into_iter().rev())
                }
                Node::Not(inner)
                    if matches!(self[inner], Node::Or(_)) && self.cycle_of(inner).is_none() =>
                {
                    let parts = self[inner].children().to_vec();
                    pending.extend(parts.into_iter().rev().map(|part| self.not(part)));
                }
                _ => found.push(node),
            }
        }
        found
    }
}
