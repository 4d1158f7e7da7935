//! Answers a problem whose leaves are all outcomes of constant weight.

use super::circuit::Input;
use super::marginals::Marginals;
use super::{ExactAnswer, Refusal, Solution};
use crate::diagnostic::{Diagnostic, Span};
use crate::ground::{Graph, Node, NodeId, Problem};
use crate::numeric::Scaled;
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// The work allowed for a question that only improves a report: a base, and so much for each node.
const SIDE_ALLOWANCE: (u64, u64) = (20_000_000, 200);

/// The same for each test in the first, quick search for evidence that clashes.
const QUICK_ALLOWANCE: (u64, u64) = (50_000, 30);

/// Solves a problem without comparisons or computed weights, and checks its faults.
pub fn solve_discrete(problem: &Problem, work: &mut Work) -> Result<Solution, Refusal> {
    check_faults(problem, work)?;
    let queries: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
    let (graph, literals) = (&problem.graph, holding(&problem.evidence));
    let Marginals { evidence, shares } =
        Marginals::of(graph, literals, &queries, |input| probability(graph, input), work)?;
    if evidence.is_zero() {
        return Err(impossible_evidence(problem, work));
    }
    let mut answers: Vec<ExactAnswer> = shares.into_iter().map(answer).collect();
    let mut log_evidence = 0.0;
    if !problem.evidence.is_empty() {
        mark_possible(problem, &mut answers, work)?;
        log_evidence = evidence.ln().min(0.0);
    }
    Ok(Solution { answers, log_evidence, error_estimate: None })
}

/// The answer of a query that has the first weight in worlds that together have the second.
pub fn answer([joint, whole]: [Scaled; 2]) -> ExactAnswer {
    let probability = joint.over(whole).min(1.0);
    ExactAnswer { probability, possible: !joint.is_zero(), ..ExactAnswer::default() }
}

/// Whether the discrete solver can answer a problem as it is.
pub fn is_discrete(problem: &Problem) -> bool {
    problem.queries.iter().all(|query| query.alternatives.is_empty())
        && continuous_place(problem).is_none()
}

/// Refuses a problem that depends on a continuous value.
pub fn require_discrete(problem: &Problem) -> Result<(), Refusal> {
    let place = continuous_place(problem);
    place.map_or(Ok(()), |span| Err(needs_constant_weights(span)))
}

/// The refusal to list proofs or worlds that depend on a continuous value at this place.
pub fn needs_constant_weights(span: Span) -> Refusal {
    let message = "proofs and worlds that depend on a continuous variable cannot be listed";
    let hint = "`sortes exact` without `--k-best`, or `sortes sample`, gives the probabilities";
    Refusal::Unsupported(Diagnostic::error(message).at(span).hint(hint))
}

/// The nodes of a problem's queries, evidence and faults.
pub fn roots(problem: &Problem) -> impl Iterator<Item = NodeId> {
    let queries = problem.queries.iter().map(|query| query.node);
    queries.chain(problem.evidence.iter().copied()).chain(problem.faults.iter().map(|f| f.0))
}

/// Each node that some nodes depend on, once.
pub fn nodes_below(graph: &Graph, mut pending: Vec<NodeId>) -> impl Iterator<Item = &Node> {
    let mut seen = vec![false; graph.nodes().len()];
    std::iter::from_fn(move || {
        let mut popped = std::iter::from_fn(|| pending.pop());
        let node = popped.find(|node| !std::mem::replace(&mut seen[node.index()], true))?;
        pending.extend(graph[node].children());
        Some(&graph[node])
    })
}

/// The place of a comparison or a computed weight that a problem depends on.
pub fn continuous_place(problem: &Problem) -> Option<Span> {
    let graph = &problem.graph;
    let mut seen = vec![false; graph.choices.len()];
    nodes_below(graph, roots(problem).collect()).find_map(|node| match *node {
        Node::Comparison(id) => Some(graph.comparisons[id.index()].span),
        Node::Outcome(id, _) if !std::mem::replace(&mut seen[id.index()], true) => {
            let choice = &graph.choices[id.index()];
            let mut weights = choice.outcomes.iter().map(|outcome| outcome.weight);
            weights.any(|id| graph.expressions.as_constant(id).is_none()).then_some(choice.span)
        }
        _ => None,
    })
}

/// Whether each node holds in some world. Comparisons count as free.
pub fn satisfiable(graph: &Graph, nodes: &[NodeId], work: &mut Work) -> Result<Vec<bool>, Cutoff> {
    let marginals = Marginals::of(graph, holding(&[]), nodes, |_| true, work)?;
    Ok(marginals.shares.into_iter().map(|[joint, _]| joint).collect())
}

