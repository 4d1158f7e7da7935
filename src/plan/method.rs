//! Chooses the method: exact inference if it fits a budget of work, and else sampling.

use super::{estimate, exact_report, explain_refusal, options, solve};
use crate::engine::{Halt, Store};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions};
use crate::ground::ground;
use crate::report::Report;
use crate::sample::{Progress, SampleOptions};
use crate::task::Task;

/// The steps that grounding may take before sampling is preferred. Chosen to be about a second's work.
const GROUNDING_BUDGET: u64 = 3_000_000;

/// Grounds a task, and solves it exactly or says why that cannot be done.
pub fn answer_exactly(
    task: &Task<'_>,
    store: &mut Store,
    options: &SolverOptions,
) -> Result<Report, Halt> {
    let grounding = ground(task, store)?;
    let solution = solve(&grounding.problem, options)
        .map_err(|refusal| explain_refusal(task, &store.terms, refusal))?;
    Ok(Report { k_best: options.k_best, ..exact_report(&grounding.rows, &solution) })
}

/// Answers a task by whichever method suits it. The report's notes say what was tried.
pub fn answer(
    task: &Task<'_>,
    store: &mut Store,
    sampling: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Report, Halt> {
    let bounded = SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..options(&task.plan()) };
    store.budget = store.work + GROUNDING_BUDGET;
    let solved = answer_exactly(task, store, &bounded);
    store.budget = u64::MAX;
    let reason = match solved {
        Err(Halt::NotExact(error) | Halt::Limit(error)) => error.message,
        Err(Halt::OverBudget) => {
            "it needs more than a few seconds' work, which `sortes exact` would spend".to_owned()
        }
        other => return other,
    };
    let notes = vec![format!("sampling, because exact inference gave up: {reason}")];
    let report =
        estimate(task, store, &SampleOptions { may_switch: true, ..sampling.clone() }, progress)?;
    Ok(Report { notes: notes.into_iter().chain(report.notes).collect(), ..report })
}
