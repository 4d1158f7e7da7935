//! Which queries, literals of evidence and faults of a problem share a random variable.

use petgraph::unionfind::UnionFind;
use smallvec::{SmallVec, smallvec};

use super::graph::{ChoiceId, Node, NodeId};
use super::problem::Problem;
use crate::algebra::{Expression, ExpressionId};
use crate::components;

/// Some queries, literals of evidence and faults of a problem, by their indexes.
#[derive(Clone, Debug, Default)]
pub struct RootSelection {
    pub queries: Vec<usize>,
    pub evidence: Vec<usize>,
    pub faults: Vec<usize>,
}

/// The queries, nodes, choices and expressions of a problem as one graph, numbered in this order.
struct Vertices<'a> {
    problem: &'a Problem,
    first_node: usize,
    first_choice: usize,
    first_expression: usize,
}

impl<'a> Vertices<'a> {
    fn new(problem: &'a Problem) -> Vertices<'a> {
        let first_node = problem.queries.len();
        let first_choice = first_node + problem.graph.nodes().len();
        let first_expression = first_choice + problem.graph.choices.len();
        Vertices { problem, first_node, first_choice, first_expression }
    }

    fn len(&self) -> usize {
        self.first_expression + self.problem.graph.expressions.all().len()
    }

    fn node(&self, id: NodeId) -> usize {
        self.first_node + id.index()
    }

    fn roots(&self) -> impl Iterator<Item = usize> {
        let Problem { queries, evidence, faults, .. } = self.problem;
        let nodes = evidence.iter().copied().chain(faults.iter().map(|fault| fault.0));
        (0..queries.len()).chain(nodes.map(|node| self.node(node)))
    }

    fn read_by(&self, vertex: usize) -> SmallVec<[usize; 4]> {
        let graph = &self.problem.graph;
        let expression = |id: ExpressionId| self.first_expression + id.index();
        if let Some(index) = vertex.checked_sub(self.first_expression) {
            return graph.operands(ExpressionId::new(index)).into_iter().map(expression).collect();
        }
        if let Some(index) = vertex.checked_sub(self.first_choice) {
            return graph.choices[index].outcomes.iter().map(|o| expression(o.weight)).collect();
        }
        let Some(index) = vertex.checked_sub(self.first_node) else {
            let query = &self.problem.queries[vertex];
            let nodes = query.alternatives.iter().map(|way| way.node).chain([query.node]);
            let values = query.alternatives.iter().flat_map(|way| &way.values).copied();
            return nodes.map(|node| self.node(node)).chain(values.map(expression)).collect();
        };
        match &graph.nodes()[index] {
            Node::Outcome(choice, _) => smallvec![self.first_choice + choice.index()],
            Node::Comparison(id) => {
                let comparison = graph.comparisons[id.index()];
                smallvec![expression(comparison.left), expression(comparison.right)]
            }
            other => other.children().iter().map(|&child| self.node(child)).collect(),
        }
    }

    fn is_drawn(&self, vertex: usize, is_fixed: impl Fn(ChoiceId) -> bool) -> bool {
        match vertex.checked_sub(self.first_expression) {
            Some(index) => {
                matches!(self.problem.graph.expressions.all()[index], Expression::Variable(_))
            }
            None => {
                vertex.checked_sub(self.first_choice).is_some_and(|at| !is_fixed(ChoiceId::new(at)))
            }
        }
    }
}

impl Problem {
    /// The parts that are independent once some choices are fixed. Smaller parts come first, and
    /// within a part the queries with smaller proofs.
    pub fn independent_parts(&self, is_fixed: impl Fn(ChoiceId) -> bool) -> Vec<RootSelection> {
        let vertices = Vertices::new(self);
        let read_by = |vertex| vertices.read_by(vertex).into_iter();
        let mut sets = UnionFind::<usize>::new(vertices.len());
        // The size of each vertex's proofs as a tree; zero if it is not random.
        let mut sizes = vec![0.0_f64; vertices.len()];
        for component in components::strong(vertices.len(), vertices.roots(), read_by).iter() {
            let members = || component.iter().map(|&member| member as usize);
            let mut size = f64::from(members().any(|member| vertices.is_drawn(member, &is_fixed)));
            for read in members().flat_map(read_by).filter(|&read| sizes[read] > 0.0) {
                sets.union(component[0] as usize, read);
                size += sizes[read];
            }
            for member in members().filter(|_| size > 0.0) {
                sets.union(component[0] as usize, member);
                sizes[member] = size + component.len() as f64;
            }
        }
        let labels = sets.into_labeling();
        let mut counts = vec![0; labels.len()];
        labels.iter().for_each(|&label| counts[label] += 1);
        let mut parts = std::collections::BTreeMap::<(usize, usize), RootSelection>::new();
        let key = |vertex: usize| (counts[labels[vertex]], labels[vertex]);
        let mut queries: Vec<usize> = (0..self.queries.len()).collect();
        queries.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        queries.into_iter().for_each(|at| parts.entry(key(at)).or_default().queries.push(at));
        for (at, &node) in self.evidence.iter().enumerate() {
            parts.entry(key(vertices.node(node))).or_default().evidence.push(at);
        }
        for (at, &(node, _)) in self.faults.iter().enumerate() {
            parts.entry(key(vertices.node(node))).or_default().faults.push(at);
        }
        parts.into_values().collect()
    }
}
