//! Answers `subquery/2,3`, which is always solved exactly, on a ground graph of its own.

use super::exact::{options, solve};
use super::refusal::translate;
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Plan, Store, Subquery};
use crate::ground::{NodeId, Prover, Query};
use crate::term::Term;

/// The [`Subsolver`](crate::engine::Subsolver) of every run.
pub fn subsolve(
    plan: &Plan<'_>,
    store: &mut Store,
    &Subquery { goal, ref literals, site }: &Subquery,
) -> Result<Vec<(Term, f64)>, Halt> {
    let mut prover = Prover::new(plan, store);
    let mut answers = prover.prove_goal(goal, site)?;
    if answers.is_empty() && goal.is_ground() {
        answers.push((goal, NodeId::FALSE));
    }
    let mut given = Vec::new();
    for &literal in literals {
        let proved = prover.prove_goal(literal, site)?;
        given.push(proved.first().map_or(NodeId::FALSE, |answer| answer.1));
    }
    let queries =
        answers.iter().map(|&(_, node)| Query { node, alternatives: Vec::new() }).collect();
    let impossible =
        |_: &[usize]| Diagnostic::error("the evidence of this subquery is impossible").at(site);
    let explain = |refusal| match translate(refusal, plan.limits, Some(site), impossible) {
        Halt::NotExact(reason) => reason.also(site, "a subquery is always solved exactly").into(),
        other => other,
    };
    let solution = solve(&prover.finish(queries, given), &options(plan)).map_err(explain)?;
    let probabilities = solution.answers.iter().map(|answer| answer.probability);
    Ok(answers.into_iter().map(|(instance, _)| instance).zip(probabilities).collect())
}
