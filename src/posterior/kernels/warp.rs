//! A change of one coordinate that makes its marginal distribution nearly Gaussian, from the
//! sinh-arcsinh family (Jones and Pewsey, Biometrika 2009).
//!
//! The logarithm of a deviation that the data allow to be near zero has a long tail, and bends the ridges
//! that it is part of. No single step size suits that. Warping each coordinate straightens it out.

use libm::{asinh, exp, log, sinh};

use crate::numeric::Family;

/// The shapes that are tried. They reach from a Gaussian to tails as heavy as a Student's t with 3 degrees.
const TAILS: [f64; 6] = [1.0, 1.15, 1.3, 1.5, 1.75, 2.0];
const SKEWS: [f64; 11] = [0.0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5, 0.75, -0.75, 1.1, -1.1];
/// The levels of the quantiles that are matched.
const LEVELS: [f64; 11] = [0.01, 0.03, 0.08, 0.17, 0.32, 0.5, 0.68, 0.83, 0.92, 0.97, 0.99];

/// `centre + scale * sinh(tail * asinh(z) + skew)`.
#[derive(Clone, Copy, Debug)]
pub struct Warp {
    centre: f64,
    scale: f64,
    tail: f64,
    skew: f64,
}

/// A warp at one point.
pub struct Warped {
    pub value: f64,
    pub slope: f64,
    pub ln_slope: f64,
    /// The derivative of `ln_slope`.
    pub bend: f64,
}

impl Warp {
    /// The warp whose image of Gaussian quantiles is nearest to those of some draws. None if they are all equal.
    pub fn fit(mut draws: Vec<f64>) -> Option<Warp> {
        draws.sort_unstable_by(f64::total_cmp);
        let gaussian = crate::numeric::Distribution::new(Family::Gaussian, &[0.0, 1.0]).ok()?;
        let points = LEVELS.map(|level| {
            (asinh(gaussian.quantile(level)), draws[(level * draws.len() as f64) as usize])
        });
        let fit = |(tail, skew): (f64, f64)| {
            let pairs = points.map(|(angle, value)| (sinh(tail * angle + skew), value));
            let mean = |of: &dyn Fn(f64, f64) -> f64| {
                pairs.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / pairs.len() as f64
            };
            let (x_mean, y_mean) = (mean(&|x, _| x), mean(&|_, y| y));
            let scale = mean(&|x, y| (x - x_mean) * (y - y_mean))
                / mean(&|x, _| (x - x_mean) * (x - x_mean));
            let warp = Warp { centre: y_mean - scale * x_mean, scale, tail, skew };
            // The misfit is measured where the sampler moves, so that a long tail does not dominate it.
            (
                points
                    .iter()
                    .map(|&(angle, value)| (warp.invert(value) - sinh(angle)).powi(2))
                    .sum::<f64>(),
                warp,
            )
        };
        let shapes = TAILS.into_iter().flat_map(|tail| SKEWS.map(|skew| (tail, skew)));
        shapes
            .map(fit)
            .filter(|found| found.1.scale.is_normal())
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|found| found.1)
    }

    pub fn invert(self, value: f64) -> f64 {
        sinh((asinh((value - self.centre) / self.scale) - self.skew) / self.tail)
    }

    pub fn at(self, z: f64) -> Warped {
        let root = (1.0 + z * z).sqrt();
        let power = exp(self.tail * log(z.abs() + root).copysign(z) + self.skew);
        let (sine, cosine) = (0.5 * (power - 1.0 / power), 0.5 * (power + 1.0 / power));
        let slope = self.scale * cosine * self.tail / root;
        let bend = (sine / cosine * self.tail - z / root) / root;
        Warped { value: self.centre + self.scale * sine, slope, ln_slope: log(slope), bend }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warp_has_its_inverse_and_its_derivatives() {
        let warp = Warp { centre: 2.0, scale: 0.3, tail: 1.5, skew: -0.5 };
        let [below, at, above] = [0.7 - 1e-6, 0.7, 0.7 + 1e-6].map(|z| warp.at(z));
        assert!((warp.invert(at.value) - 0.7).abs() < 1e-12);
        assert!(((above.value - below.value) / 2e-6 - at.slope).abs() < 1e-8);
        assert!(((above.ln_slope - below.ln_slope) / 2e-6 - at.bend).abs() < 1e-8);
    }
}
