//! The mass of intervals and its inverse, computed from whichever tail is smaller.

use std::f64::consts::{LN_2, SQRT_2};

use libm::{exp, log, log1p};
use statrs::function::erf::erfc_inv;

use super::{Distribution, Family};
use crate::numeric::special::{
    Tails, beta_tails, gamma_tails, gaussian_tails, ln_add, ln_one_minus_exp,
};

/// Tails whose logarithms are closer than this lose digits when subtracted.
const NARROW: f64 = 1e-3;

impl Distribution {
    #[cfg(test)]
    pub(super) fn cdf(&self, x: f64) -> f64 {
        exp(self.tails(x).below)
    }

    /// The logarithm of the probability of `low < X <= high`, also where that underflows.
    pub fn ln_mass_between(&self, low: f64, high: f64) -> f64 {
        if let Family::Truncated(_) = self.family {
            return self.truncation().ln_mass_between(low, high);
        }
        let (first, last) = self.support();
        let (low, high) = if self.family.is_discrete() {
            (low.floor().max(first - 1.0), high.floor().min(last))
        } else {
            (low.max(first), high.min(last))
        };
        if low >= high {
            return f64::NEG_INFINITY;
        }
        if self.family.is_discrete() && high - low <= 4.0 {
            let masses = (0..(high - low) as u32).map(|k| self.ln_density(high - f64::from(k)));
            return masses.fold(f64::NEG_INFINITY, ln_add).min(0.0);
        }
        let (from, to) = (self.tails(low), self.tails(high));
        let (outer, inner) =
            if from.above < to.below { (from.above, to.above) } else { (to.below, from.below) };
        if inner == f64::NEG_INFINITY {
            return outer;
        }
        let far_from_poles = high - low < NARROW * (low - first).min(last - high);
        if outer - inner < NARROW && far_from_poles && !self.family.is_discrete() {
            return self.ln_narrow_mass(low, high);
        }
        outer + ln_one_minus_exp((inner - outer).min(0.0))
    }

    /// Two-point Gauss quadrature, for an interval on which the density hardly changes.
    fn ln_narrow_mass(&self, low: f64, high: f64) -> f64 {
        let half = (high - low) / 2.0;
        let (middle, offset) = (low + half, half / 3_f64.sqrt());
        log(half) + ln_add(self.ln_density(middle - offset), self.ln_density(middle + offset))
    }

    /// The least value whose cdf reaches `p`.
    pub fn quantile(&self, p: f64) -> f64 {
        let (first, last) = self.support();
        match p {
            ..=0.0 => first,
            1.0.. => last,
            _ if matches!(self.family, Family::Truncated(_)) => {
                self.quantile_between(p, first - 1.0, last)
            }
            _ => self.invert(Tails { below: log(p), above: log1p(-p) }, first - 1.0, last),
        }
    }

    /// The two values beyond each of which lies at most this much of the mass.
    pub fn bulk(&self, tail: f64) -> (f64, f64) {
        let (target, truncation) = (Tails::from_below(log(tail)), self.truncation());
        let end = |target| truncation.whole.invert(target, truncation.low, truncation.high);
        (end(target), end(target.swapped()))
    }

    /// The value that has this share of the mass of `low < X <= high` at or below it.
    pub fn quantile_between(&self, share: f64, low: f64, high: f64) -> f64 {
        if let Family::Truncated(_) = self.family {
            return self.truncation().quantile_between(share, low, high);
        }
        let (from, to) = (self.tails(low), self.tails(high));
        let mix = |from: f64, to: f64| ln_add(from + log1p(-share), to + log(share));
        let target = Tails { below: mix(from.below, to.below), above: mix(from.above, to.above) };
        self.invert(target, low, high)
    }

    fn tails(&self, x: f64) -> Tails {
        let [a, b, c, ..] = self.parameters;
        let (first, last) = self.support();
        if x >= last {
            return Tails::ALL_BELOW;
        }
        if x < first || (x == first && !self.family.is_discrete()) || x.is_nan() {
            return Tails::ALL_ABOVE;
        }
        match self.family {
            Family::Gaussian => gaussian_tails((x - a) / b),
            Family::Gamma => gamma_tails(a, x / b),
            Family::Exponential => Tails::from_above(-a * x),
            Family::Beta => beta_tails(a, b, x, 1.0 - x),
            Family::Uniform => {
                Tails { below: log((x - a) / (b - a)), above: log((b - x) / (b - a)) }
            }
            Family::LogNormal => gaussian_tails((log(x) - a) / b),
            Family::StudentT => {
                let square = (x - b) / c * ((x - b) / c) / a;
                let (near, far) = (1.0 / (1.0 + square), 1.0 / (1.0 + 1.0 / square));
                let both_tails = beta_tails(a / 2.0, 0.5, near, far).below;
                Tails::from_above(both_tails - LN_2).swapped_if(x < b)
            }
            Family::Poisson => gamma_tails(x.floor() + 1.0, a).swapped(),
            Family::Binomial => beta_tails(x.floor() + 1.0, a - x.floor(), b, 1.0 - b).swapped(),
            Family::Geometric => Tails::from_above(x.floor() * log1p(-a)),
            Family::Laplace => Tails::from_above(-(x - a).abs() / b - LN_2).swapped_if(x < a),
            Family::Weibull => Tails::from_above(-libm::pow(x / b, a)),
            Family::InverseGamma => gamma_tails(a, b / x).swapped(),
            Family::NegativeBinomial => beta_tails(a, x.floor() + 1.0, b, 1.0 - b),
            Family::Truncated(_) => Tails::from_below(self.ln_mass_between(f64::NEG_INFINITY, x)),
        }
    }

