//! Finds the values of the parameters with the best score: starts, iterations and the rule to stop.

mod coordinates;
mod em;
mod escape;
mod estimates;
mod function;
mod lbfgs;
mod prior;
mod rounding;
mod start;
mod stats;
#[cfg(test)]
mod tests;
mod warnings;

use std::rc::Rc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use em::Em;
pub use estimates::Estimate;
use function::{Objective, Optimise, Point};
use lbfgs::Lbfgs;
pub use prior::Prior;
use start::{Keep, LIFT};
pub use stats::ParameterStats;

use super::compile::{Dataset, Ranked};
use super::options::{LearnOptions, LearnProgress};
use super::parameters::Learnables;
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::report::Optimiser;
use crate::task::RunContext;

// The values below are rules of thumb: no measurement of them is on record.
/// A run has converged after this many iterations in a row that gain less than the tolerance.
const PATIENCE: usize = 5;
/// After this many of those the optimiser drops its history, to confirm that it is at an optimum.
const RESET_AFTER: usize = 2;
/// The tolerance is relative to a log-likelihood of at least this size.
const LEAST_LOG_LIKELIHOOD: f64 = 1.0;
/// The tolerance is relative to an error of at least this size.
const LEAST_ERROR: f64 = 1e-6;
/// The share of its score that a result may lose to rounding.
const ROUNDING_SLACK: f64 = 1e-9;
/// A run that ends with a collapsed deviation is followed by at least so many from random starts.
const RESCUES: usize = 8;
/// A run from near the end of another has escaped it if its score is better by this share.
const ESCAPE_GAIN: f64 = 1e-6;
/// It has at least so many iterations to get there, and more if those evaluate fewer inputs than the second.
const ESCAPE_EFFORT: (usize, usize) = (20, 10_000_000);
/// The most escapes in a row.
const MOST_ESCAPES: usize = 10;

/// The best values that were found.
pub struct Fit {
    /// By parameter.
    pub values: Vec<f64>,
    /// By parameter.
    pub estimates: Vec<Estimate>,
    /// The log-likelihood or the mean squared error at the start and after each iteration, with the
    /// prior's term.
    pub curve: Vec<f64>,
    /// Whether it ended by the stopping rule.
    pub converged: bool,
    /// What may be wrong with the result.
    pub warnings: Vec<Diagnostic>,
}

/// The end of one run.
struct RunEnd {
    point: Point,
    /// The proofs that counted last, if not all do.
    ranked: Option<Rc<Ranked>>,
    curve: Vec<f64>,
    converged: bool,
    /// The deviations that have collapsed.
    collapses: Vec<usize>,
}

impl RunEnd {
    /// One without a collapsed deviation beats any with one.
    fn beats(&self, other: &RunEnd, margin: f64) -> bool {
        (self.collapses.is_empty(), self.point.score)
            > (other.collapses.is_empty(), other.point.score + margin)
    }
}

/// A score that a run must pass within so many iterations, or give up.
type Hurdle = (f64, usize);

pub struct Fitter<'a> {
    pub parameters: &'a Learnables,
    pub stats: &'a ParameterStats,
    pub data: &'a Dataset,
    pub prior: &'a Prior,
    pub has_targets: bool,
    pub optimiser: Optimiser,
    /// The seed, the restarts and the stopping rule.
    pub options: &'a LearnOptions,
    /// The bounds and the signal to stop.
    pub run_context: RunContext<'a>,
}

struct RunState {
    run: usize,
    best: Point,
    curve: Vec<f64>,
    /// How many of the latest iterations gained too little.
    stalled: usize,
    hurdle: Option<Hurdle>,
}

