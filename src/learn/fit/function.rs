//! The score as a function of the parameters' values: what the optimisers maximise.

use std::sync::Arc;

use super::prior::Prior;
use super::stats::{ParameterScale, ParameterStats};
use crate::learn::objective::CompiledExamples;
use crate::learn::parameters::{Learnables, Simplex};
use crate::learn::weights::{Valuation, Weights};

#[derive(Clone, Copy)]
pub struct Objective<'a> {
    pub parameters: &'a Learnables,
    pub stats: &'a ParameterStats,
    /// How the weights depend on them.
    pub weights: &'a Weights,
    /// How the score depends on the weights.
    pub circuits: &'a CompiledExamples,
    pub prior: &'a Prior,
}

/// Values of the parameters whose score is finite.
#[derive(Clone, Debug)]
pub struct Point {
    /// By parameter.
    pub values: Vec<f64>,
    /// Higher is better.
    pub score: f64,
    pub valuation: Arc<Valuation>,
    /// By weight: the derivative of the score by its logarithm.
    pub adjoints: Vec<f64>,
}

/// An iterative optimiser.
pub trait Optimise {
    /// The next point, which is no lower, or `None` if there is no way up.
    fn step(&mut self) -> Option<Point>;

    /// Drops the history of earlier steps, in case it is what slows the progress.
    fn forget(&mut self);
}

impl<'a> Objective<'a> {
    /// The point with these values, unless they make a distribution invalid or an example impossible.
    pub fn evaluate(&self, values: Vec<f64>) -> Option<Point> {
        let valuation = self.weights.evaluate(&values)?;
        let evaluation = self.circuits.evaluate(&valuation);
        let score = evaluation.score + self.prior.evaluate(self.parameters, &values, |_, _| {});
        let (valuation, adjoints) = (Arc::new(valuation), evaluation.adjoints);
        score.is_finite().then_some(Point { values, score, valuation, adjoints })
    }

    /// The score of a point without the prior's term.
    pub fn fit_alone(&self, point: &Point) -> f64 {
        point.score - self.prior.evaluate(self.parameters, &point.values, |_, _| {})
    }

    /// The derivative of the score by each parameter.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        let Point { values, valuation, adjoints, .. } = point;
        let mut gradient = self.weights.gradient(valuation, adjoints, values.len());
        self.prior.evaluate(self.parameters, values, |at, slope| gradient[at] += slope);
        gradient
    }

    /// For each parameter, a change that moves the logarithm of a typical weight by one.
    pub fn units(&self, point: &Point) -> Vec<f64> {
        let mut units = self.weights.units(&point.valuation, &point.adjoints, point.values.len());
        // The slope of a lone integral vanishes at the optimum, and says nothing of its scale.
        for argument in self.weights.integrals.iter().flat_map(|integral| &integral.arguments) {
            let at = argument.parameter;
            units[at] = units[at].min(self.scale(at).spread);
        }
        units
    }

    /// What is known of a parameter.
    pub fn scale(&self, parameter: usize) -> &'a ParameterScale {
        &self.stats.scales[parameter]
    }

    /// The parameters that the score depends on.
    pub fn touched(&self) -> impl Iterator<Item = usize> {
        (0..self.parameters.all.len()).filter(|&parameter| self.scale(parameter).is_touched)
    }

    /// The groups that the score depends on.
    pub fn groups(&self) -> impl Iterator<Item = &'a Simplex> {
        self.parameters.groups.iter().filter(|group| self.scale(group.heads[0].index()).is_touched)
    }
}
