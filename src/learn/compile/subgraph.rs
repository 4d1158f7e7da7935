//! The part of a graph that one example reaches, with its comparisons turned into choices.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{ComparisonReading, ObservedValues, is_share};
use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};
use crate::diagnostic::Span;
use crate::ground::{
    Cell, CellTest, Choice, ChoiceId, Comparison, ComparisonId, Graph, Node, NodeId, Outcome,
    cells, test_nodes,
};
use crate::paged::PagedMap;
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
        let mut copy = Copier {
            whole,
            subgraph: Subgraph::default(),
            images: PagedMap::default(),
            is_cut: PagedMap::default(),
        };
        // The weights of impossible and of possible outcomes, which have these ids.
        for weight in [Expression::Constant(0.0), Expression::Parameter(ParameterId::new(0))] {
            copy.subgraph.graph.expressions.add(weight);
        }
        let (nodes, labels) = copy.reach(&definitions, &assumed);
        copy.comparisons(terms, &nodes, |id| observed.value(terms, whole, id));
        copy.others(&nodes);
        let labels = labels
            .into_iter()
            .filter_map(|(node, atom)| Some((copy.images.get(node.index())?, atom)));
        copy.subgraph.graph.labels.extend(labels);
        copy.subgraph.roots = definitions.iter().map(|&node| copy.image(node)).collect();
        copy.subgraph
    }

    fn add_choice(
        &mut self,
        source: ChoiceSource,
        name: Term,
        span: Span,
        possible: impl Iterator<Item = bool>,
    ) -> ChoiceId {
        let outcome =
            |possible| Outcome { value: name, weight: ExpressionId::new(usize::from(possible)) };
        let outcomes = possible.map(outcome).collect();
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

fn wraps_fact(graph: &Graph, node: NodeId) -> bool {
    let only_child = |node: NodeId| match &graph[node] {
        Node::Or(only) if only.len() == 1 => Some(only[0]),
        _ => None,
    };
    only_child(node)
        .and_then(only_child)
        .is_some_and(|leaf| matches!(graph[leaf], Node::Outcome(..)))
}

struct Copier<'a> {
    whole: &'a Graph,
    subgraph: Subgraph,
    images: PagedMap<NodeId>,
    /// For each node that has been met, whether its readers take it to be true.
    is_cut: PagedMap<bool>,
}

impl Copier<'_> {
    /// The nodes that some roots reach without passing an assumed atom, in ascending order, and the
    /// atoms of those that have been met.
    fn reach(
        &mut self,
        roots: &[NodeId],
        assumed: &FxHashSet<Term>,
    ) -> (Vec<NodeId>, Vec<(NodeId, Term)>) {
        let (mut nodes, mut labels, whole) = (Vec::new(), Vec::new(), self.whole);
        let mut is_new_and_open = |node: NodeId| {
            let entry = self.is_cut.entry(node.index());
            entry.is_none() && {
                let atom = whole.labels.get(&node);
                // An atom that only wraps a fact has no part in the structure of a network.
                labels.extend(atom.filter(|_| !wraps_fact(whole, node)).map(|&atom| (node, atom)));
                !*entry.insert(atom.is_some_and(|atom| assumed.contains(atom)))
            }
        };
        let mut pending = roots.to_vec();
        roots.iter().for_each(|&root| _ = is_new_and_open(root));
        while let Some(node) = pending.pop() {
            nodes.push(node);
            pending.extend(whole[node].children().iter().filter(|&&child| is_new_and_open(child)));
        }
        nodes.sort_unstable();
        nodes.dedup();
        (nodes, labels)
    }

    fn image(&self, node: NodeId) -> NodeId {
        self.images.get(node.index()).expect("every node that is reached has an image")
    }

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
            let image = match ComparisonReading::of(self.whole, comparison, &observed) {
                Some(ComparisonReading::Decided(true)) => NodeId::TRUE,
                Some(ComparisonReading::Decided(false)) => NodeId::FALSE,
                Some(ComparisonReading::Test(variable, test))
                    if !is_share(terms, self.whole, variable) =>
                {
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
            *self.images.entry(node.index()) = Some(image);
        }
        tests.into_iter().for_each(|(variable, tests)| self.discretise(variable, &tests));
    }

    fn discretise(&mut self, id: VariableId, tests: &[(NodeId, CellTest)]) {
        let variable = &self.whole.variables[id.index()];
        let cells = cells(tests);
        let (source, possible) =
            (ChoiceSource::Cells(id, cells.clone()), cells.iter().map(|_| true));
        let choice = self.subgraph.add_choice(source, variable.name, variable.span, possible);
        let images = test_nodes(&mut self.subgraph.graph, choice, &cells, tests);
        for ((node, _), image) in tests.iter().zip(images) {
            *self.images.entry(node.index()) = Some(image);
        }
    }

    fn others(&mut self, nodes: &[NodeId]) {
        for constant in [NodeId::FALSE, NodeId::TRUE] {
            *self.images.entry(constant.index()) = Some(constant);
        }
        let is_left = |node: &NodeId| self.images.get(node.index()).is_none();
        let left: Vec<NodeId> = nodes.iter().copied().filter(is_left).collect();
        for &node in &left {
            *self.images.entry(node.index()) =
                Some(self.subgraph.graph.add(Node::Not(NodeId::TRUE)));
        }
        let mut choices = PagedMap::default();
        for node in left {
            let image = |&child: &NodeId| match self.is_cut.get(child.index()) {
                Some(true) => NodeId::TRUE,
                _ => self.image(child),
            };
            let copy = match self.whole[node] {
                Node::And(ref children) => Node::And(children.iter().map(image).collect()),
                Node::Or(ref children) => Node::Or(children.iter().map(image).collect()),
                Node::Not(child) => Node::Not(image(&child)),
                Node::Outcome(id, outcome) => Node::Outcome(
                    *choices.entry(id.index()).get_or_insert_with(|| self.choice(id)),
                    outcome,
                ),
                Node::Comparison(_) => unreachable!("comparisons have their images"),
            };
            self.subgraph.graph.replace(self.image(node), copy);
        }
    }

    fn choice(&mut self, id: ChoiceId) -> ChoiceId {
        let Choice { name, ref outcomes, span } = self.whole.choices[id.index()];
        let is_possible =
            |outcome: &Outcome| self.whole.expressions.as_constant(outcome.weight) != Some(0.0);
        self.subgraph.add_choice(
            ChoiceSource::Choice(id),
            name,
            span,
            outcomes.iter().map(is_possible),
        )
    }
}
