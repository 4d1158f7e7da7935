//! Estimates and their errors, from the units of all strata.
//!
//! Blocks of draws are taken to be independent, and each estimate is a ratio of sums over them, whose
//! error follows by the delta method. The error of the strata's weights is added to that.

use serde::{Deserialize, Serialize};

use super::record::{DrawBlock, OWN_COLUMNS, RunningMoments, UnitRecord};
use crate::numeric::{ChainDiagnostics, ln_add};

/// A stratum with less of the weight cannot move an answer, so its mixing is not examined.
const LEAST_RELEVANT: f64 = 1e-3;

/// How the units of a stratum tell its evidence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum EvidenceSource {
    /// They are chains that cannot.
    #[default]
    Nowhere,
    /// They are chains that bridge to a Gaussian with this log mass.
    Bridge(f64),
    /// They are populations, each weighed by its own estimate.
    Weights,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StratumDraws {
    pub evidence: EvidenceSource,
    pub units: Vec<UnitRecord>,
}

/// A number with its standard error.
pub type Estimated = (f64, f64);

/// The mean of some numbers, with its standard error.
fn mean_of(numbers: impl Iterator<Item = f64> + Clone) -> Estimated {
    let count = numbers.clone().count() as f64;
    let mean = numbers.clone().sum::<f64>() / count;
    let squares: f64 = numbers.map(|number| (number - mean) * (number - mean)).sum();
    // With few numbers the error is itself uncertain. This widens it about as Student's t would.
    (
        mean,
        (squares / count / (count - 1.0).max(1.0)).sqrt() * (1.0 + 1.25 / (count - 1.0).max(1.0)),
    )
}

impl StratumDraws {
    pub fn is_chains(&self) -> bool {
        self.evidence != EvidenceSource::Weights
    }

    /// Each unit's weight over the largest, and the logarithm of that.
    pub fn unit_weights(&self) -> (Vec<f64>, f64) {
        let largest =
            self.units.iter().filter_map(|unit| unit.ln_weight).fold(f64::NEG_INFINITY, f64::max);
        (
            self.units
                .iter()
                .map(|unit| unit.ln_weight.map_or(0.0, |ln| libm::exp(ln - largest)))
                .collect(),
            largest,
        )
    }

    /// The blocks, each with the share of the stratum's weight that one of its draws has.
    fn blocks(&self) -> Vec<(f64, &DrawBlock)> {
        let weighted = self.unit_weights().0.into_iter().zip(&self.units);
        let blocks: Vec<_> = weighted
            .flat_map(|(weight, unit)| unit.blocks.iter().map(move |block| (weight, block)))
            .collect();
        let total: f64 = blocks.iter().map(|(weight, block)| weight * block.draws as f64).sum();
        blocks.into_iter().map(|(weight, block)| (weight / total, block)).collect()
    }

    /// The logarithm of the evidence.
    pub fn ln_evidence(&self) -> Option<Estimated> {
        let (ln, error) = match self.evidence {
            EvidenceSource::Nowhere => return None,
            EvidenceSource::Weights => {
                let (weights, largest) = self.unit_weights();
                let (mean, error) = mean_of(weights.into_iter());
                (largest + libm::log(mean), error / mean)
            }
            EvidenceSource::Bridge(ln_guess) => {
                let blocks = self.blocks();
                let [forwards, backwards] = [0, 1]
                    .map(|side| mean_of(blocks.iter().map(|(_, block)| block.bridge[side])).0);
                let gaps = blocks
                    .iter()
                    .map(|(_, block)| block.bridge[0] / forwards - block.bridge[1] / backwards);
                (ln_guess + libm::log(forwards / backwards), mean_of(gaps).1)
            }
        };
        (ln.is_finite() && error.is_finite()).then_some((ln, error))
    }

    /// The traces of one column, by unit, with NaN for what is missing.
    pub fn traces(&self, column: usize) -> Vec<Vec<f64>> {
        let traces = self.units.iter().filter_map(|unit| unit.trace.get(column));
        traces.map(|trace| trace.iter().map(|value| value.unwrap_or(f64::NAN)).collect()).collect()
    }

