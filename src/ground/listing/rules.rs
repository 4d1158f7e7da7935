//! Turns a ground graph back into rules: conjunctions become bodies, and disjunctions atoms.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::algebra::{Expression, ExpressionId};
use crate::ground::{Graph, Node, NodeId};
use crate::term::Term;

/// Merging atoms only shortens the listing, so it gets this many rounds at most (a rule of thumb).
const MOST_ROUNDS: usize = 16;

/// Atoms and leaves, each with the truth value that it must have.
pub(super) type Body = Vec<(NodeId, bool)>;

pub(super) struct Rules {
    /// The bodies of each atom.
    pub(super) atoms: BTreeMap<NodeId, Vec<Body>>,
    /// The body that each of those nodes amounts to.
    pub(super) roots: Vec<Body>,
}

impl Rules {
    /// `labels` holds the atoms and outcomes that are worth a name.
    pub(super) fn new(graph: &Graph, labels: &FxHashMap<NodeId, Term>, roots: &[NodeId]) -> Rules {
        let reader = BodyReader { graph, targets: targets(graph, labels) };
        let roots: Vec<Body> = roots.iter().map(|&root| reader.body(root)).collect();
        let mut pending: Vec<NodeId> = roots.iter().flatten().map(|literal| literal.0).collect();
        let mut atoms = BTreeMap::new();
        while let Some(node) = pending.pop() {
            let bodies: Vec<Body> = match &graph[node] {
                Node::Outcome(..) | Node::Comparison(_) => continue,
                _ if atoms.contains_key(&node) => continue,
                Node::Or(children) => children.iter().map(|&child| reader.body(child)).collect(),
                _ => vec![reader.body(node)],
            };
            pending.extend(bodies.iter().flatten().map(|literal| literal.0));
            atoms.insert(node, bodies);
        }
        let mut rules = Rules { atoms, roots };
        rules.rename(&rules.duplicates(labels));
        rules
    }

    /// Maps the nodes of one atom, one for each call that found it, to the first that has the same
    /// rules. With `once/1` or `var/1` the rules can differ, so this is a partition refinement.
    fn duplicates(&self, labels: &FxHashMap<NodeId, Term>) -> FxHashMap<NodeId, NodeId> {
        let mut firsts = FxHashMap::default();
        let mut classes: FxHashMap<NodeId, NodeId> = (self.atoms.keys())
            .filter_map(|&node| Some((node, *firsts.entry(labels.get(&node)?).or_insert(node))))
            .collect();
        let shared: FxHashSet<NodeId> =
            classes.iter().filter(|(node, first)| node != first).map(|pair| *pair.1).collect();
        classes.retain(|_, first| shared.contains(first));
        for _ in 0..MOST_ROUNDS {
            let (mut firsts, mut refined) = (FxHashMap::default(), FxHashMap::default());
            for (node, bodies) in self.atoms.iter().filter(|(node, _)| classes.contains_key(node)) {
                let mut bodies = renamed(bodies, &classes);
                bodies.sort_unstable();
                refined.insert(*node, *firsts.entry((classes[node], bodies)).or_insert(*node));
            }
            if refined == classes {
                return classes;
            }
            classes = refined;
        }
        FxHashMap::default()
    }

    fn rename(&mut self, classes: &FxHashMap<NodeId, NodeId>) {
        self.atoms.retain(|node, _| classes.get(node).is_none_or(|first| first == node));
        self.atoms.values_mut().for_each(|bodies| *bodies = renamed(bodies, classes));
        self.roots.iter_mut().for_each(|body| *body = renamed_body(body, classes));
    }
}

fn renamed_body(body: &Body, classes: &FxHashMap<NodeId, NodeId>) -> Body {
    body.iter().map(|(node, holds)| (*classes.get(node).unwrap_or(node), *holds)).collect()
}

/// Without repetitions.
fn renamed(bodies: &[Body], classes: &FxHashMap<NodeId, NodeId>) -> Vec<Body> {
    let mut seen = FxHashSet::default();
    let bodies = bodies.iter().map(|body| renamed_body(body, classes));
    bodies.filter(|body| seen.insert(body.clone())).collect()
}

/// For each node, the earliest one that it merely repeats, or itself. One pass suffices, because a
/// first child has a lower id than its parent.
fn targets(graph: &Graph, labels: &FxHashMap<NodeId, Term>) -> Vec<NodeId> {
    let mut targets: Vec<NodeId> = Vec::new();
    let mut outcomes = FxHashMap::default();
    for (index, node) in graph.nodes().iter().enumerate() {
        let (id, label) = (NodeId::new(index), labels.get(&NodeId::new(index)));
        let target = |child: &NodeId| targets.get(child.index()).copied();
        targets.push(match node {
            Node::Or(children) => (children.first().and_then(target))
                .filter(|&only| children.iter().all(|child| target(child) == Some(only)))
                .filter(|only| label.is_none() || label == labels.get(only))
                .unwrap_or(id),
            // A value that a distribution lists twice is read in both places at once.
            &Node::Outcome(choice, at) => {
                let value = graph.choices[choice.index()].outcomes[at as usize].value;
                *outcomes.entry((choice, value)).or_insert(id)
            }
            _ => id,
        });
    }
    targets
}

struct BodyReader<'a> {
    graph: &'a Graph,
    targets: Vec<NodeId>,
}

impl BodyReader<'_> {
    fn body(&self, node: NodeId) -> Body {
        let (mut pending, mut seen, mut body) = (vec![node], FxHashSet::default(), Body::new());
        while let Some(next) = pending.pop() {
            let next = self.targets[next.index()];
            match &self.graph[next] {
                _ if !seen.insert(next) => {}
                Node::And(children) => pending.extend(children.iter().rev()),
                Node::Not(child) => body.push((self.targets[child.index()], false)),
                _ => body.push((next, true)),
            }
        }
        body
    }
}

/// By expression: how often the rules, the answers' values and the other expressions read it.
pub(super) fn count_uses(
    graph: &Graph,
    rules: &Rules,
    values: impl Iterator<Item = ExpressionId>,
) -> Vec<usize> {
    let mut pending: Vec<ExpressionId> = values.collect();
    let mut is_counted = vec![false; graph.choices.len()];
    for &(node, _) in rules.atoms.values().flatten().chain(&rules.roots).flatten() {
        match graph[node] {
            Node::Comparison(id) => {
                let comparison = graph.comparisons[id.index()];
                pending.extend([comparison.left, comparison.right]);
            }
            Node::Outcome(id, _) if !std::mem::replace(&mut is_counted[id.index()], true) => {
                pending.extend(graph.choices[id.index()].outcomes.iter().map(|one| one.weight));
            }
            _ => {}
        }
    }
    let mut uses = vec![0; graph.expressions.all().len()];
    while let Some(next) = pending.pop() {
        uses[next.index()] += 1;
        match graph.expressions[next] {
            _ if uses[next.index()] > 1 => {}
            Expression::Apply(_, a, b) => pending.extend([a].into_iter().chain(b)),
            Expression::Variable(id) => pending.extend(&graph.variables[id.index()].parameters),
            Expression::Constant(_) | Expression::Parameter(_) => {}
        }
    }
    uses
}
