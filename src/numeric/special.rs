//! Special functions in logarithms.
//!
//! `statrs` gives the inverse error function and the digamma function, and is the oracle of the tests.
//! The rest needs more than it offers. Its `erfc` is good to ten digits and its `ln_gamma` to thirteen,
//! where `libm`'s have about fifteen. Its incomplete gamma and beta functions underflow in the tails, and
//! the latter stops after 140 terms, so those are computed here.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use libm::{erfc, exp, expm1, lgamma, log, log1p};

/// The logarithm of the divisor in the standard Gaussian density.
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

/// From here on, Stirling's series is exact to the last digit.
const STIRLING_FROM: f64 = 15.0;

/// The logarithms of the mass up to a point and of the mass above it, each accurate when small.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tails {
    pub below: f64,
    pub above: f64,
}

impl Tails {
    pub const ALL_ABOVE: Tails = Tails { below: f64::NEG_INFINITY, above: 0.0 };
    pub const ALL_BELOW: Tails = Tails { below: 0.0, above: f64::NEG_INFINITY };

    pub fn from_above(above: f64) -> Tails {
        let above = above.min(0.0);
        Tails { below: ln_one_minus_exp(above), above }
    }

    pub fn from_below(below: f64) -> Tails {
        Tails::from_above(below).swapped()
    }

    pub fn swapped(self) -> Tails {
        Tails { below: self.above, above: self.below }
    }

    pub fn swapped_if(self, condition: bool) -> Tails {
        if condition { self.swapped() } else { self }
    }
}

/// `ln(e^a + e^b)`.
pub fn ln_add(a: f64, b: f64) -> f64 {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    if small == f64::NEG_INFINITY { large } else { large + log1p(exp(small - large)) }
}

/// `ln(1 - e^x)` for `x <= 0`.
pub(super) fn ln_one_minus_exp(x: f64) -> f64 {
    if x > -LN_2 { log(-expm1(x)) } else { log1p(-exp(x)) }
}

/// The logarithm of the beta function, without the cancellation of large `lgamma`s.
pub fn ln_beta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if large < STIRLING_FROM {
        return lgamma(a) + lgamma(b) - lgamma(a + b);
    }
    let sum = a + b;
    let shared = stirling_error(large) - stirling_error(sum) + (large - 0.5) * log1p(-small / sum);
    if small < STIRLING_FROM {
        shared + lgamma(small) + small - small * log(sum)
    } else {
        shared + stirling_error(small) + LN_SQRT_2PI + small * log(small / sum) - 0.5 * log(small)
    }
}

/// What `ln(n!)` exceeds Stirling's formula by.
fn stirling_error(n: f64) -> f64 {
    if n < STIRLING_FROM {
        return lgamma(n + 1.0) - (n + 0.5) * log(n) + n - LN_SQRT_2PI;
    }
    let s = 1.0 / (n * n);
    (1.0 / 12.0 - s * (1.0 / 360.0 - s * (1.0 / 1260.0 - s * (1.0 / 1680.0 - s / 1188.0)))) / n
}

/// `k ln(k / mean) + mean - k`, by a series where the terms would cancel.
fn deviance(k: f64, mean: f64) -> f64 {
    let v = (k - mean) / (k + mean);
    if v.abs() >= 0.1 {
        let ratio = k / mean;
        return k * if ratio.is_normal() { log(ratio) } else { log(k) - log(mean) } + mean - k;
    }
    let series = (1..=9).rev().fold(0.0, |sum, j| (sum + 1.0 / f64::from(2 * j + 1)) * v * v);
    (k - mean) * v + 2.0 * k * v * series
}

/// The logarithm of `mean^k e^-mean / k!`, for any real `k > -1`.
pub(super) fn ln_poisson_term(k: f64, mean: f64) -> f64 {
    if mean == f64::INFINITY {
        f64::NEG_INFINITY
    } else if k < STIRLING_FROM || mean == 0.0 {
        times(k, log(mean)) - mean - lgamma(k + 1.0)
    } else {
        -stirling_error(k) - deviance(k, mean) - LN_SQRT_2PI - 0.5 * log(k)
    }
}

/// The logarithm of `(k + m)! / (k! m!) p^k q^m`, where `q = 1 - p`.
pub(super) fn ln_binomial_term(k: f64, m: f64, p: f64, q: f64) -> f64 {
    if k == 0.0 || m == 0.0 || p == 0.0 || q == 0.0 {
        let (ln_p, ln_q) = if p < q { (log(p), log1p(-p)) } else { (log1p(-q), log(q)) };
        return times(k, ln_p) + times(m, ln_q);
    }
    let n = k + m;
    let corrections = stirling_error(n) - stirling_error(k) - stirling_error(m);
    let spread = 0.5 * (log(n) - log(k) - log(m)) - LN_SQRT_2PI;
    corrections + spread - deviance(k, n * p) - deviance(m, n * q)
}

