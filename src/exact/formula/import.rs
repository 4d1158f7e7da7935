//! Copies what some nodes depend on out of a ground graph, without visiting the rest of it.

use smallvec::{SmallVec, smallvec};

use super::{Formula, GateKind, Lit, RandomSource, SourceOrigin};
use crate::ground::{Graph, Node, NodeId};
use crate::paged::PagedMap;
use crate::work::{Cutoff, Work};

/// How many disjunctions of one child are looked through to find a fact's leaf (a rule of thumb).
const MOST_WRAPPERS: usize = 4;

impl Formula {
    /// The simplified formula of some evidence and queries, and the sources that its leaves name.
    pub fn of_graph(
        graph: &Graph,
        evidence: impl IntoIterator<Item = (NodeId, bool)>,
        queries: &[NodeId],
        work: &mut Work,
    ) -> Result<(Formula, Vec<RandomSource>), Cutoff> {
        let mut import = Import {
            graph,
            formula: Formula::default(),
            sources: Vec::new(),
            source_ids: PagedMap::default(),
            literals: PagedMap::default(),
            undefined: Vec::new(),
        };
        import.formula.evidence = evidence
            .into_iter()
            .map(|(node, holds)| import.literal(node).negated_if(!holds))
            .collect();
        import.formula.queries = queries.iter().map(|&node| import.literal(node)).collect();
        while let Some((node, gate)) = import.undefined.pop() {
            work.charge(1)?;
            import.define(node, gate);
        }
        let Import { formula, sources, .. } = import;
        Ok((formula.simplified(work)?, sources))
    }
}

struct Import<'a> {
    graph: &'a Graph,
    formula: Formula,
    sources: Vec<RandomSource>,
    /// The choices, and then the comparisons.
    source_ids: PagedMap<u32>,
    /// By node.
    literals: PagedMap<Lit>,
    undefined: Vec<(NodeId, usize)>,
}

impl Import<'_> {
    fn literal(&mut self, node: NodeId) -> Lit {
        let node = self.wrapped_leaf(node).unwrap_or(node);
        if let Some(known) = self.literals.get(node.index()) {
            return known;
        }
        let literal = match self.graph[node] {
            Node::Outcome(choice, outcome) => self.leaf(SourceOrigin::Choice(choice), outcome),
            Node::Comparison(comparison) => self.leaf(SourceOrigin::Comparison(comparison), 0),
            _ => {
                let gate = self.formula.reserve();
                self.undefined.push((node, gate));
                Lit::of(gate)
            }
        };
        *self.literals.entry(node.index()).insert(literal)
    }

    fn define(&mut self, node: NodeId, gate: usize) {
        let graph = self.graph;
        let negate = matches!(graph[node], Node::Not(_));
        let children = graph[node].children().iter();
        let children: SmallVec<[Lit; 4]> =
            children.map(|&child| self.literal(child).negated_if(negate)).collect();
        let kind = match &graph[node] {
            Node::Or(_) if children.len() > 1 || graph.labels.contains_key(&node) => {
                GateKind::Atom(graph.family(node))
            }
            Node::Or(_) => GateKind::Or,
            _ => GateKind::And,
        };
        if let (Node::And(parts), [_, last]) = (&graph[node], &children[..])
            && graph[parts[1]].children().is_empty()
            && let GateKind::Leaf { source, .. } = self.formula.kind(last.gate())
        {
            self.sources[source as usize].is_guarded = true;
        }
        self.formula.define(gate, kind, children);
    }

    /// The leaf that a node only wraps, as the atom of a fact does.
    fn wrapped_leaf(&self, node: NodeId) -> Option<NodeId> {
        let only_child = |&node: &NodeId| match &self.graph[node] {
            Node::Or(children) if children.len() == 1 => Some(children[0]),
            _ => None,
        };
        let inner = std::iter::successors(Some(node), only_child).take(1 + MOST_WRAPPERS).last()?;
        matches!(self.graph[inner], Node::Outcome(..) | Node::Comparison(_)).then_some(inner)
    }

    fn leaf(&mut self, origin: SourceOrigin, outcome: u32) -> Lit {
        let index = match origin {
            SourceOrigin::Choice(id) => id.index(),
            SourceOrigin::Comparison(id) => self.graph.choices.len() + id.index(),
        };
        let source = *self.source_ids.entry(index).get_or_insert_with(|| {
            let outcomes = possible_outcomes(self.graph, origin);
            self.sources.push(RandomSource { origin, outcomes, is_guarded: false });
            self.sources.len() as u32 - 1
        });
        let outcomes = &self.sources[source as usize].outcomes;
        let Ok(value) = outcomes.binary_search(&outcome) else { return Lit::FALSE };
        match outcomes.len() {
            1 => Lit::TRUE,
            2 => self.formula.add(GateKind::Leaf { source, value: 0 }, []).negated_if(value == 1),
            _ => self.formula.add(GateKind::Leaf { source, value: value as u32 }, []),
        }
    }
}

fn possible_outcomes(graph: &Graph, origin: SourceOrigin) -> SmallVec<[u32; 4]> {
    let SourceOrigin::Choice(choice) = origin else { return smallvec![0, 1] };
    graph.possible_outcomes(choice)
}
