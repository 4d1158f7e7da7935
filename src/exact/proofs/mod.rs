//! The likeliest proofs of a node, and their k-best probability (Gutmann's thesis, 3.2).
//!
//! A proof is a minimal set of outcomes under which the node holds by one derivation. A negated
//! goal adds the outcomes that make it fail.

mod bound;
mod goals;
mod search;
mod sets;

use rustc_hash::FxHashSet;

use super::discrete::{check_faults, require_discrete, solve_discrete};
use super::{Refusal, Solution, SolverOptions};
use crate::ground::{ChoiceId, Graph, Node, NodeId, Problem};
use crate::work::Work;
use goals::{GoalRule, Goals};
use search::ProofSearch;

/// One way for a node to hold.
#[derive(Clone, Debug)]
pub struct GroundProof {
    /// The natural logarithm of the probability of its outcomes, without regard to evidence.
    pub log_probability: f64,
    /// The outcomes that it needs, by ascending choice.
    pub outcomes: Vec<(ChoiceId, u32)>,
    /// Its tree, each step before those that support it, in the order of the rules' bodies.
    pub steps: Vec<ProofStep>,
}

/// One line of a proof's tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProofStep {
    /// How many steps lie above it.
    pub depth: usize,
    pub statement: Statement,
}

/// What a step of a proof says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statement {
    /// A labelled node holds.
    Holds(NodeId),
    /// A labelled node holds, as shown earlier in the tree.
    HoldsAsShown(NodeId),
    /// A labelled node does not hold. Only outcomes stand below it.
    Fails(NodeId),
    /// A choice has the outcome with this index.
    Outcome(ChoiceId, u32),
}

/// The `count` likeliest proofs of a node, the likeliest first; fewer if it has no more.
pub fn best_proofs(
    problem: &Problem,
    node: NodeId,
    count: usize,
    options: &SolverOptions,
) -> Result<Vec<GroundProof>, Refusal> {
    let (graph, work) = (&problem.graph, &mut options.work());
    check_faults(problem, work)?;
    best_proofs_under(graph, node, count, &|choice, at| graph.constant_weight(choice, at), work)
}

/// As [`best_proofs`], with the probability of each outcome given by the caller.
pub fn best_proofs_under(
    graph: &Graph,
    node: NodeId,
    count: usize,
    weight: &dyn Fn(ChoiceId, u32) -> Option<f64>,
    work: &mut Work,
) -> Result<Vec<GroundProof>, Refusal> {
    let goals = Goals::new(graph, node, weight, work)?;
    let mut search = ProofSearch::new(&goals);
    let (mut proofs, mut size) = (Vec::new(), 0);
    while proofs.len() < count
        && let Some(derivation) = search.next_proof(work)?
    {
        let set = search.derivations[derivation as usize].set;
        let steps = tree(graph, &goals, &search, derivation);
        size += steps.len();
        work.charge(steps.len() as u64)?;
        work.hold(size)?;
        let (log_probability, outcomes) = (0.0 - search.sets.cost(set), search.sets.outcomes(set));
        proofs.push(GroundProof { log_probability, outcomes, steps });
    }
    Ok(proofs)
}

/// Replaces each query by the disjunction of its `count` likeliest proofs: a lower bound.
pub fn solve_k_best(problem: &Problem, count: usize, work: &mut Work) -> Result<Solution, Refusal> {
    require_discrete(problem)?;
    let mut restricted = problem.clone();
    let Problem { graph, queries, .. } = &mut restricted;
    let weight = |choice, outcome| problem.graph.constant_weight(choice, outcome);
    for query in queries {
        let mut conjunctions = Vec::new();
        for proof in best_proofs_under(&problem.graph, query.node, count, &weight, work)? {
            let leaf = |(choice, outcome)| graph.add(Node::Outcome(choice, outcome));
            let leaves = proof.outcomes.into_iter().map(leaf).collect();
            conjunctions.push(graph.add(Node::And(leaves)));
        }
        query.node = graph.any(conjunctions);
    }
    solve_discrete(&restricted, work)
}

fn tree(graph: &Graph, goals: &Goals, search: &ProofSearch, root: u32) -> Vec<ProofStep> {
    let mut steps = Vec::new();
    let mut shown = FxHashSet::default();
    // Each derivation is visited once below each step, which keeps the tree small.
    let mut visited = FxHashSet::default();
    let mut pending: Vec<(u32, Option<usize>)> = vec![(root, None)];
    while let Some((id, mut parent)) = pending.pop() {
        if !visited.insert((id, parent)) {
            continue;
        }
        let derivation = &search.derivations[id as usize];
        let above: Option<&ProofStep> = parent.map(|parent| &steps[parent]);
        let depth = above.map_or(0, |step| step.depth + 1);
        let is_negated = above.is_some_and(|step| matches!(step.statement, Statement::Fails(_)));
        let claim = goals.claims[derivation.goal].filter(|c| graph.labels.contains_key(&c.node));
        let statement = match (&goals.rules[derivation.goal], claim.filter(|_| !is_negated)) {
            (&GoalRule::Outcome { choice, outcome, .. }, _) => {
                Some(Statement::Outcome(choice, outcome))
            }
            (_, Some(claim)) if !claim.holds => Some(Statement::Fails(claim.node)),
            (_, Some(claim)) if shown.insert(id) => Some(Statement::Holds(claim.node)),
            (_, Some(claim)) => Some(Statement::HoldsAsShown(claim.node)),
            (_, None) => None,
        };
        if let Some(statement) = statement {
            parent = Some(steps.len());
            steps.push(ProofStep { depth, statement });
        }
        if !matches!(statement, Some(Statement::HoldsAsShown(_))) {
            pending.extend(derivation.premises.iter().rev().flatten().map(|&id| (id, parent)));
        }
    }
    steps
}
