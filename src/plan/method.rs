//! Chooses a method for each answer: exact inference where that is worth its work, and else sampling.

use super::attempt::{Attempt, attempt};
use super::sampling::estimate_freely;
use super::triage::triage;
use super::{explain_refusal, options, solve};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::exact::{AUTOMATIC_BUDGET, Refusal, Solution, SolverOptions};
use crate::ground::{Grounding, GroundingScope, Stuck, ground_within};
use crate::report::{Method, Report};
use crate::sample::{Progress, SampleOptions};
use crate::task::Task;

/// What exact answers are worth beside 100,000 samples, in units of work: about a third of a second,
/// which was judged to be as long as a sampler usually takes.
pub(super) const WORTH: u64 = 4_000_000;
const USUAL_SAMPLES: f64 = 1e5;
/// A message names at most this many answers.
const MOST_NAMED: usize = 5;

/// Grounds a task, and solves it exactly or says why that cannot be done.
pub fn solve_task(
    task: &Task<'_>,
    store: &mut Store,
    options: &SolverOptions,
) -> Result<(Grounding, Solution), Halt> {
    let grounding = match ground_within(task, store, &GroundingScope::default()) {
        Ok(grounding) => grounding,
        Err(Stuck { query, halt, .. }) => {
            let query = query.filter(|_| task.queries.len() > 1);
            let name = query.map(|at| task.queries[at].describe(task.program, &store.terms));
            return Err(advise(halt, name.map(|name| format!("the query {name} is too hard"))));
        }
    };
    match solve(&grounding.problem, options) {
        Ok(solution) => Ok((grounding, solution)),
        Err(refusal @ (Refusal::TooLarge(_) | Refusal::Unsupported(_))) => {
            Err(advise(explain_refusal(task, &store.terms, refusal), blame(&grounding, options)))
        }
        Err(refusal) => Err(explain_refusal(task, &store.terms, refusal)),
    }
}

/// Says which answers stand in the way, unless there is only one.
fn blame(Grounding { problem, rows, .. }: &Grounding, options: &SolverOptions) -> Option<String> {
    let found = (rows.len() > 1).then(|| triage(problem, options, WORTH).ok())??;
    if found.has_hard_evidence {
        return None;
    }
    let hard = rows.iter().zip(&found.answers).filter(|(_, answer)| answer.is_none());
    let mut names: Vec<String> = hard.map(|(row, _)| row.shape.text.clone()).collect();
    if names.len() > MOST_NAMED {
        let more = names.drain(..names.len() - MOST_NAMED).count();
        names.push(format!("{more} more"));
    }
    match &names[..] {
        [] => None,
        [only] => Some(format!("the answer {only} is too hard")),
        _ => Some(format!("the hard answers are among {}", names.join(", "))),
    }
}

/// Adds to a refusal what is at fault, and what else to try.
fn advise(halt: Halt, culprit: Option<String>) -> Halt {
    let advise = |mut error: Box<Diagnostic>| {
        if let Some(culprit) = culprit {
            error.message = format!("{}; {culprit}", error.message);
            error.hints.push("`sortes FILE` answers the other queries exactly".to_owned());
        }
        Box::new(error.hint("`sortes sample` estimates what exact inference cannot compute"))
    };
    match halt {
        Halt::NotExact(error) => Halt::NotExact(advise(error)),
        Halt::Limit(error) => Halt::Limit(advise(error)),
        other => other,
    }
}

/// Answers each query of a task by whichever method suits it. The report's notes say what was tried.
pub fn answer(
    task: &Task<'_>,
    store: &mut Store,
    sampling: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Report, Halt> {
    let worth = worth_beside(sampling);
    let bounded = SolverOptions { budget: Some(AUTOMATIC_BUDGET + worth), ..options(&task.plan()) };
    let mut easy = match attempt(task, store, &bounded, worth)? {
        Attempt::Complete(report) => return Ok(report),
        Attempt::Partial(easy) => easy,
    };
    let (open, options) =
        (easy.open_queries(task), SampleOptions { may_switch: true, ..sampling.clone() });
    let grounding = easy.take_grounding();
    let report = match open.len() == task.queries.len() {
        true => estimate_freely(task, store, grounding, &options, progress)?,
        false => {
            let grounding = grounding.map(|whole| whole.of_queries(&open));
            estimate_freely(&subtask(task, store, &open), store, grounding, &options, progress)?
        }
    };
    let mut report = easy.merge(task, store, report);
    let sampled = report.results.iter().filter(|row| row.method != Method::Exact).count();
    let subject = match report.results.len() {
        all if sampled < all => format!("sampling {sampled} of {all} answers"),
        _ => "sampling".to_owned(),
    };
    report.notes.insert(0, format!("{subject}, because exact inference gave up: {}", easy.reason));
    Ok(report)
}

/// The more samples are asked for, the more work an exact answer saves.
fn worth_beside(sampling: &SampleOptions) -> u64 {
    let for_precision = sampling.precision.map(|error| 0.25 / (error * error));
    let samples = sampling.samples.map(|count| count as f64).into_iter().chain(for_precision);
    let share = samples.reduce(f64::min).map_or(1.0, |count| count / USUAL_SAMPLES);
    (WORTH as f64 * share.clamp(1.0, 1e3)) as u64
}

/// The task of the evidence and of some queries, which the store is made ready for.
fn subtask<'a>(task: &Task<'a>, store: &mut Store, queries: &[usize]) -> Task<'a> {
    store.start_task();
    let roots = task.evidence.iter().copied().chain(queries.iter().map(|&at| task.queries[at]));
    Task::new(task.program, &store.terms, roots, task.run_context)
}
