//! The tally of one batch of weighted worlds.

use super::{Heaviest, Moments, RowTally, Sketch, Tally, ValueTally, WeightSums};
use crate::sample::pass::{Answers, BatchRow, LiteralTally};
use crate::sample::worlds::{FloatColumn, Mask, WorldBatch};

/// The weights of a batch, relative to the largest.
struct RelativeWeights {
    width: usize,
    log_scale: f64,
    /// None if all are the same, which makes every sum a count of bits.
    column: Option<FloatColumn>,
}

impl RelativeWeights {
    fn new(worlds: &WorldBatch<'_>, counted: &Mask) -> RelativeWeights {
        let (width, logs) = (worlds.width, &worlds.log_weights);
        if logs.iter().fold(true, |same, &log| same & (log == logs[0])) {
            return RelativeWeights { width, log_scale: logs[0], column: None };
        }
        let (log_scale, column) = worlds.relative_weights(counted);
        RelativeWeights { width, log_scale, column: Some(column) }
    }

    fn of(&self, world: usize) -> f64 {
        self.column.as_ref().map_or(1.0, |column| column[world])
    }

    /// The number of worlds, and the sums of their weights and of the squares.
    fn sums(&self, worlds: &Mask) -> (u64, f64, f64) {
        let count = worlds.count(self.width);
        let (total, squares) =
            self.column.as_ref().map_or((count as f64, count as f64), |column| {
                let column = &column[..];
                worlds.worlds(self.width).fold((0.0, 0.0), |(total, squares), world| {
                    (total + column[world], squares + column[world] * column[world])
                })
            });
        (count as u64, total, squares)
    }

    fn heaviest(&self, worlds: &WorldBatch<'_>, counted: &Mask) -> Heaviest {
        let counted_worlds = counted.worlds(self.width);
        if !worlds.founders.is_empty() {
            let mut families = vec![0.0; self.width];
            counted_worlds
                .for_each(|world| families[worlds.founders[world] as usize] += self.of(world));
            families.retain(|&weight| weight > 0.0);
            return Heaviest::new(
                families.iter().map(|&weight| self.log_scale + libm::log(weight)).collect(),
            );
        }
        match self.column {
            None => Heaviest::all_equal(self.log_scale, counted.count(self.width)),
            Some(_) => Heaviest::among(counted_worlds.map(|world| worlds.log_weights[world])),
        }
    }

    fn row(&self, row: &BatchRow) -> RowTally {
        let (hits, weight, squares) = self.sums(&row.holds);
        let value = |(place, (name, _)): (usize, &(String, _))| {
            let mut points = Vec::new();
            for answer in &row.answers {
                answer
                    .holds
                    .worlds(self.width)
                    .for_each(|world| points.push((answer.columns[place][world], self.of(world))));
            }
            let worlds = Moments::of(points.iter().copied());
            let units = Moments::of(points.iter().map(|&(value, weight)| (value, weight * weight)));
            ValueTally {
                name: name.clone(),
                worlds,
                units,
                sketch: Sketch::new(points),
                ..ValueTally::default()
            }
        };
        RowTally {
            hits,
            weight,
            squares,
            products: squares,
            values: row.shape.values.iter().enumerate().map(value).collect(),
            ..RowTally::default()
        }
    }
}

impl Tally {
    /// The tally of `size` worlds, of which the `counted` ones survived. Each world is a unit.
    pub fn of_worlds(
        size: usize,
        worlds: &WorldBatch<'_>,
        counted: &Mask,
        answers: &Answers,
        steps: Vec<LiteralTally>,
    ) -> Tally {
        let mass = worlds.fewest_densities(counted).map(|densities| {
            let weights = RelativeWeights::new(worlds, counted);
            let (accepted, weight, squares) = weights.sums(counted);
            let mut mass = WeightSums {
                densities,
                log_scale: weights.log_scale,
                accepted,
                weight,
                unit_squares: squares,
                world_squares: squares,
                heaviest: weights.heaviest(worlds, counted),
                is_resampled: !worlds.founders.is_empty(),
                imprecise: weights.sums(&answers.imprecise).1,
                ..WeightSums::default()
            };
            for row in &answers.rows {
                mass.rows
                    .entry(row.query)
                    .or_default()
                    .insert(row.shape.text.clone(), weights.row(row));
            }
            mass
        });
        Tally {
            samples: size as u64,
            units: size as u64,
            steps,
            pinned: answers.pinned.iter().copied().collect(),
            mass,
        }
    }
}
