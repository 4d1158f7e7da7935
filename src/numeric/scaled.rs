//! A float whose exponent does not run out, for products of very many probabilities.

use std::ops::{Add, Mul};

use super::semiring::Semiring;

/// The mantissa is rescaled in steps of 2^400. It stays within half a step of one, so that no product
/// or quotient of two mantissas can leave the floats.
const STEP_BITS: i32 = 400;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const LN_STEP: f64 = STEP_BITS as f64 * std::f64::consts::LN_2;
const HIGHEST: f64 = f64::from_bits((1023 + STEP_BITS as u64 / 2) << 52);
const LOWEST: f64 = 1.0 / HIGHEST;

/// A number with a float's precision and an exponent that does not run out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled {
    /// Zero, not finite, or of a size from `LOWEST` up to `HIGHEST`.
    mantissa: f64,
    /// The power of `STEP`, a whole number. Ordinary numbers all have 0, which keeps sums on their fast path.
    scale: f64,
}

impl Scaled {
    pub const ZERO: Scaled = Scaled { mantissa: 0.0, scale: 0.0 };
    pub const ONE: Scaled = Scaled { mantissa: 1.0, scale: 0.0 };

    /// The same number as a float.
    #[inline]
    pub fn new(value: f64) -> Scaled {
        Scaled::normalised(value, 0.0)
    }

    /// The number with this natural logarithm.
    pub fn from_ln(ln: f64) -> Scaled {
        // Beyond this, the exponents of a long product would overflow.
        if ln.abs() > 1e300 {
            return Scaled::new(libm::exp(ln));
        }
        let scale = (ln / LN_STEP).round();
        Scaled::normalised(libm::exp((ln - scale * LN_STEP).clamp(-LN_STEP, LN_STEP)), scale)
    }

    #[inline]
    fn normalised(mantissa: f64, scale: f64) -> Scaled {
        if (LOWEST..HIGHEST).contains(&mantissa.abs()) {
            Scaled { mantissa, scale }
        } else if mantissa == 0.0 {
            Scaled::ZERO
        } else {
            Scaled::rescaled(mantissa, scale)
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut scale: f64) -> Scaled {
        while mantissa.abs() < LOWEST {
            (mantissa, scale) = (mantissa * STEP, scale - 1.0);
        }
        while mantissa.is_finite() && mantissa.abs() >= HIGHEST {
            (mantissa, scale) = (mantissa / STEP, scale + 1.0);
        }
        Scaled { mantissa, scale }
    }

    /// Whether it is exactly zero.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn is_positive(self) -> bool {
        self.mantissa > 0.0
    }

    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite() && self.scale.is_finite()
    }

    #[inline]
    pub fn abs(self) -> Scaled {
        Scaled { mantissa: self.mantissa.abs(), ..self }
    }

    /// The natural logarithm of its size.
    pub fn ln(self) -> f64 {
        libm::log(self.mantissa.abs()) + self.scale * LN_STEP
    }

    /// One divided by it.
    pub fn inverted(self) -> Scaled {
        Scaled::normalised(self.mantissa.recip(), -self.scale)
    }

    /// The nearest float to its quotient by a number that is not zero.
    #[inline]
    pub fn over(self, divisor: Scaled) -> f64 {
        match (self.mantissa / divisor.mantissa, self.scale - divisor.scale) {
            (ratio, 0.0) => ratio,
            (ratio, steps) => libm::scalbn(ratio, steps.clamp(-8.0, 8.0) as i32 * STEP_BITS),
        }
    }

    #[cold]
    fn plus_unaligned(self, other: Scaled) -> Scaled {
        let (large, small) = if self.scale > other.scale { (self, other) } else { (other, self) };
        match large.scale - small.scale {
            _ if large.is_zero() || !small.is_finite() => small,
            1.0 => Scaled::normalised(large.mantissa + small.mantissa / STEP, large.scale),
            _ => large,
        }
    }
}

impl Add for Scaled {
    type Output = Scaled;

    #[inline]
    fn add(self, other: Scaled) -> Scaled {
        if self.scale == other.scale {
            Scaled::normalised(self.mantissa + other.mantissa, self.scale)
        } else {
            self.plus_unaligned(other)
        }
    }
}

impl Mul for Scaled {
    type Output = Scaled;

    #[inline]
    fn mul(self, other: Scaled) -> Scaled {
        Scaled::normalised(self.mantissa * other.mantissa, self.scale + other.scale)
    }
}

impl Semiring for Scaled {
    fn zero() -> Scaled {
        Scaled::ZERO
    }

    fn one() -> Scaled {
        Scaled::ONE
    }

    #[inline]
    fn plus(&self, other: &Scaled) -> Scaled {
        *self + *other
    }

    #[inline]
    fn times(&self, other: &Scaled) -> Scaled {
        *self * *other
    }
}
