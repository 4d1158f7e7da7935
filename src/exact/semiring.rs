//! What a circuit can be evaluated over, and probabilities that cannot underflow.

/// A commutative semiring: both operations are associative and commutative, `times` distributes
/// over `plus`, and `zero` annihilates.
///
/// Evaluation gives the sum, over the worlds where a formula holds, of the product of the labels
/// of each world's outcomes. [`Model::evaluate`](crate::Model::evaluate) has an example.
pub trait Semiring: Clone {
    /// The neutral element of `plus`.
    fn zero() -> Self;
    /// The neutral element of `times`.
    fn one() -> Self;
    /// Joins alternatives that exclude each other.
    #[must_use]
    fn plus(&self, other: &Self) -> Self;
    /// Joins independent parts.
    #[must_use]
    fn times(&self, other: &Self) -> Self;
}

/// Whether any world is left.
impl Semiring for bool {
    fn zero() -> bool {
        false
    }

    fn one() -> bool {
        true
    }

    fn plus(&self, other: &bool) -> bool {
        *self | *other
    }

    fn times(&self, other: &bool) -> bool {
        *self & *other
    }
}

const STEP_BITS: i32 = 400;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const HIGHEST: f64 = f64::from_bits((1023 + STEP_BITS as u64 / 2) << 52);
const LOWEST: f64 = 1.0 / HIGHEST;

/// A non-negative number with a float's precision and an exponent that does not run out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability {
    /// Zero, or from `LOWEST` up to `HIGHEST`.
    mantissa: f64,
    /// The power of `STEP`. Ordinary numbers all have 0, which keeps sums on their fast path.
    scale: i64,
}

impl Probability {
    /// The same number as a finite, non-negative float.
    pub fn new(value: f64) -> Probability {
        Probability::scaled(value, 0)
    }

    /// The number with this natural logarithm, which is finite or negative infinity.
    pub fn from_ln(ln: f64) -> Probability {
        let scale = (ln / libm::log(STEP)).round();
        match scale.abs() < 1e12 {
            true => Probability::scaled(libm::exp(ln - scale * libm::log(STEP)), scale as i64),
            false => Probability::zero(),
        }
    }

    #[inline]
    fn scaled(mantissa: f64, scale: i64) -> Probability {
        if (LOWEST..HIGHEST).contains(&mantissa) {
            Probability { mantissa, scale }
        } else if mantissa == 0.0 {
            Probability { mantissa: 0.0, scale: 0 }
        } else {
            Probability::rescaled(mantissa, scale)
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut scale: i64) -> Probability {
        while mantissa > 0.0 && mantissa < LOWEST {
            (mantissa, scale) = (mantissa * STEP, scale - 1);
        }
        while mantissa.is_finite() && mantissa >= HIGHEST {
            (mantissa, scale) = (mantissa / STEP, scale + 1);
        }
        Probability { mantissa, scale }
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
    pub fn over(self, divisor: Probability) -> f64 {
        let steps = (self.scale - divisor.scale).clamp(-8, 8) as i32;
        libm::scalbn(self.mantissa / divisor.mantissa, steps * STEP_BITS)
    }

    #[cold]
    fn plus_unaligned(self, other: Probability) -> Probability {
        let (large, small) = if self.scale > other.scale { (self, other) } else { (other, self) };
        match large.scale - small.scale {
            _ if large.is_zero() => small,
            1 => Probability::scaled(large.mantissa + small.mantissa / STEP, large.scale),
            _ => large,
        }
    }
}

impl Semiring for Probability {
    fn zero() -> Probability {
        Probability { mantissa: 0.0, scale: 0 }
    }

    fn one() -> Probability {
        Probability { mantissa: 1.0, scale: 0 }
    }

    #[inline]
    fn plus(&self, other: &Probability) -> Probability {
        if self.scale == other.scale {
            Probability::scaled(self.mantissa + other.mantissa, self.scale)
        } else {
            self.plus_unaligned(*other)
        }
    }

    #[inline]
    fn times(&self, other: &Probability) -> Probability {
        Probability::scaled(self.mantissa * other.mantissa, self.scale + other.scale)
    }
}
