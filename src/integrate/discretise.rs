//! Finds the variables that only meet constants, and replaces each by a choice among its cells.

use std::collections::BTreeMap;

use super::conditions::{Condition, Conditions, redirect};
use super::model::{ContinuousModel, Definition};
use crate::algebra::{Partition, Var, VariableId};
use crate::ground::{
    Cell, CellTest, Choice, ChoiceId, Graph, NodeId, Outcome, Variable, cells, test_nodes,
};
use crate::numeric::Distribution;
use crate::work::{Cutoff, Work};

/// A variable with a lighter cell is left to the integrator, whose weights do not underflow.
/// The least normal float is about `exp(-708)`.
const LN_LIGHTEST_CELL: f64 = -690.0;

/// Replaces the leaves of every variable that allows it. `read` are the variables whose values are
/// used other than in comparisons.
pub fn discretise(
    graph: &mut Graph,
    model: &ContinuousModel,
    conditions: &Conditions,
    mut read: Vec<Var>,
    work: &mut Work,
) -> Result<(), Cutoff> {
    let mut thresholds: BTreeMap<Var, Vec<(NodeId, CellTest)>> = BTreeMap::new();
    for (condition, node) in conditions.leaves() {
        let (vars, mut steps) = (condition.expr().vars(), 0);
        let test = match (condition, &vars[..]) {
            (Condition::Above(expr, interval), &[var]) if fixed_law(model, var).is_some() => {
                Partition::solve(expr, var, *interval, model.variables.range(var), &mut steps)
                    .map(|partition| CellTest::Within(expr.clone(), *interval, partition))
            }
            _ => None,
        };
        work.charge(4 + (steps * condition.expr().size() / 2) as u64)?;
        match test {
            Some(test) => thresholds.entry(vars[0]).or_default().push((node, test)),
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
pub fn fixed_law(model: &ContinuousModel, var: Var) -> Option<(Distribution, VariableId)> {
    match model.origin(var)? {
        Definition::Drawn(law, variable) => Some((law.distribution()?, *variable)),
        _ => None,
    }
}

fn replace(
    graph: &mut Graph,
    distribution: Distribution,
    variable: VariableId,
    tests: &[(NodeId, CellTest)],
) {
    let weighed = cells(tests).into_iter().map(|cell| (cell, cell.ln_weight(&distribution)));
    let (cells, ln_masses): (Vec<Cell>, Vec<f64>) =
        weighed.filter(|&(_, ln_mass)| ln_mass > f64::NEG_INFINITY).unzip();
    if ln_masses.iter().any(|&ln_mass| ln_mass < LN_LIGHTEST_CELL) {
        return;
    }
    let Variable { name, span, .. } = graph.variables[variable.index()];
    let outcome =
        |ln_mass| Outcome { value: name, weight: graph.expressions.constant(libm::exp(ln_mass)) };
    let outcomes = ln_masses.into_iter().map(outcome).collect();
    let choice = ChoiceId::new(graph.choices.len());
    graph.choices.push(Choice { name, outcomes, span });
    for (&(leaf, _), holds) in tests.iter().zip(test_nodes(graph, choice, &cells, tests)) {
        redirect(graph, leaf, holds);
    }
}
