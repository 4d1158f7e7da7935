//! The functions that a log density spends its time in, written without branches or calls so that the
//! compiler can run a loop of them in the lanes of vector registers.
//!
//! They use only the four basic operations, so they give the same bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::numeric::LN_SQRT_2PI;

/// Adding this rounds to an integer, which then stands in the last bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// `ln 2` in two parts, the first so short that its product with any exponent is exact.
const LN_2_PARTS: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);

/// `1 / n!`.
const EXP_SERIES: [f64; 14] = {
    let (mut series, mut n) = ([1.0; 14], 1);
    while n < series.len() {
        series[n] = series[n - 1] / n as f64;
        n += 1;
    }
    series
};

/// `2 / (2n + 1)`, from `ln((1 + s) / (1 - s))`.
const LN_SERIES: [f64; 10] = {
    let (mut series, mut n) = ([0.0; 10], 0);
    while n < series.len() {
        series[n] = 2.0 / (2 * n + 1) as f64;
        n += 1;
    }
    series
};

/// A Chebyshev fit, good to 1e-14, of `(1 + a) exp(a²/2) P(Z > a)` as a polynomial in `(a - 5) / (a + 5)`.
const TAIL_SERIES: [f64; 20] = [
    0.46151582985003353,
    -0.09155228183401373,
    0.031030368426810086,
    0.010002352386178833,
    -0.026401042994324223,
    0.024536963212172264,
    -0.015170415041774375,
    0.006522001074211512,
    -0.001676074711585762,
    7.788924877151214e-06,
    0.00018234310744137257,
    -5.359743283960414e-05,
    -9.916897812598988e-06,
    9.036176066613384e-06,
    -4.013397281588775e-08,
    -1.2728920171948198e-06,
    1.0080197270678164e-07,
    1.6501753177603403e-07,
    -1.2206075289670793e-08,
    -1.4431455321777313e-08,
];

/// Horner's rule on the even and the odd terms apart, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<const TERMS: usize>(series: &[f64; TERMS], x: f64) -> f64 {
    let (square, mut even, mut odd) = (x * x, series[TERMS - 2], series[TERMS - 1]);
    for pair in (0..TERMS / 2 - 1).rev() {
        (even, odd) = (even * square + series[2 * pair], odd * square + series[2 * pair + 1]);
    }
    even + odd * x
}

/// Unlike `f64::max`, it keeps a NaN and is one instruction.
#[inline(always)]
pub fn at_least(x: f64, least: f64) -> f64 {
    if x < least { least } else { x }
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = -at_least(-at_least(x, -746.0), -710.0);
    let exponent = (x * LOG2_E + ROUNDER) - ROUNDER;
    let rest = (x - exponent * LN_2_PARTS.0) - exponent * LN_2_PARTS.1;
    // The power of two is applied in halves, so that it may overflow or underflow.
    let first = exponent * 0.5 + ROUNDER;
    let second = (exponent - (first - ROUNDER)) + ROUNDER;
    let power = |rounded: f64| f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    polynomial(&EXP_SERIES, rest) * power(first) * power(second)
}

#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (normal, bias) =
        if x < f64::MIN_POSITIVE { (x * (1u64 << 54) as f64, 1077.0) } else { (x, 1023.0) };
    // The offset puts the mantissa between the square roots of a half and of two.
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + bias);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let ordinary = exponent * LN_2 + ratio * polynomial(&LN_SERIES, ratio * ratio);
    let not_positive = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let positive = if x == f64::INFINITY { x } else { ordinary };
    if x > 0.0 { positive } else { not_positive }
}

/// `ln(1 + x)` for `x` between -1/2 and 1, and `1 / (1 + x)`.
#[inline(always)]
fn ln_1p(x: f64) -> (f64, f64) {
    let (sum, reciprocal) = (1.0 + x, 1.0 / (1.0 + x));
    (ln(sum) + (x - (sum - 1.0)) * reciprocal, reciprocal)
}

/// `ln(1 + e^x)` and its derivative.
#[inline(always)]
pub fn softplus(x: f64) -> (f64, f64) {
    let small = exp(-x.abs());
    let (rest, share) = ln_1p(small);
    (at_least(x, 0.0) + rest, if x > 0.0 { share } else { small * share })
}

/// The logarithm of the standard Gaussian's mass below `z`, and its derivative.
#[inline(always)]
pub fn ln_gaussian_cdf(z: f64) -> (f64, f64) {
    let (distance, half_square) = (z.abs(), 0.5 * z * z);
    let scaled_tail = polynomial(&TAIL_SERIES, 1.0 - 10.0 / (distance + 5.0)) / (1.0 + distance);
    let decay = exp(-half_square);
    let rest = 1.0 - decay * scaled_tail;
    let (factor, shift, numerator) = match z < 0.0 {
        true => (scaled_tail, -half_square, 1.0),
        false => (rest, (1.0 - rest) - decay * scaled_tail, decay),
    };
    (ln(factor) + shift, numerator * exp(-LN_SQRT_2PI) / factor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_close(found: f64, expected: f64, relative: f64) {
        let is_equal = found == expected || (found.is_nan() && expected.is_nan());
        let allowed = relative * expected.abs() + 1e-320;
        assert!(is_equal || (found - expected).abs() <= allowed, "{found:e} is not {expected:e}");
    }

    #[test]
    fn they_agree_with_libm() {
        let special =
            [0.0, 1.0, -1.0, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        for x in (-8_000..8_000).map(|step| f64::from(step) * 0.0937).chain(special) {
            assert_close(exp(x), libm::exp(x), 1e-15);
            assert_close(ln(x), libm::log(x), 1e-15);
            assert_close(ln(libm::exp(x)), libm::log(libm::exp(x)), 1e-15);
            assert_close(softplus(x).0, at_least(x, 0.0) + libm::log1p(libm::exp(-x.abs())), 2e-15);
        }
        for z in (-3_000..3_000).map(|step| f64::from(step) * 0.01) {
            let tail = 0.5 * libm::erfc(z.abs() * FRAC_1_SQRT_2);
            let expected = if z < 0.0 { libm::log(tail) } else { libm::log1p(-tail) };
            assert_close(ln_gaussian_cdf(z).0, expected, 1e-12);
        }
        assert_eq!(ln_gaussian_cdf(f64::INFINITY), (0.0, 0.0));
        assert_eq!(ln_gaussian_cdf(f64::NEG_INFINITY).0, f64::NEG_INFINITY);
    }
}
