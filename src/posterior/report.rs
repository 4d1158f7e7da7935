//! The report of a run on the ground graph, with the reasons not to trust it.

use serde::{Deserialize, Serialize};

use super::estimate::{ColumnEstimate, Estimates, StratumDraws};
use super::record::OWN_COLUMNS;
use crate::numeric::ChainDiagnostics;
use crate::report::{
    Answer, Convergence, Method, Report, Sampling, TracePoint, Value, without_repeats,
};

/// Vehtari and others advise 1.01 for one quantity. A model has many, so this bound is looser.
const LARGEST_R_HAT: f64 = 1.03;
/// With fewer effective draws, the error bars are themselves unreliable.
const FEWEST_EFFECTIVE: f64 = 100.0;
/// Populations whose weights leave fewer than this have an evidence that is too uncertain.
const FEWEST_POPULATIONS: f64 = 5.0;
/// A smaller share of divergent trajectories cannot bias an estimate by more than its error.
const MOST_DIVERGENT: f64 = 0.002;
/// A log evidence with a larger error is not shown.
const LARGEST_EVIDENCE_ERROR: f64 = 0.5;
/// The plots have so many draws of each chain, and so many points of convergence for so many rows.
const PLOTTED: (usize, usize, usize) = (250, 16, 64);

/// One answer that a query may have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RowLabel {
    pub text: String,
    /// The index of its query.
    pub query: usize,
    /// Whether it is the query as written, which is shown if no answer ever holds.
    pub is_fallback: bool,
    pub values: Vec<String>,
}

/// All that a report needs besides the draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunLabels {
    pub seed: u64,
    pub rows: Vec<RowLabel>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl RunLabels {
    /// Each row with its index, which is its column, and the columns of its values.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &RowLabel, std::ops::Range<usize>)> {
        self.rows.iter().enumerate().scan(self.rows.len(), |next, (index, row)| {
            *next += row.values.len();
            Some((index, row, *next - row.values.len()..*next))
        })
    }

    pub fn report(&self, estimates: &Estimates<'_>) -> Report {
        let method = if estimates.strata.iter().all(StratumDraws::is_chains) {
            Method::Mcmc
        } else {
            Method::Smc
        };
        let holds =
            |index: usize| estimates.column(index).is_some_and(|column| column.mean.0 > 0.0);
        let answered: rustc_hash::FxHashSet<usize> =
            self.columns().filter(|row| holds(row.0)).map(|row| row.1.query).collect();
        let shown = self.columns().filter(|&(index, row, _)| {
            if answered.contains(&row.query) { holds(index) } else { row.is_fallback }
        });
        let mut results: Vec<Answer> = shown
            .map(|(index, row, values)| answer(estimates, method, index, row, values))
            .collect();
        let heights: Vec<ChainDiagnostics> =
            estimates.relevant().filter_map(|stratum| stratum.diagnose(0)).collect();
        let effective = effective_samples(estimates, &results, &heights);
        let mut warnings = self.warnings.clone();
        warnings.extend(run_warnings(estimates, &heights, effective));
        for answer in &mut results {
            answer.bounds = unanimous_bounds(answer, effective);
            answer.in_doubt = !warnings.is_empty() || largest_r_hat(answer) > LARGEST_R_HAT;
        }
        let worst = results.iter().max_by(|a, b| largest_r_hat(a).total_cmp(&largest_r_hat(b)));
        let r_hat = heights
            .iter()
            .map(|found| found.r_hat.min(1000.0))
            .chain(worst.map(largest_r_hat))
            .fold(1.0, f64::max);
        warnings.extend(worst.filter(|worst| largest_r_hat(worst) > LARGEST_R_HAT).map(|worst| {
            format!("the chains disagree on {} (R-hat {:.2}), so the posterior may have modes that they do not cross", worst.query, largest_r_hat(worst))
        }));
        let evidence =
            estimates.ln_evidence.filter(|evidence| evidence.1 <= LARGEST_EVIDENCE_ERROR);
        let has_chains = estimates.strata.iter().any(StratumDraws::is_chains);
        let sampling = Sampling {
            log_evidence_std_error: evidence.map(|evidence| evidence.1),
            r_hat: has_chains.then_some(r_hat),
            divergences: has_chains.then(|| {
                estimates
                    .strata
                    .iter()
                    .flat_map(|stratum| &stratum.units)
                    .map(|unit| unit.divergences)
                    .sum()
            }),
            trace: self.convergence(estimates.strata),
            ..Sampling::new(estimates.draws(), estimates.draws(), effective, self.seed)
        };
        let (results, log_evidence, notes) = (
            without_repeats(results),
            evidence.map(|evidence| evidence.0 + 0.0),
            self.notes.clone(),
        );
        Report {
            method,
            results,
            log_evidence,
            error_estimate: None,
            k_best: None,
            sampling: Some(sampling),
            notes,
            warnings,
        }
    }

    /// The estimates after a growing number of units.
    fn convergence(&self, strata: &[StratumDraws]) -> Vec<TracePoint> {
        let without_traces = |unit: &super::record::UnitRecord| super::record::UnitRecord {
            ln_weight: unit.ln_weight,
            blocks: unit.blocks.clone(),
            ..Default::default()
        };
        let point = |step: usize| {
            let first = |stratum: &StratumDraws| {
                let count = (stratum.units.len() * step).div_ceil(PLOTTED.1);
                StratumDraws {
                    evidence: stratum.evidence,
                    units: stratum.units[..count].iter().map(without_traces).collect(),
                }
            };
            let strata: Vec<StratumDraws> = strata.iter().map(first).collect();
            let estimates = Estimates::new(&strata)?;
            let row = |(index, row, mut values): (usize, &RowLabel, std::ops::Range<usize>)| {
                let (value, error) = estimates.column(values.next().unwrap_or(index))?.mean;
                Some((row.text.clone(), value, error))
            };
            Some(TracePoint {
                samples: estimates.draws(),
                estimates: self.columns().filter_map(row).take(PLOTTED.2).collect(),
            })
        };
        let mut points: Vec<TracePoint> = (2..=PLOTTED.1).filter_map(point).collect();
        points.dedup_by_key(|point| point.samples);
        points
    }
}

