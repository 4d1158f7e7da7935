//! The numbers over which a circuit takes a batch of weights.

use crate::numeric::{Scaled, Semiring};

/// A number for each of some rows of a batch.
pub trait Rows: Semiring + Copy {
    const WIDTH: usize;

    fn from_rows(number: impl FnMut(usize) -> f64) -> Self;
    /// The quotient in one row.
    fn quotient(&self, divisor: &Self, row: usize) -> f64;
    fn reciprocal(&self) -> Self;
    /// Whether it is safe to divide by in this row: neither zero nor close to underflow.
    fn is_divisor(&self, row: usize) -> bool;
}

/// Sixteen rows spread the cost of each instruction, and fill whole vector registers. Chosen by hand.
const LANES: usize = 16;
/// What underflows beside a divisor of this size is below 1e-200 of it.
const SMALLEST_DIVISOR: f64 = 1e-100;

/// Plain floats side by side. They are fast, but a long product underflows.
#[derive(Clone, Copy, Debug)]
pub struct Lanes([f64; LANES]);

impl Semiring for Lanes {
    fn zero() -> Lanes {
        Lanes([0.0; LANES])
    }

    fn one() -> Lanes {
        Lanes([1.0; LANES])
    }

    #[inline]
    fn plus(&self, other: &Lanes) -> Lanes {
        Lanes::from_rows(|row| self.0[row] + other.0[row])
    }

    #[inline]
    fn times(&self, other: &Lanes) -> Lanes {
        Lanes::from_rows(|row| self.0[row] * other.0[row])
    }
}

impl Rows for Lanes {
    const WIDTH: usize = LANES;

    #[inline]
    fn from_rows(number: impl FnMut(usize) -> f64) -> Lanes {
        Lanes(std::array::from_fn(number))
    }

    #[inline]
    fn quotient(&self, divisor: &Lanes, row: usize) -> f64 {
        self.0[row] / divisor.0[row]
    }

    fn reciprocal(&self) -> Lanes {
        Lanes(self.0.map(f64::recip))
    }

    #[inline]
    fn is_divisor(&self, row: usize) -> bool {
        self.0[row] >= SMALLEST_DIVISOR
    }
}

impl Rows for Scaled {
    const WIDTH: usize = 1;

    fn from_rows(mut number: impl FnMut(usize) -> f64) -> Scaled {
        Scaled::new(number(0))
    }

    fn quotient(&self, divisor: &Scaled, _: usize) -> f64 {
        self.over(*divisor)
    }

    fn reciprocal(&self) -> Scaled {
        self.inverted()
    }

    fn is_divisor(&self, _: usize) -> bool {
        !self.is_zero()
    }
}
