//! Rounds the learned values for writing, where that costs no score.

use super::function::{Objective, Point};

/// A smaller probability is tried as zero, which the optimisers only ever approach. The bound is a
/// rule of thumb; the score decides whether zero is kept.
const NEGLIGIBLE: f64 = 1e-6;

/// The simplest values near a point whose score is at most `slack` lower.
pub fn round(objective: &Objective<'_>, point: Point, slack: f64) -> Point {
    let candidates =
        [NEGLIGIBLE, 0.0].into_iter().map(|least| rounded(objective, &point.values, least));
    let mut evaluated = candidates.filter_map(|values| objective.evaluate(values));
    evaluated.find(|simpler| simpler.score >= point.score - slack).unwrap_or(point)
}

fn rounded(objective: &Objective<'_>, values: &[f64], least: f64) -> Vec<f64> {
    let mut values = values.to_vec();
    for group in objective.groups() {
        group.members().for_each(|at| values[at] *= f64::from(values[at] >= least * group.mass));
        group.normalise(&mut values);
    }
    for at in objective.touched() {
        values[at] = with_digits(values[at], 10);
    }
    // The rest or the largest head takes up the rounding, so that the sum stays what it was.
    for group in objective.groups() {
        let open_rest = group.rest.map(|rest| rest.index()).filter(|&rest| values[rest] > 0.0);
        let largest = group.members().max_by(|&a, &b| values[a].total_cmp(&values[b]));
        if let Some(last) = open_rest.or(largest) {
            let others: f64 = group.members().filter(|&at| at != last).map(|at| values[at]).sum();
            values[last] = with_digits(group.mass - others, 14).max(0.0);
        }
    }
    values
}

fn with_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
