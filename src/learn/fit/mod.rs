//! Finds the values of the parameters with the best score: starts, iterations and the rule to stop.

mod coordinates;
mod em;
mod function;
mod lbfgs;
mod rounding;
mod start;
mod stats;
#[cfg(test)]
mod tests;
mod warnings;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use em::Em;
use function::{Objective, Optimise, Point};
use lbfgs::Lbfgs;
use start::{Keep, LIFT};
pub use stats::ParameterStats;

use super::compile::{Dataset, Ranked};
use super::options::{LearnOptions, LearnProgress};
use super::parameters::Parameters;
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

/// The end of one run.
pub struct Fit {
    /// By parameter.
    pub values: Vec<f64>,
    /// The log-likelihood or the mean squared error at the start and after each iteration.
    pub curve: Vec<f64>,
    /// Whether it ended by the stopping rule.
    pub converged: bool,
    /// What may be wrong with the result.
    pub warnings: Vec<Diagnostic>,
    /// Higher is better.
    score: f64,
    has_collapsed: bool,
}

pub struct Fitter<'a> {
    pub parameters: &'a Parameters,
    pub stats: &'a ParameterStats,
    pub data: &'a Dataset,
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
}

impl Fitter<'_> {
    /// The best of the runs. One without a collapsed deviation beats any with one.
    pub fn fit(&self) -> Result<Fit, Halt> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.options.seed);
        let objective = self.objective(None);
        let mut best = self.run(0, start::draw(&objective, Keep::Given, &mut random))?;
        for run in 1..=self.options.restarts {
            if self.run_context.stop.is_due() {
                best.warnings.push(warnings::restarts_left(self.options.restarts - run + 1));
                break;
            }
            let rank = |fit: &Fit| (!fit.has_collapsed, fit.score);
            match self.run(run, start::draw(&objective, Keep::Zeros, &mut random)) {
                Ok(fit) if rank(&fit) > rank(&best) => best = fit,
                // A random start may be invalid, which costs that run alone.
                Ok(_) | Err(Halt::Invalid(_) | Halt::Stopped) => {}
                Err(other) => return Err(other),
            }
        }
        best.warnings.extend(warnings::untouched(&objective));
        Ok(best)
    }

    fn objective<'a>(&'a self, ranked: Option<&'a Ranked>) -> Objective<'a> {
        let circuits = ranked.map_or(&self.data.objective, |ranked| &ranked.objective);
        let Fitter { parameters, stats, data, .. } = *self;
        Objective { parameters, stats, weights: &data.weights, circuits }
    }

    fn run(&self, run: usize, mut values: Vec<f64>) -> Result<Fit, Halt> {
        let mut warnings = self.prepare(&mut values);
        let mut ranked = self.data.rank(&values, None, self.run_context)?;
        let evaluate = |ranked: Option<&Ranked>, values| {
            let point = self.objective(ranked).evaluate(values);
            point.ok_or_else(|| warnings::bad_start(self.parameters))
        };
        let mut point = evaluate(ranked.as_ref(), values)?;
        let mut state = RunState { run, best: point.clone(), curve: Vec::new(), stalled: 0 };
        self.record(&mut state, &point);
        while let Some((values, refreshed)) = self.iterate(&mut state, point, ranked.as_ref())? {
            point = evaluate(Some(ranked.insert(refreshed)), values)?;
            self.record(&mut state, &point);
        }
        let RunState { best, curve, stalled, .. } = state;
        let (objective, slack) =
            (self.objective(ranked.as_ref()), ROUNDING_SLACK * self.magnitude(best.score));
        let Point { values, score, .. } = rounding::round(&objective, best, slack);
        let collapsed = warnings::collapsed(&objective, &values);
        let has_collapsed = !collapsed.is_empty();
        warnings.extend(collapsed);
        if !self.has_targets {
            warnings.extend(warnings::closed(&objective, &values));
        }
        Ok(Fit { values, curve, converged: stalled >= PATIENCE, warnings, score, has_collapsed })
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

/// A score as it is reported: an error is positive.
pub fn shown_score(score: f64, has_targets: bool) -> f64 {
    if has_targets { 0.0 - score } else { score }
}
