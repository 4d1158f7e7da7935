//! How much the examples say about each learned value: its expected counts and its standard error.
//!
//! The errors come from the curvature of the score, which allows for all that is not observed. The
//! curvature is a central difference of the gradient.

use super::function::{Objective, Point};
use super::stats::direct;
use crate::learn::weights::Weight;
use crate::model::MarkerRole;
use crate::numeric::Family;

// The values below are rules of thumb: no measurement of them is on record.
/// A probability nearer to zero than this share of its group's mass is at the edge of its range.
pub const EDGE: f64 = 1e-6;
/// The relative step of a difference.
const STEP: f64 = 1e-3;
/// The score under a Laplace distribution has a kink at each value, and is curved only on a large scale.
const STEP_OVER_KINKS: f64 = 0.5;
/// A direction is flat if the others explain all but this share of its curvature.
const FLAT: f64 = 1e-5;
/// A value is not determined if it moves by more than this for a unit step along a flat direction.
const DRIFT: f64 = 1e-2;
/// The curvature is found for so many directions whatever it costs, and never for more than the second.
const DIRECTIONS: (usize, usize) = (30, 300);
/// In between, it may take so many evaluations of an input.
const EFFORT: usize = 20_000_000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// For a probability, how often its outcome is expected to have occurred.
    pub count: Option<f64>,
    /// How often its choice is expected to have been made, or its distribution to have been drawn from.
    pub trials: Option<f64>,
    pub std_error: Option<f64>,
    /// Whether the error takes the expected counts for observed ones, which makes it a lower bound.
    pub is_lower_bound: bool,
}

/// The expected counts of each parameter, for a log-likelihood.
pub fn counts(objective: &Objective<'_>, point: &Point) -> Vec<Estimate> {
    let (weights, mut uses) = (objective.weights, vec![None; point.values.len()]);
    for id in &objective.stats.used {
        let ids = match &weights.all[id.index()] {
            Weight::Value(id) => std::slice::from_ref(id),
            Weight::Cell(_, ids, _) => ids,
            Weight::Integral(_) => &[],
        };
        for at in ids.iter().filter_map(|&id| direct(&weights.expressions, id)) {
            *uses[at].get_or_insert(0.0) += point.adjoints[id.index()];
        }
    }
    // An integral does not say what happened within it.
    let arguments = weights.integrals.iter().flat_map(|integral| &integral.arguments);
    arguments.for_each(|argument| uses[argument.parameter] = None);
    let mut all: Vec<_> =
        uses.iter().map(|&trials| Estimate { trials, ..Estimate::default() }).collect();
    for group in objective.groups().filter(|group| group.members().any(|at| uses[at].is_some())) {
        let trials = Some(group.members().filter_map(|at| uses[at]).sum());
        for at in group.members() {
            (all[at].count, all[at].trials) = (uses[at].or(Some(0.0)), trials);
        }
    }
    all
}

/// A way in which the values can move: one rises, and for a probability the largest of its group falls.
struct Direction {
    rising: usize,
    falling: Option<usize>,
    step: f64,
}

/// Adds the standard errors at an optimum. `examples` is their number, if the score is a mean
/// squared error.
pub fn add_errors(
    objective: &Objective<'_>,
    point: &Point,
    examples: Option<usize>,
    estimates: &mut [Estimate],
) {
    let directions = directions(objective, point);
    let count = directions.len();
    let is_cheap = count <= DIRECTIONS.1 && 2 * count * objective.stats.size <= EFFORT;
    if count > DIRECTIONS.0 && !is_cheap {
        return add_lower_bounds(objective, point, estimates);
    }
    // Least squares estimates the variance of the targets from the errors that remain.
    let scale = match examples {
        None => 1.0,
        Some(examples) if examples <= count => return,
        Some(examples) => -2.0 * objective.fit_alone(point) / (examples - count) as f64,
    };
    let Some(curvature) = curvature(objective, point, &directions) else { return };
    let covariance = invert(curvature);
    for at in objective.touched() {
        let moves = |&index: &usize| {
            directions[index].rising == at || directions[index].falling == Some(at)
        };
        let own: Vec<usize> = (0..count).filter(moves).collect();
        let variance: f64 = own
            .iter()
            .flat_map(|&i| own.iter().map(move |&j| (i, j)))
            .map(|(i, j)| covariance[i][j])
            .sum();
        estimates[at].std_error = (variance > 0.0).then(|| (scale * variance).abs().sqrt());
    }
}

