//! Copies what some nodes depend on out of a ground graph, without visiting the rest of it.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Formula, GateKind, Lit, RandomSource, SourceOrigin};
use crate::ground::{Graph, Node, NodeId};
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
            source_ids: FxHashMap::default(),
            literals: FxHashMap::default(),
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
    source_ids: FxHashMap<SourceOrigin, u32>,
    literals: FxHashMap<NodeId, Lit>,
    undefined: Vec<(NodeId, usize)>,
}

impl Import<'_> {
    fn literal(&mut self, node: NodeId) -> Lit {
        if let Some(&known) = self.literals.get(&node) {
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
        self.literals.insert(node, literal);
        literal
    }

    fn define(&mut self, node: NodeId, gate: usize) {
        let graph = self.graph;
        let negate = matches!(graph[node], Node::Not(_));
        let children = graph[node].children().iter();
        let children: SmallVec<[Lit; 4]> =
            children.map(|&child| self.literal(child).negated_if(negate)).collect();
        let kind = match &graph[node] {
            Node::Or(_) if children.len() > 1 => GateKind::Atom,
            Node::Or(_) if graph.labels.contains_key(&node) && !self.is_fact(node) => {
                GateKind::Atom
            }
            Node::Or(_) => GateKind::Or,
            _ => GateKind::And,
        };
        if let (Node::And(_), [_, last]) = (&graph[node], &children[..])
            && let GateKind::Leaf { source, .. } = self.formula.kind(last.gate())
        {
            self.sources[source as usize].is_guarded = true;
        }
        self.formula.define(gate, kind, children);
    }

    /// Whether an atom only wraps a leaf.
    fn is_fact(&self, atom: NodeId) -> bool {
        let only_child = |node: NodeId| match &self.graph[node] {
            Node::Or(children) if children.len() == 1 => Some(children[0]),
            _ => None,
        };
        let wrapped = std::iter::successors(only_child(atom), |&node| only_child(node));
        let mut unnamed =
            wrapped.take(MOST_WRAPPERS).take_while(|n| !self.graph.labels.contains_key(n));
        unnamed.any(|node| matches!(self.graph[node], Node::Outcome(..) | Node::Comparison(_)))
    }

    fn leaf(&mut self, origin: SourceOrigin, outcome: u32) -> Lit {
        let source = *self.source_ids.entry(origin).or_insert_with(|| {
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
