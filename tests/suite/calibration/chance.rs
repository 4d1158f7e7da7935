//! The random choices of the generators, and the Gaussian functions that their references need.
//!
//! Nothing here calls sortes, so that a fault in its distributions cannot cancel out.

use std::f64::consts::{PI, SQRT_2};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Chance(Xoshiro256PlusPlus);

impl Chance {
    pub fn new(seed: u64) -> Chance {
        Chance(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn flip(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// A standard Gaussian, by the method of Box and Muller.
    pub fn gaussian(&mut self) -> f64 {
        let (radius, angle): (f64, f64) = (self.0.random(), self.0.random());
        (-2.0 * (1.0 - radius).ln()).sqrt() * (2.0 * PI * angle).cos()
    }
}

pub fn density(x: f64, mean: f64, deviation: f64) -> f64 {
    (-0.5 * ((x - mean) / deviation).powi(2)).exp() / (deviation * (2.0 * PI).sqrt())
}

/// The mass of a standard Gaussian above a point.
pub fn above(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

/// The mass of a standard Gaussian in an interval, from the nearer tail.
pub fn between(low: f64, high: f64) -> f64 {
    if low > 0.0 { above(low) - above(high) } else { above(-high) - above(-low) }
}
