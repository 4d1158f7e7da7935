//! The worlds about which a grounding that was cut short may be wrong.

use smallvec::SmallVec;

use super::graph::{Graph, Node, NodeId};
use crate::engine::Horizon;

/// Where evaluation would have gone on, past the horizon or to a count that is not listed.
#[derive(Clone, Copy, Debug)]
pub struct Unexplored {
    /// Where a proof may be missing. Everywhere else the graph is right.
    pub missing: NodeId,
    /// The part of that where a proof in the graph may be wrong too, as it negates a missing one.
    pub unsound: NodeId,
}

impl Unexplored {
    /// That of a grounding without a horizon.
    pub const NOTHING: Unexplored = Unexplored { missing: NodeId::FALSE, unsound: NodeId::FALSE };

    /// Adds the nodes for a graph that was grounded within a horizon. The ends of each count that was
    /// cut off get the mass of its tails, and stand for them.
    pub(super) fn add(graph: &mut Graph, horizon: &Horizon<NodeId>) -> Unexplored {
        let ends = std::mem::take(&mut graph.cut_ends);
        ends.iter().for_each(|&end| absorb_tails(graph, end));
        let (missing, unsound) = drops(graph, horizon);
        let [missing, unsound] = [missing, unsound]
            .map(|drops| graph.any(drops.into_iter().chain(ends.iter().copied())));
        Unexplored { missing, unsound }
    }
}

/// For each dropped derivation, where evaluation gets to it, and where it does so below a negation.
fn drops(graph: &mut Graph, horizon: &Horizon<NodeId>) -> (Vec<NodeId>, Vec<NodeId>) {
    if horizon.dropped.is_empty() {
        return (Vec::new(), Vec::new());
    }
    let callees = horizon.calls.iter().map(|&(_, _, callee, _)| callee);
    let count = callees.chain(horizon.roots.iter().copied()).max().map_or(0, |last| last + 1);
    let [made, negated]: [Vec<NodeId>; 2] =
        [(); 2].map(|()| (0..count).map(|_| graph.add(Node::Or(SmallVec::new()))).collect());
    horizon.roots.iter().for_each(|&root| graph.add_alternative(made[root], NodeId::TRUE));
    for &(caller, tag, callee, negates) in &horizon.calls {
        let way = graph.and(made[caller], tag);
        graph.add_alternative(made[callee], way);
        let way = if negates { way } else { graph.and(negated[caller], tag) };
        graph.add_alternative(negated[callee], way);
    }
    let both = |&(call, tag): &(usize, NodeId)| {
        (graph.and(made[call], tag), graph.and(negated[call], tag))
    };
    horizon.dropped.iter().map(both).unzip()
}

fn absorb_tails(graph: &mut Graph, end: NodeId) {
    let Node::Outcome(choice, outcome) = graph[end] else { return };
    let outcomes = &mut graph.choices[choice.index()].outcomes;
    let weight = |at: usize| graph.expressions.as_constant(outcomes[at].weight).unwrap_or(0.0);
    let tails = 1.0 - (0..outcomes.len()).map(weight).sum::<f64>();
    let whole = weight(outcome as usize) + tails.max(0.0);
    outcomes[outcome as usize].weight = graph.expressions.constant(whole);
}
