//! Chooses the sampler.
//!
//! Likelihood weighting comes first, since its draws are independent and it runs any program. A pilot
//! shows whether the evidence leaves it enough weight. If not, the samplers on the ground graph take over,
//! and for a program that does not ground, the particle filter and the replaying chains.

use super::audit::audit;
use super::grounding::with_budget;
use crate::engine::{Halt, Store};
use crate::ground::{Grounding, ground_neglecting};
use crate::posterior::{Obstacle, Posterior, PosteriorJob, Preference, sample_forwards};
use crate::report::{Answer, Method, Report};
use crate::sample::{
    Progress, SampleFailure, SampleOptions, Sampler, sample, sample_report, sample_shard,
};
use crate::task::Task;

// These are chosen by hand.
/// With so many observations of continuous values, the pilot of likelihood weighting is skipped.
const MUCH_EVIDENCE: usize = 20;
const MANY_CLAUSES: usize = 2_000;
const PILOT_SAMPLES: u64 = 4_000;
/// Before draws are written out, the routes are tried with at most so many.
const TRIAL_SAMPLES: u64 = 100_000;
/// The effective samples at which likelihood weighting is kept: with continuous variables, for which
/// the graph offers gradients, and without. With fewer than the third it is not even tried.
const ENOUGH: (f64, f64, f64) = (4_000.0, 1_000.0, 30.0);
/// The steps that grounding may take, about a second's, and so many more for each literal of evidence and
/// for each clause.
const GROUNDING_BUDGET: (u64, u64, u64) = (3_000_000, 2_000, 200);
/// The tails that an unbounded count loses, in turn, while the posterior reaches them.
const NEGLECTED_TAILS: [f64; 4] = [1e-7, 1e-16, 1e-40, 1e-100];
/// An answer that so few effective samples show gets a run of its own, if at most so many do.
const RARE_ANSWERS: (f64, usize) = (25.0, 4);

/// A way to sample.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    Interpreter(Sampler),
    Graph(Preference),
}

/// Estimates the queries of a task. The report's notes say which samplers were tried.
pub fn estimate(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Report, Halt> {
    let mut choice = SamplerChoice::new(task, store, options);
    if options.may_switch {
        return choice.automatically(progress);
    }
    let on_graph = preference(options)
        .map(|preference| choice.on_graph(preference, progress))
        .transpose()?
        .flatten();
    let report = match on_graph {
        Some(report) => report,
        None => choice.interpret_and_audit(options, progress).map_err(|failure| failure.halt)?.0,
    };
    Ok(report.with_tail_warnings())
}

/// Like [`estimate`], for a run that no shards need to repeat. A large program without evidence is then
/// drawn on its ground graph, where most of its facts merge.
pub(super) fn estimate_freely(
    task: &Task<'_>,
    store: &mut Store,
    grounding: Option<Grounding>,
    options: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Report, Halt> {
    // The graph's terms must outlast the batches of other samplers.
    store.start_task();
    let mut choice = SamplerChoice {
        grounding: grounding.map(Some),
        ..SamplerChoice::new(task, store, options)
    };
    let is_plain = task.evidence.is_empty()
        && options.precision.is_none()
        && options.batch.is_none()
        && !progress.wants_worlds();
    if is_plain
        && task.program.clauses.len() >= MANY_CLAUSES
        && let Some(grounding) = choice.ground()?
        && let Some(report) =
            sample_forwards(grounding, options.sample_count(), options.seed, task.run_context.stop)
    {
        return Ok(report);
    }
    choice.automatically(progress)
}

/// The text of one part of a run. Shards never switch samplers, since no part can judge the whole.
pub fn estimate_shard(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    (shard, shards): (u64, u64),
    model: String,
) -> Result<String, Halt> {
    let mut choice = SamplerChoice::new(task, store, options);
    if let Some(preference) =
        preference(options).filter(|_| (1..=shards).contains(&shard) && options.precision.is_none())
    {
        let run = |job: &PosteriorJob<'_>| {
            job.run_shard(preference, (shard, shards), options.sample_count(), model.clone())
        };
        if let Some(part) = choice.with_job(false, run)? {
            return Ok(part);
        }
    }
    choice.reset_store();
    sample_shard(task, choice.store, options, (shard, shards), model)
}

/// The samplers on the graph that a named method stands for. A size of batches asks for batches.
fn preference(options: &SampleOptions) -> Option<Preference> {
    match options.sampler {
        Sampler::Mcmc if options.batch.is_none() => Some(Preference::Chains),
        Sampler::Smc if options.batch.is_none() => Some(Preference::Tempering),
        _ => None,
    }
}

struct SamplerChoice<'a> {
    task: &'a Task<'a>,
    store: &'a mut Store,
    options: SampleOptions,
    /// The ground graph once it has been sought, or none if the program does not ground.
    grounding: Option<Option<Grounding>>,
    /// How many of the neglected tails have been used.
    tails: usize,
    /// Whether a sampler has left terms in the store.
    has_interpreted: bool,
    notes: Vec<String>,
}

