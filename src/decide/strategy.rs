//! The decisions with the highest expected utility, and what each is worth.

use super::maximise::maximise;
use super::objective::{Lever, MaxSum, check_faults};
use super::summand::Payoff;
use crate::diagnostic::Diagnostic;
use crate::exact::{Refusal, SolverOptions};
use crate::explain::Captions;
use crate::ground::{ChoiceId, Problem};
use crate::report::{Decided, Strategy};
use crate::task::sort_by_term;
use crate::term::Term;
use crate::work::Work;

/// Sets the `decisions` of a problem whose queries have these utilities. A utility of `None` is the
/// query's continuous value. The seed matters only if utilities must be sampled.
pub fn best_strategy(
    problem: &Problem,
    (decisions, utilities): (&[ChoiceId], Vec<Option<f64>>),
    captions: &mut Captions<'_>,
    (options, seed): (&SolverOptions, u64),
) -> Result<Strategy, Refusal> {
    let unchecked = check_faults(problem, options)?;
    let (graph, work) = (&problem.graph, &mut options.work());
    let lever = |&choice: &ChoiceId| {
        let mut outcomes = graph.possible_outcomes(choice);
        // What makes no difference is left undone.
        outcomes.sort_by_key(|&at| {
            graph.choices[choice.index()].outcomes[at as usize].value != Term::FALSE
        });
        Lever { choice, options: outcomes.into_iter().map(|outcome| (outcome, 0.0)).collect() }
    };
    let (levers, payoff) = (decisions.iter().map(lever).collect(), Payoff::Utilities(utilities));
    let objective = &mut MaxSum::new(problem, levers, &payoff, (options, seed), work)?;
    let (mut setting, is_optimal) = maximise(objective, work)?;
    let (mut expected_utility, mut variance) = (0.0, 0.0);
    for (index, summand) in (0..).zip(&mut objective.summands) {
        let (value, own_variance) = summand.judge(&setting, seed.rotate_left(32) ^ index, work)?;
        (expected_utility, variance) = (expected_utility + value, variance + own_variance);
    }
    if !expected_utility.is_finite() {
        return Err(no_utility(problem, expected_utility, is_optimal));
    }
    let mut decided = Vec::new();
    for (lever, &choice) in decisions.iter().enumerate() {
        for (outcome, worth) in worths(objective, lever, &mut setting, work)? {
            if graph.choices[choice.index()].outcomes[outcome as usize].value != Term::FALSE {
                let name =
                    captions.event(choice, outcome).map(|event| event.goal).unwrap_or_default();
                decided.push(Decided { name, value: outcome == setting[lever], worth });
            }
        }
    }
    sort_by_term(&mut decided, |decided| &decided.name);
    let std_error = objective.summands.iter().any(|at| at.is_sampled()).then(|| variance.sqrt());
    let doubt = match std_error {
        Some(_) => {
            "exact utilities are out of reach, so these decisions are the best that a search found on sampled worlds"
        }
        None => "these decisions are the best that a search found, and others may be better",
    };
    let warnings = (!is_optimal).then(|| doubt.to_owned()).into_iter().chain(unchecked).collect();
    Ok(Strategy { expected_utility, std_error, is_optimal, decisions: decided, warnings })
}

/// For each option of a lever, what is lost by taking it; for the chosen one, by taking the next best.
fn worths(
    objective: &mut MaxSum,
    lever: usize,
    setting: &mut [u32],
    work: &mut Work,
) -> Result<Vec<(u32, Option<f64>)>, Refusal> {
    let (chosen, mut values) = (setting[lever], Vec::new());
    let best: f64 = objective.values_around(lever, setting, work)?.iter().sum();
    for (outcome, _) in objective.levers[lever].options.clone() {
        setting[lever] = outcome;
        values.push((outcome, objective.values_around(lever, setting, work)?.iter().sum::<f64>()));
    }
    setting[lever] = chosen;
    let others = values.iter().filter(|&&(outcome, _)| outcome != chosen);
    let next_best = others.map(|&(_, value)| value).fold(f64::NEG_INFINITY, f64::max);
    let worth = |(outcome, value): (u32, f64)| {
        let loss = best - if outcome == chosen { next_best } else { value };
        let is_rounding = loss.abs() <= 1e-12 * best.abs();
        (outcome, loss.is_finite().then_some(if is_rounding { 0.0 } else { loss }))
    };
    Ok(values.into_iter().map(worth).collect())
}

fn no_utility(problem: &Problem, sum: f64, is_optimal: bool) -> Refusal {
    let is_impossible = sum == f64::NEG_INFINITY && !problem.evidence.is_empty();
    Refusal::Fault(match (is_impossible, is_optimal) {
        (true, true) => {
            Diagnostic::error("the evidence is impossible under every choice of decisions")
                .hint("correct the observation, or give the model a way to produce it")
        }
        (true, false) => {
            Diagnostic::error("the search found no decisions under which the evidence holds")
                .hint("the evidence may be impossible, or too rare to be met in sampled worlds")
        }
        (false, _) => Diagnostic::error("the expected utility is infinite or undefined")
            .hint("give each utility a finite value, or a distribution that has a mean"),
    })
}
