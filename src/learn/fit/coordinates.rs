//! Unbounded coordinates for the parameters, in which a gradient method can move freely.

use libm::{exp, log};

use super::function::{Objective, Point};
use crate::model::MarkerRole;

/// One coordinate for each parameter that may move. A probability of zero stays zero.
#[derive(Clone)]
pub struct Coordinates<'a> {
    objective: Objective<'a>,
    free: Vec<usize>,
    start: Vec<f64>,
    /// By parameter: the change of a location or a coefficient for one step of its coordinate.
    /// Without it, data in very large units would give a tiny slope, which looks like an optimum.
    units: Vec<f64>,
}

impl<'a> Coordinates<'a> {
    pub fn new(objective: Objective<'a>, point: &Point) -> Coordinates<'a> {
        let (values, units) = (&point.values, objective.units(point));
        let is_free = |&at: &usize| {
            values[at] > 0.0 || objective.parameters.all[at].role != MarkerRole::Probability
        };
        let free = objective.touched().filter(is_free).collect();
        Coordinates { objective, free, start: values.clone(), units }
    }

    fn role(&self, at: usize) -> MarkerRole {
        self.objective.parameters.all[at].role
    }

    /// The position of the point that the coordinates were made around.
    pub fn origin(&self) -> Vec<f64> {
        let coordinate = |&at: &usize| {
            let (value, scale) = (self.start[at], self.objective.scale(at));
            match self.role(at) {
                MarkerRole::Location | MarkerRole::Coefficient => 0.0,
                MarkerRole::Fraction => log(value / (1.0 - value)),
                _ => log((value - scale.floor).max(1e-12 * value)),
            }
        };
        self.free.iter().map(coordinate).collect()
    }

    /// The values at a position. A group's probabilities are the softmax of their coordinates.
    pub fn values(&self, position: &[f64]) -> Vec<f64> {
        let mut values = self.start.clone();
        for (&at, &coordinate) in self.free.iter().zip(position) {
            let scale = self.objective.scale(at);
            values[at] = match self.role(at) {
                MarkerRole::Location | MarkerRole::Coefficient => {
                    self.start[at] + coordinate * self.units[at]
                }
                MarkerRole::Fraction => 1.0 / (1.0 + exp(-coordinate.clamp(-30.0, 30.0))),
                _ => scale.floor + exp(coordinate.clamp(-300.0, 300.0)),
            };
        }
        self.objective.groups().for_each(|group| group.normalise(&mut values));
        values
    }

    /// The derivative of the score by each coordinate.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        let (values, mut slopes) = (&point.values, self.objective.gradient(point));
        for group in self.objective.groups().filter(|group| group.mass > 0.0) {
            let mean = group.members().map(|at| values[at] * slopes[at]).sum::<f64>() / group.mass;
            group.members().for_each(|at| slopes[at] -= mean);
        }
        let stretch = |at: usize| match self.role(at) {
            MarkerRole::Location | MarkerRole::Coefficient => self.units[at],
            MarkerRole::Fraction => values[at] * (1.0 - values[at]),
            _ => values[at] - self.objective.scale(at).floor,
        };
        self.free.iter().map(|&at| slopes[at] * stretch(at)).collect()
    }
}
