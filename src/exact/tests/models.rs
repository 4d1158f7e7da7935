//! Graphs for the tests, and their meaning by enumeration of worlds.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::diagnostic::Span;
use crate::exact::{Refusal, Solution, SolverOptions, solve_discrete, solve_k_best};
use crate::ground::{Choice, ChoiceId, Graph, Node, NodeId, Outcome, Problem, Query};
use crate::term::Term;

pub type Random = Xoshiro256PlusPlus;

/// Adds a choice, and returns the node of each outcome.
pub fn choice(graph: &mut Graph, weights: &[f64]) -> Vec<NodeId> {
    let outcome =
        |&weight| Outcome { value: Term::TRUE, weight: graph.expressions.constant(weight) };
    let outcomes = weights.iter().map(outcome).collect();
    let id = ChoiceId::new(graph.choices.len());
    graph.choices.push(Choice { name: Term::NIL, outcomes, span: Span::default() });
    (0..weights.len()).map(|outcome| graph.add(Node::Outcome(id, outcome as u32))).collect()
}

/// Adds a labelled disjunction without children.
pub fn atom(graph: &mut Graph) -> NodeId {
    let node = graph.add(Node::Or(Default::default()));
    graph.labels.insert(node, Term::NIL);
    node
}

pub fn fact(graph: &mut Graph, probability: f64) -> NodeId {
    let (node, outcome) = (atom(graph), choice(graph, &[probability, 1.0 - probability])[0]);
    graph.add_alternative(node, outcome);
    node
}

pub fn rule(graph: &mut Graph, head: NodeId, body: &[NodeId]) {
    let body = conjunction(graph, body);
    graph.add_alternative(head, body);
}

/// Adds an annotated disjunction, with as many weights as heads or one more.
pub fn disjunction(graph: &mut Graph, heads: &[NodeId], weights: &[f64], body: &[NodeId]) {
    let body = conjunction(graph, body);
    for (&head, outcome) in heads.iter().zip(choice(graph, weights)) {
        rule(graph, head, &[body, outcome]);
    }
}

pub fn conjunction(graph: &mut Graph, nodes: &[NodeId]) -> NodeId {
    nodes.iter().fold(NodeId::TRUE, |left, &right| graph.and(left, right))
}

pub fn problem(graph: Graph, queries: &[NodeId], evidence: &[NodeId]) -> Problem {
    let queries = queries.iter().map(|&node| Query { node, alternatives: Vec::new() }).collect();
    Problem { graph, queries, evidence: evidence.to_vec(), faults: Vec::new() }
}

