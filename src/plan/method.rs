//! Chooses the method: exact inference if it fits a budget of work, and else one sampler after another.

use super::{exact_report, explain_refusal, options, solve};
use crate::engine::{Halt, Store};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions};
use crate::ground::ground;
use crate::report::Report;
use crate::sample::{
    Progress, SampleFailure, SampleOptions, Sampled, Sampler, sample, sample_report, warnings,
};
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
    let mut notes = vec![format!("sampling, because exact inference gave up: {reason}")];
    let report = sample_report(sample_until_sound(task, store, sampling, progress, &mut notes)?);
    Ok(Report { notes: notes.into_iter().chain(report.notes).collect(), ..report })
}

/// Tries each sampler at most once, and keeps the first sound result or else the most informative one.
fn sample_until_sound(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    progress: &mut dyn Progress,
    notes: &mut Vec<String>,
) -> Result<Sampled, Halt> {
    let (mut options, mut tried) = (options.clone(), Vec::new());
    let (mut best, mut first_failure) = (None::<Sampled>, None);
    loop {
        tried.push(options.sampler);
        let (trouble, next) = match sample(task, store, &options, progress) {
            Ok(sampled) if warnings(&sampled.description, &sampled.summary).is_empty() => {
                return Ok(sampled);
            }
            Ok(sampled) => {
                let next =
                    (!task.evidence.is_empty()).then(|| sampled.description.better_sampler());
                let trouble = format!(
                    "is unreliable here, with {:.0} effective samples",
                    sampled.summary.effective_samples
                );
                best =
                    best.into_iter().chain([sampled]).max_by(|a, b| worth(a).total_cmp(&worth(b)));
                (trouble, next)
            }
            Err(SampleFailure { halt: Halt::Stopped, .. }) if best.is_some() => {
                (String::new(), None)
            }
            Err(SampleFailure { halt, better: None }) => return Err(halt),
            Err(SampleFailure { halt, better }) => {
                first_failure.get_or_insert(halt);
                ("found no world that fits the evidence".to_owned(), better)
            }
        };
        let Some(next) =
            next.filter(|next| !tried.contains(next) && !task.run_context.stop.is_due())
        else {
            notes.extend(best.as_ref().filter(|_| tried.len() > 1).map(|best| {
                format!("no method was sound, and {} came closest", name(best.description.sampler))
            }));
            return best.ok_or_else(|| first_failure.unwrap_or(Halt::Stopped));
        };
        notes.push(format!("{} {trouble}; moving on to {}", name(options.sampler), name(next)));
        options.sampler = next;
        store.thaw();
    }
}

/// Ranks unsound results by their effective size, with a steep penalty for chains that disagree. The
/// exponent is a rule of thumb.
fn worth(sampled: &Sampled) -> f64 {
    sampled.summary.effective_samples / sampled.summary.r_hat.map_or(1.0, |r_hat| r_hat.powi(8))
}

fn name(sampler: Sampler) -> &'static str {
    match sampler {
        Sampler::LikelihoodWeighting => "likelihood weighting",
        Sampler::Rejection => "rejection sampling",
        Sampler::Smc => "the particle filter (--method smc)",
        Sampler::Mcmc => "MCMC (--method mcmc)",
    }
}
