//! The report of an exact solution.

use crate::exact::{ExactAnswer, Solution, ValueSummary};
use crate::ground::Grounding;
use crate::report::{Answer, Component, Method, Quantile, Report, Value, without_repeats};
use crate::task::GroundRow;

/// Leaves out the answers that hold in no world, but keeps one row for each query.
pub fn exact_report(rows: &[GroundRow], solution: &Solution) -> Report {
    let answer = |index: usize| exact_row(&rows[index], &solution.answers[index]);
    let shown = Grounding::shown(rows, |index| solution.answers[index].possible);
    Report {
        method: Method::Exact,
        results: without_repeats(shown.into_iter().map(answer).collect()),
        log_evidence: Some(solution.log_evidence + 0.0),
        error_estimate: solution.error_estimate,
        k_best: None,
        sampling: None,
        notes: Vec::new(),
        warnings: Vec::new(),
    }
}

pub fn exact_row(GroundRow { shape, .. }: &GroundRow, found: &ExactAnswer) -> Answer {
    let names = shape.values.iter().map(|(name, _)| name.clone());
    Answer {
        expression: found.expression.clone(),
        values: names.zip(found.values.iter().map(value)).collect(),
        ..Answer::new(shape.text.clone(), found.probability, Method::Exact)
    }
}

fn value(summary: &ValueSummary) -> Value {
    let component = |part: &crate::numeric::MixtureComponent| Component {
        weight: part.weight,
        distribution: part.family.name().to_owned(),
        parameters: part.parameters.clone(),
        shift: part.shift,
        scale: part.scale,
        between: part.between.map(<[f64; 2]>::from),
        source: part.clone(),
    };
    let quantiles = summary.quantiles.iter().map(|&(level, value)| Quantile { level, value });
    Value {
        quantiles: quantiles.collect(),
        density: summary.density.iter().flatten().map(component).collect(),
        ..Value::new(summary.mean, summary.variance)
    }
}
