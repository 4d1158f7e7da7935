//! The numbers of the integrator: signed, safe from underflow, with an error bound and a count of
//! densities.

use std::f64::consts::LN_2;
use std::ops::{Add, AddAssign, Mul, MulAssign};

/// A probability or a density, or a part of one.
///
/// A weight with more densities is infinitely smaller than one with fewer, as the probability of
/// hitting a point is against that of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    pub densities: u32,
    /// The power of two that scales `value` and `error`. A whole number.
    exponent: f64,
    value: f64,
    /// A running bound on the effect of rounding, cancellation and quadrature.
    error: f64,
}

impl From<f64> for Weight {
    fn from(value: f64) -> Weight {
        Weight { value, error: 0.0, ..Weight::ZERO }.rounded()
    }
}

impl Weight {
    pub const ZERO: Weight = Weight { densities: 0, exponent: 0.0, value: 0.0, error: 0.0 };
    pub const ONE: Weight = Weight { value: 1.0, ..Weight::ZERO };

    pub fn from_ln(ln: f64) -> Weight {
        if ln < -1e300 {
            return Weight::ZERO;
        }
        if ln.abs() < 100.0 {
            return libm::exp(ln).into();
        }
        let exponent = (ln / LN_2).floor();
        let value = libm::exp((ln - exponent * LN_2).clamp(-1.0, 1.0));
        let error = value * f64::EPSILON * ln.abs().min(1e4);
        Weight { densities: 0, exponent, value, error }
    }

    /// `base` to a power. A negative base has only whole powers.
    pub fn power(base: f64, power: f64) -> Weight {
        let direct = libm::pow(base, power);
        if direct.is_normal() {
            return direct.into();
        }
        let size = Weight::from_ln(power * libm::log(base.abs()));
        match (base < 0.0, power.fract() == 0.0, power % 2.0 == 0.0) {
            (true, false, _) => Weight::ZERO,
            (true, true, false) => size * -1.0,
            _ => size,
        }
    }

    /// Books one rounding, and keeps the mantissa far from the ends of the floats.
    fn rounded(mut self) -> Weight {
        self.error += self.value.abs() * (f64::EPSILON / 2.0);
        let size = self.value.abs().max(self.error);
        if !(1e-60..1e60).contains(&size) && size != 0.0 && size.is_finite() {
            let shift = libm::frexp(size).1;
            self.value = libm::scalbn(self.value, -shift);
            self.error = libm::scalbn(self.error, -shift);
            self.exponent += f64::from(shift);
        }
        self
    }

    /// Whether it is zero for certain, not by cancellation.
    pub fn is_zero(self) -> bool {
        self.value == 0.0 && self.error == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.value.is_finite() && self.error.is_finite() && self.exponent.is_finite()
    }

    pub fn is_positive(self) -> bool {
        self.value > 0.0
    }

    /// The logarithm of its size.
    pub fn ln(self) -> f64 {
        libm::log(self.value.abs()) + self.exponent * LN_2
    }

    pub fn abs(self) -> Weight {
        Weight { value: self.value.abs(), ..self }
    }

    /// The bound on its error, as a weight.
    pub fn error(self) -> Weight {
        Weight { value: self.error, error: 0.0, ..self }.rounded()
    }

    /// The same value, less certain by the size of `doubt`.
    pub fn give_or_take(self, doubt: Weight) -> Weight {
        self + Weight { value: 0.0, error: doubt.value.abs(), ..doubt }
    }

    /// Its ratio to a weight that is not zero and has no more densities.
    pub fn over(self, other: Weight) -> f64 {
        if self.densities > other.densities || self.value == 0.0 {
            return 0.0;
        }
        scale(self.value / other.value, self.exponent - other.exponent)
    }
}

fn scale(value: f64, exponent: f64) -> f64 {
    if exponent == 0.0 { value } else { libm::scalbn(value, exponent.clamp(-5e3, 5e3) as i32) }
}

impl<T: Into<Weight>> Mul<T> for Weight {
    type Output = Weight;

    fn mul(self, other: T) -> Weight {
        let other: Weight = other.into();
        if self.is_zero() || other.is_zero() {
            return Weight::ZERO;
        }
        let error = self.error * (other.value.abs() + other.error) + other.error * self.value.abs();
        let (densities, exponent) =
            (self.densities + other.densities, self.exponent + other.exponent);
        Weight { densities, exponent, value: self.value * other.value, error }.rounded()
    }
}

impl Add for Weight {
    type Output = Weight;

    fn add(self, other: Weight) -> Weight {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        if self.densities != other.densities {
            return if self.densities < other.densities { self } else { other };
        }
        let (large, small) =
            if self.exponent < other.exponent { (other, self) } else { (self, other) };
        let gap = small.exponent - large.exponent;
        let value = large.value + scale(small.value, gap);
        Weight { value, error: large.error + scale(small.error, gap), ..large }.rounded()
    }
}

impl<T: Into<Weight>> MulAssign<T> for Weight {
    fn mul_assign(&mut self, other: T) {
        *self = *self * other;
    }
}

impl AddAssign for Weight {
    fn add_assign(&mut self, other: Weight) {
        *self = *self + other;
    }
}

impl std::iter::Sum for Weight {
    fn sum<I: Iterator<Item = Weight>>(weights: I) -> Weight {
        weights.fold(Weight::ZERO, Add::add)
    }
}
