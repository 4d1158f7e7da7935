//! Chooses the sampler.

use crate::engine::{Halt, Store};
use crate::report::Report;
use crate::sample::{
    Progress, SampleFailure, SampleOptions, Sampled, Sampler, sample, sample_report, warnings,
};
use crate::task::Task;

/// Estimates the queries of a task. The report's notes say which samplers were tried.
pub fn estimate(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Report, Halt> {
    if !options.may_switch {
        return sample(task, store, options, progress)
            .map(sample_report)
            .map_err(|failure| failure.halt);
    }
    let mut notes = Vec::new();
    let report = sample_report(sample_until_sound(task, store, options, progress, &mut notes)?);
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
