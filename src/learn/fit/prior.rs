//! The prior: some trials that are imagined at each parameter's start.
//!
//! Its term in the score is the log-likelihood of those trials, less what that is at the start. For a
//! probability this is a Dirichlet prior, and for a Gaussian's mean and deviation the conjugate one.

use libm::log;

use super::stats::{ParameterStats, direct};
use crate::algebra::{Expression, ExpressionId};
use crate::learn::compile::Dataset;
use crate::learn::parameters::Learnables;
use crate::learn::weights::{Weight, Weights};
use crate::model::MarkerRole;
use crate::numeric::Family;

/// A small change of a probability near one half costs this much squared error for each unit of
/// log-likelihood that it costs.
const ERROR_PER_NAT: f64 = 0.5;

/// What is imagined for one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Imagined {
    /// Outcomes of its choice, a share of which are its own.
    Outcomes,
    /// Goals whose probability it is, with the start as their target.
    Goals,
    /// Successes and failures.
    Successes,
    /// Measurements of it. Each has this precision, divided by the variance that another parameter gives.
    Measurements { precision: f64, width: Option<usize> },
    /// Gaussian errors whose deviation or variance it is.
    Errors,
    /// Poisson counts whose mean it is.
    Counts,
    /// Exponential waits whose rate it is.
    Waits,
    /// Exponential lengths whose mean it is.
    Lengths,
}

#[derive(Clone, Copy, Debug)]
pub struct PriorTerm {
    pub parameter: usize,
    pub imagined: Imagined,
    /// The value that the trials favour.
    pub centre: f64,
    /// Their number, on the scale of the score.
    pub weight: f64,
}

#[derive(Debug, Default)]
pub struct Prior {
    pub terms: Vec<PriorTerm>,
}

impl Prior {
    /// So many trials for each parameter that the examples touch.
    pub fn new(
        trials: f64,
        parameters: &Learnables,
        stats: &ParameterStats,
        data: &Dataset,
        has_targets: bool,
    ) -> Prior {
        if trials == 0.0 {
            return Prior::default();
        }
        let centres: Vec<f64> =
            (0..parameters.all.len()).map(|at| centre(parameters, stats, at)).collect();
        let measured = measurements(parameters, stats, &data.weights, &centres);
        let term = |at: usize| {
            let imagined = match (parameters.all[at].role, stats.scales[at].family) {
                (MarkerRole::Probability, _) if has_targets => {
                    parameters.all[at].keys.as_ref().map(|_| Imagined::Goals)?
                }
                (MarkerRole::Probability, _) => {
                    (centres[at] > 0.0).then_some(Imagined::Outcomes)?
                }
                (MarkerRole::Fraction, _) => Imagined::Successes,
                (MarkerRole::Location | MarkerRole::Coefficient, _) => measured[at],
                (MarkerRole::Deviation | MarkerRole::Variance, _) => Imagined::Errors,
                (MarkerRole::Positive, Some(Family::Poisson)) => Imagined::Counts,
                (MarkerRole::Positive, Some(Family::Exponential)) => Imagined::Waits,
                (MarkerRole::Positive, _) => Imagined::Lengths,
            };
            let weight = match imagined {
                _ if !has_targets => trials,
                Imagined::Goals => trials / data.used as f64,
                _ => ERROR_PER_NAT * trials / data.used as f64,
            };
            Some(PriorTerm { parameter: at, imagined, centre: centres[at], weight })
        };
        let touched = (0..centres.len()).filter(|&at| stats.scales[at].is_touched);
        Prior { terms: touched.filter_map(term).collect() }
    }

    /// Its term in the score. `add` gets each part of the derivative by each parameter.
    pub fn evaluate(
        &self,
        parameters: &Learnables,
        values: &[f64],
        mut add: impl FnMut(usize, f64),
    ) -> f64 {
        let mut total = 0.0;
        for &PriorTerm { parameter, imagined, centre, weight } in &self.terms {
            let value = values[parameter];
            let (ratio, gap) = (value / centre, value - centre);
            let (score, slope) = match imagined {
                Imagined::Outcomes => (centre * log(ratio), 1.0 / ratio),
                Imagined::Goals => (-gap * gap, -2.0 * gap),
                Imagined::Successes => {
                    let failures = (1.0 - value) / (1.0 - centre);
                    (
                        centre * log(ratio) + (1.0 - centre) * log(failures),
                        1.0 / ratio - 1.0 / failures,
                    )
                }
                Imagined::Measurements { precision, width } => {
                    let precision =
                        precision / width.map_or(1.0, |at| variance(parameters, at, values[at]));
                    let score = -0.5 * precision * gap * gap;
                    if let Some(at) = width {
                        add(at, -weight * score * power(parameters, at) / values[at]);
                    }
                    (score, -precision * gap)
                }
                Imagined::Errors => {
                    let ratio = variance(parameters, parameter, ratio);
                    let slope = 0.5 * (1.0 / ratio - 1.0) * power(parameters, parameter) / value;
                    (0.5 * (1.0 - 1.0 / ratio - log(ratio)), slope)
                }
                Imagined::Counts => (centre * log(ratio) - gap, 1.0 / ratio - 1.0),
                Imagined::Waits => (log(ratio) - ratio + 1.0, (1.0 - ratio) / value),
                Imagined::Lengths => (1.0 - 1.0 / ratio - log(ratio), (1.0 / ratio - 1.0) / value),
            };
            total += weight * score;
            add(parameter, weight * slope);
        }
        total
    }
}

