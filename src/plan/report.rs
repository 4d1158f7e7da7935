//! The report of an exact solution.

use crate::exact::{self, Solution, ValueSummary};
use crate::report::{Answer, Component, Method, Quantile, Report, Value, without_repeats};
use crate::task::GroundRow;

/// Leaves out the answers that hold in no world, but keeps one row for each query.
pub fn exact_report(rows: &[GroundRow], solution: &Solution) -> Report {
    let paired: Vec<(&GroundRow, &exact::ExactAnswer)> =
        rows.iter().zip(&solution.answers).collect();
    let mut results = Vec::new();
    for query in paired.chunk_by(|a, b| a.0.root == b.0.root) {
        let has_answer = query.iter().any(|(_, answer)| answer.possible);
        let shown = query
            .iter()
            .filter(|(row, answer)| if has_answer { answer.possible } else { row.is_fallback });
        results.extend(shown.map(|(row, answer)| {
            Answer {
                query: row.shape.text.clone(),
                probability: answer.probability,
                std_error: None,
                bounds: None,
                expression: answer.expression.clone(),
                values: row
                    .shape
                    .values
                    .iter()
                    .map(|(name, _)| name.clone())
                    .zip(answer.values.iter().map(value))
                    .collect(),
            }
        }));
    }
    Report {
        method: Method::Exact,
        results: without_repeats(results),
        log_evidence: Some(solution.log_evidence + 0.0),
        error_estimate: solution.error_estimate,
        k_best: None,
        sampling: None,
        notes: Vec::new(),
        warnings: Vec::new(),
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
    Value {
        mean: summary.mean,
        variance: summary.variance,
        std_error: None,
        quantiles: summary
            .quantiles
            .iter()
            .map(|&(level, value)| Quantile { level, value })
            .collect(),
        density: summary.density.iter().flatten().map(component).collect(),
        profile: Vec::new(),
    }
}