/// Refuses with the first fault that occurs in some world.
pub fn check_faults(problem: &Problem, work: &mut Work) -> Result<(), Refusal> {
    let nodes: Vec<NodeId> = problem.faults.iter().map(|&(node, _)| node).collect();
    match satisfiable(&problem.graph, &nodes, work)?.iter().position(|&occurs| occurs) {
        Some(first) => Err(Refusal::Fault(problem.faults[first].1.clone())),
        None => Ok(()),
    }
}

/// Nodes as literals that must hold.
pub fn holding(nodes: &[NodeId]) -> impl Iterator<Item = (NodeId, bool)> + Clone {
    nodes.iter().map(|&node| (node, true))
}

/// The probability of an input in a problem without comparisons or computed weights.
pub fn probability(graph: &Graph, input: Input) -> Scaled {
    let weight = match input {
        Input::Outcome(choice, outcome) => graph.constant_weight(choice, outcome),
        Input::Comparison(..) => None,
    };
    Scaled::new(weight.expect("continuous problems take another route"))
}

fn scaled((least, rate): (u64, u64), problem: &Problem) -> u64 {
    least + rate * problem.graph.nodes().len() as u64
}

/// Runs a search that only improves a report, without charging the budget. `None` if too costly.
fn best_effort<T>(
    problem: &Problem,
    work: &mut Work,
    search: impl FnOnce(&mut Work) -> Result<T, Cutoff>,
) -> Result<Option<T>, Cutoff> {
    match work.clone().attempt(scaled(SIDE_ALLOWANCE, problem), search) {
        Err(Cutoff::TooLarge(_)) => Ok(None),
        other => other,
    }
}

/// Finds out which of the answers that the evidence rules out could hold without it.
fn mark_possible(
    problem: &Problem,
    answers: &mut [ExactAnswer],
    work: &mut Work,
) -> Result<(), Cutoff> {
    let ruled_out: Vec<usize> = (0..answers.len()).filter(|&at| !answers[at].possible).collect();
    let nodes: Vec<NodeId> = ruled_out.iter().map(|&at| problem.queries[at].node).collect();
    let found = best_effort(problem, work, |work| satisfiable(&problem.graph, &nodes, work))?;
    for (index, at) in ruled_out.into_iter().enumerate() {
        answers[at].possible = found.as_ref().is_none_or(|found| found[index]);
    }
    Ok(())
}

/// The refusal for evidence that holds in no world, with a set of literals that clash.
pub fn impossible_evidence(problem: &Problem, work: &mut Work) -> Refusal {
    find_clash(problem, work, |indexes, work| {
        let literals = indexes.iter().map(|&index| (problem.evidence[index], true));
        Ok(!Marginals::of(&problem.graph, literals, &[], |_| true, work)?.evidence)
    })
}

/// As `impossible_evidence`, with a test of whether the literals with some indexes clash.
pub fn find_clash(
    problem: &Problem,
    work: &mut Work,
    mut clashes: impl FnMut(&[usize], &mut Work) -> Result<bool, Cutoff>,
) -> Refusal {
    let mut clash: Vec<usize> = (0..problem.evidence.len()).collect();
    let shrunk = best_effort(problem, work, |work| {
        // Finding a clash is often cheap while ruling one out is costly, so try cheap tests first.
        let mut is_irreducible = true;
        shrink(&mut clash, |rest| {
            let found =
                work.attempt(scaled(QUICK_ALLOWANCE, problem), |work| clashes(rest, work))?;
            is_irreducible &= found.is_some();
            Ok(found == Some(true))
        })?;
        if is_irreducible { Ok(()) } else { shrink(&mut clash, |rest| clashes(rest, work)) }
    });
    shrunk.map_or_else(Refusal::from, |_| Refusal::ImpossibleEvidence(clash))
}

/// Drops ever smaller blocks of literals while the rest still clash, as in delta debugging. The set
/// clashes after every step, so the search may be cut short.
fn shrink(
    clash: &mut Vec<usize>,
    mut clashes: impl FnMut(&[usize]) -> Result<bool, Cutoff>,
) -> Result<(), Cutoff> {
    let mut block = clash.len();
    while block > 1 {
        block = block.div_ceil(2);
        for start in (0..clash.len()).step_by(block).rev() {
            let rest = [&clash[..start], &clash[clash.len().min(start + block)..]].concat();
            if clashes(&rest)? {
                *clash = rest;
            }
        }
    }
    Ok(())
}