    /// The diagnostics of one column of the traces. A value is judged only if its answer mostly holds.
    pub fn diagnose(&self, column: usize) -> Option<ChainDiagnostics> {
        let mut traces = self.traces(column);
        let length = traces.iter().map(Vec::len).max().filter(|_| self.is_chains())?;
        traces.retain(|trace| 2 * trace.len() > length);
        traces.iter_mut().for_each(|trace| trace.retain(|value| !value.is_nan()));
        let shortest =
            traces.iter().map(Vec::len).min().filter(|shortest| 4 * shortest > length)?;
        // Sums in another order differ in their last digits, which says nothing about mixing.
        let first = traces[0][0];
        let varies =
            traces.iter().flatten().any(|value| (value - first).abs() > 1e-11 * first.abs());
        ChainDiagnostics::of(&traces).filter(|_| varies && shortest >= 8)
    }
}

/// How well chains have mixed, at the worst.
#[derive(Clone, Copy, Debug, Default)]
pub struct PilotMixing {
    pub r_hat: f64,
    pub fewest_effective: f64,
    /// That of the reference's density. Modes of equal height and equal answers show only there.
    pub reference_r_hat: f64,
    pub divergent_share: f64,
}

impl PilotMixing {
    pub fn of(stratum: &StratumDraws) -> PilotMixing {
        let draws: u64 =
            stratum.units.iter().flat_map(|unit| &unit.blocks).map(|block| block.draws).sum();
        let traced: usize =
            stratum.units.iter().filter_map(|unit| unit.trace.first()).map(Vec::len).sum();
        let columns = stratum.units.first().map_or(0, |unit| unit.trace.len());
        let found: Vec<_> = (0..columns)
            .filter(|&column| column != 1)
            .filter_map(|column| stratum.diagnose(column))
            .collect();
        let fewest = found.iter().map(|found| found.bulk).fold(traced as f64, f64::min);
        PilotMixing {
            r_hat: found.iter().map(|found| found.r_hat).fold(1.0, f64::max),
            fewest_effective: fewest,
            reference_r_hat: stratum.diagnose(1).map_or(1.0, |found| found.r_hat),
            divergent_share: stratum.units.iter().map(|unit| unit.divergences).sum::<u64>() as f64
                / draws.max(1) as f64,
        }
    }

    /// One divergence in a short pilot is no sign of trouble.
    pub fn diverges(&self) -> bool {
        self.divergent_share > 0.0015
    }

    /// The bounds suit a short pilot, and are looser than those for a result.
    pub fn has_mixed(&self) -> bool {
        self.r_hat < 1.1 && self.fewest_effective >= 80.0
    }
}

/// What is known of one column.
#[derive(Clone, Copy, Debug)]
pub struct ColumnEstimate {
    pub mean: Estimated,
    pub variance: Estimated,
    /// The probability that it has a value.
    pub presence: f64,
}

/// The strata of a run, weighed.
pub struct Estimates<'a> {
    pub strata: &'a [StratumDraws],
    /// By stratum: its share of the evidence, and the relative error of its evidence.
    pub shares: Vec<Estimated>,
    pub ln_evidence: Option<Estimated>,
    blocks: Vec<Vec<(f64, &'a DrawBlock)>>,
}