fn random_weights(random: &mut Random, count: usize) -> Vec<f64> {
    let mut weights: Vec<f64> = (0..count).map(|_| random.random_range(0.1..1.0)).collect();
    if random.random_bool(0.25) {
        weights[random.random_range(0..count)] = 0.0;
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn pick(random: &mut Random, nodes: &[NodeId]) -> NodeId {
    nodes[random.random_range(0..nodes.len())]
}

fn ask(mut graph: Graph, nodes: &[NodeId], random: &mut Random) -> Problem {
    let mut literals = |count: std::ops::Range<usize>| -> Vec<NodeId> {
        let count = random.random_range(count);
        let mut literal = || match (pick(random, nodes), random.random_bool(0.3)) {
            (node, true) => graph.not(node),
            (node, false) => node,
        };
        (0..count).map(|_| literal()).collect()
    };
    let (queries, evidence) = (literals(1..5), literals(0..4));
    problem(graph, &queries, &evidence)
}

/// A program in strata, with cycles inside each and negation of the lower ones.
pub fn random_program(seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let mut graph = Graph::default();
    let mut lower = Vec::new();
    for _ in 0..random.random_range(2..5) {
        let arity = [2, 2, 2, 3, 5][random.random_range(0..5)];
        lower.extend(choice(&mut graph, &random_weights(random, arity)));
    }
    let mut atoms = Vec::new();
    for _ in 0..random.random_range(1..4) {
        let stratum: Vec<NodeId> =
            (0..random.random_range(1..5)).map(|_| atom(&mut graph)).collect();
        let recursion = random.random_range(0.0..0.6);
        for index in 0..2 * stratum.len() + 1 {
            let length = random.random_range(1..4);
            let mut literal = || match (pick(random, &lower), random.random_bool(0.25)) {
                _ if random.random_bool(recursion) => pick(random, &stratum),
                (node, true) => graph.not(node),
                (node, false) => node,
            };
            let body: Vec<NodeId> = (0..length).map(|_| literal()).collect();
            let heads = [stratum[index % stratum.len()], pick(random, &stratum)];
            match random.random_range(0..40) {
                0 => rule(&mut graph, heads[0], &[]),
                1..8 if graph.choices.len() < 6 => {
                    disjunction(&mut graph, &heads, &random_weights(random, 3), &body);
                }
                _ => rule(&mut graph, heads[0], &body),
            }
        }
        lower.extend(&stratum);
        atoms.extend(stratum);
    }
    atoms.push(pick(random, &lower));
    ask(graph, &atoms, random)
}

/// A Bayesian network with deterministic rows and noisy-ors, small enough to enumerate.
pub fn random_network(seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let mut graph = Graph::default();
    let mut variables: Vec<Vec<NodeId>> = Vec::new();
    let mut world_count = 1;
    for _ in 0..random.random_range(4..14) {
        let heads: Vec<NodeId> = (0..random.random_range(2..4)).map(|_| atom(&mut graph)).collect();
        let mut bodies = vec![Vec::new()];
        if variables.len() > 4 && random.random_bool(0.3) {
            bodies = variables.iter().map(|parent| vec![pick(random, parent)]).collect();
        } else if variables.len() > 2 {
            for _ in 0..random.random_range(1..3) {
                let parent = &variables[random.random_range(0..variables.len())];
                let extend = |body: &Vec<NodeId>| -> Vec<Vec<NodeId>> {
                    parent.iter().map(|&value| [&body[..], &[value]].concat()).collect()
                };
                bodies = bodies.iter().flat_map(extend).collect();
            }
        }
        for body in bodies {
            if world_count < 200 && (body.is_empty() || random.random_bool(0.1)) {
                world_count *= heads.len();
                disjunction(&mut graph, &heads, &random_weights(random, heads.len()), &body);
            } else {
                rule(&mut graph, pick(random, &heads), &body);
            }
        }
        variables.push(heads);
    }
    ask(graph, &variables[variables.len() / 2..].concat(), random)
}

/// Influence along the edges of a tree with one more edge: a long, thin cycle.
pub fn random_influence(seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let mut graph = Graph::default();
    let facts: Vec<NodeId> =
        (0..7).map(|index| fact(&mut graph, 0.3 + 0.1 * index as f64)).collect();
    let atoms: Vec<NodeId> = (0..random.random_range(8..14)).map(|_| atom(&mut graph)).collect();
    for index in 0..atoms.len() {
        let other = pick(random, if index == 0 { &atoms } else { &atoms[..index] });
        rule(&mut graph, atoms[index], &[other, pick(random, &facts)]);
        rule(&mut graph, other, &[atoms[index], pick(random, &facts)]);
        if random.random_bool(0.3) {
            rule(&mut graph, atoms[index], &[pick(random, &facts)]);
        }
    }
    ask(graph, &atoms, random)
}

/// One outcome for each choice, with what follows from them.
pub struct World {
    pub outcomes: Vec<u32>,
    pub probability: f64,
    holds: Vec<bool>,
}

impl World {
    pub fn holds(&self, node: NodeId) -> bool {
        self.holds[node.index()]
    }

    pub fn holds_all(&self, nodes: &[NodeId]) -> bool {
        nodes.iter().all(|&node| self.holds(node))
    }
}

pub fn weight(graph: &Graph, choice: usize, outcome: u32) -> f64 {
    graph.expressions.as_constant(graph.choices[choice].outcomes[outcome as usize].weight).unwrap()
}

pub fn worlds(graph: &Graph) -> Vec<World> {
    let mut partial = vec![(Vec::new(), 1.0)];
    for (index, choice) in graph.choices.iter().enumerate() {
        let mut longer = Vec::new();
        for (outcomes, probability) in &partial {
            for outcome in 0..choice.outcomes.len() as u32 {
                let probability = probability * weight(graph, index, outcome);
                longer.push(([&outcomes[..], &[outcome]].concat(), probability));
            }
        }
        longer.retain(|&(_, probability)| probability > 0.0);
        partial = longer;
    }
    let world = |(outcomes, probability): (Vec<u32>, f64)| World {
        holds: model(graph, &outcomes),
        outcomes,
        probability,
    };
    partial.into_iter().map(world).collect()
}

/// The stratified model, by least fixpoints that read negations from the one before.
fn model(graph: &Graph, outcomes: &[u32]) -> Vec<bool> {
    let mut before = vec![false; graph.nodes().len()];
    loop {
        let mut holds = vec![false; before.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, node) in graph.nodes().iter().enumerate() {
                let value = match node {
                    Node::And(children) => children.iter().all(|child| holds[child.index()]),
                    Node::Or(children) => children.iter().any(|child| holds[child.index()]),
                    Node::Not(child) => !before[child.index()],
                    Node::Outcome(choice, outcome) => outcomes[choice.index()] == *outcome,
                    Node::Comparison(_) => unreachable!("the test graphs are discrete"),
                };
                changed |= std::mem::replace(&mut holds[index], value) != value;
            }
        }
        if holds == before {
            return holds;
        }
        before = holds;
    }
}

/// The probability that all of some nodes hold.
pub fn mass(worlds: &[World], nodes: &[NodeId]) -> f64 {
    worlds.iter().filter(|world| world.holds_all(nodes)).map(|world| world.probability).sum()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, case: u64) {
    let tolerance = 1e-9 * expected.abs().max(1e-3);
    assert!((found - expected).abs() <= tolerance, "case {case}: {found} for {expected}");
}

/// Reachability between opposite corners of a square grid of two-way links, numbered as met.
pub fn grid(side: usize, probability: impl Fn(usize) -> f64) -> Problem {
    let mut graph = Graph::default();
    let reach: Vec<NodeId> = (0..side * side).map(|_| atom(&mut graph)).collect();
    rule(&mut graph, reach[0], &[]);
    for from in 0..side * side {
        let right = (from % side + 1 < side).then_some(from + 1);
        for to in right.into_iter().chain(Some(from + side).filter(|&to| to < side * side)) {
            let weight = probability(graph.choices.len());
            let link = fact(&mut graph, weight);
            rule(&mut graph, reach[to], &[reach[from], link]);
            rule(&mut graph, reach[from], &[reach[to], link]);
        }
    }
    problem(graph, &reach[side * side - 1..], &[])
}

pub const START: [f64; 3] = [0.5, 0.3, 0.2];
pub const MOVES: [[f64; 3]; 3] = [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.1, 0.3, 0.6]];

