//! What a circuit can be evaluated over.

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
