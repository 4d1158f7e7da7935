//! Answers a problem whose leaves are all outcomes of constant weight.

use super::circuit::Input;
use super::marginals::Marginals;
use super::{ExactAnswer, Refusal, Solution};
use crate::ground::{ChoiceId, Graph, NodeId, Problem};
use crate::numeric::Scaled;
use crate::work::{Cutoff, Work};

/// The work that is spent at least, and for each node, on a question that only improves a report.
const SIDE_ALLOWANCE: (u64, u64) = (20_000_000, 200);

/// The same for one test in the first, quick search for a clash.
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
    let mut answers: Vec<ExactAnswer> = shares
        .into_iter()
        .map(|[joint, whole]| ExactAnswer {
            probability: joint.over(whole).min(1.0),
            possible: !joint.is_zero(),
            ..ExactAnswer::default()
        })
        .collect();
    let mut log_evidence = 0.0;
    if !problem.evidence.is_empty() {
        mark_possible(problem, &mut answers, work)?;
        log_evidence = evidence.ln().min(0.0);
    }
    Ok(Solution { answers, log_evidence, error_estimate: None })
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

/// The probability of an outcome, if it is a number.
pub fn constant_weight(graph: &Graph, choice: ChoiceId, outcome: u32) -> Option<f64> {
    graph.expressions.as_constant(graph.choices[choice.index()].outcomes[outcome as usize].weight)
}

/// The probability of an input in a problem without comparisons or computed weights.
pub fn probability(graph: &Graph, input: Input) -> Scaled {
    let weight = match input {
        Input::Outcome(choice, outcome) => constant_weight(graph, choice, outcome),
        Input::Comparison(..) => None,
    };
    Scaled::new(weight.expect("continuous problems take another route"))
}

fn scaled((least, rate): (u64, u64), problem: &Problem) -> u64 {
    least + rate * problem.graph.nodes().len() as u64
}

/// Runs a search that only improves a report: `None` if it is too costly, whatever is left of the
/// budget.
fn on_the_side<T>(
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
    let doubtful: Vec<usize> = (0..answers.len()).filter(|&at| !answers[at].possible).collect();
    let nodes: Vec<NodeId> = doubtful.iter().map(|&at| problem.queries[at].node).collect();
    let found = on_the_side(problem, work, |work| satisfiable(&problem.graph, &nodes, work))?;
    for (index, at) in doubtful.into_iter().enumerate() {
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
    let shrunk = on_the_side(problem, work, |work| {
        // A clash is often plain where showing that there is none is costly.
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

/// Drops ever smaller blocks while the rest still clash, so the set clashes at all times.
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
