//! Turns a ground graph back into rules: conjunctions become bodies, and disjunctions atoms.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ground::{Graph, Node, NodeId};
use crate::term::Term;

/// Merging is only for the reader's sake, so it is given up if it has not settled by then.
const MOST_ROUNDS: usize = 16;

/// An atom or a leaf, and whether it must hold.
pub(super) type Literal = (NodeId, bool);
pub(super) type Body = Vec<Literal>;

/// The rules below some nodes.
pub(super) struct Rules {
    /// The bodies of each atom.
    pub(super) atoms: BTreeMap<NodeId, Vec<Body>>,
    /// The body that each of those nodes amounts to.
    pub(super) roots: Vec<Body>,
}

impl Rules {
    /// `labels` holds the atoms and outcomes that are worth a name.
    pub(super) fn new(graph: &Graph, labels: &FxHashMap<NodeId, Term>, roots: &[NodeId]) -> Rules {
        let reader = Reader { graph, targets: targets(graph, labels) };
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

    /// An atom has a node for each call that found it. Those with the same rules are one, but with
    /// `once/1` or `var/1` the rules can depend on the call.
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

/// For each node, the one that it merely repeats, or itself. A first child is older than its parent.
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

struct Reader<'a> {
    graph: &'a Graph,
    targets: Vec<NodeId>,
}

impl Reader<'_> {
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