impl<'a> Estimates<'a> {
    /// None if there are no draws, or if one of several strata cannot be weighed.
    pub fn new(strata: &'a [StratumDraws]) -> Option<Estimates<'a>> {
        let blocks: Vec<_> = strata.iter().map(StratumDraws::blocks).collect();
        blocks.iter().all(|blocks| !blocks.is_empty()).then_some(())?;
        let Some(each) = strata.iter().map(StratumDraws::ln_evidence).collect::<Option<Vec<_>>>()
        else {
            return (strata.len() == 1).then(|| Estimates {
                strata,
                shares: vec![(1.0, 0.0)],
                ln_evidence: None,
                blocks,
            });
        };
        let total = each.iter().map(|own| own.0).reduce(ln_add)?;
        let shares: Vec<Estimated> =
            each.iter().map(|&(ln, error)| (libm::exp(ln - total), error)).collect();
        let error = shares.iter().map(|(share, error)| share * error).fold(0.0, libm::hypot);
        Some(Estimates { strata, shares, ln_evidence: Some((total, error)), blocks })
    }

    pub fn draws(&self) -> u64 {
        self.blocks.iter().flatten().map(|(_, block)| block.draws).sum()
    }

    pub fn columns(&self) -> usize {
        self.blocks[0][0].1.columns.len()
    }

    /// The strata that can move an answer.
    pub fn relevant(&self) -> impl Iterator<Item = &'a StratumDraws> + '_ {
        self.strata
            .iter()
            .zip(&self.shares)
            .filter(|(_, share)| share.0 * (1.0 + 5.0 * share.1) >= LEAST_RELEVANT)
            .map(|pair| pair.0)
    }

    /// None if the column never has a value.
    pub fn column(&self, column: usize) -> Option<ColumnEstimate> {
        let (mean, presence) = self.average(column, |moments| moments.1)?;
        let square = |moments: RunningMoments| {
            moments.2 / moments.0 + (moments.1 - mean.0) * (moments.1 - mean.0)
        };
        Some(ColumnEstimate { mean, variance: self.average(column, square)?.0, presence })
    }

    /// The mean of some function of each block's moments, and the probability that the column has a value.
    fn average(
        &self,
        column: usize,
        of: impl Fn(RunningMoments) -> f64,
    ) -> Option<(Estimated, f64)> {
        let terms =
            |stratum: usize| {
                let blocks = self.blocks[stratum]
                    .iter()
                    .map(move |(weight, block)| (weight, block.columns[column]));
                blocks.map(|(weight, moments)| {
                    if moments.0 > 0.0 { (weight * moments.0, of(moments)) } else { (0.0, 0.0) }
                })
            };
        let all = || {
            self.shares
                .iter()
                .enumerate()
                .flat_map(|(at, share)| terms(at).map(|(weight, value)| (share.0 * weight, value)))
        };
        let (presence, origin) =
            (all().map(|term| term.0).sum::<f64>(), all().find(|term| term.0 > 0.0)?.1);
        // Measuring from one of the values makes the mean of equal values exact.
        let mean =
            origin + all().map(|(weight, value)| weight * (value - origin)).sum::<f64>() / presence;
        let errors = self.shares.iter().enumerate().map(|(at, &(share, share_error))| {
            let (gap, error) = mean_of(terms(at).map(|(weight, value)| weight * (value - mean)));
            let count = self.blocks[at].len() as f64;
            share * count * libm::hypot(error, gap * share_error)
        });
        Some(((mean, errors.fold(0.0, libm::hypot) / presence), presence))
    }

    /// The worst diagnostics of a column among the strata that matter.
    pub fn diagnose(&self, column: usize) -> Option<ChainDiagnostics> {
        self.relevant().filter_map(|stratum| stratum.diagnose(OWN_COLUMNS + column)).reduce(
            |a, b| ChainDiagnostics {
                r_hat: a.r_hat.max(b.r_hat),
                bulk: a.bulk.min(b.bulk),
                tail: a.tail.min(b.tail),
            },
        )
    }

    /// The traced values of a column in rising order, each with the weight up to and including it.
    pub fn distribution(&self, column: usize) -> Vec<(f64, f64)> {
        let mut points = Vec::new();
        for (stratum, share) in self.strata.iter().zip(&self.shares) {
            let (weights, traces) = (
                stratum.unit_weights().0,
                stratum.units.iter().map(|unit| unit.trace.get(OWN_COLUMNS + column)),
            );
            let traced: Vec<(f64, &Vec<Option<f64>>)> = weights
                .into_iter()
                .zip(traces)
                .filter_map(|(weight, trace)| Some((weight, trace?)))
                .collect();
            let total: f64 = traced.iter().map(|(weight, trace)| weight * trace.len() as f64).sum();
            for (weight, trace) in traced {
                points
                    .extend(trace.iter().flatten().map(|&value| (value, share.0 * weight / total)));
            }
        }
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        (1..points.len()).for_each(|at| points[at].1 += points[at - 1].1);
        points
    }
}
