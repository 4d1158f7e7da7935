//! Answers a model by whichever method suits it.

use super::exact::solve;
use super::{Error, ExactOptions, Model};
use crate::engine::{Halt, Store};
use crate::exact::AUTOMATIC_BUDGET;
use crate::report::Report;
use crate::sample::{
    Failure, Progress, SampleOptions, Sampled, Sampler, concerns, sample, sample_report,
};
use crate::task::Task;

/// The steps that grounding may take before sampling is preferred: about a second's worth.
const GROUNDING_BUDGET: u64 = 3_000_000;

impl Model {
    /// Answers the queries exactly if that fits a fixed budget of work, and else by sampling with
    /// these options. If that sampler collapses, moves on to one that suits the evidence.
    /// [`Report::notes`] says what was done and why.
    pub fn answer(&mut self, options: &SampleOptions) -> Result<Report, Error> {
        self.answer_with(options, &mut ())
    }

    /// Like [`Model::answer`], and tells `progress` of any sampling.
    pub fn answer_with(
        &mut self,
        options: &SampleOptions,
        progress: &mut dyn Progress,
    ) -> Result<Report, Error> {
        self.run(|task, store, _| {
            store.budget = store.work + GROUNDING_BUDGET;
            let solved = solve(task, store, &ExactOptions::default(), Some(AUTOMATIC_BUDGET));
            store.budget = u64::MAX;
            let reason = match solved {
                Err(Halt::NotExact(error) | Halt::Limit(error)) => error.message,
                Err(Halt::OverBudget) => {
                    "it needs more than a few seconds' work, which `sortes exact` would spend"
                        .to_owned()
                }
                other => return other,
            };
            let mut notes = vec![format!("sampling, because exact inference gave up: {reason}")];
            let report =
                sample_report(sample_until_sound(task, store, options, progress, &mut notes)?);
            Ok(Report { notes: notes.into_iter().chain(report.notes).collect(), ..report })
        })
    }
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
            Ok(sampled) if concerns(&sampled.setup, &sampled.summary).is_empty() => {
                return Ok(sampled);
            }
            Ok(sampled) => {
                let next = (!task.evidence.is_empty()).then(|| sampled.setup.better_sampler());
                let trouble = format!(
                    "is unreliable here, with {:.0} effective samples",
                    sampled.summary.effective_samples
                );
                best =
                    best.into_iter().chain([sampled]).max_by(|a, b| worth(a).total_cmp(&worth(b)));
                (trouble, next)
            }
            Err(Failure { halt: Halt::Stopped, .. }) if best.is_some() => (String::new(), None),
            Err(Failure { halt, better: None }) => return Err(halt),
            Err(Failure { halt, better }) => {
                first_failure.get_or_insert(halt);
                ("found no world that fits the evidence".to_owned(), better)
            }
        };
        let Some(next) =
            next.filter(|next| !tried.contains(next) && !task.run_context.stop.is_due())
        else {
            notes.extend(best.as_ref().filter(|_| tried.len() > 1).map(|best| {
                format!("no method was sound, and {} came closest", name(best.setup.sampler))
            }));
            return best.ok_or_else(|| first_failure.unwrap_or(Halt::Stopped));
        };
        notes.push(format!("{} {trouble}; moving on to {}", name(options.sampler), name(next)));
        options.sampler = next;
        store.thaw();
    }
}

/// Chains that disagree are worth little, however many they are.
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