impl<'a> SamplerChoice<'a> {
    fn new(task: &'a Task<'a>, store: &'a mut Store, options: &'a SampleOptions) -> Self {
        SamplerChoice {
            task,
            store,
            options: options.clone(),
            grounding: None,
            tails: 0,
            has_interpreted: false,
            notes: Vec::new(),
        }
    }

    fn reset_store(&mut self) {
        if std::mem::take(&mut self.has_interpreted) {
            self.store.thaw();
        }
    }

    /// The report, and the sampler to try if it is unsound.
    fn interpret(
        &mut self,
        options: &SampleOptions,
        progress: &mut dyn Progress,
    ) -> Result<(Report, Sampler), SampleFailure> {
        self.reset_store();
        self.has_interpreted = true;
        let sampled = sample(self.task, self.store, options, progress)?;
        let better = sampled.description.better_sampler();
        Ok((sample_report(sampled), better))
    }

    fn interpret_and_audit(
        &mut self,
        options: &SampleOptions,
        progress: &mut dyn Progress,
    ) -> Result<(Report, Sampler), SampleFailure> {
        let (mut report, better) = self.interpret(options, progress)?;
        self.store.thaw();
        audit(self.task, self.store, &mut report);
        Ok((report, better))
    }

    /// Grounds the task if that has not been tried. A count is cut off only where that is needed.
    fn ground(&mut self) -> Result<Option<&Grounding>, Halt> {
        while self.grounding.is_none() {
            self.reset_store();
            let steps = GROUNDING_BUDGET.0
                + GROUNDING_BUDGET.1 * self.task.evidence.len() as u64
                + GROUNDING_BUDGET.2 * self.task.program.clauses.len() as u64;
            let tail = self.tails.checked_sub(1).map(|at| NEGLECTED_TAILS[at]);
            self.store.assumes_counts = true;
            let grounded =
                with_budget(self.store, steps, |store| ground_neglecting(self.task, store, tail));
            self.store.assumes_counts = false;
            match grounded {
                Err(Halt::Stopped) => return Err(Halt::Stopped),
                Err(Halt::NotExact(_)) if self.tails == 0 => self.tails = 1,
                // An error that sampling meets too is reported by the sampler.
                other => self.grounding = Some(other.ok()),
            }
            // The graph's terms must outlast the batches of other samplers.
            self.store.start_task();
        }
        Ok(self.grounding.as_ref().and_then(Option::as_ref))
    }

