//! The draws of a run as worlds, for those who want the draws themselves.

use std::sync::Arc;

use super::estimate::Estimates;
use super::report::RunLabels;
use crate::sample::{DrawnAnswer, DrawnWorld, Progress};
use crate::syntax::Writer;
use crate::task::GroundRow;
use crate::term::{Term, Terms};

/// Gives the kept draws to a listener, unit by unit.
pub fn export(
    estimates: &Estimates<'_>,
    labels: &RunLabels,
    rows: &[GroundRow],
    terms: &Terms,
    progress: &mut dyn Progress,
) {
    let mut chains = 0..;
    for (stratum, share) in estimates.strata.iter().zip(&estimates.shares) {
        let weights = stratum.unit_weights().0;
        let total: f64 = weights
            .iter()
            .zip(&stratum.units)
            .map(|(weight, unit)| weight * unit.draws.len() as f64)
            .sum();
        for ((unit, weight), chain) in stratum.units.iter().zip(weights).zip(&mut chains) {
            let log_weight = libm::log(share.0 * weight / total * estimates.draws() as f64);
            let world = |(draw, columns): (u64, &Vec<f64>)| {
                let holding = labels.columns().filter(|row| columns[row.0] > 0.0);
                let answers = holding
                    .map(|(index, _, values)| {
                        Arc::new(describe(terms, &rows[index], &columns[values]))
                    })
                    .collect();
                DrawnWorld {
                    log_weight,
                    answers,
                    densities: 0,
                    chain: stratum.is_chains().then_some((chain, draw)),
                }
            };
            progress.worlds(&(0..).zip(&unit.draws).map(world).collect::<Vec<_>>());
        }
    }
}

fn describe(terms: &Terms, row: &GroundRow, values: &[f64]) -> DrawnAnswer {
    let mut names = Vec::new();
    terms.for_each_variable(row.shape.pattern, |index| {
        names.resize(names.len().max(index + 1), "_".to_owned())
    });
    row.shape
        .places
        .iter()
        .zip(values)
        .for_each(|(&place, value)| names[place] = format!("{value:?}"));
    let write = |term: &Term| Writer::new(terms).variables(&names).write(*term);
    let text = if values.is_empty() { row.shape.text.clone() } else { write(&row.shape.pattern) };
    DrawnAnswer {
        query: row.root,
        text,
        bindings: row.shape.bindings.iter().map(write).collect(),
        is_continuous: !values.is_empty(),
    }
}
