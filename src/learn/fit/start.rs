//! The values that a run starts from.

use libm::exp;
use rand::{Rng, RngExt};

use super::function::Objective;
use super::stats::{ParameterScale, direct};
use crate::learn::objective::Workspace;
use crate::learn::parameters::{Learnable, Simplex};
use crate::learn::weights::Weight;
use crate::model::MarkerRole;

/// The share of its group's mass for a probability that may not stay zero (a rule of thumb).
pub const LIFT: f64 = 0.05;

/// Which of the written starts a run keeps.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    /// All of them.
    Given,
    /// Only the probabilities that are zero.
    Zeros,
}

/// Draws a value for each touched parameter whose start is not kept.
pub fn draw(objective: &Objective<'_>, keep: Keep, random: &mut impl Rng) -> Vec<f64> {
    let parameters = &objective.parameters.all;
    let is_drawn = |&at: &usize| {
        let Learnable { role, start, is_given, .. } = parameters[at];
        !is_given || (keep == Keep::Zeros && (role != MarkerRole::Probability || start > 0.0))
    };
    let mut values: Vec<f64> = parameters.iter().map(|parameter| parameter.start).collect();
    for at in objective.touched() {
        let scale = objective.scale(at);
        if is_drawn(&at) {
            values[at] = draw_one(&parameters[at], scale, random);
        } else if scale.floor > 0.0 {
            values[at] = values[at].max(2.0 * scale.floor);
        }
    }
    for group in objective.groups() {
        let drawn: f64 = group.members().filter(is_drawn).map(|at| values[at]).sum();
        let kept: f64 = group.members().filter(|at| !is_drawn(at)).map(|at| values[at]).sum();
        for at in group.members().filter(is_drawn) {
            values[at] *= (group.mass - kept).max(0.0) / drawn;
        }
    }
    values
}

fn draw_one(
    parameter: &Learnable,
    ParameterScale { marks, spread, .. }: &ParameterScale,
    random: &mut impl Rng,
) -> f64 {
    let noise = random.random_range(-1.0..1.0);
    match parameter.role {
        MarkerRole::Probability | MarkerRole::Fraction => 0.5 + 0.4 * noise,
        MarkerRole::Location if marks.is_empty() => noise,
        MarkerRole::Location => {
            marks[random.random_range(0..marks.len() as u64) as usize] + 0.1 * spread * noise
        }
        MarkerRole::Deviation => *spread,
        MarkerRole::Variance => spread * spread,
        MarkerRole::Coefficient if !parameter.is_given => 0.1 + 0.05 * noise,
        MarkerRole::Coefficient if parameter.start == 0.0 => 0.1 * noise,
        MarkerRole::Coefficient | MarkerRole::Positive => parameter.start * exp(noise),
    }
}

/// The groups of several heads that may leave a rest, each with that rest, in ascending order.
pub fn disjunctions<'a>(objective: &Objective<'a>) -> impl Iterator<Item = (&'a Simplex, usize)> {
    let several = objective.groups().filter(|group| group.heads.len() > 1);
    several.filter_map(|group| Some((group, group.rest?.index())))
}

/// Lets the heads of each disjunction share all its mass, as ProbLog does. A rest for which the prior
/// imagines outcomes stays.
pub fn close_disjunctions(objective: &Objective<'_>, values: &mut [f64]) {
    for (group, rest) in disjunctions(objective) {
        let is_imagined =
            objective.prior.terms.binary_search_by_key(&rest, |term| term.parameter).is_ok();
        if !is_imagined && group.heads.iter().any(|head| values[head.index()] > 0.0) {
            values[rest] = 0.0;
            group.normalise(values);
        }
    }
}

/// Gives each probability that is zero and that `chosen` picks this share of its group's mass.
pub fn lift(
    objective: &Objective<'_>,
    values: &mut [f64],
    share: f64,
    chosen: impl Fn(usize) -> bool,
) {
    for group in objective.groups() {
        let lifted: Vec<usize> =
            group.members().filter(|&at| values[at] == 0.0 && chosen(at)).collect();
        lifted.iter().for_each(|&at| values[at] = share * group.mass);
        if !lifted.is_empty() {
            group.normalise(values);
        }
    }
}

/// Raises the zeros that make some example impossible, and returns them.
pub fn raise_fatal_zeros(objective: &Objective<'_>, values: &mut [f64]) -> Vec<usize> {
    let (weights, circuits) = (objective.weights, objective.circuits);
    let mut lifted = values.to_vec();
    lift(objective, &mut lifted, LIFT, |_| true);
    let valuations =
        (lifted != values).then(|| weights.evaluate(values).zip(weights.evaluate(&lifted)));
    let Some((now, inside)) = valuations.flatten() else { return Vec::new() };
    let mut needed: Vec<_> = circuits.settled().map(|(weight, _)| weight).collect();
    let (mut workspace, mut adjoints) = (Workspace::default(), Vec::new());
    for summand in circuits.summands() {
        if !summand.evaluate(&now, &mut workspace, &mut adjoints).is_finite() {
            adjoints.clear();
            summand.evaluate(&inside, &mut workspace, &mut adjoints);
            let positive =
                summand.weights.iter().zip(&adjoints).filter(|(_, adjoint)| **adjoint > 0.0);
            needed.extend(positive.map(|(&weight, _)| weight));
        }
        adjoints.clear();
    }
    let parameters = needed.into_iter().flat_map(|weight| match weights.all[weight.index()] {
        Weight::Value(id) => direct(&weights.expressions, id).into_iter().collect(),
        Weight::Integral(index) if now.labels[weight.index()].is_zero() => {
            let arguments = weights.integrals[index].arguments.iter();
            arguments.filter(|one| one.group.is_some()).map(|one| one.parameter).collect()
        }
        _ => Vec::new(),
    });
    let mut raised: Vec<usize> = parameters.filter(|&at| values[at] == 0.0).collect();
    raised.sort_unstable();
    raised.dedup();
    lift(objective, values, LIFT, |at| raised.binary_search(&at).is_ok());
    raised
}
