//! A weighted mean and spread that stay accurate when the mean dwarfs the spread.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    pub weight: f64,
    #[serde(with = "super::float")]
    pub mean: f64,
    /// The weighted sum of squared distances from the mean.
    #[serde(with = "super::float")]
    pub spread: f64,
}

impl Moments {
    pub fn point(value: f64, weight: f64) -> Moments {
        Moments { weight, mean: value, spread: 0.0 }
    }

    /// From values with their weights.
    pub fn of(points: impl Iterator<Item = (f64, f64)> + Clone) -> Moments {
        let Some((origin, _)) = points.clone().next() else { return Moments::default() };
        let (weight, total) = points.clone().fold((0.0, 0.0), |(sum, total), (value, weight)| {
            (sum + weight, total + weight * (value - origin))
        });
        let mean = origin + if weight > 0.0 { total / weight } else { 0.0 };
        Moments {
            weight,
            mean,
            spread: points.map(|(value, weight)| weight * (value - mean) * (value - mean)).sum(),
        }
    }

    #[inline]
    pub fn merge(&mut self, other: Moments) {
        if other.weight > 0.0 {
            let (weight, distance) = (self.weight + other.weight, other.mean - self.mean);
            self.spread +=
                other.spread + distance * distance * (self.weight * (other.weight / weight));
            (self.mean, self.weight) = (self.mean + distance * (other.weight / weight), weight);
        }
    }

    pub fn scale(&mut self, factor: f64) {
        (self.weight, self.spread) = (self.weight * factor, self.spread * factor);
    }

    /// The weighted sum of squared distances from any point.
    pub fn spread_around(self, centre: f64) -> f64 {
        self.spread + self.weight * (self.mean - centre) * (self.mean - centre)
    }
}
