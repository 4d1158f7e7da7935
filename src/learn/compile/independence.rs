//! Follows the dependencies of some literals through nodes, choices and continuous variables, to
//! split them into independent sets.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::algebra::{Expression, ExpressionId};
use crate::ground::{ChoiceId, Graph, Node, NodeId};

/// Something that a literal can depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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
            Dependency::Expression(id) => graph.operands(id).into_iter().map(of).collect(),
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