fn answer(
    estimates: &Estimates<'_>,
    method: Method,
    index: usize,
    row: &RowLabel,
    values: std::ops::Range<usize>,
) -> Answer {
    let (probability, error) = estimates.column(index).map_or((0.0, 0.0), |column| column.mean);
    let named = |(name, column): (&String, usize)| {
        Some((name.clone(), value(estimates, column, estimates.column(column)?)))
    };
    Answer {
        std_error: Some(error),
        values: row.values.iter().zip(values).filter_map(named).collect(),
        convergence: estimates.diagnose(index).map(Convergence::new),
        ..Answer::new(row.text.clone(), probability.clamp(0.0, 1.0), method)
    }
}

fn value(
    estimates: &Estimates<'_>,
    column: usize,
    ColumnEstimate { mean, variance, .. }: ColumnEstimate,
) -> Value {
    let points = estimates.distribution(column);
    let quantile = |level: f64| {
        let Some(&(last, total)) = points.last() else { return mean.0 };
        points
            .get(points.partition_point(|point| point.1 < level * total))
            .map_or(last, |point| point.0)
    };
    let thinned = |trace: Vec<f64>| {
        trace.iter().copied().step_by(trace.len().div_ceil(PLOTTED.0).max(1)).collect()
    };
    let traces = estimates
        .relevant()
        .filter(|stratum| stratum.is_chains())
        .flat_map(|stratum| stratum.traces(OWN_COLUMNS + column));
    Value {
        convergence: estimates.diagnose(column).map(Convergence::new),
        chains: traces.take(super::chains::CHAINS as usize).map(thinned).collect(),
        ..Value::sampled(mean.0, variance.0, mean.1, quantile)
    }
}

