//! Moves off the end of a run, to find out whether it is an optimum.
//!
//! An optimiser also comes to rest at a saddle, to which equal starts lead, and at a probability of
//! zero, which no update can raise. A run from nearby returns to an optimum, but leaves either of those.

use libm::exp;
use rand::{Rng, RngExt};

use super::function::{Objective, Point};
use super::start::{LIFT, disjunctions, lift};
use crate::model::MarkerRole;

// The values below are rules of thumb: no measurement of them is on record.
/// The largest move of a parameter, as a change in the logarithm of the weights that it governs.
const JITTER: f64 = 0.5;
/// A probability below this share of its group's mass may be stuck.
const SMALL: f64 = 1e-3;
/// It is, if one update of EM would multiply it by more than this.
const GROWTH: f64 = 1.001;
/// A probability of zero is given this share, at which its derivative can be read.
const PROBE: f64 = 1e-6;

/// Values near a point, with the probabilities that may be stuck at zero raised. Disjunctions whose
/// heads take all of the mass keep it.
pub fn nudge(objective: &Objective<'_>, point: &Point, random: &mut impl Rng) -> Vec<f64> {
    let mut values = point.values.clone();
    let units = objective.units(point);
    for at in objective.touched() {
        let (value, noise) = (values[at], random.random_range(-JITTER..JITTER));
        values[at] = match objective.parameters.all[at].role {
            MarkerRole::Location | MarkerRole::Coefficient => value + noise * units[at],
            MarkerRole::Fraction => value / (value + (1.0 - value) * exp(noise)),
            _ => f64::max(value * exp(noise), 2.0 * objective.scale(at).floor),
        };
    }
    objective.groups().for_each(|group| group.normalise(&mut values));
    let stuck = stuck(objective, &point.values);
    stuck.iter().for_each(|&at| values[at] = 0.0);
    lift(objective, &mut values, LIFT, |at| stuck.binary_search(&at).is_ok());
    values
}

/// The small probabilities that would grow, and those that never could because they started at zero.
/// The latter may only help together.
fn stuck(objective: &Objective<'_>, values: &[f64]) -> Vec<usize> {
    let rests: Vec<usize> = disjunctions(objective).map(|(_, rest)| rest).collect();
    let is_open = |at: usize| values[at] > 0.0 || rests.binary_search(&at).is_err();
    let small = objective.groups().flat_map(|group| {
        group.members().filter(move |&at| values[at] < SMALL * group.mass && is_open(at))
    });
    let mut small: Vec<usize> = small.collect();
    small.sort_unstable();
    let mut found = growing(objective, values, &small, GROWTH);
    let parameters = &objective.parameters.all;
    found
        .extend(small.iter().filter(|&&at| parameters[at].is_given && parameters[at].start == 0.0));
    found.sort_unstable();
    found.dedup();
    found
}

/// Those of some probabilities, in ascending order, that an update of EM would multiply by more than
/// a factor if they were just above zero.
pub fn growing(
    objective: &Objective<'_>,
    values: &[f64],
    chosen: &[usize],
    factor: f64,
) -> Vec<usize> {
    let (is_chosen, mut opened) = (|at: usize| chosen.binary_search(&at).is_ok(), values.to_vec());
    lift(objective, &mut opened, PROBE, is_chosen);
    let Some(point) = (!chosen.is_empty()).then(|| objective.evaluate(opened)).flatten() else {
        return Vec::new();
    };
    let (slopes, mut found) = (objective.gradient(&point), Vec::new());
    for group in objective.groups() {
        let count: f64 = group.members().map(|at| point.values[at] * slopes[at]).sum();
        let grows = |&at: &usize| slopes[at] * group.mass - count > (factor - 1.0) * count.abs();
        found.extend(group.members().filter(|&at| is_chosen(at)).filter(grows));
    }
    found
}