    /// The least value of `low < X <= high` whose tails reach the target.
    fn invert(&self, target: Tails, low: f64, high: f64) -> f64 {
        let [a, b, ..] = self.parameters;
        let (first, last) = self.support();
        if self.family.is_discrete() {
            return self.search(target, (low.floor() + 1.0).max(first), high.floor().min(last));
        }
        let (low, high) = (low.max(first).max(f64::MIN), high.min(last).min(f64::MAX));
        let value = match self.family {
            Family::Gaussian => a + b * gaussian_quantile(target),
            Family::LogNormal => exp(a + b * gaussian_quantile(target)),
            Family::Exponential => -target.above / a,
            Family::Uniform => a + (b - a) * exp(target.below),
            Family::Laplace if target.below < target.above => a + b * (target.below + LN_2),
            Family::Laplace => a - b * (target.above + LN_2),
            Family::Weibull => b * libm::pow(-target.above, 1.0 / a),
            _ => self.newton(target, low, high),
        };
        value.max(low.next_up()).min(high)
    }

    /// How far the tails at `x` are past the target, and the logarithm of the tail that says so.
    fn overshoot(&self, target: Tails, x: f64) -> (f64, f64) {
        let tails = self.tails(x);
        if target.below < target.above {
            (tails.below - target.below, tails.below)
        } else {
            (target.above - tails.above, tails.above)
        }
    }

    /// Doubles the step from `first` until the target is passed, then bisects.
    fn search(&self, target: Tails, first: f64, last: f64) -> f64 {
        // The slack keeps a cdf that equals the target but for rounding on the right side.
        let reaches = |x: f64| x >= last || self.overshoot(target, x).0 >= -1e-14;
        let (mut short, mut step) = (first - 1.0, 1.0);
        while !reaches(short + step) {
            short += step;
            step *= 2.0;
        }
        let mut enough = (short + step).min(last);
        loop {
            let middle = short.midpoint(enough).floor();
            if middle <= short || middle >= enough {
                return enough;
            }
            *(if reaches(middle) { &mut enough } else { &mut short }) = middle;
        }
    }

    /// Newton's method on the logarithm of a tail, with bisection wherever it strays or is slow.
    fn newton(&self, target: Tails, mut low: f64, mut high: f64) -> f64 {
        let [a, b, ..] = self.parameters;
        let centre = match self.family {
            Family::StudentT => b,
            Family::InverseGamma => b / a,
            _ => self.mean(),
        };
        let mut x = centre.max(low.next_up()).min(high);
        for round in 0..200 {
            let (overshoot, ln_tail) = self.overshoot(target, x);
            *(if overshoot >= 0.0 { &mut high } else { &mut low }) = x;
            let next = x - overshoot * exp(ln_tail - self.ln_density(x));
            if overshoot.abs() < 1e-10 && (low..=high).contains(&next) {
                return next;
            }
            let trusted = low < next && next < high && (round < 8 || round % 2 == 0);
            x = if trusted { next } else { middle_float(low, high) };
            if x <= low || x >= high {
                break;
            }
        }
        high
    }
}

/// The float with as many floats between it and `low` as between it and `high`.
pub fn middle_float(low: f64, high: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * if x < 0.0 { -1 } else { 1 };
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

fn gaussian_quantile(target: Tails) -> f64 {
    let ln_tail = target.below.min(target.above);
    let mut far = if ln_tail > -600.0 {
        SQRT_2 * erfc_inv(2.0 * exp(ln_tail))
    } else {
        (-2.0 * ln_tail).sqrt()
    };
    for _ in 0..8 {
        let reached = gaussian_tails(far).above;
        let ratio = exp(reached + 0.5 * far * far + super::LN_SQRT_2PI);
        let step = (reached - ln_tail) * if far < 1e4 { ratio } else { 1.0 / far };
        if step.is_finite() {
            far += step;
        }
        if step.abs() < 1e-8 {
            break;
        }
    }
    if target.below < target.above { -far } else { far }
}
