//! Expectation maximisation (Gutmann's thesis, 7.2), sped up by squared extrapolation (SQUAREM;
//! Varadhan and Roland 2008).
//!
//! A step makes two plain updates, extrapolates along them and updates once more. It falls back to
//! the plain updates where that is no better, so the likelihood never falls.

use super::function::{Objective, Optimise, Point};
use super::prior::{Imagined, PriorTerm, variance};
use super::stats::direct;
use crate::algebra::ExpressionId;
use crate::ground::Cell;
use crate::learn::weights::Weight;
use crate::model::MarkerRole;
use crate::numeric::Family;

// The values below are rules of thumb: no measurement of them is on record.
/// A probability with a positive count stays at least this large, so that it can grow again.
const LEAST_PROBABILITY: f64 = 1e-20;
/// Extrapolation shrinks a positive number to no less than this share of its plain update.
const STEEPEST_FALL: f64 = 0.1;
/// The bound on the length of an extrapolation grows and shrinks by this factor.
const STEP_FACTOR: f64 = 4.0;

pub struct Em<'a> {
    objective: Objective<'a>,
    point: Point,
    max_step: f64,
}

impl<'a> Em<'a> {
    pub fn new(objective: Objective<'a>, point: Point) -> Em<'a> {
        Em { objective, point, max_step: 1.0 }
    }

    /// Extrapolates from the present values and two updates of them. Also gives the step length.
    fn extrapolate(&self, first: &[f64], second: &[f64]) -> (Vec<f64>, f64) {
        let (objective, start) = (&self.objective, &self.point.values);
        let change = |at: usize| first[at] - start[at];
        let bend = |at: usize| second[at] - first[at] - change(at);
        let scaled = |length: f64, at| square(length / objective.scale(at).spread);
        let changes: f64 = objective.touched().map(|at| scaled(change(at), at)).sum();
        let bends: f64 = objective.touched().map(|at| scaled(bend(at), at)).sum();
        let length = (changes / bends).sqrt().min(self.max_step).max(1.0);
        let mut values = second.to_vec();
        for at in objective.touched() {
            let value = start[at] + 2.0 * length * change(at) + square(length) * bend(at);
            values[at] = match objective.parameters.all[at].role {
                MarkerRole::Location => value,
                _ if second[at] == 0.0 => 0.0,
                _ => value.max(STEEPEST_FALL * second[at]).max(objective.scale(at).floor),
            };
        }
        objective.groups().for_each(|group| group.normalise(&mut values));
        (values, length)
    }
}

impl Optimise for Em<'_> {
    fn step(&mut self) -> Option<Point> {
        let objective = self.objective;
        let first = maximise(&objective, &self.point);
        let first = (first != self.point.values).then(|| objective.evaluate(first))??;
        let second = maximise(&objective, &first);
        let (far, length) = self.extrapolate(&first.values, &second);
        let far =
            objective.evaluate(far).and_then(|far| objective.evaluate(maximise(&objective, &far)));
        let next = match far.filter(|far| far.score >= first.score) {
            Some(far) => {
                self.max_step *= if length == self.max_step { STEP_FACTOR } else { 1.0 };
                far
            }
            None => {
                self.max_step = (length / STEP_FACTOR).max(1.0);
                objective.evaluate(second).unwrap_or(first)
            }
        };
        self.point = next.clone();
        Some(next)
    }

    /// The longest step is kept: it adapts by itself, and slow progress calls for a long one.
    fn forget(&mut self) {}
}