fn largest_r_hat(answer: &Answer) -> f64 {
    let all = answer.values.values().map(|value| value.convergence).chain([answer.convergence]);
    all.flatten().map(|found| found.r_hat).fold(1.0, f64::max)
}

/// The number of independent draws that would give the least precise result as precisely. Where no
/// result varies, the mixing of the log density decides.
fn effective_samples(
    estimates: &Estimates<'_>,
    results: &[Answer],
    heights: &[ChainDiagnostics],
) -> f64 {
    let sizes = results.iter().flat_map(|answer| {
        let (chance, error) = (answer.probability, answer.std_error.unwrap_or(0.0));
        let values = answer
            .values
            .values()
            .filter(move |_| chance >= 0.02)
            .filter_map(move |value| Some(value.effective_samples? / chance));
        values.chain(
            (error > 0.0 && (0.02..=0.98).contains(&chance))
                .then(|| chance * (1.0 - chance) / (error * error)),
        )
    });
    let populations = estimates
        .relevant()
        .filter(|stratum| !stratum.is_chains())
        .map(|stratum| 30.0 * populations(stratum));
    let otherwise = || {
        heights
            .iter()
            .map(|found| found.bulk)
            .chain(populations)
            .fold(estimates.draws() as f64, f64::min)
    };
    sizes.reduce(f64::min).unwrap_or_else(otherwise)
}

/// The effective number of a stratum's units, by their weights.
fn populations(stratum: &StratumDraws) -> f64 {
    let weights = stratum.unit_weights().0;
    weights.iter().sum::<f64>().powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>()
}

/// With a larger probability than this, all draws would have missed an answer less than once in twenty.
pub(super) fn unanimous_bounds(answer: &Answer, effective: f64) -> Option<[f64; 2]> {
    let unseen = -libm::expm1(libm::log(0.05) / effective.max(1.0));
    match (answer.probability, answer.std_error?) {
        (0.0, 0.0) => Some([0.0, unseen]),
        (1.0, 0.0) => Some([1.0 - unseen, 1.0]),
        _ => None,
    }
}

/// The reasons to doubt every answer.
fn run_warnings(
    estimates: &Estimates<'_>,
    heights: &[ChainDiagnostics],
    effective: f64,
) -> Vec<String> {
    let r_hat = heights.iter().map(|found| found.r_hat.min(1000.0)).fold(1.0, f64::max);
    let divergences: u64 =
        estimates.relevant().flat_map(|stratum| &stratum.units).map(|unit| unit.divergences).sum();
    let is_degenerate = estimates.relevant().any(|stratum| {
        !stratum.is_chains()
            && populations(stratum) < FEWEST_POPULATIONS.min(stratum.units.len() as f64 / 2.0)
    });
    let is_unweighed = estimates.strata.len() > 1
        && estimates.shares.iter().any(|&(share, error)| {
            error > LARGEST_EVIDENCE_ERROR && share * libm::exp(5.0 * error) > 1e-3
        });
    let warnings = [
        (r_hat > LARGEST_R_HAT).then(|| format!("the chains disagree on the density of their states (R-hat {r_hat:.2}), so they have not converged")),
        (effective < FEWEST_EFFECTIVE).then(|| format!("the draws are worth only {effective:.0} independent ones, so the error bars are unreliable")),
        (divergences as f64 > MOST_DIVERGENT * estimates.draws() as f64).then(|| {
            format!("{divergences} of {} trajectories diverged, so the chains may have missed a narrow part of the posterior", estimates.draws())
        }),
        is_degenerate.then(|| "a few populations of particles carry nearly all the weight, so modes may have been lost".to_owned()),
        is_unweighed.then(|| "the evidence of one of the models is too uncertain to weigh it against the others".to_owned()),
    ];
    warnings.into_iter().flatten().collect()
}
