//! Dynamic discretisation: a variable that is only ever compared with constants matters only by the
//! cell between thresholds that it falls in, so it becomes one choice among those cells.

use std::collections::BTreeMap;

use super::conditions::{Condition, Conditions, redirect};
use super::model::{Model, Origin};
use crate::algebra::{Partition, Range, Var, VariableId};
use crate::ground::{Choice, ChoiceId, Graph, Node, NodeId, Outcome};
use crate::numeric::Distribution;
use crate::work::{Cutoff, Work};

/// A variable with a lighter cell is left to the integrator, whose weights do not underflow.
const LN_LIGHTEST_CELL: f64 = -690.0;

/// Replaces the leaves of every variable that allows it. `read` are the variables whose values are
/// used other than in comparisons.
pub fn discretise(
    graph: &mut Graph,
    model: &Model,
    conditions: &Conditions,
    mut read: Vec<Var>,
    work: &mut Work,
) -> Result<(), Cutoff> {
    let mut thresholds: BTreeMap<Var, Vec<(NodeId, Partition)>> = BTreeMap::new();
    for (condition, node) in conditions.leaves() {
        let (vars, mut steps) = (condition.expr().vars(), 0);
        let partition = match (condition, &vars[..]) {
            (Condition::Above(expr, window), &[var]) if fixed_law(model, var).is_some() => {
                Partition::solve(expr, var, *window, model.variables.range(var), &mut steps)
            }
            _ => None,
        };
        work.charge(4 + (steps * condition.expr().size() / 2) as u64)?;
        match partition {
            Some(partition) => thresholds.entry(vars[0]).or_default().push((node, partition)),
            None => read.extend(vars),
        }
    }
    for var in model.ancestry(read) {
        thresholds.remove(&var);
    }
    for (var, leaves) in thresholds {
        let Some((distribution, variable)) = fixed_law(model, var) else { continue };
        replace(graph, distribution, variable, &leaves);
    }
    Ok(())
}

/// The distribution of a variable whose parameters are constants.
pub fn fixed_law(model: &Model, var: Var) -> Option<(Distribution, VariableId)> {
    match model.origin(var)? {
        Origin::Drawn(law, variable) => Some((law.distribution()?, *variable)),
        _ => None,
    }
}

fn replace(
    graph: &mut Graph,
    distribution: Distribution,
    variable: VariableId,
    leaves: &[(NodeId, Partition)],
) {
    let mut tops: Vec<f64> = leaves.iter().flat_map(|(_, leaf)| &leaf.cuts).copied().collect();
    tops.push(f64::INFINITY);
    tops.sort_by(f64::total_cmp);
    tops.dedup();
    let bottoms = std::iter::once(f64::NEG_INFINITY).chain(tops.iter().copied());
    let mass = |(bottom, &top)| (top, distribution.ln_mass_between(bottom, top));
    let mut cells: Vec<(f64, f64)> = bottoms.zip(&tops).map(mass).collect();
    cells.retain(|&(_, ln_mass)| ln_mass > f64::NEG_INFINITY);
    if cells.iter().any(|&(_, ln_mass)| ln_mass < LN_LIGHTEST_CELL) {
        return;
    }
    let (name, span) =
        (graph.variables[variable.index()].name, graph.variables[variable.index()].span);
    let outcome = |&(_, ln_mass): &(f64, f64)| Outcome {
        value: name,
        weight: graph.expressions.constant(libm::exp(ln_mass)),
    };
    let (choice, outcomes) =
        (ChoiceId::new(graph.choices.len()), cells.iter().map(outcome).collect());
    graph.choices.push(Choice { name, outcomes, span });
    // By count, the node that holds in so many of the lowest cells.
    let mut lowest = vec![NodeId::FALSE];
    for cell in 0..cells.len() - 1 {
        let outcome = graph.add(Node::Outcome(choice, cell as u32));
        lowest.push(graph.any([lowest[cell], outcome]));
    }
    lowest.push(NodeId::TRUE);
    let up_to = |cut: f64| lowest[cells.partition_point(|&(top, _)| top <= cut)];
    for (leaf, partition) in leaves {
        let between = |Range { low, high }| {
            let above = graph.not(up_to(low));
            graph.and(above, up_to(high))
        };
        let intervals: Vec<NodeId> = partition.intervals().map(between).collect();
        let holds = graph.any(intervals);
        redirect(graph, *leaf, holds);
    }
}
