//! A whole run: the pilot, the batches in order, and the rule that stops them.

use std::ops::ControlFlow;

use super::diagnostics::{RunDescription, SampleFailure, TOO_FEW_SAMPLES, warnings};
use super::job::Job;
use super::statistics::{Reduction, RowEstimate, Summary, Tally};
use super::{DrawnWorld, SampleOptions, Sampler, batches, pilot, rival};
use crate::engine::{Halt, Store};
use crate::model::Root;
use crate::report::TracePoint;
use crate::task::Task;

// These values are rules of thumb: no measurement of them is on record.
/// The estimates are looked at whenever the number of batches has grown by this factor.
const CHECK_GROWTH: f64 = 1.05;
/// A run to a precision needs this many independent units before it trusts its error bars.
const FEWEST_UNITS: f64 = 16.0;
/// A run without a fixed number of samples gives up when this many samples have left none that fits the evidence.
const PATIENCE: u64 = 20_000_000;
/// However few worlds are asked for, this many show which answers are worth stating as false.
const FEWEST_WORLDS: usize = 128;
const MOST_TRACED_ROWS: usize = 64;

/// Hears of a run while it goes on.
pub trait Progress: Send {
    /// So many samples are drawn, of so many if their number is fixed.
    fn advance(&mut self, _done: u64, _total: Option<u64>) {}

    /// Whether [`Progress::worlds`] should be called. Listing worlds is much slower than counting them.
    fn wants_worlds(&self) -> bool {
        false
    }

    /// The surviving worlds of one batch. Batches come in order.
    fn worlds(&mut self, _worlds: &[DrawnWorld]) {}
}

impl Progress for () {}

#[derive(Clone, Debug)]
pub struct Sampled {
    pub description: RunDescription,
    pub summary: Summary,
    /// How they developed.
    pub trace: Vec<TracePoint>,
    /// What the reader should know of the run.
    pub notes: Vec<String>,
}

/// Estimates the queries of a task.
pub fn sample(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    progress: &mut dyn Progress,
) -> Result<Sampled, SampleFailure> {
    let (mut sampled, pinned) = run(task, store, options, None, progress)?;
    for query in pinned {
        // This query has an answer only if a continuous value equals a number, which no draw achieves.
        // A second run observes the equations of the query, so that the value is weighed by its density.
        store.thaw();
        store.start_task();
        let own = Task::new(
            task.program,
            &store.terms,
            task.evidence.iter().copied().chain([task.queries[query]]),
            task.run_context,
        );
        let (conditioned, _) = run(&own, store, options, Some(task.queries[query]), &mut ())?;
        let rows = conditioned.summary.rows.iter().filter(|row| !row.values.is_empty());
        let before = sampled.summary.rows.len();
        sampled.summary.rows.extend(rows.map(|row| RowEstimate { query, ..row.clone() }));
        if sampled.summary.rows.len() > before {
            let text = &sampled.description.queries[query];
            let found = warnings(&conditioned.description, &conditioned.summary).into_iter();
            sampled
                .summary
                .objections
                .extend(found.map(|found| (Some(query), format!("for {text}, {found}"))));
            sampled.notes.push(format!(
                "{} is conditioned on the continuous values that its proof pins",
                sampled.description.queries[query]
            ));
        }
    }
    Ok(sampled)
}

/// One run, with `last` as further evidence. Also gives the queries that have no answer because their
/// proofs need a continuous value to equal a number.
fn run(
    task: &Task<'_>,
    store: &mut Store,
    options: &SampleOptions,
    last: Option<&Root>,
    progress: &mut dyn Progress,
) -> Result<(Sampled, Vec<usize>), SampleFailure> {
    let (job, is_sequence) = pilot::prepare(task, store, options, last)?;
    let description = RunDescription::new(&job, store, is_sequence)?;
    let mut monitor = Monitor {
        job: &job,
        sum: Reduction::default(),
        samples: 0,
        next_check: 1,
        trace: Vec::new(),
    };
    let total =
        (options.samples.is_some() || options.precision.is_none()).then(|| options.sample_count());
    let ended = batches::for_each_batch(
        &job,
        store,
        0..job.batches(),
        progress.wants_worlds(),
        |index, batch| {
            monitor.samples += batch.tally.samples;
            monitor.sum.push(index, batch.tally);
            progress.worlds(&batch.worlds);
            progress.advance(monitor.samples, total);
            monitor.check()
        },
    );
    let mut notes = Vec::new();
    match ended {
        Err(Halt::Stopped) if monitor.samples > 0 => {}
        ended => ended?,
    }
    if task.run_context.stop.is_due() && monitor.samples < options.sample_count() {
        notes.push(format!(
            "stopped early: this is the estimate from the first {} samples",
            monitor.samples
        ));
    }
    let tally = monitor.sum.total();
    let mut summary = description.summarise(&tally, &job.evidence)?;
    if warnings(&description, &summary).is_empty() {
        description.weigh_rival(&mut summary, rival::find(&job, store));
    }
    if tally.steps.iter().any(|step| step.bypassed > 0) {
        let text = "some worlds fail the proof before it observes its values, so the probability may be too high; state those values as evidence";
        summary.objections.push((None, text.to_owned()));
    }
    let unanswered = tally
        .pinned
        .into_iter()
        .filter(|&query| last.is_none() && summary.rows.iter().all(|row| row.query != query))
        .collect();
    let trace = monitor.trace;
    Ok((Sampled { description, summary, trace, notes }, unanswered))
}

