//! Equalities on continuous values inside a proof, which condition the answer that it proves.

use rustc_hash::{FxHashMap, FxHashSet};

use super::conditions::{Condition, Conditions};
use crate::ground::{Graph, Node, NodeId};

/// Makes the events that such answers are conditioned on.
pub struct EqualityEvents {
    pinned: FxHashSet<NodeId>,
    /// By node, and by whether it is one of several ways to meet equalities.
    events: FxHashMap<(NodeId, bool), NodeId>,
}

/// The nodes whose proofs can meet an equality.
pub fn nodes_with_equalities(graph: &Graph, conditions: &Conditions) -> FxHashSet<NodeId> {
    let mut parents: Vec<(NodeId, NodeId)> = Vec::new();
    for (index, node) in graph.nodes().iter().enumerate() {
        if !matches!(node, Node::Not(_)) {
            parents.extend(node.children().iter().map(|&child| (child, NodeId::new(index))));
        }
    }
    parents.sort_unstable();
    let equalities = conditions.leaves().filter(|(leaf, _)| matches!(leaf, Condition::Zero(_)));
    let mut pending: Vec<NodeId> = equalities.map(|(_, node)| node).collect();
    let mut pinned = FxHashSet::default();
    while let Some(node) = pending.pop() {
        if pinned.insert(node) {
            let from = &parents[parents.partition_point(|&(child, _)| child < node)..];
            pending.extend(from.iter().take_while(|link| link.0 == node).map(|link| link.1));
        }
    }
    pinned
}

impl EqualityEvents {
    pub fn new(graph: &Graph, conditions: &Conditions) -> EqualityEvents {
        EqualityEvents {
            pinned: nodes_with_equalities(graph, conditions),
            events: FxHashMap::default(),
        }
    }

    /// The event that a proof of the node meets its equalities and they hold, if it has any.
    ///
    /// Other goals are left out, so they decide the answer's probability. But where there are
    /// several ways to meet equalities, the goals that lead to each stay, as they select the way.
    pub fn event(&mut self, graph: &mut Graph, root: NodeId) -> Option<NodeId> {
        self.pinned.get(&root)?;
        let mut pending = Vec::new();
        let event = self.reserve(graph, (root, false), &mut pending);
        while let Some((node, among_ways)) = pending.pop() {
            let (event, old) = (self.events[&(node, among_ways)], graph[node].clone());
            let pinned: Vec<bool> =
                old.children().iter().map(|c| self.pinned.contains(c)).collect();
            let is_or = matches!(old, Node::Or(_));
            let branches = among_ways || (is_or && pinned.iter().filter(|&&is| is).count() > 1);
            let mut parts = Vec::new();
            for (place, &child) in old.children().iter().enumerate() {
                if pinned[place] {
                    parts.push(self.reserve(graph, (child, branches), &mut pending));
                } else if among_ways && !is_or && pinned[place..].contains(&true) {
                    parts.push(child);
                }
            }
            let meaning = match old {
                Node::Or(_) => graph.any(parts),
                Node::And(_) => graph.add(Node::And(parts.into())),
                _ => node,
            };
            graph.add_alternative(event, meaning);
        }
        Some(event)
    }

    fn reserve(
        &mut self,
        graph: &mut Graph,
        key: (NodeId, bool),
        pending: &mut Vec<(NodeId, bool)>,
    ) -> NodeId {
        *self.events.entry(key).or_insert_with(|| {
            pending.push(key);
            graph.add(Node::Or(Default::default()))
        })
    }
}
