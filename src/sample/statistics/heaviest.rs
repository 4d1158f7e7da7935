//! The largest weights of a run, and the shape of their tail.
//!
//! The shape is the `k` of a generalised Pareto distribution, fitted as in Pareto smoothed importance sampling
//! (Vehtari, Simpson, Gelman, Yao and Gabry, JMLR 2024) by the method of Zhang and Stephens (2009).

use libm::{exp, log, log1p};
use serde::{Deserialize, Serialize};

/// The paper fits `3 * sqrt(n)` weights. This many give `k` to about 0.07, and keep shards small.
const KEPT: usize = 512;
/// Fewer weights than this say nothing of a shape. A rule of thumb.
const FEWEST: usize = 20;

/// Logarithms of weights, in decreasing order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Heaviest(Vec<f64>);

impl Heaviest {
    pub fn new(mut log_weights: Vec<f64>) -> Heaviest {
        if log_weights.len() > KEPT {
            log_weights.select_nth_unstable_by(KEPT, |a, b| b.total_cmp(a));
            log_weights.truncate(KEPT);
            log_weights.shrink_to_fit();
        }
        log_weights.retain(|weight| weight.is_finite());
        log_weights.sort_unstable_by(|a, b| b.total_cmp(a));
        Heaviest(log_weights)
    }

    /// The same for many weights, most of which one comparison rules out.
    pub fn among(log_weights: impl Iterator<Item = f64>) -> Heaviest {
        let (mut kept, mut least) = (Vec::new(), f64::NEG_INFINITY);
        log_weights.for_each(|weight| {
            if weight > least {
                kept.push(weight);
                if kept.len() == 4 * KEPT {
                    least = *kept.select_nth_unstable_by(KEPT, |a, b| b.total_cmp(a)).1;
                    kept.truncate(KEPT);
                }
            }
        });
        Heaviest::new(kept)
    }

    pub fn all_equal(log_weight: f64, count: usize) -> Heaviest {
        Heaviest(vec![log_weight; count.min(KEPT)])
    }

    pub fn merge(&mut self, other: Heaviest) {
        self.0.extend(other.0);
        *self = Heaviest::new(std::mem::take(&mut self.0));
    }

    /// The logarithm of the weight with this rank, from 0.
    pub fn at(&self, rank: usize) -> Option<f64> {
        self.0.get(rank).copied()
    }

    /// The shape of the tail of `count` weights. None if too few of the largest differ.
    pub fn pareto_k(&self, count: u64) -> Option<f64> {
        let wanted = (count as f64 / 5.0).min(3.0 * (count as f64).sqrt()) as usize;
        let (&cutoff, tail) = self.0[..wanted.min(self.0.len())].split_last()?;
        // Weights that are equal but for rounding are no part of a tail.
        let above = tail.iter().rev().filter(|&&weight| weight > cutoff + 1e-9);
        let excesses: Vec<f64> =
            above.map(|weight| exp(weight - tail[0]) - exp(cutoff - tail[0])).collect();
        (excesses.len() >= FEWEST).then(|| shape(&excesses))
    }
}

/// The posterior mean of a profile likelihood over a grid. `excesses` increase to at most one.
fn shape(excesses: &[f64]) -> f64 {
    let count = excesses.len() as f64;
    let (largest, quartile) =
        (excesses[excesses.len() - 1], excesses[excesses.len() / 4].max(1e-100));
    let shape_at = |rate: f64| excesses.iter().map(|x| log1p(-rate * x)).sum::<f64>() / count;
    let points = 30 + count.sqrt() as u32;
    let profile = |point: u32| {
        let rate = 1.0 / largest
            + (1.0 - (f64::from(points) / (f64::from(point) + 0.5)).sqrt()) / (3.0 * quartile);
        let shape = shape_at(rate);
        (rate, count * (log(-rate / shape) - shape - 1.0))
    };
    let grid: Vec<(f64, f64)> =
        (0..points).map(profile).filter(|point| point.1.is_finite()).collect();
    let best = grid.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
    let (total, sum) = grid.iter().fold((0.0, 0.0), |(total, sum), &(rate, likelihood)| {
        (total + exp(likelihood - best), sum + rate * exp(likelihood - best))
    });
    // The paper's weak prior counts as ten weights with a shape of one half.
    (count * shape_at(sum / total) + 5.0) / (count + 10.0)
}