/// The power of a deviation or a variance that is the variance.
fn power(parameters: &Learnables, at: usize) -> f64 {
    if parameters.all[at].role == MarkerRole::Variance { 1.0 } else { 2.0 }
}

/// The variance that a value of a deviation or a variance stands for.
pub fn variance(parameters: &Learnables, at: usize, value: f64) -> f64 {
    if parameters.all[at].role == MarkerRole::Variance { value } else { value * value }
}

/// The written start. Without one, a value in the units of the examples.
fn centre(parameters: &Learnables, stats: &ParameterStats, at: usize) -> f64 {
    let (parameter, scale) = (&parameters.all[at], &stats.scales[at]);
    let middle = scale.marks.iter().sum::<f64>() / scale.marks.len().max(1) as f64;
    match (parameter.role, scale.family) {
        _ if parameter.is_given => parameter.start,
        (MarkerRole::Location, _) => middle,
        (MarkerRole::Deviation, _) => scale.spread,
        (MarkerRole::Variance, _) => scale.spread * scale.spread,
        (MarkerRole::Coefficient, _) => 0.0,
        (MarkerRole::Positive, Some(Family::Poisson)) if middle > 0.0 => middle,
        (MarkerRole::Positive, Some(Family::Exponential)) if middle > 0.0 => 1.0 / middle,
        _ => parameter.start,
    }
}

/// By parameter, what an average trial in which it takes part says about it: its Fisher information.
fn measurements(
    parameters: &Learnables,
    stats: &ParameterStats,
    weights: &Weights,
    centres: &[f64],
) -> Vec<Imagined> {
    let (numbers, expressions) = (weights.numbers(centres), &weights.expressions);
    let (mut trials, mut information) = (vec![0.0; numbers.len()], vec![0.0; numbers.len()]);
    let mut widths = vec![None; numbers.len()];
    let mut note = |id: ExpressionId, amount: f64, width: Option<usize>| {
        if amount.is_finite() {
            trials[id.index()] += 1.0;
            information[id.index()] += amount;
            widths[id.index()] = widths[id.index()].or(width);
        }
    };
    let is_width = |&at: &usize| {
        matches!(parameters.all[at].role, MarkerRole::Deviation | MarkerRole::Variance)
    };
    for weight in stats.used.iter().map(|id| &weights.all[id.index()]) {
        if let &Weight::Value(id) = weight {
            note(id, 1.0 / (numbers[id.index()] * (1.0 - numbers[id.index()])), None);
        }
        for (family, ids) in weights.laws(weight) {
            for (place, &id) in ids.iter().enumerate() {
                let value = numbers[id.index()];
                match (family.parameter_ranges().nth(place), ids.get(place + 1)) {
                    // A location is followed by its scale.
                    (Some((f64::NEG_INFINITY, ..)), Some(&scale)) => {
                        let width = direct(expressions, scale).filter(is_width);
                        let scale = if width.is_some() { 1.0 } else { numbers[scale.index()] };
                        note(id, 1.0 / (scale * scale), width);
                    }
                    (Some((_, 1.0, _)), _) => note(id, 1.0 / (value * (1.0 - value)), None),
                    _ if family == Family::Poisson => note(id, 1.0 / value, None),
                    _ => note(id, 1.0 / (value * value), None),
                }
            }
        }
    }
    let (mut counts, mut sums) = (vec![0.0; centres.len()], vec![0.0; centres.len()]);
    weights.descend(&numbers, trials, &mut counts, |_| 1.0);
    weights.descend(&numbers, information, &mut sums, |slope| slope * slope);
    let widths = widths_by_parameter(weights, widths, centres.len());
    let measured = |at: usize| {
        let precision = Some(sums[at] / counts[at]).filter(|mean| mean.is_normal() && *mean > 0.0);
        Imagined::Measurements { precision: precision.unwrap_or(1.0), width: widths[at] }
    };
    (0..centres.len()).map(measured).collect()
}

/// Hands the width that goes with each expression down to the parameters in it.
fn widths_by_parameter(
    weights: &Weights,
    mut widths: Vec<Option<usize>>,
    parameters: usize,
) -> Vec<Option<usize>> {
    let mut found = vec![None; parameters];
    for (index, expression) in weights.expressions.all().iter().enumerate().rev() {
        match *expression {
            Expression::Parameter(id) => found[id.index()] = widths[index],
            Expression::Apply(_, first, second) => {
                for operand in [first].into_iter().chain(second) {
                    widths[operand.index()] = widths[operand.index()].or(widths[index]);
                }
            }
            _ => {}
        }
    }
    found
}
