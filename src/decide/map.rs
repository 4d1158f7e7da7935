//! Marginal MAP: the likeliest joint outcome of some choices or queries, with all else summed out.

use std::collections::BTreeMap;

use smallvec::smallvec;

use super::maximise::maximise;
use super::objective::{Lever, MaxSum, check_faults};
use super::summand::Payoff;
use crate::components;
use crate::diagnostic::Diagnostic;
use crate::exact::{Refusal, SolverOptions};
use crate::explain::{Captions, solve_if_cheap};
use crate::ground::{ChoiceId, Graph, Grounding, Node, NodeId, Problem};
use crate::plan::solve;
use crate::report::{Truth, World};

/// The likeliest outcomes of the `asked` choices. Without those, the likeliest truth of the answers.
pub fn most_likely_outcomes(
    ground: &Grounding,
    asked: Option<&[ChoiceId]>,
    captions: &mut Captions<'_>,
    options: &SolverOptions,
) -> Result<World, Refusal> {
    let unchecked = check_faults(&ground.problem, options)?;
    let evidence = Problem { queries: Vec::new(), faults: Vec::new(), ..ground.problem.clone() };
    let mut problem = evidence.clone();
    let (levers, switches) = match asked {
        Some(choices) => (weighed_levers(&problem.graph, choices)?, Vec::new()),
        None => switch_queries(&mut problem, ground.problem.queries.iter().map(|query| query.node)),
    };
    let work = &mut options.work();
    let objective = &mut MaxSum::new(&problem, levers, &Payoff::Likelihood, (options, 0), work)?;
    let (setting, is_optimal) = maximise(objective, work)?;
    if !is_optimal {
        let error = Diagnostic::error("the search for the likeliest outcomes takes too long");
        return Err(Refusal::Unsupported(error.hint("ask about fewer choices or queries")));
    }
    let outcomes = || objective.levers.iter().zip(&setting);
    let mut log_probability: f64 = outcomes().map(|(lever, &outcome)| lever.gain(outcome)).sum();
    let events = outcomes()
        .filter_map(|(lever, &outcome)| asked.and_then(|_| captions.event(lever.choice, outcome)));
    let choices = events.collect();
    for summand in &mut objective.summands {
        log_probability += summand.value(&setting, work)?;
    }
    if log_probability == f64::NEG_INFINITY {
        let everything = Refusal::ImpossibleEvidence((0..evidence.evidence.len()).collect());
        return Err(solve(&evidence, options).err().unwrap_or(everything));
    }
    let total = solve_if_cheap(&evidence, options)?.map(|solution| solution.log_evidence);
    let posterior = total.map(|total| libm::exp(log_probability - total).min(1.0));
    let holds = |row: usize| setting[switches[row]] == 0;
    let truth =
        |row: usize| Truth { query: ground.rows[row].shape.text.clone(), holds: holds(row) };
    let shown = Grounding::shown(&ground.rows[..switches.len()], holds);
    Ok(World::new(log_probability, posterior, choices, shown.into_iter().map(truth).collect())
        .partial(Vec::from_iter(unchecked)))
}

/// Each choice with the logarithms of its probabilities.
fn weighed_levers(graph: &Graph, choices: &[ChoiceId]) -> Result<Vec<Lever>, Refusal> {
    let lever = |&choice: &ChoiceId| {
        let weighed = |at: u32| Some((at, libm::log(graph.constant_weight(choice, at)?)));
        let options =
            graph.possible_outcomes(choice).into_iter().map(weighed).collect::<Option<_>>();
        options.map(|options| Lever { choice, options }).ok_or_else(|| {
            let message =
                "the probability of a map_query clause cannot depend on a continuous variable";
            let error = Diagnostic::error(message).at(graph.choices[choice.index()].span);
            Refusal::Unsupported(error.hint("remove `map_query`, and make its head a query"))
        })
    };
    choices.iter().map(lever).collect()
}

/// Gives each node a lever that the evidence ties to its truth, and returns each node's lever too.
///
/// What reads the node then reads the lever instead, so that a chain falls apart into its steps.
/// On a cycle that would let the node support itself.
fn switch_queries(
    problem: &mut Problem,
    nodes: impl Iterator<Item = NodeId>,
) -> (Vec<Lever>, Vec<usize>) {
    let (can_cut, graph) = (!problem.observes(), &mut problem.graph);
    let is_cyclic = cyclic_nodes(graph);
    let unwrap = |mut node: NodeId| loop {
        match &graph[node] {
            Node::Or(only) if only.len() == 1 && !is_cyclic[node.index()] => node = only[0],
            _ => return node,
        }
    };
    let nodes: Vec<NodeId> = nodes.map(unwrap).collect();
    let (mut levers, mut places) = (Vec::new(), BTreeMap::new());
    let mut lever_of = |node: NodeId| {
        let is_constant = [NodeId::FALSE, NodeId::TRUE].contains(&node);
        let is_cut = can_cut && !is_constant && !is_cyclic[node.index()];
        let definition = if is_cut { graph.add(graph[node].clone()) } else { node };
        let (choice, agrees) = graph.add_indicator(definition);
        if is_cut {
            let switch = graph.add(Node::Outcome(choice, 0));
            graph.replace(node, Node::Or(smallvec![switch]));
        }
        problem.evidence.push(agrees);
        levers.push(Lever { choice, options: vec![(1, 0.0), (0, 0.0)] });
        levers.len() - 1
    };
    let switches =
        nodes.into_iter().map(|node| *places.entry(node).or_insert_with(|| lever_of(node)));
    let switches = switches.collect();
    (levers, switches)
}

fn cyclic_nodes(graph: &Graph) -> Vec<bool> {
    let (nodes, mut is_cyclic) = (graph.nodes(), vec![false; graph.nodes().len()]);
    let children = |at: usize| nodes[at].children().iter().map(|child| child.index());
    for component in components::strong(nodes.len(), 0..nodes.len(), children).iter() {
        for member in component.iter().map(|&member| member as usize) {
            is_cyclic[member] =
                component.len() > 1 || children(member).any(|child| child == member);
        }
    }
    is_cyclic
}
