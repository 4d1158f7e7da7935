//! The score as a function of the parameters' values: what the optimisers climb.

use super::survey::{Profile, Survey};
use crate::learn::objective::Objective;
use crate::learn::parameters::{Group, Parameters};
use crate::learn::weights::Weights;

/// A score to maximise.
#[derive(Clone, Copy)]
pub struct Landscape<'a> {
    /// What may vary.
    pub parameters: &'a Parameters,
    /// What is known of them.
    pub survey: &'a Survey,
    /// How the weights depend on them.
    pub weights: &'a Weights,
    /// How the score depends on the weights.
    pub objective: &'a Objective,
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
    pub pulls: Vec<f64>,
}

/// A way to climb.
pub trait Climber {
    /// The next point, which is no lower, or `None` if there is no way up.
    fn step(&mut self) -> Option<Point>;

    /// Drops what earlier steps suggest, which may be why the latest gained so little.
    fn forget(&mut self);
}

impl<'a> Landscape<'a> {
    /// The point with these values, unless they make a distribution invalid or an example impossible.
    pub fn visit(&self, values: Vec<f64>) -> Option<Point> {
        let valuation = self.weights.evaluate(&values)?;
        let evaluation = self.objective.evaluate(&valuation);
        let (score, numbers, pulls) = (evaluation.score, valuation.numbers, evaluation.pulls);
        score.is_finite().then_some(Point { values, score, numbers, pulls })
    }

    /// The derivative of the score by each parameter.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        self.weights.gradient(&point.numbers, &point.pulls, point.values.len())
    }

    /// What is known of a parameter.
    pub fn profile(&self, parameter: usize) -> &'a Profile {
        &self.survey.profiles[parameter]
    }

    /// The parameters that the score depends on.
    pub fn touched(&self) -> impl Iterator<Item = usize> {
        (0..self.parameters.all.len()).filter(|&parameter| self.profile(parameter).is_touched)
    }

    /// The groups that the score depends on.
    pub fn groups(&self) -> impl Iterator<Item = &'a Group> {
        self.parameters
            .groups
            .iter()
            .filter(|group| self.profile(group.heads[0].index()).is_touched)
    }
}