    /// None if the samplers on the graph do not cover the task.
    fn with_job<T>(
        &mut self,
        keeps_draws: bool,
        run: impl FnOnce(&PosteriorJob<'_>) -> Result<T, Obstacle>,
    ) -> Result<Option<T>, Halt> {
        self.ground()?;
        let Some(Some(grounding)) = &self.grounding else { return Ok(None) };
        match run(&PosteriorJob::new(
            self.task,
            grounding,
            &self.store.terms,
            &self.options,
            keeps_draws,
        )) {
            Ok(result) => Ok(Some(result)),
            Err(Obstacle::Unsupported(reason)) => {
                self.notes.push(format!("the samplers on the ground graph do not apply: {reason}"));
                Ok(None)
            }
            Err(Obstacle::Fault(error)) => Err(error.into()),
            Err(Obstacle::Stopped) => Err(Halt::Stopped),
        }
    }

    fn on_graph(
        &mut self,
        preference: Preference,
        progress: &mut dyn Progress,
    ) -> Result<Option<Report>, Halt> {
        loop {
            match self.with_job(progress.wants_worlds(), |job| job.run(preference, progress))? {
                Some(Posterior { reaches_cut: true, .. }) if self.tails < NEGLECTED_TAILS.len() => {
                    (self.grounding, self.tails) = (None, self.tails + 1);
                }
                found => {
                    return Ok(found.filter(|found| !found.reaches_cut).map(|found| found.report));
                }
            }
        }
    }

    fn automatically(&mut self, progress: &mut dyn Progress) -> Result<Report, Halt> {
        let mut report = if progress.wants_worlds() {
            // Only the draws of the run that is kept may be given out, so the routes are tried without them.
            let samples = self.options.samples;
            self.options.samples = samples.map(|count| count.min(TRIAL_SAMPLES));
            let (route, trial) = self.first_sound(&mut ())?;
            self.options.samples = samples;
            self.follow(route, progress).map_err(|failure| failure.halt)?.0.unwrap_or(trial)
        } else {
            self.first_sound(progress)?.1
        };
        if self.options.samples.is_none()
            && self.options.precision.is_none()
            && report.warnings.is_empty()
        {
            self.refine_rare_answers(&mut report)?;
        }
        report.notes.splice(0..0, std::mem::take(&mut self.notes));
        Ok(report.with_tail_warnings())
    }

    /// A report if the route applies, and the sampler to try next if it suggests one.
    fn follow(
        &mut self,
        route: Route,
        progress: &mut dyn Progress,
    ) -> Result<(Option<Report>, Option<Sampler>), SampleFailure> {
        match route {
            Route::Graph(preference) => Ok((self.on_graph(preference, progress)?, None)),
            Route::Interpreter(sampler) => {
                let (report, better) = self.interpret_and_audit(
                    &SampleOptions { sampler, ..self.options.clone() },
                    progress,
                )?;
                Ok((Some(report), Some(better).filter(|_| !self.task.evidence.is_empty())))
            }
        }
    }

    /// The routes in the order in which to try them.
    fn routes(&mut self) -> Result<Vec<Route>, Halt> {
        let (own, graph) =
            (Route::Interpreter(self.options.sampler), Route::Graph(Preference::Either));
        let has_variables = |grounding: &Grounding| !grounding.problem.graph.variables.is_empty();
        let (evidence, samples) = (self.task.evidence.len(), self.options.sample_count());
        if self.options.batch.is_some() {
            return Ok(vec![own]);
        }
        if let Some(preference) = preference(&self.options) {
            return Ok(vec![Route::Graph(preference), own]);
        }
        if evidence >= MUCH_EVIDENCE && self.ground()?.is_some_and(has_variables) {
            return Ok(vec![graph, own]);
        }
        if evidence == 0 || samples <= 2 * PILOT_SAMPLES {
            return Ok(vec![own, graph]);
        }
        let options =
            SampleOptions { samples: Some(PILOT_SAMPLES), precision: None, ..self.options.clone() };
        let (effective, better) = match self.interpret(&options, &mut ()) {
            Ok((report, better)) => {
                (report.sampling.map_or(0.0, |run| run.effective_samples), Some(better))
            }
            Err(SampleFailure { halt: Halt::Stopped, .. }) => return Err(Halt::Stopped),
            Err(failure) => (0.0, failure.better),
        };
        // One heavy weight always counts as one effective sample, and says nothing of a longer run.
        let expected = (effective - 2.0) * samples.min(1_000_000) as f64 / PILOT_SAMPLES as f64;
        // Who names a number of samples has chosen the precision too.
        let enough = if self.options.samples.is_some() { ENOUGH.1 / 4.0 } else { ENOUGH.0 };
        if expected >= enough
            || (expected >= ENOUGH.1 && !self.ground()?.is_some_and(has_variables))
        {
            return Ok(vec![own, graph]);
        }
        self.notes.push(format!(
            "a pilot of {} left {effective:.0} effective samples of {PILOT_SAMPLES}",
            name(own)
        ));
        let sequential = better.filter(|&better| expected < ENOUGH.2 && better == Sampler::Smc);
        Ok([graph].into_iter().chain(sequential.map(Route::Interpreter)).chain([own]).collect())
    }

    /// Tries each route at most once, and keeps the first sound result or else the most informative one.
    fn first_sound(&mut self, progress: &mut dyn Progress) -> Result<(Route, Report), Halt> {
        let mut routes = self.routes()?;
        let (mut unsound, mut first_failure, mut tried) = (Vec::<(Route, Report)>::new(), None, 0);
        while let Some(&route) =
            routes.get(tried).filter(|_| tried == 0 || !self.task.run_context.stop.is_due())
        {
            tried += 1;
            let better = match self.follow(route, progress) {
                Ok((Some(report), _)) if report.warnings.is_empty() => return Ok((route, report)),
                Ok((Some(report), better)) => {
                    self.notes.push(format!("{} is unreliable here", name(route)));
                    unsound.push((route, report));
                    // Gradient moves on the graph are better than anything that replays the program.
                    if matches!(route, Route::Graph(_)) && self.task.evidence.len() >= MUCH_EVIDENCE
                    {
                        break;
                    }
                    better
                }
                Ok((None, _)) => None,
                Err(SampleFailure { halt: halt @ Halt::Invalid(_), better: None })
                    if matches!(route, Route::Graph(_)) =>
                {
                    return Err(first_failure.unwrap_or(halt));
                }
                Err(SampleFailure { halt, better }) => {
                    self.notes.extend(
                        better.map(|_| {
                            format!("{} found no world that fits the evidence", name(route))
                        }),
                    );
                    // Without evidence, what ended the sampler is the program's own fault.
                    if self.task.evidence.is_empty() {
                        return Err(halt);
                    }
                    first_failure.get_or_insert(halt);
                    better
                }
            };
            routes.extend(better.map(Route::Interpreter).filter(|better| !routes.contains(better)));
        }
        let count = unsound.len();
        let best = unsound.into_iter().max_by(|a, b| worth(a).total_cmp(&worth(b)));
        let best = best.ok_or_else(|| first_failure.unwrap_or(Halt::Stopped))?;
        self.notes.retain(|note| count > 1 || !note.ends_with("unreliable here"));
        self.notes.extend(
            (count > 1).then(|| format!("no method was sound, and {} came closest", name(best.0))),
        );
        Ok(best)
    }

    /// Gives each answer that hardly any sample shows a run of its own, which takes it as evidence.
    fn refine_rare_answers(&mut self, report: &mut Report) -> Result<(), Halt> {
        let Some(run) = &report.sampling else { return Ok(()) };
        let is_rare = |answer: &&mut Answer| {
            answer.values.is_empty() && answer.probability * run.effective_samples < RARE_ANSWERS.0
        };
        let rare: Vec<&mut Answer> = report.results.iter_mut().filter(is_rare).collect();
        let evidence = report
            .log_evidence
            .zip(run.log_evidence_std_error)
            .filter(|_| rare.len() <= RARE_ANSWERS.1);
        let Some((ln_evidence, evidence_error)) = evidence else { return Ok(()) };
        let notes = self.notes.len();
        let mut refined = Vec::new();
        for answer in rare {
            let found = self.with_job(false, |job| job.ln_joint(&answer.query));
            let Ok(Some(Some((ln_joint, error)))) = found else { continue };
            answer.probability = libm::exp(ln_joint - ln_evidence).min(1.0);
            (answer.std_error, answer.bounds) =
                (Some(answer.probability * libm::hypot(error, evidence_error)), None);
            (answer.method, answer.convergence) = (Method::Smc, None);
            refined.push(format!(
                "{} is rare, so it was approached in a run of its own",
                answer.query
            ));
        }
        self.notes.truncate(notes);
        report.notes.extend(refined);
        Ok(())
    }
}

/// Ranks unsound results by their effective size, with a steep penalty for chains that disagree. The
/// exponent is a rule of thumb. What an importance sampler has not drawn it cannot count, so the graph
/// goes before it.
fn worth((route, report): &(Route, Report)) -> f64 {
    let trust = if matches!(route, Route::Graph(_)) { 100.0 } else { 1.0 };
    report.sampling.as_ref().map_or(0.0, |run| {
        trust * run.effective_samples / run.r_hat.map_or(1.0, |r_hat| r_hat.powi(8))
    })
}

fn name(route: Route) -> &'static str {
    match route {
        Route::Interpreter(Sampler::LikelihoodWeighting) => "likelihood weighting",
        Route::Interpreter(Sampler::Rejection) => "rejection sampling",
        Route::Interpreter(Sampler::Smc) => "the particle filter",
        Route::Interpreter(Sampler::Mcmc) => "MCMC that replays the program",
        Route::Graph(_) => "sampling on the ground graph",
    }
}