/// The standard Gaussian's tail over its density, for `z >= 0`.
fn mills_ratio(z: f64) -> f64 {
    if z < 20.0 {
        0.5 * erfc(z * FRAC_1_SQRT_2) * exp(0.5 * z * z + LN_SQRT_2PI)
    } else {
        1.0 / (1..=12).rev().fold(z, |rest, k| z + f64::from(k) / rest)
    }
}

pub(super) fn gaussian_tails(z: f64) -> Tails {
    let far = z.abs();
    let tails = if far < 30.0 {
        let tail = 0.5 * erfc(far * FRAC_1_SQRT_2);
        Tails { below: log1p(-tail), above: log(tail) }
    } else {
        Tails::from_above(log(mills_ratio(far)) - 0.5 * far * far - LN_SQRT_2PI)
    };
    tails.swapped_if(z < 0.0)
}

/// `b0 + a1 / (b1 + a2 / (b2 + ...))` by Lentz's method; `term(n)` gives `(an, bn)`.
fn continued_fraction(b0: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let away_from_zero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let mut value = away_from_zero(b0);
    let (mut c, mut d) = (value, 0.0);
    for n in 1..10_000_000 {
        let (a, b) = term(f64::from(n));
        d = 1.0 / away_from_zero(b + a * d);
        c = away_from_zero(b + a / c);
        value *= c * d;
        if (c * d - 1.0).abs() <= f64::EPSILON || value.is_nan() {
            break;
        }
    }
    value
}

/// The tails of a gamma distribution with scale one.
pub(super) fn gamma_tails(shape: f64, x: f64) -> Tails {
    if x == f64::INFINITY {
        return Tails::ALL_BELOW;
    }
    if shape > 1e8 && (x / shape - 1.0).abs() < 0.01 {
        return large_gamma_tails(shape, x);
    }
    let ln_front = ln_poisson_term(shape, x);
    if x < shape + 1.0 {
        let (mut sum, mut term, mut divisor) = (1.0, 1.0, shape);
        while term > sum * 1e-17 {
            divisor += 1.0;
            term *= x / divisor;
            sum += term;
        }
        return Tails::from_below(ln_front + log(sum));
    }
    let start = x - shape + 1.0;
    let fraction = continued_fraction(start, |n| (n * (shape - n), start + 2.0 * n));
    Tails::from_above(ln_front + log(shape) - log(fraction))
}

/// Temme's uniform expansion, for shapes at which the series would take too many terms.
fn large_gamma_tails(shape: f64, x: f64) -> Tails {
    let half_square = deviance(shape, x);
    let (far, side) = ((2.0 * half_square).sqrt(), (x - shape).signum());
    let eta = side * far / shape.sqrt();
    let correction = -1.0 / 3.0 + eta * (1.0 / 12.0 - eta * (2.0 / 135.0 - eta / 864.0));
    let ratio = mills_ratio(far) + side * correction / shape.sqrt();
    Tails::from_above(log(ratio) - half_square - LN_SQRT_2PI).swapped_if(side < 0.0)
}

/// The tails of a beta distribution at `x`, where `y = 1 - x`.
pub(super) fn beta_tails(a: f64, b: f64, x: f64, y: f64) -> Tails {
    let swap = x * (b + 1.0) > y * (a + 1.0);
    let (a, b, x, y) = if swap { (b, a, y, x) } else { (a, b, x, y) };
    // The even part of the usual fraction, arranged so that an `x` near one cancels nothing.
    let excess = a * y - b * x + 1.0;
    let fraction = continued_fraction(a * excess / (a + 1.0), |n| {
        let odd = a + 2.0 * n - 1.0;
        let mixed = n * (b - n) * x / odd;
        let numerator = (a + n - 1.0) / odd * (a + b + n - 1.0) * x * mixed;
        (numerator, n + mixed + (a + n) * (excess + n * (1.0 + y)) / (odd + 2.0))
    });
    let ln_front = ln_binomial_term(a, b, x, y) + log(a) + log(b) - log(a + b);
    Tails::from_below(ln_front - log(fraction)).swapped_if(swap)
}

/// A product in which zero beats infinity, as in the logarithm of `0^0`.
pub(super) fn times(power: f64, logarithm: f64) -> f64 {
    if power == 0.0 { 0.0 } else { power * logarithm }
}
