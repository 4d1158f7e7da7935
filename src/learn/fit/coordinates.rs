//! Unbounded coordinates for the parameters, in which a gradient method can move freely.

use libm::{exp, log};

use super::landscape::{Landscape, Point};
use crate::model::MarkerRole;

/// One coordinate for each parameter that may move. A probability of zero stays zero.
#[derive(Clone)]
pub struct Coordinates<'a> {
    landscape: Landscape<'a>,
    free: Vec<usize>,
    start: Vec<f64>,
}

impl<'a> Coordinates<'a> {
    /// The coordinates around some values.
    pub fn new(landscape: Landscape<'a>, values: &[f64]) -> Coordinates<'a> {
        let is_free = |&at: &usize| {
            values[at] > 0.0 || landscape.parameters.all[at].role != MarkerRole::Probability
        };
        let free = landscape.touched().filter(is_free).collect();
        Coordinates { landscape, free, start: values.to_vec() }
    }

    fn role(&self, at: usize) -> MarkerRole {
        self.landscape.parameters.all[at].role
    }

    /// The position of the values that the coordinates were made around.
    pub fn origin(&self) -> Vec<f64> {
        let coordinate = |&at: &usize| {
            let (value, profile) = (self.start[at], self.landscape.profile(at));
            match self.role(at) {
                MarkerRole::Location => value / profile.spread,
                MarkerRole::Coefficient => value,
                MarkerRole::Fraction => log(value / (1.0 - value)),
                _ => log((value - profile.floor).max(1e-12 * value)),
            }
        };
        self.free.iter().map(coordinate).collect()
    }

    /// The values at a position. A group's probabilities are the softmax of their coordinates.
    pub fn values(&self, position: &[f64]) -> Vec<f64> {
        let mut values = self.start.clone();
        for (&at, &coordinate) in self.free.iter().zip(position) {
            let profile = self.landscape.profile(at);
            values[at] = match self.role(at) {
                MarkerRole::Location => coordinate * profile.spread,
                MarkerRole::Coefficient => coordinate,
                MarkerRole::Fraction => 1.0 / (1.0 + exp(-coordinate.clamp(-30.0, 30.0))),
                _ => profile.floor + exp(coordinate.clamp(-300.0, 300.0)),
            };
        }
        self.landscape.groups().for_each(|group| group.normalise(&mut values));
        values
    }

    /// The derivative of the score by each coordinate.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        let (values, mut slopes) = (&point.values, self.landscape.gradient(point));
        for group in self.landscape.groups().filter(|group| group.room > 0.0) {
            let mean = group.members().map(|at| values[at] * slopes[at]).sum::<f64>() / group.room;
            group.members().for_each(|at| slopes[at] -= mean);
        }
        let stretch = |at: usize| match self.role(at) {
            MarkerRole::Location => self.landscape.profile(at).spread,
            MarkerRole::Coefficient => 1.0,
            MarkerRole::Fraction => values[at] * (1.0 - values[at]),
            _ => values[at] - self.landscape.profile(at).floor,
        };
        self.free.iter().map(|&at| slopes[at] * stretch(at)).collect()
    }
}
