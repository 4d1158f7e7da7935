//! Finds the values of the parameters with the best score: starts, iterations and the rule to stop.

mod coordinates;
mod doubts;
mod em;
mod landscape;
mod lbfgs;
mod start;
mod survey;
#[cfg(test)]
mod tests;
mod tidy;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use em::Em;
use landscape::{Climber, Landscape, Point};
use lbfgs::Lbfgs;
use start::{Keep, LIFT};
pub use survey::Survey;

use super::compile::{Dataset, Ranked};
use super::parameters::Parameters;
use super::{LearnOptions, LearnProgress, Optimiser};
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::task::RunContext;

/// A run has converged after so many iterations in a row that gain less than the tolerance.
const PATIENCE: usize = 5;
/// After so many of those the optimiser starts afresh, to confirm that it is at an optimum.
const DOUBT: usize = 2;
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

/// What fitting needs.
pub struct Fitter<'a> {
    /// What may vary.
    pub parameters: &'a Parameters,
    /// What is known of them.
    pub survey: &'a Survey,
    /// The examples.
    pub data: &'a Dataset,
    /// Whether those have targets.
    pub has_targets: bool,
    /// How to climb.
    pub optimiser: Optimiser,
    /// The seed, the restarts and the stopping rule.
    pub options: &'a LearnOptions,
    /// The bounds and the signal to stop.
    pub run_context: RunContext<'a>,
}

/// How one run is going.
struct Climb {
    run: usize,
    best: Point,
    curve: Vec<f64>,
    /// How many of the latest iterations gained too little.
    quiet: usize,
}

impl Fitter<'_> {
    /// The best of the runs. One without a collapsed deviation beats any with one.
    pub fn fit(&self) -> Result<Fit, Halt> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.options.seed);
        let landscape = self.landscape(None);
        let mut best = self.run(0, start::draw(&landscape, Keep::Given, &mut random))?;
        for run in 1..=self.options.restarts {
            if self.run_context.stop.is_due() {
                best.warnings.push(doubts::restarts_left(self.options.restarts - run + 1));
                break;
            }
            let rank = |fit: &Fit| (!fit.has_collapsed, fit.score);
            match self.run(run, start::draw(&landscape, Keep::Zeros, &mut random)) {
                Ok(fit) if rank(&fit) > rank(&best) => best = fit,
                // A random start may be invalid, which costs that run alone.
                Ok(_) | Err(Halt::Invalid(_) | Halt::Stopped) => {}
                Err(other) => return Err(other),
            }
        }
        best.warnings.extend(doubts::untouched(&landscape));
        Ok(best)
    }

    fn landscape<'a>(&'a self, ranked: Option<&'a Ranked>) -> Landscape<'a> {
        let objective = ranked.map_or(&self.data.objective, |ranked| &ranked.objective);
        Landscape {
            parameters: self.parameters,
            survey: self.survey,
            weights: &self.data.weights,
            objective,
        }
    }

    fn run(&self, run: usize, mut values: Vec<f64>) -> Result<Fit, Halt> {
        let mut warnings = self.prepare(&mut values);
        let mut ranked = self.data.rank(&values, None, self.run_context)?;
        let visit = |ranked: Option<&Ranked>, values| {
            self.landscape(ranked).visit(values).ok_or_else(|| doubts::bad_start(self.parameters))
        };
        let mut point = visit(ranked.as_ref(), values)?;
        let mut climb = Climb { run, best: point.clone(), curve: Vec::new(), quiet: 0 };
        self.record(&mut climb, &point);
        while let Some((values, refreshed)) = self.climb(&mut climb, point, ranked.as_ref())? {
            point = visit(Some(ranked.insert(refreshed)), values)?;
            self.record(&mut climb, &point);
        }
        let Climb { best, curve, quiet, .. } = climb;
        let (landscape, slack) =
            (self.landscape(ranked.as_ref()), ROUNDING_SLACK * self.magnitude(best.score));
        let Point { values, score, .. } = tidy::tidy(&landscape, best, slack);
        let collapsed = doubts::collapsed(&landscape, &values);
        let has_collapsed = !collapsed.is_empty();
        warnings.extend(collapsed);
        if !self.has_targets {
            warnings.extend(doubts::closed(&landscape, &values));
        }
        Ok(Fit { values, curve, converged: quiet >= PATIENCE, warnings, score, has_collapsed })
    }

    /// Adjusts a start so that the optimiser can leave it.
    fn prepare(&self, values: &mut [f64]) -> Vec<Diagnostic> {
        let landscape = self.landscape(None);
        if self.has_targets {
            start::lift(&landscape, values, LIFT, |_| true);
            return Vec::new();
        }
        if self.options.open_disjunctions {
            let rests: Vec<usize> = start::disjunctions(&landscape).map(|(_, rest)| rest).collect();
            start::lift(&landscape, values, LIFT, |at| rests.binary_search(&at).is_ok());
        } else {
            start::close_disjunctions(&landscape, values);
        }
        doubts::revived(&landscape, &start::revive(&landscape, values))
    }

    /// Iterates to the end of the run, or until other proofs are the likeliest, which it returns.
    fn climb(
        &self,
        climb: &mut Climb,
        point: Point,
        ranked: Option<&Ranked>,
    ) -> Result<Option<(Vec<f64>, Ranked)>, Halt> {
        let mut climber: Box<dyn Climber> = match self.optimiser {
            Optimiser::Em => Box::new(Em::new(self.landscape(ranked), point)),
            Optimiser::Lbfgs => Box::new(Lbfgs::new(self.landscape(ranked), point)),
        };
        while climb.quiet < PATIENCE
            && climb.curve.len() <= self.options.max_iterations
            && !self.run_context.stop.is_due()
        {
            if climb.quiet == DOUBT {
                climber.forget();
            }
            let Some(point) = climber.step() else {
                climb.quiet = PATIENCE;
                break;
            };
            match self
                .options
                .refresh_proofs
                .then(|| self.data.rank(&point.values, ranked, self.run_context))
            {
                None | Some(Ok(None)) => self.record(climb, &point),
                Some(Ok(Some(refreshed))) => return Ok(Some((point.values, refreshed))),
                Some(Err(Halt::Stopped)) => break,
                Some(Err(other)) => return Err(other),
            }
        }
        Ok(None)
    }

    fn record(&self, climb: &mut Climb, point: &Point) {
        let gain = point.score - climb.best.score;
        let is_quiet =
            !climb.curve.is_empty() && gain <= self.options.tolerance * self.magnitude(point.score);
        climb.quiet = if is_quiet { climb.quiet + 1 } else { 0 };
        if gain >= 0.0 {
            climb.best = point.clone();
        }
        let score = shown_score(point.score, self.has_targets);
        if let Some(report) = &self.options.progress {
            report(LearnProgress { run: climb.run, iteration: climb.curve.len(), score });
        }
        climb.curve.push(score);
    }

    fn magnitude(&self, score: f64) -> f64 {
        score.abs().max(if self.has_targets { LEAST_ERROR } else { LEAST_LOG_LIKELIHOOD })
    }
}

/// A score as it is reported: an error is positive.
pub fn shown_score(score: f64, has_targets: bool) -> f64 {
    if has_targets { 0.0 - score } else { score }
}
