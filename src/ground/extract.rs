//! Copies a part of a problem into a graph of its own, at a cost that depends only on that part.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::dependence::RootSelection;
use super::graph::{ChoiceId, Comparison, ComparisonId, Graph, Node, NodeId};
use super::problem::{Alternative, Problem, Query};
use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};

impl Problem {
    /// The problem of a selection, and for each of its choices the one that it is a copy of.
    pub fn extract(&self, selection: &RootSelection) -> (Problem, Vec<ChoiceId>) {
        let mut copy = GraphCopy::new(&self.graph, &|_| None);
        copy.new.parameters.clone_from(&self.graph.parameters);
        let evidence = selection.evidence.iter().map(|&at| copy.node(self.evidence[at])).collect();
        let queries = selection.queries.iter().map(|&at| copy.query(&self.queries[at])).collect();
        let faults = selection.faults.iter().map(|&at| &self.faults[at]);
        let faults = faults.map(|(node, error)| (copy.node(*node), error.clone())).collect();
        (Problem { graph: copy.new, queries, evidence, faults }, copy.originals)
    }
}

/// For an expression, the parameter that takes its place in a copy.
type ParameterOf<'a> = &'a dyn Fn(ExpressionId) -> Option<ParameterId>;

impl Graph {
    /// A copy of all that some nodes depend on, with them as its evidence.
    pub fn excerpt(&self, roots: &[NodeId], parameter: ParameterOf<'_>) -> Problem {
        let mut copy = GraphCopy::new(self, parameter);
        let evidence = roots.iter().map(|&root| copy.node(root)).collect();
        Problem { graph: copy.new, evidence, ..Problem::default() }
    }
}

struct GraphCopy<'a> {
    old: &'a Graph,
    parameter: ParameterOf<'a>,
    new: Graph,
    nodes: FxHashMap<NodeId, NodeId>,
    expressions: FxHashMap<ExpressionId, ExpressionId>,
    choices: FxHashMap<ChoiceId, ChoiceId>,
    originals: Vec<ChoiceId>,
}

impl<'a> GraphCopy<'a> {
    fn new(old: &'a Graph, parameter: ParameterOf<'a>) -> GraphCopy<'a> {
        let mut new = Graph::default();
        new.families.clone_from(&old.families);
        let nodes = [NodeId::FALSE, NodeId::TRUE].map(|id| (id, id)).into_iter().collect();
        let (expressions, choices, originals) = Default::default();
        GraphCopy { old, parameter, new, nodes, expressions, choices, originals }
    }

    fn query(&mut self, query: &Query) -> Query {
        let way = |way: &Alternative| Alternative {
            node: self.node(way.node),
            values: way.values.iter().map(|&value| self.expression(value)).collect(),
        };
        let alternatives = query.alternatives.iter().map(way).collect();
        Query { node: self.node(query.node), alternatives }
    }

    /// Copies what is missing below a node in the order of its ids, which the graph relies on.
    fn node(&mut self, root: NodeId) -> NodeId {
        let (mut pending, mut seen, old) = (vec![root], FxHashSet::default(), self.old);
        while let Some(id) = pending.pop() {
            if !self.nodes.contains_key(&id) && seen.insert(id) {
                pending.extend(old[id].children());
            }
        }
        let mut missing: Vec<NodeId> = seen.into_iter().collect();
        missing.sort_unstable();
        self.nodes.extend(missing.iter().copied().zip((self.new.nodes().len()..).map(NodeId::new)));
        for id in missing {
            let images = || old[id].children().iter().map(|child| self.nodes[child]).collect();
            let node = match old[id] {
                Node::And(_) => Node::And(images()),
                Node::Or(_) => Node::Or(images()),
                Node::Not(child) => Node::Not(self.nodes[&child]),
                Node::Outcome(choice, outcome) => Node::Outcome(self.choice(choice), outcome),
                Node::Comparison(comparison) => Node::Comparison(self.comparison(comparison)),
            };
            let image = self.new.add(node);
            self.new.labels.extend(old.labels.get(&id).map(|&atom| (image, atom)));
        }
        self.nodes[&root]
    }

    fn choice(&mut self, id: ChoiceId) -> ChoiceId {
        if let Some(&image) = self.choices.get(&id) {
            return image;
        }
        let mut choice = self.old.choices[id.index()].clone();
        choice.outcomes.iter_mut().for_each(|o| o.weight = self.expression(o.weight));
        self.new.choices.push(choice);
        self.originals.push(id);
        *self.choices.entry(id).or_insert(ChoiceId::new(self.originals.len() - 1))
    }

    fn comparison(&mut self, id: ComparisonId) -> ComparisonId {
        let old = self.old.comparisons[id.index()];
        let (left, right) = (self.expression(old.left), self.expression(old.right));
        self.new.comparisons.push(Comparison { left, right, ..old });
        ComparisonId::new(self.new.comparisons.len() - 1)
    }

    fn expression(&mut self, root: ExpressionId) -> ExpressionId {
        let (mut pending, mut missing) = (vec![root], BTreeSet::new());
        while let Some(id) = pending.pop() {
            if !self.expressions.contains_key(&id) && missing.insert(id) {
                pending.extend(self.old.operands(id));
            }
        }
        for id in missing {
            let image = |operand| self.expressions[&operand];
            let replaced = (self.parameter)(id).map(Expression::Parameter);
            let expression = match replaced.unwrap_or(self.old.expressions[id]) {
                Expression::Apply(function, first, second) => {
                    Expression::Apply(function, image(first), second.map(image))
                }
                Expression::Variable(variable) => {
                    let mut variable = self.old.variables[variable.index()].clone();
                    variable.parameters.iter_mut().for_each(|old| *old = image(*old));
                    self.new.variables.push(variable);
                    Expression::Variable(VariableId::new(self.new.variables.len() - 1))
                }
                other => other,
            };
            self.expressions.insert(id, self.new.expressions.add(expression));
        }
        self.expressions[&root]
    }
}