fn add_lower_bounds(objective: &Objective<'_>, point: &Point, estimates: &mut [Estimate]) {
    let mut imagined = vec![0.0; estimates.len()];
    objective.prior.terms.iter().for_each(|term| imagined[term.parameter] = term.weight);
    for group in objective.groups() {
        for at in group.members() {
            let (value, least) = (point.values[at], EDGE * group.mass);
            let trials =
                estimates[at].trials.filter(|_| value > least && group.mass - value > least);
            let error =
                |trials: f64| (value * (group.mass - value) / (trials + imagined[at])).sqrt();
            estimates[at].std_error = trials.map(error).filter(|error| error.is_finite());
            estimates[at].is_lower_bound = estimates[at].std_error.is_some();
        }
    }
}

/// The directions in which the values are not at the edge of their range.
fn directions(objective: &Objective<'_>, point: &Point) -> Vec<Direction> {
    let (values, units, mut all) = (&point.values, objective.units(point), Vec::new());
    for group in objective.groups() {
        let falling = group.members().max_by(|&a, &b| values[a].total_cmp(&values[b]));
        let is_free = |&at: &usize| Some(at) != falling && values[at] > EDGE * group.mass;
        let direction = |rising: usize| Direction { rising, falling, step: STEP * values[rising] };
        all.extend(group.members().filter(is_free).map(direction));
    }
    let weights = objective.stats.used.iter().map(|id| &objective.weights.all[id.index()]);
    let mut laws = weights.flat_map(|weight| objective.weights.laws(weight));
    let has_kinks =
        laws.any(|(family, _)| [Family::Laplace, Family::Laplace.truncated()].contains(&family));
    for rising in objective.touched() {
        let value = values[rising];
        let unit = match objective.parameters.all[rising].role {
            MarkerRole::Location | MarkerRole::Coefficient if has_kinks => {
                units[rising] * STEP_OVER_KINKS / STEP
            }
            MarkerRole::Location | MarkerRole::Coefficient => units[rising].min(1.0 + value.abs()),
            MarkerRole::Fraction if value.min(1.0 - value) > EDGE => value.min(1.0 - value),
            MarkerRole::Probability | MarkerRole::Fraction => continue,
            _ if value < 2.0 * objective.scale(rising).floor => continue,
            _ => value,
        };
        all.push(Direction { rising, falling: None, step: STEP * unit });
    }
    all
}

/// Minus the second derivatives of the score along some directions.
fn curvature(
    objective: &Objective<'_>,
    point: &Point,
    directions: &[Direction],
) -> Option<Vec<Vec<f64>>> {
    let slopes = |direction: &Direction, sign: f64| {
        let mut values = point.values.clone();
        values[direction.rising] += sign * direction.step;
        direction.falling.into_iter().for_each(|at| values[at] -= sign * direction.step);
        let gradient = objective.gradient(&objective.evaluate(values)?);
        let along =
            |one: &Direction| gradient[one.rising] - one.falling.map_or(0.0, |at| gradient[at]);
        Some(directions.iter().map(along).collect::<Vec<f64>>())
    };
    let row = |direction: &Direction| {
        let pairs = slopes(direction, -1.0)?.into_iter().zip(slopes(direction, 1.0)?);
        Some(pairs.map(|(low, high)| (low - high) / (2.0 * direction.step)).collect())
    };
    directions.iter().map(row).collect()
}

/// The inverse of a nearly symmetric matrix by the sweep operator (Goodnight 1979), which can pass over
/// flat directions. The entries of those, and of all that move with them, are NaN.
fn invert(matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let size = matrix.len();
    let scales: Vec<f64> = (0..size).map(|i| 1.0 / matrix[i][i].sqrt()).collect();
    let entry = |i: usize, j: usize| {
        Some(matrix[i][j].midpoint(matrix[j][i]) * scales[i] * scales[j]).filter(|x| x.is_finite())
    };
    let row = |i| (0..size).map(|j| entry(i, j).unwrap_or(0.0)).collect();
    let (mut swept, mut flat): (Vec<Vec<f64>>, _) = ((0..size).map(row).collect(), Vec::new());
    for k in 0..size {
        let pivot = swept[k][k];
        if pivot < FLAT {
            flat.push(k);
            continue;
        }
        swept[k][k] = 1.0;
        let own: Vec<f64> = swept[k].iter().map(|entry| entry / pivot).collect();
        for row in &mut swept {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(&own).for_each(|(entry, own)| *entry -= factor * own);
        }
        swept[k] = own;
    }
    let is_loose = |i: usize| flat.iter().any(|&k| k == i || swept[i][k].abs() > DRIFT);
    let scales: Vec<f64> =
        (0..size).map(|i| if is_loose(i) { f64::NAN } else { scales[i] }).collect();
    (0..size).map(|i| (0..size).map(|j| swept[i][j] * scales[i] * scales[j]).collect()).collect()
}
