//! The part of a graph that one example reaches, with its comparisons turned into choices.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{ObservedValues, Reading, is_share};
use crate::algebra::{Expression, ParameterId, VariableId};
use crate::diagnostic::Span;
use crate::ground::{
    Cell, CellTest, Choice, ChoiceId, Comparison, ComparisonId, Graph, Node, NodeId, Outcome,
    cells, test_nodes,
};
use crate::term::{Relation, Term, Terms};

/// What a choice of a subgraph stands for.
#[derive(Debug)]
pub enum ChoiceSource {
    /// A choice of the whole graph.
    Choice(ChoiceId),
    /// The cell in which a variable lies.
    Cells(VariableId, Vec<Cell>),
}

/// A graph of its own. Its weights only say which outcomes are impossible, and the comparisons that
/// are left in it are those that learning cannot weigh.
#[derive(Debug, Default)]
pub struct Subgraph {
    pub graph: Graph,
    /// By the copy's [`ChoiceId`].
    pub sources: Vec<ChoiceSource>,
    pub roots: Vec<NodeId>,
}

impl Subgraph {
    /// Copies what some roots reach. Each root may come with an atom that it observes to hold, which
    /// then counts as true in the bodies of rules.
    pub fn new(
        terms: &Terms,
        whole: &Graph,
        roots: &[(NodeId, Option<Term>)],
        observed: &ObservedValues,
    ) -> Subgraph {
        let (mut assumed, mut definitions) = (FxHashSet::default(), Vec::new());
        for &(root, atom) in roots {
            let found = atom.and_then(|atom| Some((definition(whole, root, atom)?, atom)));
            assumed.extend(found.map(|(_, atom)| atom));
            definitions.push(found.map_or(root, |(node, _)| node));
        }
        let is_assumed = |node| whole.labels.get(&node).is_some_and(|atom| assumed.contains(atom));
        let mut copy =
            Copier { whole, subgraph: Subgraph::default(), images: FxHashMap::default() };
        let nodes = reach(whole, &definitions, is_assumed);
        copy.comparisons(terms, &nodes, |id| observed.value(terms, whole, id));
        copy.others(&nodes, is_assumed);
        copy.subgraph.roots = definitions.iter().map(|node| copy.images[node]).collect();
        copy.subgraph
    }

    fn add_choice(
        &mut self,
        source: ChoiceSource,
        name: Term,
        span: Span,
        possible: &[bool],
    ) -> ChoiceId {
        let weights = [Expression::Constant(0.0), Expression::Parameter(ParameterId::new(0))];
        let weights = weights.map(|weight| self.graph.expressions.add(weight));
        let outcome =
            |&possible: &bool| Outcome { value: name, weight: weights[usize::from(possible)] };
        let outcomes = possible.iter().map(outcome).collect();
        self.graph.choices.push(Choice { name, outcomes, span });
        self.sources.push(source);
        ChoiceId::new(self.sources.len() - 1)
    }
}

/// The node of the atom that a root merely passes on.
fn definition(graph: &Graph, mut node: NodeId, atom: Term) -> Option<NodeId> {
    while graph.labels.get(&node) != Some(&atom) {
        match &graph[node] {
            Node::Or(only) if only.len() == 1 && only[0] < node => node = only[0],
            _ => return None,
        }
    }
    Some(node)
}

/// The nodes that some roots reach without passing a cut, in ascending order.
fn reach(graph: &Graph, roots: &[NodeId], is_cut: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
    let (mut seen, mut pending) = (FxHashSet::default(), roots.to_vec());
    while let Some(node) = pending.pop() {
        if seen.insert(node) {
            pending.extend(graph[node].children().iter().filter(|&&child| !is_cut(child)));
        }
    }
    let mut nodes: Vec<NodeId> = seen.into_iter().collect();
    nodes.sort_unstable();
    nodes
}

struct Copier<'a> {
    whole: &'a Graph,
    subgraph: Subgraph,
    images: FxHashMap<NodeId, NodeId>,
}

