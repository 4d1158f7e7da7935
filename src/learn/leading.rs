//! Weights that mix probabilities and densities, where a point mass outweighs any density.

use crate::exact::{Probability, Semiring};

/// The leading term `size * width^order` of a probability, as the width of the interval around each
/// observed value goes to zero.
#[derive(Clone, Copy, Debug)]
pub struct Leading {
    size: Probability,
    /// How many densities it is a product of. That of zero is arbitrary.
    order: u32,
}

impl Leading {
    /// A probability.
    pub fn probability(value: f64) -> Leading {
        Leading { size: Probability::new(value), order: 0 }
    }

    /// A probability or a density, from its logarithm.
    pub fn from_ln(ln: f64, is_density: bool) -> Leading {
        Leading { size: Probability::from_ln(ln), order: u32::from(is_density) }
    }

    /// Whether it is exactly zero.
    pub fn is_zero(self) -> bool {
        self.size.is_zero()
    }

    /// The logarithm of the probability or the density.
    pub fn ln(self) -> f64 {
        self.size.ln()
    }

    /// Its share of a whole that it is part of.
    #[inline]
    pub fn share_of(self, whole: Leading) -> f64 {
        if self.order == whole.order && !whole.is_zero() { self.size.over(whole.size) } else { 0.0 }
    }
}

impl Semiring for Leading {
    fn zero() -> Leading {
        Leading { size: Probability::zero(), order: 0 }
    }

    fn one() -> Leading {
        Leading { size: Probability::one(), order: 0 }
    }

    #[inline]
    fn plus(&self, other: &Leading) -> Leading {
        if self.order == other.order {
            Leading { size: self.size.plus(&other.size), order: self.order }
        } else if other.is_zero() || (self.order < other.order && !self.is_zero()) {
            *self
        } else {
            *other
        }
    }

    #[inline]
    fn times(&self, other: &Leading) -> Leading {
        Leading { size: self.size.times(&other.size), order: self.order + other.order }
    }
}
