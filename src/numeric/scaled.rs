//! A float whose exponent does not run out, for products of very many probabilities.

use super::semiring::Semiring;

const STEP_BITS: i32 = 400;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const HIGHEST: f64 = f64::from_bits((1023 + STEP_BITS as u64 / 2) << 52);
const LOWEST: f64 = 1.0 / HIGHEST;

/// A non-negative number with a float's precision and an exponent that does not run out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled {
    /// Zero, or from `LOWEST` up to `HIGHEST`.
    mantissa: f64,
    /// The power of `STEP`. Ordinary numbers all have 0, which keeps sums on their fast path.
    scale: i64,
}

impl Scaled {
    /// The same number as a finite, non-negative float.
    pub fn new(value: f64) -> Scaled {
        Scaled::scaled(value, 0)
    }

    /// The number with this natural logarithm, which is finite or negative infinity.
    pub fn from_ln(ln: f64) -> Scaled {
        let scale = (ln / libm::log(STEP)).round();
        match scale.abs() < 1e12 {
            true => Scaled::scaled(libm::exp(ln - scale * libm::log(STEP)), scale as i64),
            false => Scaled::zero(),
        }
    }

    #[inline]
    fn scaled(mantissa: f64, scale: i64) -> Scaled {
        if (LOWEST..HIGHEST).contains(&mantissa) {
            Scaled { mantissa, scale }
        } else if mantissa == 0.0 {
            Scaled { mantissa: 0.0, scale: 0 }
        } else {
            Scaled::rescaled(mantissa, scale)
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut scale: i64) -> Scaled {
        while mantissa > 0.0 && mantissa < LOWEST {
            (mantissa, scale) = (mantissa * STEP, scale - 1);
        }
        while mantissa.is_finite() && mantissa >= HIGHEST {
            (mantissa, scale) = (mantissa / STEP, scale + 1);
        }
        Scaled { mantissa, scale }
    }

    /// Whether it is exactly zero.
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    /// Its natural logarithm.
    pub fn ln(self) -> f64 {
        libm::log(self.mantissa) + self.scale as f64 * libm::log(STEP)
    }

    /// The nearest float to its quotient by a number that is not zero.
    pub fn over(self, divisor: Scaled) -> f64 {
        let steps = (self.scale - divisor.scale).clamp(-8, 8) as i32;
        libm::scalbn(self.mantissa / divisor.mantissa, steps * STEP_BITS)
    }

    #[cold]
    fn plus_unaligned(self, other: Scaled) -> Scaled {
        let (large, small) = if self.scale > other.scale { (self, other) } else { (other, self) };
        match large.scale - small.scale {
            _ if large.is_zero() => small,
            1 => Scaled::scaled(large.mantissa + small.mantissa / STEP, large.scale),
            _ => large,
        }
    }
}

impl Semiring for Scaled {
    fn zero() -> Scaled {
        Scaled { mantissa: 0.0, scale: 0 }
    }

    fn one() -> Scaled {
        Scaled { mantissa: 1.0, scale: 0 }
    }

    #[inline]
    fn plus(&self, other: &Scaled) -> Scaled {
        if self.scale == other.scale {
            Scaled::scaled(self.mantissa + other.mantissa, self.scale)
        } else {
            self.plus_unaligned(*other)
        }
    }

    #[inline]
    fn times(&self, other: &Scaled) -> Scaled {
        Scaled::scaled(self.mantissa * other.mantissa, self.scale + other.scale)
    }
}