impl Fitter<'_> {
    /// The best of the runs, with standard errors if they are wanted.
    pub fn fit(&self, wants_errors: bool) -> Result<Fit, Halt> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.options.seed);
        let mut values = start::draw(&self.objective(None), Keep::Given, &mut random);
        let mut warnings = self.prepare(&mut values);
        let mut best = self.run(0, values, None, None)?;
        let wanted = self.options.restarts;
        let restarts = if best.collapses.is_empty() { wanted } else { wanted.max(RESCUES) };
        for run in 1..=restarts {
            if self.run_context.stop.is_due() {
                warnings.extend((run <= wanted).then(|| warnings::restarts_left(wanted - run + 1)));
                break;
            }
            let mut values = start::draw(&self.objective(None), Keep::Zeros, &mut random);
            self.prepare(&mut values);
            let end = unless_invalid(self.run(run, values, None, None))?;
            best = end.filter(|end| end.beats(&best, 0.0)).unwrap_or(best);
        }
        for run in restarts.saturating_add(1)..=restarts.saturating_add(MOST_ESCAPES) {
            match self.escape(run, &best, &mut random)? {
                Some(better) => best = better,
                None => break,
            }
        }
        Ok(self.conclude(best, warnings, wants_errors))
    }

    /// A better end than that of a run which has converged, if a run from nearby finds one.
    fn escape(
        &self,
        run: usize,
        from: &RunEnd,
        random: &mut Xoshiro256PlusPlus,
    ) -> Result<Option<RunEnd>, Halt> {
        if !from.converged || self.run_context.stop.is_due() {
            return Ok(None);
        }
        let (objective, score) = (self.objective(from.ranked.as_deref()), from.point.score);
        let values = escape::nudge(&objective, &from.point, random);
        let margin = ESCAPE_GAIN * self.magnitude(score);
        let iterations = ESCAPE_EFFORT.0.max(ESCAPE_EFFORT.1 / self.stats.size.max(1));
        let end = self.run(run, values, from.ranked.clone(), Some((score, iterations)));
        Ok(unless_invalid(end)?.filter(|end| end.beats(from, margin)))
    }

    fn conclude(&self, end: RunEnd, mut warnings: Vec<Diagnostic>, wants_errors: bool) -> Fit {
        let RunEnd { point, ranked, curve, converged, collapses } = end;
        let Fitter { data, options, has_targets, .. } = *self;
        let objective = self.objective(ranked.as_deref());
        let slack = ROUNDING_SLACK * self.magnitude(point.score);
        let point = rounding::round(&objective, point, slack);
        let mut estimates = match has_targets {
            true => vec![Estimate::default(); point.values.len()],
            false => estimates::counts(&objective, &point),
        };
        if wants_errors && converged && !self.run_context.stop.is_due() {
            estimates::add_errors(
                &objective,
                &point,
                has_targets.then_some(data.used),
                &mut estimates,
            );
        }
        let (values, is_closed) = (point.values, !options.closed_world.is_empty());
        warnings.extend(warnings::collapsed(&objective, &collapses));
        if !has_targets && !options.open_disjunctions {
            warnings.extend(warnings::closed(&objective, &values));
        }
        let positive =
            warnings::all_positive(&objective, &values, is_closed).filter(|_| !data.has_negatives);
        let extreme = warnings::extreme(&objective, &values, &estimates, data.used);
        warnings.extend(positive.or(extreme.filter(|_| options.prior_weight == 0.0)));
        warnings.extend(warnings::untouched(&objective));
        Fit { values, estimates, curve, converged, warnings }
    }

    fn objective<'a>(&'a self, ranked: Option<&'a Ranked>) -> Objective<'a> {
        let circuits = ranked.map_or(&self.data.objective, |ranked| &ranked.objective);
        let Fitter { parameters, stats, data, prior, .. } = *self;
        Objective { parameters, stats, weights: &data.weights, circuits, prior }
    }

    /// One run. If only the likeliest proofs count, it starts with those given, or else finds them.
    fn run(
        &self,
        run: usize,
        values: Vec<f64>,
        mut ranked: Option<Rc<Ranked>>,
        hurdle: Option<Hurdle>,
    ) -> Result<RunEnd, Halt> {
        if ranked.is_none() || self.options.refresh_proofs {
            ranked = self.data.rank(&values, None, self.run_context)?.map(Rc::new);
        }
        let evaluate = |ranked: Option<&Ranked>, values| {
            let point = self.objective(ranked).evaluate(values);
            point.ok_or_else(|| warnings::bad_start(self.parameters))
        };
        let mut point = evaluate(ranked.as_deref(), values)?;
        let mut state =
            RunState { run, best: point.clone(), curve: Vec::new(), stalled: 0, hurdle };
        self.record(&mut state, &point);
        while let Some((values, refreshed)) = self.iterate(&mut state, point, ranked.as_deref())? {
            point = evaluate(Some(ranked.insert(Rc::new(refreshed))), values)?;
            self.record(&mut state, &point);
        }
        let RunState { best, curve, stalled, .. } = state;
        let collapses =
            warnings::collapses(&self.objective(ranked.as_deref()), &best, self.has_targets);
        Ok(RunEnd { point: best, ranked, curve, converged: stalled >= PATIENCE, collapses })
    }

    /// Adjusts a start so that the optimiser can leave it.
    fn prepare(&self, values: &mut [f64]) -> Vec<Diagnostic> {
        let objective = self.objective(None);
        if self.has_targets {
            start::lift(&objective, values, LIFT, |_| true);
            return Vec::new();
        }
        if self.options.open_disjunctions {
            let rests: Vec<usize> = start::disjunctions(&objective).map(|(_, rest)| rest).collect();
            start::lift(&objective, values, LIFT, |at| rests.binary_search(&at).is_ok());
        } else {
            start::close_disjunctions(&objective, values);
        }
        warnings::raised(&objective, &start::raise_fatal_zeros(&objective, values))
    }

    /// Iterates to the end of the run. If the k likeliest proofs change on the way, it stops and
    /// returns the values with the new proofs.
    fn iterate(
        &self,
        state: &mut RunState,
        point: Point,
        ranked: Option<&Ranked>,
    ) -> Result<Option<(Vec<f64>, Ranked)>, Halt> {
        let mut optimiser: Box<dyn Optimise> = match self.optimiser {
            Optimiser::Em => Box::new(Em::new(self.objective(ranked), point)),
            Optimiser::Lbfgs => Box::new(Lbfgs::new(self.objective(ranked), point)),
        };
        while state.stalled < PATIENCE
            && state.curve.len() <= self.options.max_iterations
            && state
                .hurdle
                .is_none_or(|(score, last)| state.curve.len() <= last || state.best.score > score)
            && !self.run_context.stop.is_due()
        {
            if state.stalled == RESET_AFTER {
                optimiser.forget();
            }
            let Some(point) = optimiser.step() else {
                state.stalled = PATIENCE;
                break;
            };
            let rank = || self.data.rank(&point.values, ranked, self.run_context);
            match self.options.refresh_proofs.then(rank) {
                None | Some(Ok(None)) => self.record(state, &point),
                Some(Ok(Some(refreshed))) => return Ok(Some((point.values, refreshed))),
                Some(Err(Halt::Stopped)) => break,
                Some(Err(other)) => return Err(other),
            }
        }
        Ok(None)
    }

    fn record(&self, state: &mut RunState, point: &Point) {
        let gain = point.score - state.best.score;
        let is_stalled =
            !state.curve.is_empty() && gain <= self.options.tolerance * self.magnitude(point.score);
        state.stalled = if is_stalled { state.stalled + 1 } else { 0 };
        if gain >= 0.0 {
            state.best = point.clone();
        }
        let score = shown_score(point.score, self.has_targets);
        if let Some(report) = &self.options.progress {
            report(LearnProgress { run: state.run, iteration: state.curve.len(), score });
        }
        state.curve.push(score);
    }

    fn magnitude(&self, score: f64) -> f64 {
        score.abs().max(if self.has_targets { LEAST_ERROR } else { LEAST_LOG_LIKELIHOOD })
    }
}

/// A start that was drawn may be invalid, which costs that run alone.
fn unless_invalid(end: Result<RunEnd, Halt>) -> Result<Option<RunEnd>, Halt> {
    match end {
        Err(Halt::Invalid(_) | Halt::Stopped) => Ok(None),
        other => other.map(Some),
    }
}

/// A score as it is reported: an error is positive.
pub fn shown_score(score: f64, has_targets: bool) -> f64 {
    if has_targets { 0.0 - score } else { score }
}
