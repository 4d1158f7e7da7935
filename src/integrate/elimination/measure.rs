//! The numbers of the integrator: signed, safe from underflow, with an error bound and a count of
//! densities.

use std::ops::{Add, AddAssign, Mul, MulAssign};

use crate::numeric::Scaled;

/// A probability or a density, or a part of one.
///
/// A measure with more densities is infinitely smaller than one with fewer, as the probability of
/// hitting a point is against that of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub densities: u32,
    value: Scaled,
    /// A running bound on the effect of rounding, cancellation and quadrature.
    error: Scaled,
}

impl From<f64> for Measure {
    fn from(value: f64) -> Measure {
        Measure { value: Scaled::new(value), ..Measure::ZERO }.rounded()
    }
}

impl Measure {
    pub const ZERO: Measure = Measure { densities: 0, value: Scaled::ZERO, error: Scaled::ZERO };
    pub const ONE: Measure = Measure { value: Scaled::ONE, ..Measure::ZERO };

    pub fn from_ln(ln: f64) -> Measure {
        let value = Scaled::from_ln(ln);
        // The rounding of a large logarithm shows in the value.
        let roundings = if ln.abs() < 100.0 { 0.5 } else { ln.abs().min(1e4) };
        Measure { densities: 0, value, error: value * Scaled::new(f64::EPSILON * roundings) }
    }

    /// `base` to a power. A negative base has only whole powers.
    pub fn power(base: f64, power: f64) -> Measure {
        let direct = libm::pow(base, power);
        if direct.is_normal() {
            return direct.into();
        }
        let size = Measure::from_ln(power * libm::log(base.abs()));
        match (base < 0.0, power.fract() == 0.0, power % 2.0 == 0.0) {
            (true, false, _) => Measure::ZERO,
            (true, true, false) => size * -1.0,
            _ => size,
        }
    }

    /// Adds one rounding to the error.
    fn rounded(self) -> Measure {
        Measure { error: self.error + self.value.abs() * Scaled::new(f64::EPSILON / 2.0), ..self }
    }

    /// Whether it is zero for certain, not by cancellation.
    pub fn is_zero(self) -> bool {
        self.value.is_zero() && self.error.is_zero()
    }

    pub fn is_finite(self) -> bool {
        self.value.is_finite() && self.error.is_finite()
    }

    pub fn is_positive(self) -> bool {
        self.value.is_positive()
    }

    /// The logarithm of its size.
    pub fn ln(self) -> f64 {
        self.value.ln()
    }

    pub fn abs(self) -> Measure {
        Measure { value: self.value.abs(), ..self }
    }

    /// The bound on its error.
    pub fn error(self) -> Measure {
        Measure { value: self.error, error: Scaled::ZERO, ..self }.rounded()
    }

    /// The same value, with the size of `error` added to its error.
    pub fn give_or_take(self, error: Measure) -> Measure {
        self + Measure { value: Scaled::ZERO, error: error.value.abs(), ..error }
    }

    /// Its ratio to a measure that is not zero and has no more densities.
    pub fn over(self, other: Measure) -> f64 {
        let vanishes = self.densities > other.densities || self.value.is_zero();
        if vanishes { 0.0 } else { self.value.over(other.value) }
    }
}

impl<T: Into<Measure>> Mul<T> for Measure {
    type Output = Measure;

    fn mul(self, other: T) -> Measure {
        let other: Measure = other.into();
        if self.is_zero() || other.is_zero() {
            return Measure::ZERO;
        }
        let error = self.error * (other.value.abs() + other.error) + other.error * self.value.abs();
        let densities = self.densities + other.densities;
        Measure { densities, value: self.value * other.value, error }.rounded()
    }
}

impl Add for Measure {
    type Output = Measure;

    fn add(self, other: Measure) -> Measure {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        if self.densities != other.densities {
            return if self.densities < other.densities { self } else { other };
        }
        Measure { value: self.value + other.value, error: self.error + other.error, ..self }
            .rounded()
    }
}

impl<T: Into<Measure>> MulAssign<T> for Measure {
    fn mul_assign(&mut self, other: T) {
        *self = *self * other;
    }
}

impl AddAssign for Measure {
    fn add_assign(&mut self, other: Measure) {
        *self = *self + other;
    }
}

impl std::iter::Sum for Measure {
    fn sum<I: Iterator<Item = Measure>>(weights: I) -> Measure {
        weights.fold(Measure::ZERO, Add::add)
    }
}
