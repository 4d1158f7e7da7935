//! A positive definite matrix in factored form, which serves as a mass matrix and as the precision of a
//! Gaussian.
//!
//! It is factored from the last place backwards, since variables are drawn before those that depend on
//! them: a hierarchy or a chain then causes no fill, and costs linear time.

/// `U Uᵀ`, for an upper triangular `U`.
#[derive(Clone, Debug)]
pub struct Metric {
    /// By row: its entries from the diagonal up to the last that is not zero.
    rows: Vec<Vec<f64>>,
}

impl Metric {
    pub fn diagonal(precisions: impl IntoIterator<Item = f64>) -> Metric {
        Metric { rows: precisions.into_iter().map(|precision| vec![precision.sqrt()]).collect() }
    }

    /// Factors a symmetric matrix with a positive diagonal. If it is not positive definite, its diagonal
    /// is raised until it is.
    pub fn dense(matrix: &[Vec<f64>]) -> Metric {
        let boosts = [0.0, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0, 3.0];
        let factored = boosts.into_iter().find_map(|boost| Metric::cholesky(matrix, boost));
        factored
            .unwrap_or_else(|| Metric::diagonal(matrix.iter().enumerate().map(|(at, row)| row[at])))
    }

    fn cholesky(matrix: &[Vec<f64>], boost: f64) -> Option<Metric> {
        let mut rows = vec![Vec::new(); matrix.len()];
        for (at, entries) in matrix.iter().enumerate().rev() {
            let last = entries.iter().rposition(|&entry| entry != 0.0)?.max(at);
            let mut row = entries[at..=last].to_vec();
            for offset in (1..row.len()).rev() {
                let below: &[f64] = &rows[at + offset];
                row[offset] = (row[offset] - dot(&row[offset + 1..], &below[1..])) / below[0];
            }
            let square = row[0] * (1.0 + boost) - dot(&row[1..], &row[1..]);
            // What is left of a barely definite matrix is noise.
            row[0] =
                Some(square).filter(|&square| square > entries[at] * (1e-12 + boost / 4.0))?.sqrt();
            rows[at] = row;
        }
        Some(Metric { rows })
    }

    /// The distance along one place over which the Gaussian changes markedly, the others held fixed.
    pub fn length_scale(&self, place: usize) -> f64 {
        1.0 / dot(&self.rows[place], &self.rows[place]).sqrt()
    }

    /// The precision of a Gaussian with the mean and the covariance of some weighted points, and that mean.
    /// The weights sum to one.
    pub fn of_points<'a>(
        points: impl Iterator<Item = (&'a [f64], f64)> + Clone,
        dimension: usize,
    ) -> (Vec<f64>, Metric) {
        let mean: Vec<f64> = (0..dimension)
            .map(|at| points.clone().map(|(point, weight)| weight * point[at]).sum())
            .collect();
        let mut covariance = vec![vec![0.0; dimension]; dimension];
        for (point, weight) in points {
            let gaps: Vec<f64> = point.iter().zip(&mean).map(|(x, mean)| x - mean).collect();
            for (row, gap) in covariance.iter_mut().zip(&gaps) {
                row.iter_mut().zip(&gaps).for_each(|(entry, other)| *entry += weight * gap * other);
            }
        }
        // Points that are all equal still need a width.
        (0..dimension).for_each(|at| covariance[at][at] += (1e-12 * mean[at]).powi(2) + 1e-100);
        (mean, Metric::dense(&Metric::dense(&covariance).inverse()))
    }

    fn inverse(&self) -> Vec<Vec<f64>> {
        let column = |place: usize| {
            let mut column: Vec<f64> =
                (0..self.rows.len()).map(|at| f64::from(at == place)).collect();
            self.whiten_gradient(&mut column);
            self.colour(&mut column);
            column
        };
        (0..self.rows.len()).map(column).collect()
    }

    /// Half the logarithm of the determinant.
    pub fn ln_root_determinant(&self) -> f64 {
        self.rows.iter().map(|row| libm::log(row[0])).sum()
    }

    /// The work of one of the products below.
    pub fn cost(&self) -> u64 {
        self.rows.iter().map(|row| 4 + row.len() as u64).sum()
    }

    /// `U⁻¹ g`: a gradient in the coordinates in which the Gaussian is standard.
    pub fn whiten_gradient(&self, gradient: &mut [f64]) {
        for (at, row) in self.rows.iter().enumerate().rev() {
            gradient[at] = (gradient[at] - dot(&row[1..], &gradient[at + 1..])) / row[0];
        }
    }

    /// `U⁻ᵀ z`: the displacement that has these standard coordinates.
    pub fn colour(&self, scores: &mut [f64]) {
        for (at, row) in self.rows.iter().enumerate() {
            let own = scores[at] / row[0];
            scores[at] = own;
            scores[at + 1..]
                .iter_mut()
                .zip(&row[1..])
                .for_each(|(later, entry)| *later -= entry * own);
        }
    }

    /// `Uᵀ x`: the standard coordinates of a displacement.
    pub fn whiten(&self, displacement: &mut [f64]) {
        for (at, row) in self.rows.iter().enumerate().rev() {
            let own = displacement[at];
            displacement[at] = row[0] * own;
            displacement[at + 1..]
                .iter_mut()
                .zip(&row[1..])
                .for_each(|(later, entry)| *later += entry * own);
        }
    }
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_products_agree_with_the_matrix() {
        let matrix = [
            [4.0, 1.0, 0.5, 0.2],
            [1.0, 3.0, -1.0, 0.0],
            [0.5, -1.0, 2.0, 0.3],
            [0.2, 0.0, 0.3, 1.0],
        ];
        let (metric, x) = (Metric::dense(&matrix.map(Vec::from)), [0.3, -1.2, 2.0, 0.7]);
        let (mut scores, mut product) = (x, matrix.map(|row| dot(&row, &x)));
        metric.whiten(&mut scores);
        assert!((dot(&scores, &scores) - dot(&x, &product)).abs() < 1e-12);
        metric.whiten_gradient(&mut product);
        metric.colour(&mut product);
        assert!(product.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-12), "{product:?}");
    }
}
