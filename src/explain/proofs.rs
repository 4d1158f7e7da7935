//! The likeliest proofs and the likeliest world of a ground problem, in the program's terms.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Captions;
use crate::exact::{self, AUTOMATIC_BUDGET, Refusal, Solution, SolverOptions, Statement};
use crate::ground::{Graph, Grounding, NodeId, Problem};
use crate::report::{Explained, Explanation, Proof, Step, Truth, World};

/// The `count` likeliest proofs of each answer. If the grounding has only those, `totals` is the same
/// problem with the whole probability of each.
pub fn explain(
    ground: &Grounding,
    totals: Option<&Problem>,
    captions: &mut Captions<'_>,
    count: usize,
    options: &SolverOptions,
) -> Result<Explanation, Refusal> {
    let mut problem = ground.problem.clone();
    let mut proofs = Vec::new();
    for query in &ground.problem.queries {
        proofs.push(exact::best_proofs(&problem, query.node, count, options)?);
        // The first search has checked the faults, so the others need not.
        problem.faults.clear();
    }
    let solution = solve_if_cheap(totals.unwrap_or(&problem), options)?;
    let explained = |index: usize| {
        let probability = solution.as_ref().map(|solution| solution.answers[index].probability);
        let trees = proofs[index].iter().map(|proof| tree(&problem.graph, captions, proof));
        Explained::new(ground.rows[index].shape.text.clone(), probability, trees.collect())
    };
    let results = Grounding::shown(&ground.rows, |index| !proofs[index].is_empty())
        .into_iter()
        .map(explained);
    Ok(Explanation { results: results.collect(), has_evidence: !problem.evidence.is_empty() })
}

/// The likeliest world that agrees with the evidence.
pub fn most_likely_world(
    ground: &Grounding,
    captions: &mut Captions<'_>,
    options: &SolverOptions,
) -> Result<World, Refusal> {
    let world = exact::most_likely_world(&ground.problem, options)?;
    let evidence = Problem { queries: Vec::new(), faults: Vec::new(), ..ground.problem.clone() };
    let log_evidence = solve_if_cheap(&evidence, options)?.map(|solution| solution.log_evidence);
    let truth = |index: usize| Truth {
        query: ground.rows[index].shape.text.clone(),
        holds: world.queries[index],
    };
    let posterior = log_evidence.map(|log| libm::exp(world.log_probability - log).min(1.0));
    let choices = world.outcomes.iter().filter_map(|&(id, at)| captions.event(id, at)).collect();
    let shown = Grounding::shown(&ground.rows, |index| world.queries[index]);
    Ok(World::new(
        world.log_probability,
        posterior,
        choices,
        shown.into_iter().map(truth).collect(),
    ))
}

/// Proofs can be found in models that are far too large to solve, so the total is optional.
pub fn solve_if_cheap(
    problem: &Problem,
    options: &SolverOptions,
) -> Result<Option<Solution>, Refusal> {
    let options = SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..options.clone() };
    match crate::plan::solve(problem, &options) {
        Err(
            Refusal::TooLarge(_)
            | Refusal::Unsupported(_)
            | Refusal::InvalidValue(_)
            | Refusal::Stopped,
        ) => Ok(None),
        other => other.map(Some),
    }
}

/// Leaves out the hidden atoms, and puts each outcome's probability on the atom that it makes true.
fn tree(graph: &Graph, captions: &mut Captions<'_>, proof: &exact::GroundProof) -> Proof {
    let mut tree = ProofTree::default();
    let mut counted = FxHashSet::default();
    for step in &proof.steps {
        tree.ancestors.truncate(step.depth);
        let parent = tree.ancestors.last().and_then(|ancestor| ancestor.line);
        let (mut line, mut hidden) = (None, None);
        match step.statement {
            Statement::Holds(node) if captions.is_hidden(graph.labels[&node]) => {
                hidden = Some(node);
            }
            Statement::HoldsAsShown(node) if captions.is_hidden(graph.labels[&node]) => {
                for goal in tree.below_hidden.get(&node).cloned().unwrap_or_default() {
                    tree.add(parent, goal, true);
                }
            }
            Statement::Holds(node) | Statement::HoldsAsShown(node) => {
                let repeated = step.statement != Statement::Holds(node);
                line = Some(tree.add(parent, captions.text(graph.labels[&node]), repeated));
            }
            Statement::Fails(node) => {
                line = captions.negation(graph.labels[&node]).map(|g| tree.add(parent, g, false));
            }
            Statement::Outcome(choice, outcome) => {
                let Some(event) = captions.event(choice, outcome) else { continue };
                let is_open = |step: &Step| step.goal == event.goal && step.probability.is_none();
                let condition = event.condition.filter(|_| event.goal.starts_with("\\+"));
                let own = parent.filter(|&at| is_open(&tree.steps[at]) && condition.is_none());
                let is_new = counted.insert(choice);
                let at = own.unwrap_or_else(|| tree.add(parent, event.goal, !is_new));
                tree.steps[at].probability = is_new.then_some(event.probability);
                (tree.steps[at].repeated, tree.steps[at].condition) = (!is_new, condition);
            }
        }
        tree.ancestors.push(Ancestor { line: line.or(parent), hidden });
    }
    let log_probability = proof.log_probability;
    Proof { probability: libm::exp(log_probability), log_probability, steps: tree.steps }
}

#[derive(Default)]
struct ProofTree {
    steps: Vec<Step>,
    /// One for each level above the present step of the proof.
    ancestors: Vec<Ancestor>,
    /// The goals that were shown in the place of each hidden atom.
    below_hidden: FxHashMap<NodeId, Vec<String>>,
}

struct Ancestor {
    /// The nearest step that is shown, from here upwards.
    line: Option<usize>,
    /// Its atom, if that is hidden.
    hidden: Option<NodeId>,
}

impl ProofTree {
    fn add(&mut self, parent: Option<usize>, goal: String, repeated: bool) -> usize {
        for node in self.ancestors.iter().rev().map_while(|ancestor| ancestor.hidden) {
            let goals = self.below_hidden.entry(node).or_default();
            if !goals.contains(&goal) {
                goals.push(goal.clone());
            }
        }
        let depth = parent.map_or(0, |parent| self.steps[parent].depth + 1);
        self.steps.push(Step { depth, goal, probability: None, condition: None, repeated });
        self.steps.len() - 1
    }
}
