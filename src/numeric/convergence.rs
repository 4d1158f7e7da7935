//! Whether Markov chains have converged: rank-normalised split R-hat, and the bulk and tail effective
//! sample sizes (Vehtari, Gelman, Simpson, Carpenter and Bürkner, Bayesian Analysis 2021).

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

/// What the draws of one quantity say about the chains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChainDiagnostics {
    /// Near one if the halves of all chains agree in location and in spread. Infinite if they differ
    /// and none of them ever moves.
    pub r_hat: f64,
    /// The number of independent draws that would locate the centre as well.
    pub bulk: f64,
    /// The same for the worse of the 5% and 95% quantiles.
    pub tail: f64,
}

/// Draws in a row, cut into pieces of one length.
struct HalfChains {
    draws: Vec<f64>,
    length: usize,
}

impl ChainDiagnostics {
    /// Longer chains are cut to the length of the shortest. None if there are fewer than four draws in
    /// a chain, or if all draws are equal.
    pub fn of<Chain: AsRef<[f64]>>(chains: &[Chain]) -> Option<ChainDiagnostics> {
        let length =
            chains.iter().map(|chain| chain.as_ref().len() / 2).min().filter(|&half| half >= 2)?;
        let draws: Vec<f64> =
            chains.iter().flat_map(|chain| &chain.as_ref()[..2 * length]).copied().collect();
        draws.iter().find(|&&draw| draw != draws[0])?;
        let halves = HalfChains { draws, length };
        let mut sorted = halves.draws.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let quantile = |level: f64| sorted[(level * sorted.len() as f64) as usize];
        let (ranked, median) = (halves.rank_normalised(), quantile(0.5));
        let folded = halves.map(|draw| (draw - median).abs()).rank_normalised();
        let bulk = ranked.effective_size();
        let tail_size =
            |level| halves.map(|draw| f64::from(draw <= quantile(level))).effective_size();
        // A quantity with few values can be constant after folding, or on one side of a quantile.
        let tail = tail_size(0.05).min(tail_size(0.95));
        let r_hat = ranked.r_hat().max(folded.r_hat());
        Some(ChainDiagnostics { r_hat, bulk, tail: if tail.is_nan() { bulk } else { tail } })
    }
}

impl HalfChains {
    fn map(&self, change: impl Fn(f64) -> f64) -> HalfChains {
        HalfChains { draws: self.draws.iter().copied().map(change).collect(), length: self.length }
    }

    /// Replaces each draw by the Gaussian quantile of its rank. Ties share their mean rank.
    fn rank_normalised(&self) -> HalfChains {
        let mut order: Vec<(f64, usize)> = self.draws.iter().copied().zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut draws, mut before) = (vec![0.0; order.len()], 0.0);
        for tie in order.chunk_by(|a, b| a.0 == b.0) {
            let rank = before + (tie.len() as f64 + 1.0) / 2.0;
            let score = -SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (order.len() as f64 + 0.25));
            tie.iter().for_each(|&(_, index)| draws[index] = score);
            before += tie.len() as f64;
        }
        HalfChains { draws, length: self.length }
    }

    fn means(&self) -> Vec<f64> {
        self.draws
            .chunks(self.length)
            .map(|half| half.iter().sum::<f64>() / self.length as f64)
            .collect()
    }

    /// The mean over the halves of their autocovariance at a lag.
    fn autocovariance(&self, means: &[f64], lag: usize) -> f64 {
        let sum = |(half, mean): (&[f64], &f64)| -> f64 {
            half.iter().zip(&half[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum()
        };
        self.draws.chunks(self.length).zip(means).map(sum).sum::<f64>() / self.draws.len() as f64
    }

    /// The variance within the halves, and an estimate of the total variance that errs upwards.
    fn variances(&self, means: &[f64]) -> (f64, f64) {
        let (length, count) = (self.length as f64, means.len() as f64);
        let centre = means.iter().sum::<f64>() / count;
        let between =
            means.iter().map(|mean| (mean - centre) * (mean - centre)).sum::<f64>() / (count - 1.0);
        let spread = self.autocovariance(means, 0);
        (spread * length / (length - 1.0), spread + between)
    }

    /// NaN if all draws are equal.
    fn r_hat(&self) -> f64 {
        if self.draws.iter().all(|&draw| draw == self.draws[0]) {
            return f64::NAN;
        }
        let (within, total) = self.variances(&self.means());
        (total / within).sqrt()
    }

    /// Sums pairs of autocorrelations while they are positive and falling (Geyer, 1992). NaN if all
    /// draws are equal.
    fn effective_size(&self) -> f64 {
        let (means, count) = (self.means(), self.draws.len() as f64);
        let (within, total) = self.variances(&means);
        if total == 0.0 {
            return f64::NAN;
        }
        let correlation = |lag| 1.0 - (within - self.autocovariance(&means, lag)) / total;
        let (mut time, mut previous) = (-1.0, f64::INFINITY);
        for lag in (0..self.length - 1).step_by(2) {
            previous =
                previous.min(if lag == 0 { 1.0 } else { correlation(lag) } + correlation(lag + 1));
            if previous <= 0.0 {
                break;
            }
            time += 2.0 * previous;
        }
        count / time.max(1.0 / libm::log10(count))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::numeric::{Distribution, Family};

    fn autoregressive(correlation: f64) -> Vec<Vec<f64>> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let noise = Distribution::new(Family::Gaussian, &[0.0, 1.0]).unwrap();
        let mut state = 0.0;
        let mut next = || {
            state = correlation * state + noise.draw(&mut rng);
            state
        };
        (0..4).map(|_| (0..4000).map(|_| next()).collect()).collect()
    }

    #[test]
    fn the_effective_size_of_an_autoregression_is_its_closed_form() {
        for correlation in [0.0, 0.8] {
            let found = ChainDiagnostics::of(&autoregressive(correlation)).unwrap();
            let expected = 16_000.0 * (1.0 - correlation) / (1.0 + correlation);
            assert!((found.bulk / expected - 1.0).abs() < 0.2 && found.r_hat < 1.01, "{found:?}");
        }
    }

    #[test]
    fn a_chain_with_another_centre_or_another_spread_is_noticed() {
        for (shift, scale) in [(1.0, 1.0), (0.0, 3.0)] {
            let mut chains = autoregressive(0.0);
            chains[0].iter_mut().for_each(|draw| *draw = shift + scale * *draw);
            assert!(ChainDiagnostics::of(&chains).unwrap().r_hat > 1.05);
        }
        assert!(ChainDiagnostics::of(&[[0.0; 8], [1.0; 8]]).unwrap().r_hat > 10.0);
        assert_eq!(ChainDiagnostics::of(&[[1.0; 8], [1.0; 8]]), None);
    }
}
