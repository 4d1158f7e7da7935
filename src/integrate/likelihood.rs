//! Observations of variables with constant parameters, as facts for the discrete solver.
//!
//! Such an observation only weighs the worlds that read it, as the emissions of a hidden Markov model
//! do. If every proof of a literal meets exactly one, each can be a fact whose probability is
//! proportional to its density and so small that two never count together.

use rustc_hash::{FxHashMap, FxHashSet};

use super::conditions::{Condition, Conditions, redirect};
use super::discretise::fixed_law;
use super::equalities::nodes_with_equalities;
use super::model::ContinuousModel;
use crate::algebra::Var;
use crate::ground::{Choice, ChoiceId, Graph, Node, NodeId, Outcome, Problem};

/// The logarithms of the largest probability of such a fact, which is far below the precision of a
/// float, and of the smallest, which is near the least normal float.
const LN_CHANCES: (f64, f64) = (-45.0, -690.0);

/// Replaces all observations by facts, if all allow it. Returns the logarithm of the factor by
/// which the evidence's density then exceeds its probability.
pub fn observations_as_facts(
    problem: &mut Problem,
    model: &ContinuousModel,
    conditions: &Conditions,
) -> Option<f64> {
    let mut densities = ln_densities(&problem.graph, model, conditions)?;
    let pinned = nodes_with_equalities(&problem.graph, conditions);
    let others = problem.queries.iter().map(|query| query.node);
    let mut others = others.chain(problem.faults.iter().map(|fault| fault.0));
    let is_negated = |node: &Node| matches!(node, Node::Not(child) if pinned.contains(child));
    if others.any(|node| pinned.contains(&node)) || problem.graph.nodes().iter().any(is_negated) {
        return None;
    }
    let (mut facts, mut ln_scale) = (Vec::new(), 0.0);
    for &literal in problem.evidence.iter().filter(|literal| pinned.contains(literal)) {
        let leaves = rival_observations(&problem.graph, literal, &pinned)?;
        let rivals = leaves.into_iter().map(|leaf| densities.remove_entry(&leaf));
        let rivals: Vec<(NodeId, (f64, Choice))> = rivals.collect::<Option<_>>()?;
        let highest = rivals.iter().map(|(_, (ln, _))| *ln).fold(f64::NEG_INFINITY, f64::max);
        ln_scale += highest - LN_CHANCES.0;
        for (leaf, (ln_density, choice)) in rivals {
            let ln_chance = ln_density - highest + LN_CHANCES.0;
            let is_exact = ln_chance >= LN_CHANCES.1 || ln_chance == f64::NEG_INFINITY;
            facts.push(is_exact.then_some((leaf, libm::exp(ln_chance), choice))?);
        }
    }
    let graph = &mut problem.graph;
    for (leaf, chance, mut choice) in facts {
        let outcome =
            |weight| Outcome { value: choice.name, weight: graph.expressions.constant(weight) };
        choice.outcomes = [chance, 1.0 - chance].map(outcome).into();
        let fact = graph.add(Node::Outcome(ChoiceId::new(graph.choices.len()), 0));
        graph.choices.push(choice);
        redirect(graph, leaf, fact);
    }
    Some(ln_scale)
}

/// For each observation its density, and a choice without outcomes that is named like its variable.
fn ln_densities(
    graph: &Graph,
    model: &ContinuousModel,
    conditions: &Conditions,
) -> Option<FxHashMap<NodeId, (f64, Choice)>> {
    let (mut densities, mut observed) = (FxHashMap::default(), FxHashSet::<Var>::default());
    for (condition, leaf) in conditions.leaves() {
        if matches!(graph[leaf], Node::Comparison(_)) {
            let Condition::Zero(expr) = condition else { return None };
            let form = expr.as_affine()?;
            let (var, slope) = form.single().filter(|&(var, _)| observed.insert(var))?;
            let (distribution, variable) = fixed_law(model, var)?;
            let ln_density =
                distribution.ln_density(form.root(var).offset()) - libm::log(slope.abs());
            let (name, span) =
                (graph.variables[variable.index()].name, graph.variables[variable.index()].span);
            densities
                .insert(leaf, (ln_density, Choice { name, outcomes: Default::default(), span }));
        }
    }
    Some(densities)
}

/// The observations under a node, if each of its proofs meets exactly one.
fn rival_observations(
    graph: &Graph,
    root: NodeId,
    pinned: &FxHashSet<NodeId>,
) -> Option<Vec<NodeId>> {
    let (mut pending, mut seen, mut leaves) =
        (vec![root], FxHashSet::from_iter([root]), Vec::new());
    while let Some(node) = pending.pop() {
        let children = graph[node].children();
        let ways: Vec<NodeId> = children.iter().copied().filter(|c| pinned.contains(c)).collect();
        match graph[node] {
            Node::Comparison(_) => leaves.push(node),
            Node::And(_) if ways.len() == 1 => {}
            Node::Or(_) if ways.len() == children.len() => {}
            _ => return None,
        }
        pending.extend(ways.into_iter().filter(|&way| seen.insert(way)));
    }
    Some(leaves)
}