/// The plain update: the values that are likeliest given a point's expected counts.
pub fn maximise(objective: &Objective<'_>, point: &Point) -> Vec<f64> {
    let (weights, mut counts) = (objective.weights, vec![0.0; point.values.len()]);
    let mut observations = Vec::new();
    let counted = weights.all.iter().zip(&point.adjoints);
    for (weight, &count) in counted.filter(|(_, count)| **count > 0.0) {
        match *weight {
            Weight::Value(id) => {
                direct(&weights.expressions, id).into_iter().for_each(|at| counts[at] += count);
            }
            Weight::Cell(Family::Gaussian, ref ids, Cell::Point(value)) => {
                observations.push(Observed { value, count, mean: ids[0], deviation: ids[1] });
            }
            _ => {}
        }
    }
    for term in objective.prior.terms.iter().filter(|term| term.imagined == Imagined::Outcomes) {
        counts[term.parameter] += term.weight * term.centre;
    }
    let mut values = point.values.clone();
    for group in objective.groups() {
        let total: f64 = group.members().map(|member| counts[member]).sum();
        for member in group.members().filter(|_| total > 0.0) {
            let least = if counts[member] > 0.0 { LEAST_PROBABILITY } else { 0.0 };
            values[member] = group.mass * f64::max(counts[member] / total, least);
        }
    }
    fit_gaussians(objective, point, &observations, &mut values);
    values
}

/// A value, and how often a Gaussian is expected to have produced it.
struct Observed {
    value: f64,
    count: f64,
    mean: ExpressionId,
    deviation: ExpressionId,
}

/// The means under the old deviations, then the deviations around the new means.
fn fit_gaussians(
    objective: &Objective<'_>,
    point: &Point,
    observations: &[Observed],
    values: &mut [f64],
) {
    let learned = |id| direct(&objective.weights.expressions, id);
    let old = |id: ExpressionId| point.valuation.numbers[id.index()];
    let (parameters, prior) = (objective.parameters, &objective.prior.terms);
    let shifts = observations.iter().filter_map(|observed| {
        let precision = observed.count / square(old(observed.deviation));
        Some((
            learned(observed.mean)?,
            precision,
            precision * (observed.value - old(observed.mean)),
        ))
    });
    let imagined = prior.iter().filter_map(|&PriorTerm { parameter, imagined, centre, weight }| {
        let Imagined::Measurements { precision, width } = imagined else { return None };
        let width = width.map_or(1.0, |at| variance(parameters, at, point.values[at]));
        let precision = weight * precision / width;
        Some((parameter, precision, precision * (centre - point.values[parameter])))
    });
    for (mean, shift) in averages(values.len(), shifts.chain(imagined)) {
        values[mean] += shift;
    }
    let squares = observations.iter().filter_map(|observed| {
        let mean = learned(observed.mean).map_or(old(observed.mean), |mean| values[mean]);
        let error = observed.count * square(observed.value - mean);
        Some((learned(observed.deviation)?, observed.count, error))
    });
    let imagined =
        prior.iter().filter_map(
            |&PriorTerm { parameter, imagined, centre, weight }| match imagined {
                Imagined::Errors => {
                    Some((parameter, weight, weight * variance(parameters, parameter, centre)))
                }
                Imagined::Measurements { precision, width } => {
                    Some((width?, 0.0, weight * precision * square(values[parameter] - centre)))
                }
                _ => None,
            },
        );
    for (at, variance) in averages(values.len(), squares.chain(imagined)) {
        let is_variance = objective.parameters.all[at].role == MarkerRole::Variance;
        values[at] =
            if is_variance { variance } else { variance.sqrt() }.max(objective.scale(at).floor);
    }
}

/// The weighted average of each parameter that has any `(parameter, weight, weighted value)`.
fn averages(
    parameters: usize,
    items: impl Iterator<Item = (usize, f64, f64)>,
) -> Vec<(usize, f64)> {
    let mut sums = vec![(0.0, 0.0); parameters];
    for (at, weight, value) in items {
        sums[at] = (sums[at].0 + weight, sums[at].1 + value);
    }
    let weighed = sums.into_iter().enumerate().filter(|(_, (weight, _))| *weight > 0.0);
    weighed.map(|(at, (weight, sum))| (at, sum / weight)).collect()
}

fn square(number: f64) -> f64 {
    number * number
}
