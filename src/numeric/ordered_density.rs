//! Weights that mix probabilities and densities, where a point mass outweighs any density.

use super::scaled::Scaled;
use super::semiring::Semiring;

/// The leading term `size * width^order` of a probability, as the width of the interval around each
/// observed value goes to zero.
#[derive(Clone, Copy, Debug)]
pub struct OrderedDensity {
    size: Scaled,
    /// How many densities it is a product of. That of zero is arbitrary.
    order: u32,
}

impl OrderedDensity {
    /// A probability.
    pub fn probability(value: f64) -> OrderedDensity {
        OrderedDensity { size: Scaled::new(value), order: 0 }
    }

    /// A probability or a density, from its logarithm.
    pub fn from_ln(ln: f64, is_density: bool) -> OrderedDensity {
        OrderedDensity { size: Scaled::from_ln(ln), order: u32::from(is_density) }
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
    pub fn share_of(self, whole: OrderedDensity) -> f64 {
        if self.order == whole.order && !whole.is_zero() { self.size.over(whole.size) } else { 0.0 }
    }
}

impl Semiring for OrderedDensity {
    fn zero() -> OrderedDensity {
        OrderedDensity { size: Scaled::zero(), order: 0 }
    }

    fn one() -> OrderedDensity {
        OrderedDensity { size: Scaled::one(), order: 0 }
    }

    #[inline]
    fn plus(&self, other: &OrderedDensity) -> OrderedDensity {
        if self.order == other.order {
            OrderedDensity { size: self.size.plus(&other.size), order: self.order }
        } else if other.is_zero() || (self.order < other.order && !self.is_zero()) {
            *self
        } else {
            *other
        }
    }

    #[inline]
    fn times(&self, other: &OrderedDensity) -> OrderedDensity {
        OrderedDensity { size: self.size.times(&other.size), order: self.order + other.order }
    }
}
