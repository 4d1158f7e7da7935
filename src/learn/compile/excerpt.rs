//! Follows the dependencies of some literals through nodes, choices and continuous variables, to
//! split them into independent sets and to copy what one set needs.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};
use crate::ground::{ChoiceId, ComparisonId, Graph, Node, NodeId, Problem};
use crate::learn::integral::redirect_expressions;

/// Something that a literal can depend on. In this order, each expression follows its operands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Dependency {
    Expression(ExpressionId),
    Choice(ChoiceId),
    Node(NodeId),
}

impl Dependency {
    fn inputs(self, graph: &Graph) -> SmallVec<[Dependency; 4]> {
        let of = Dependency::Expression;
        match self {
            Dependency::Node(id) => match graph[id] {
                Node::Outcome(choice, _) => smallvec![Dependency::Choice(choice)],
                Node::Comparison(id) => {
                    let comparison = graph.comparisons[id.index()];
                    smallvec![of(comparison.left), of(comparison.right)]
                }
                ref node => node.children().iter().copied().map(Dependency::Node).collect(),
            },
            Dependency::Choice(id) => {
                graph.choices[id.index()].outcomes.iter().map(|one| of(one.weight)).collect()
            }
            Dependency::Expression(id) => match graph.expressions[id] {
                Expression::Variable(id) => {
                    graph.variables[id.index()].parameters.iter().copied().map(of).collect()
                }
                Expression::Apply(_, first, second) => {
                    [first].into_iter().chain(second).map(of).collect()
                }
                _ => SmallVec::new(),
            },
        }
    }
}

/// By expression, whether it reads a random variable.
pub fn random_expressions(graph: &Graph) -> Vec<bool> {
    let mut is_random: Vec<bool> = Vec::new();
    for expression in graph.expressions.all() {
        is_random.push(match *expression {
            Expression::Variable(_) => true,
            Expression::Apply(_, first, second) => {
                is_random[first.index()] || second.is_some_and(|id| is_random[id.index()])
            }
            _ => false,
        });
    }
    is_random
}

/// The indexes of some roots, in sets that share nothing random.
pub fn independent_sets(graph: &Graph, is_random: &[bool], roots: &[NodeId]) -> Vec<Vec<usize>> {
    let (mut sets, mut owners) = (UnionFind::<usize>::new(roots.len()), FxHashMap::default());
    let links = |input: &Dependency| match *input {
        Dependency::Expression(id) => is_random[id.index()],
        Dependency::Node(id) => id > NodeId::TRUE,
        Dependency::Choice(_) => true,
    };
    for (index, &root) in roots.iter().enumerate() {
        let mut pending = vec![Dependency::Node(root)];
        while let Some(next) = pending.pop() {
            match owners.insert(next, index) {
                Some(owner) => drop(sets.union(owner, index)),
                None => pending.extend(next.inputs(graph).into_iter().filter(links)),
            }
        }
    }
    let mut members = vec![Vec::new(); roots.len()];
    (0..roots.len()).for_each(|index| members[sets.find_mut(index)].push(index));
    members.retain(|set| !set.is_empty());
    members
}

/// A copy of all that some roots depend on, with them as its evidence. `parameter` says which
/// expressions are parameters, and by what ids the copy knows them.
pub fn excerpt(
    whole: &Graph,
    roots: &[NodeId],
    parameter: impl Fn(ExpressionId) -> Option<ParameterId>,
) -> Problem {
    let mut pending: Vec<_> = roots.iter().copied().map(Dependency::Node).collect();
    let mut needed = BTreeSet::new();
    while let Some(next) = pending.pop() {
        if needed.insert(next) {
            pending.extend(next.inputs(whole));
        }
    }
    let (mut graph, mut expressions, mut choices) =
        (Graph::default(), FxHashMap::default(), FxHashMap::default());
    let mut nodes: FxHashMap<_, _> =
        [NodeId::FALSE, NodeId::TRUE].map(|id| (id, id)).into_iter().collect();
    for &dependency in &needed {
        match dependency {
            Dependency::Expression(id) => {
                let copy = match (parameter(id), whole.expressions[id]) {
                    (Some(known), _) => Expression::Parameter(known),
                    (_, Expression::Variable(variable)) => {
                        graph.variables.push(whole.variables[variable.index()].clone());
                        Expression::Variable(VariableId::new(graph.variables.len() - 1))
                    }
                    (_, Expression::Apply(function, first, second)) => Expression::Apply(
                        function,
                        expressions[&first],
                        second.map(|second| expressions[&second]),
                    ),
                    (_, constant) => constant,
                };
                expressions.insert(id, graph.expressions.add(copy));
            }
            Dependency::Choice(id) => {
                choices.insert(id, ChoiceId::new(graph.choices.len()));
                graph.choices.push(whole.choices[id.index()].clone());
            }
            Dependency::Node(id) => {
                nodes.entry(id).or_insert_with(|| graph.add(Node::Not(NodeId::TRUE)));
            }
        }
    }
    copy_nodes(whole, &mut graph, &nodes, &choices);
    redirect_expressions(&mut graph, |id| expressions[&id]);
    Problem {
        graph,
        evidence: roots.iter().map(|root| nodes[root]).collect(),
        ..Problem::default()
    }
}

/// Fills in the nodes that a copy has made room for.
fn copy_nodes(
    whole: &Graph,
    graph: &mut Graph,
    images: &FxHashMap<NodeId, NodeId>,
    choices: &FxHashMap<ChoiceId, ChoiceId>,
) {
    let mut pairs: Vec<_> = images.iter().map(|(&node, &image)| (node, image)).collect();
    pairs.sort_unstable();
    for (node, image) in pairs {
        let copy = match whole[node] {
            Node::And(ref children) => Node::And(children.iter().map(|id| images[id]).collect()),
            Node::Or(ref children) => Node::Or(children.iter().map(|id| images[id]).collect()),
            Node::Not(child) => Node::Not(images[&child]),
            Node::Outcome(choice, outcome) => Node::Outcome(choices[&choice], outcome),
            Node::Comparison(id) => {
                graph.comparisons.push(whole.comparisons[id.index()]);
                Node::Comparison(ComparisonId::new(graph.comparisons.len() - 1))
            }
        };
        graph.replace(image, copy);
        graph.labels.extend(whole.labels.get(&node).map(|&atom| (image, atom)));
    }
}