impl Copier<'_> {
    fn comparisons(
        &mut self,
        terms: &Terms,
        nodes: &[NodeId],
        observed: impl Fn(VariableId) -> Option<f64>,
    ) {
        let (mut tests, mut coupled) = (BTreeMap::<_, Vec<_>>::new(), FxHashMap::default());
        for &node in nodes {
            let Node::Comparison(id) = self.whole[node] else { continue };
            let comparison = self.whole.comparisons[id.index()];
            let image = match Reading::of(self.whole, comparison, &observed) {
                Some(Reading::Decided(true)) => NodeId::TRUE,
                Some(Reading::Decided(false)) => NodeId::FALSE,
                Some(Reading::Test(variable, test)) if !is_share(terms, self.whole, variable) => {
                    tests.entry(variable).or_default().push((node, test));
                    continue;
                }
                _ => {
                    // `X =< Y` is the opposite of `Y < X`, which shows that two clauses exclude each other.
                    let Comparison { relation, left, right, .. } = comparison;
                    let is_opposite = relation == Relation::LessOrEqual;
                    let key = if is_opposite {
                        (Relation::Less, right, left)
                    } else {
                        (relation, left, right)
                    };
                    let graph = &mut self.subgraph.graph;
                    let leaf = *coupled.entry(key).or_insert_with(|| {
                        graph.comparisons.push(comparison);
                        graph.add(Node::Comparison(ComparisonId::new(graph.comparisons.len() - 1)))
                    });
                    if is_opposite { graph.not(leaf) } else { leaf }
                }
            };
            self.images.insert(node, image);
        }
        tests.into_iter().for_each(|(variable, tests)| self.discretise(variable, &tests));
    }

    fn discretise(&mut self, id: VariableId, tests: &[(NodeId, CellTest)]) {
        let variable = &self.whole.variables[id.index()];
        let cells = cells(tests);
        let (source, possible) = (ChoiceSource::Cells(id, cells.clone()), vec![true; cells.len()]);
        let choice = self.subgraph.add_choice(source, variable.name, variable.span, &possible);
        let images = test_nodes(&mut self.subgraph.graph, choice, &cells, tests);
        self.images.extend(tests.iter().map(|test| test.0).zip(images));
    }

    fn others(&mut self, nodes: &[NodeId], is_assumed: impl Fn(NodeId) -> bool) {
        self.images.extend([NodeId::FALSE, NodeId::TRUE].map(|constant| (constant, constant)));
        let left: Vec<NodeId> =
            nodes.iter().copied().filter(|node| !self.images.contains_key(node)).collect();
        for &node in &left {
            self.images.insert(node, self.subgraph.graph.add(Node::Not(NodeId::TRUE)));
        }
        let mut choices = FxHashMap::default();
        for node in left {
            let image =
                |child: &NodeId| if is_assumed(*child) { NodeId::TRUE } else { self.images[child] };
            let copy = match self.whole[node] {
                Node::And(ref children) => Node::And(children.iter().map(image).collect()),
                Node::Or(ref children) => Node::Or(children.iter().map(image).collect()),
                Node::Not(child) => Node::Not(image(&child)),
                Node::Outcome(id, outcome) => {
                    Node::Outcome(*choices.entry(id).or_insert_with(|| self.choice(id)), outcome)
                }
                Node::Comparison(_) => unreachable!("comparisons have their images"),
            };
            let image = self.images[&node];
            self.subgraph.graph.replace(image, copy);
            self.subgraph
                .graph
                .labels
                .extend(self.whole.labels.get(&node).map(|&atom| (image, atom)));
        }
    }

    fn choice(&mut self, id: ChoiceId) -> ChoiceId {
        let Choice { name, ref outcomes, span } = self.whole.choices[id.index()];
        let is_possible =
            |outcome: &Outcome| self.whole.expressions.as_constant(outcome.weight) != Some(0.0);
        let possible: Vec<bool> = outcomes.iter().map(is_possible).collect();
        self.subgraph.add_choice(ChoiceSource::Choice(id), name, span, &possible)
    }
}
