//! The score as a function of the parameters' values: what the optimisers maximise.

use super::stats::{ParameterScale, ParameterStats};
use crate::learn::objective::CompiledExamples;
use crate::learn::parameters::{Parameters, Simplex};
use crate::learn::weights::Weights;

#[derive(Clone, Copy)]
pub struct Objective<'a> {
    pub parameters: &'a Parameters,
    pub stats: &'a ParameterStats,
    /// How the weights depend on them.
    pub weights: &'a Weights,
    /// How the score depends on the weights.
    pub circuits: &'a CompiledExamples,
}

/// Values of the parameters whose score is finite.
#[derive(Clone, Debug)]
pub struct Point {
    /// By parameter.
    pub values: Vec<f64>,
    /// Higher is better.
    pub score: f64,
    /// By expression.
    pub numbers: Vec<f64>,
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
        let (score, numbers, adjoints) = (evaluation.score, valuation.numbers, evaluation.adjoints);
        score.is_finite().then_some(Point { values, score, numbers, adjoints })
    }

    /// The derivative of the score by each parameter.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        self.weights.gradient(&point.numbers, &point.adjoints, point.values.len())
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
