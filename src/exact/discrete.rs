//! Answers a problem whose leaves are all outcomes of constant weight.

use super::circuit::{Circuit, Input};
use super::compile::{Compiled, Readout, compile};
use super::{Answer, Halt, Options, Probability, Refusal, Semiring, Solution, Work};
use crate::ground::{ChoiceId, Graph, NodeId, Problem};

/// The work that is spent at least, and for each node, on a question that only improves a report.
const SIDE_ALLOWANCE: (u64, u64) = (5_000_000, 200);

/// Solves a problem without comparisons or computed weights, and checks its faults.
pub fn solve_discrete(
    problem: &Problem,
    _options: &Options,
    work: &mut Work,
) -> Result<Solution, Refusal> {
    check_faults(problem, work)?;
    let queries: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
    let compiled = compile(&problem.graph, holding(&problem.evidence), &queries, work)?;
    let weights = constant_weights(&problem.graph, &compiled.circuit);
    let (evidence, shares) = compiled.read(|input| Probability::new(weights[input]), work)?;
    if evidence.is_zero() {
        return Err(impossible_evidence(problem, work));
    }
    let mut answers: Vec<Answer> = shares
        .into_iter()
        .map(|[joint, whole]| Answer {
            probability: joint.over(whole).min(1.0),
            possible: !joint.is_zero(),
            ..Answer::default()
        })
        .collect();
    if !problem.evidence.is_empty() {
        mark_possible(problem, &mut answers, work)?;
    }
    Ok(Solution { answers, log_evidence: evidence.ln().min(0.0), error_estimate: None })
}

/// Whether each node holds in some world. Comparisons count as free.
pub fn satisfiable(graph: &Graph, nodes: &[NodeId], work: &mut Work) -> Result<Vec<bool>, Halt> {
    let (_, shares) = compile(graph, [], nodes, work)?.read(|_| true, work)?;
    Ok(shares.into_iter().map(|[joint, _]| joint).collect())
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
pub fn holding(nodes: &[NodeId]) -> impl Iterator<Item = (NodeId, bool)> {
    nodes.iter().map(|&node| (node, true))
}

/// The probability of an outcome, if it is a number.
pub fn constant_weight(graph: &Graph, choice: ChoiceId, outcome: u32) -> Option<f64> {
    graph.expressions.as_constant(graph.choices[choice.index()].outcomes[outcome as usize].weight)
}

/// The weight of each input of a circuit over choices of constant weight.
pub fn constant_weights(graph: &Graph, circuit: &Circuit) -> Vec<f64> {
    let weight = |input: &Input| match *input {
        Input::Outcome(choice, outcome) => constant_weight(graph, choice, outcome),
        Input::Comparison(..) => None,
    };
    let weights = circuit.inputs().iter().map(weight);
    weights.map(|weight| weight.expect("continuous problems take another route")).collect()
}

impl Compiled {
    /// The weight of the evidence, and each query's probability as a dividend and a divisor.
    pub fn read<S: Semiring>(
        &self,
        label: impl Fn(usize) -> S,
        work: &Work,
    ) -> Result<(S, Vec<[S; 2]>), Halt> {
        let (mut values, mut derivatives) = (Vec::new(), Vec::new());
        self.circuit.upward(label, &mut values, || work.check_stop())?;
        if self.readouts.iter().any(|readout| matches!(readout, Readout::Derivatives(_))) {
            self.circuit.downward(&values, &mut derivatives, || work.check_stop())?;
        }
        let root = &values[self.circuit.root.index()];
        let share = |readout: &Readout| match readout {
            Readout::Ratio(joint, whole) => [joint, whole].map(|slot| values[slot.index()].clone()),
            Readout::Derivatives(slots) => {
                let terms = slots.iter().map(|slot| &derivatives[slot.index()]);
                [terms.fold(S::zero(), |sum, term| sum.plus(term)), root.clone()]
            }
        };
        Ok((root.clone(), self.readouts.iter().map(share).collect()))
    }
}

/// Runs a search that only improves a report: `None` if it is too costly, whatever is left of the
/// budget.
fn on_the_side<T>(
    problem: &Problem,
    work: &mut Work,
    search: impl FnOnce(&mut Work) -> Result<T, Halt>,
) -> Result<Option<T>, Halt> {
    let allowance = SIDE_ALLOWANCE.0 + SIDE_ALLOWANCE.1 * problem.graph.nodes().len() as u64;
    match work.clone().attempt(allowance, search) {
        Err(Halt::TooLarge(_)) => Ok(None),
        other => other,
    }
}

/// Finds out which of the answers that the evidence rules out could hold without it.
fn mark_possible(problem: &Problem, answers: &mut [Answer], work: &mut Work) -> Result<(), Halt> {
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
        Ok(!compile(&problem.graph, literals, &[], work)?.read(|_| true, work)?.0)
    })
}

/// As [`impossible_evidence`], with a test of whether the literals with some indexes clash.
///
/// Ever smaller blocks are dropped while the rest still clash, so the set clashes at all times, and
/// at the end none of it can go.
pub fn find_clash(
    problem: &Problem,
    work: &mut Work,
    mut clashes: impl FnMut(&[usize], &mut Work) -> Result<bool, Halt>,
) -> Refusal {
    let mut clash: Vec<usize> = (0..problem.evidence.len()).collect();
    let shrunk = on_the_side(problem, work, |work| {
        let mut block = clash.len();
        while block > 1 {
            block = block.div_ceil(2);
            for start in (0..clash.len()).step_by(block).rev() {
                let rest = [&clash[..start], &clash[clash.len().min(start + block)..]].concat();
                if clashes(&rest, work)? {
                    clash = rest;
                }
            }
        }
        Ok(())
    });
    shrunk.map_or_else(Refusal::from, |_| Refusal::ImpossibleEvidence(clash))
}