pub fn emission(state: usize, wet: bool) -> f64 {
    let probability = [0.1, 0.5, 0.8][state];
    if wet { probability } else { 1.0 - probability }
}

/// A hidden Markov model with these observations, and a query for the first state at each step.
pub fn hidden_chain(seen: &[bool]) -> Problem {
    let mut graph = Graph::default();
    let (mut queries, mut evidence) = (Vec::new(), Vec::new());
    let mut rows = vec![(NodeId::TRUE, START)];
    for &is_wet in seen {
        let [wet, states @ ..] = [(); 4].map(|()| atom(&mut graph));
        for (before, weights) in rows {
            disjunction(&mut graph, &states, &weights, &[before]);
        }
        for (index, state) in states.into_iter().enumerate() {
            disjunction(&mut graph, &[wet], &[true, false].map(|w| emission(index, w)), &[state]);
        }
        rows = states.into_iter().zip(MOVES).collect();
        queries.push(states[0]);
        evidence.push(if is_wet { wet } else { graph.not(wet) });
    }
    problem(graph, &queries, &evidence)
}

/// Solves a discrete problem under some options.
pub fn solve(problem: &Problem, options: &SolverOptions) -> Result<Solution, Refusal> {
    match options.k_best {
        Some(count) => solve_k_best(problem, count, &mut options.work()),
        None => solve_discrete(problem, &mut options.work()),
    }
}
