//! Prunes the lists that `findall` cannot give, because their answers depend on the same choice.
//!
//! With `ball(B) :- count ~= N, between(1, N, B)`, only the lists `[1..N]` exist. Without this,
//! every subset of the balls would be grounded before inference could find out.

use rustc_hash::FxHashMap;

use crate::ground::{ChoiceId, Graph, Node, NodeId};

/// Deeper proofs, and cyclic ones, are taken to involve several choices. A rule of thumb.
const DEEPEST: usize = 24;

/// A choice, and for each of its outcomes whether it is allowed.
type Restriction = (ChoiceId, Vec<bool>);

#[derive(Default)]
pub(super) struct Exclusion {
    /// For nodes of complete calls: the restriction that is equivalent to the node, if there is one.
    meanings: FxHashMap<NodeId, Option<Restriction>>,
    /// For the tags of partial lists: restrictions that follow from them.
    consequences: FxHashMap<NodeId, Vec<Restriction>>,
}

impl Exclusion {
    /// Replaces a part of a split by false if it contradicts what is known of the whole.
    pub(super) fn prune(
        &mut self,
        graph: &Graph,
        whole: NodeId,
        answer: NodeId,
        (with, without): (NodeId, NodeId),
    ) -> (NodeId, NodeId) {
        let known = self.consequences.remove(&whole).unwrap_or_default();
        let meaning = self.meaning(graph, answer, DEEPEST);
        let mut narrow = |part: NodeId, holds: bool| {
            let mut known = known.clone();
            if let Some((choice, allowed)) = &meaning {
                let earlier = known
                    .iter()
                    .position(|other| other.0 == *choice)
                    .map(|place| known.remove(place).1);
                let is_left = |(index, &is_allowed): (usize, &bool)| {
                    is_allowed == holds && earlier.as_ref().is_none_or(|earlier| earlier[index])
                };
                let left: Vec<bool> = allowed.iter().enumerate().map(is_left).collect();
                if !left.contains(&true) {
                    return NodeId::FALSE;
                }
                known.push((*choice, left));
            }
            if part != NodeId::TRUE && part != NodeId::FALSE {
                self.consequences.insert(part, known);
            }
            part
        };
        (narrow(with, true), narrow(without, false))
    }

    fn meaning(&mut self, graph: &Graph, node: NodeId, depth: usize) -> Option<Restriction> {
        if let Some(known) = self.meanings.get(&node) {
            return known.clone();
        }
        self.meanings.insert(node, None);
        let depth = depth.checked_sub(1)?;
        let meaning = match &graph[node] {
            &Node::Outcome(choice, outcome) => (
                choice,
                (0..graph.choices[choice.index()].outcomes.len())
                    .map(|index| index == outcome as usize)
                    .collect(),
            ),
            &Node::Not(child) => self
                .meaning(graph, child, depth)
                .map(|(choice, allowed)| (choice, allowed.iter().map(|is| !is).collect()))?,
            Node::And(children) => self.combine(graph, children, depth, |a, b| a && b)?,
            Node::Or(children) => self.combine(graph, children, depth, |a, b| a || b)?,
            Node::Comparison(_) => return None,
        };
        self.meanings.insert(node, Some(meaning.clone()));
        Some(meaning)
    }

    fn combine(
        &mut self,
        graph: &Graph,
        children: &[NodeId],
        depth: usize,
        operation: fn(bool, bool) -> bool,
    ) -> Option<Restriction> {
        let (choice, mut allowed) = self.meaning(graph, *children.first()?, depth)?;
        for &child in &children[1..] {
            let (_, other) = self.meaning(graph, child, depth).filter(|other| other.0 == choice)?;
            allowed.iter_mut().zip(other).for_each(|(own, other)| *own = operation(*own, other));
        }
        Some((choice, allowed))
    }
}
