//! The most likely world that agrees with the evidence: the most probable explanation (MPE).
//!
//! A choice belongs to a world only if the body of its clause holds there. Otherwise each unused
//! row of a table would add its largest probability, and the answer would not be the likeliest
//! state of the variables. So a guarded choice gets one more outcome, of weight one, which is
//! allowed only where its guard fails.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::circuit::{Circuit, Input};
use super::discrete::{check_faults, holding, impossible_evidence, require_discrete};
use super::marginals::Marginals;
use super::{Refusal, SolverOptions};
use crate::ground::{ChoiceId, Graph, Node, NodeId, Outcome, Problem};
use crate::term::Term;
use crate::work::Work;

/// An outcome for each choice that the queries and the evidence depend on and that is made.
#[derive(Clone, Debug)]
pub struct GroundWorld {
    /// The choices that are made, ascending, each with the index of its outcome.
    pub outcomes: Vec<(ChoiceId, u32)>,
    pub queries: Vec<bool>,
    /// The natural logarithm of the product of the outcomes' probabilities.
    pub log_probability: f64,
}

/// The likeliest world in which the evidence holds.
pub fn most_likely_world(
    problem: &Problem,
    options: &SolverOptions,
) -> Result<GroundWorld, Refusal> {
    require_discrete(problem)?;
    let work = &mut options.work();
    check_faults(problem, work)?;
    let mut graph = problem.graph.clone();
    let mut asked: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
    let guards = find_guards(&graph, [&asked[..], &problem.evidence].concat());
    let mut literals: Vec<(NodeId, bool)> = holding(&problem.evidence).collect();
    for (&choice, bodies) in guards.iter().filter(|(_, bodies)| !bodies.contains(&NodeId::TRUE)) {
        let unmade = add_outcome(&mut graph, choice);
        literals.extend(bodies.iter().map(|&body| (graph.and(body, unmade), false)));
    }
    let Some(outcomes) = heaviest_outcomes(&graph, literals, guards.keys().copied(), work)? else {
        return Err(impossible_evidence(problem, work));
    };

    let leaves: Vec<NodeId> =
        outcomes.iter().map(|(&choice, &at)| graph.add(Node::Outcome(choice, at))).collect();
    asked.extend(guards.into_values().map(|bodies| graph.any(bodies)));
    let truths = Marginals::of(&graph, holding(&leaves), &asked, |_| true, work)?.shares;
    let mut truths = truths.into_iter().map(|[holds, _]| holds);
    let queries = truths.by_ref().take(problem.queries.len()).collect();
    let outcomes: Vec<(ChoiceId, u32)> =
        outcomes.into_iter().zip(truths).filter(|&(_, is_made)| is_made).map(|(o, _)| o).collect();
    let log_probability =
        outcomes.iter().fold(0.0, |sum, &(c, at)| sum + log_weight(&graph, c, at));
    Ok(GroundWorld { outcomes, queries, log_probability })
}

/// For each choice below some nodes, the bodies under which it is made. Proof tracking writes a
/// probabilistic clause as `And(body, outcome)`, so the body is the outcome's left sibling.
fn find_guards(graph: &Graph, roots: Vec<NodeId>) -> BTreeMap<ChoiceId, Vec<NodeId>> {
    let mut bodies: BTreeMap<ChoiceId, Vec<NodeId>> = BTreeMap::new();
    let is_bare = |node: NodeId| matches!(graph[node], Node::Outcome(..));
    let mut seen = FxHashSet::default();
    let mut pending: Vec<(NodeId, NodeId)> = roots.into_iter().map(|n| (n, NodeId::TRUE)).collect();
    while let Some((node, body)) = pending.pop() {
        match &graph[node] {
            Node::Outcome(choice, _) => bodies.entry(*choice).or_default().push(body),
            // Outcomes with equal values stand in one disjunction, which shares their body.
            Node::Or(equal)
                if equal.len() > 1 && !graph.labels.contains_key(&node) && is_bare(equal[1]) =>
            {
                pending.extend(equal.iter().map(|&outcome| (outcome, body)));
            }
            _ if !seen.insert(node) => {}
            Node::And(pair) if pair.len() == 2 => {
                pending.extend([(pair[0], NodeId::TRUE), (pair[1], pair[0])]);
            }
            other => pending.extend(other.children().iter().map(|&child| (child, NodeId::TRUE))),
        }
    }
    for bodies in bodies.values_mut() {
        bodies.sort_unstable();
        bodies.dedup();
    }
    bodies
}

fn add_outcome(graph: &mut Graph, choice: ChoiceId) -> NodeId {
    let outcome = Outcome { value: Term::NIL, weight: graph.expressions.constant(1.0) };
    let outcomes = &mut graph.choices[choice.index()].outcomes;
    outcomes.push(outcome);
    let index = outcomes.len() as u32 - 1;
    graph.add(Node::Outcome(choice, index))
}

fn log_weight(graph: &Graph, choice: ChoiceId, outcome: u32) -> f64 {
    libm::log(graph.constant_weight(choice, outcome).expect("the weights were checked"))
}

/// The outcomes of some choices with the largest product under which some literals hold.
fn heaviest_outcomes(
    graph: &Graph,
    literals: Vec<(NodeId, bool)>,
    choices: impl Iterator<Item = ChoiceId>,
    work: &mut Work,
) -> Result<Option<BTreeMap<ChoiceId, u32>>, Refusal> {
    let likeliest = |choice: ChoiceId| {
        let outcomes = (0..graph.choices[choice.index()].outcomes.len() as u32).rev();
        let weighted = outcomes.map(|outcome| (outcome, log_weight(graph, choice, outcome)));
        (choice, weighted.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(outcome, _)| outcome))
    };
    let mut outcomes: BTreeMap<ChoiceId, u32> = choices.map(likeliest).collect();
    let circuit = Circuit::compile(graph, &literals, work)?;
    let as_outcome = |input: &Input| match *input {
        Input::Outcome(choice, outcome) => (choice, outcome),
        Input::Comparison(..) => unreachable!("the leaves were checked"),
    };
    let inputs: Vec<(ChoiceId, u32)> = circuit.inputs().iter().map(as_outcome).collect();
    let relative = |&(choice, outcome): &(ChoiceId, u32)| {
        log_weight(graph, choice, outcome) - log_weight(graph, choice, outcomes[&choice])
    };
    let log_weights: Vec<f64> = inputs.iter().map(relative).collect();
    let Some(chosen) = circuit.heaviest_inputs(&log_weights, work)? else { return Ok(None) };
    outcomes.extend(chosen.into_iter().map(|input| inputs[input]));
    Ok(Some(outcomes))
}
