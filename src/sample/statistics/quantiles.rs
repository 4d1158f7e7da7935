//! The shape of a weighted distribution in bounded memory: clusters of about equal weight.

use serde::{Deserialize, Serialize};

use super::Float;

/// Each cluster then holds about 0.2% of the weight. A rule of thumb.
const CLUSTERS: usize = 500;

/// Values in increasing order, with their weights.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(Float, f64)>", into = "Vec<(Float, f64)>")]
pub struct Sketch(Vec<(f64, f64)>);

impl From<Vec<(Float, f64)>> for Sketch {
    fn from(points: Vec<(Float, f64)>) -> Sketch {
        Sketch(points.into_iter().map(|(value, weight)| (value.0, weight)).collect())
    }
}

impl From<Sketch> for Vec<(Float, f64)> {
    fn from(sketch: Sketch) -> Self {
        sketch.0.into_iter().map(|(value, weight)| (Float(value), weight)).collect()
    }
}

impl Sketch {
    pub fn new(mut points: Vec<(f64, f64)>) -> Sketch {
        points.retain(|&(_, weight)| weight > 0.0);
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        if points.len() <= 2 * CLUSTERS {
            return Sketch(points);
        }
        let room = points.iter().map(|point| point.1).sum::<f64>() / CLUSTERS as f64;
        let mut clusters: Vec<(f64, f64)> = Vec::new();
        for (value, weight) in points {
            // An infinite value joins only its like, since a mean with it would be no number.
            let joins = |last: f64| last == value || (value - last).is_finite();
            match clusters.last_mut().filter(|last| last.1 + weight <= room && joins(last.0)) {
                Some(last) if last.0 == value => last.1 += weight,
                Some(last) => {
                    *last =
                        (last.0 + (value - last.0) * (weight / (last.1 + weight)), last.1 + weight)
                }
                None => clusters.push((value, weight)),
            }
        }
        Sketch(clusters)
    }

    pub fn merge(&mut self, other: Sketch) {
        self.0.extend(other.0);
        *self = Sketch::new(std::mem::take(&mut self.0));
    }

    pub fn scale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|point| point.1 *= factor);
    }

    /// The value below which this share of the weight lies.
    pub fn quantile(&self, level: f64) -> f64 {
        let target = level * self.0.iter().map(|point| point.1).sum::<f64>();
        let (mut below, mut previous) = (0.0, None::<(f64, f64)>);
        for &(value, weight) in &self.0 {
            let middle = below + weight / 2.0;
            if target <= middle && weight > 0.0 {
                return previous.map_or(value, |(earlier, at)| {
                    earlier + (value - earlier) * ((target - at) / (middle - at))
                });
            }
            (below, previous) = (below + weight, Some((value, middle)));
        }
        previous.map_or(f64::NAN, |(value, _)| value)
    }
}