struct Monitor<'a> {
    job: &'a Job<'a>,
    sum: Reduction,
    samples: u64,
    next_check: u64,
    trace: Vec<TracePoint>,
}

impl Monitor<'_> {
    fn check(&mut self) -> ControlFlow<()> {
        // MCMC is not cut off here: each group of chains that is stopped still returns its draws so
        // far.
        if self.job.plan.stop.is_due() && self.job.options.sampler != Sampler::Mcmc {
            return ControlFlow::Break(());
        }
        let batches = self.sum.batches();
        if batches < self.next_check {
            return ControlFlow::Continue(());
        }
        self.next_check = (batches as f64 * CHECK_GROWTH) as u64 + 1;
        let summary = self.sum.total().summary();
        self.trace.extend(summary.as_ref().map(trace_point));
        let is_done = self.job.options.precision.is_some_and(|precision| match &summary {
            Some(summary) => is_precise(summary, precision),
            None => self.samples >= PATIENCE,
        });
        if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

fn is_precise(summary: &Summary, precision: f64) -> bool {
    let errors = summary.rows.iter().flat_map(|row| {
        // The values of a rare answer converge slowly, so their errors are scaled down by its
        // probability.
        [row.std_error]
            .into_iter()
            .chain(row.values.iter().map(|value| value.std_error * row.probability.sqrt()))
    });
    // An answer that no sample has shown yet may have a probability of about one over their number.
    let is_ample = summary.effective_samples >= TOO_FEW_SAMPLES.max(1.0 / precision)
        && summary.effective_units >= FEWEST_UNITS;
    is_ample && errors.fold(0.0, f64::max) <= precision
}

fn trace_point(summary: &Summary) -> TracePoint {
    let estimates =
        summary.rows.iter().take(MOST_TRACED_ROWS).map(|row| match row.values.first() {
            Some(value) => (row.text.clone(), value.mean, value.std_error),
            None => (row.text.clone(), row.probability, row.std_error),
        });
    TracePoint { samples: summary.samples, estimates: estimates.collect() }
}

/// The index of a query, and the text of one of its discrete answers.
type SeenAnswer = (usize, String);

/// Equally likely worlds from the posterior, by rejection, and every discrete answer that was seen.
pub fn draw_worlds(
    task: &Task<'_>,
    store: &mut Store,
    count: usize,
    options: &SampleOptions,
) -> Result<(Vec<DrawnWorld>, Vec<SeenAnswer>), Halt> {
    // Without evidence every world is kept, so their number is known.
    let samples = if task.evidence.is_empty() { count.max(FEWEST_WORLDS) as u64 } else { 1 << 50 };
    let options = SampleOptions {
        sampler: Sampler::Rejection,
        samples: Some(samples),
        precision: None,
        ..options.clone()
    };
    let (job, is_sequence) = pilot::prepare(task, store, &options, None)?;
    let description = RunDescription::new(&job, store, is_sequence)?;
    let (mut worlds, mut total) = (Vec::new(), Tally::default());
    batches::for_each_batch(&job, store, 0..job.batches(), true, |_, batch| {
        worlds.extend(batch.worlds);
        total.merge(batch.tally);
        let should_give_up = worlds.is_empty()
            && (total.samples >= PATIENCE
                || total.steps.iter().any(|step| step.unweighed.is_some()));
        if worlds.len() >= count || should_give_up {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    let summary = description.summarise(&total, &job.evidence).map_err(|failure| failure.halt)?;
    worlds.truncate(count);
    let discrete = summary
        .rows
        .into_iter()
        .filter(|row| row.values.is_empty())
        .map(|row| (row.query, row.text));
    let ground = task
        .queries
        .iter()
        .zip(description.queries)
        .enumerate()
        .filter(|(_, (root, _))| root.variables.is_empty());
    Ok((worlds, discrete.chain(ground.map(|(query, (_, text))| (query, text))).collect()))
}
