//! Estimates and their standard errors, from a tally.

use super::{Halves, Heaviest, Mixing, Moments, RowTally, Sketch, Tally, ValueTally, WeightSums};

/// Answers with a probability outside this range say too little about mixing. A rule of thumb.
const INFORMATIVE: std::ops::RangeInclusive<f64> = 0.02..=0.98;

#[derive(Clone, Debug)]
pub struct Summary {
    /// By query, and by text within each.
    pub rows: Vec<RowEstimate>,
    pub samples: u64,
    /// Those with a weight above zero.
    pub accepted: u64,
    /// The number of independent, equally weighted worlds that would be as informative.
    pub effective_samples: f64,
    /// The same for the units whose spread gives the error bars.
    pub effective_units: f64,
    /// With its standard error. MCMC has none.
    pub log_evidence: Option<(f64, f64)>,
    /// For MCMC, the largest split R-hat.
    pub r_hat: Option<f64>,
    /// For MCMC, the most chains that are stranded on any one result.
    pub stranded: u64,
    /// The number of densities in each weight, and the logarithm of the sum of the weights.
    pub densities: u32,
    pub log_total: f64,
    heaviest: Heaviest,
    is_resampled: bool,
    /// The share of the weight that depends on the rounding of a draw.
    pub imprecise: f64,
    /// What was found against the run, beyond its own numbers. Each with the query that it concerns, unless
    /// that is every one.
    pub objections: Vec<(Option<usize>, String)>,
}

impl Summary {
    /// The shape of the tail of the weights, if there are enough different ones. After resampling they
    /// tell how the families of particles have died out, and nothing of the posterior.
    pub fn pareto_k(&self) -> Option<f64> {
        self.heaviest
            .pareto_k(self.accepted)
            .filter(|shape| shape.is_finite() && !self.is_resampled)
    }

    /// The share of the total that the weight with this rank has, from 0.
    pub fn share_at(&self, rank: usize) -> Option<f64> {
        self.heaviest.at(rank).map(|weight| libm::exp(weight - self.log_total))
    }
}

/// The estimate for one answer.
#[derive(Clone, Debug, Default)]
pub struct RowEstimate {
    pub query: usize,
    pub text: String,
    pub probability: f64,
    pub std_error: f64,
    pub values: Vec<ValueEstimate>,
    pub mixing: Mixing,
}

/// The estimate for one continuous value.
#[derive(Clone, Debug)]
pub struct ValueEstimate {
    pub name: String,
    pub mean: f64,
    pub variance: f64,
    /// The standard error of the mean.
    pub std_error: f64,
    pub mixing: Mixing,
    /// For MCMC, some draws of a few chains.
    pub traces: Vec<Vec<f64>>,
    sketch: Sketch,
}

impl ValueEstimate {
    /// The value below which this share of the weight lies.
    pub fn quantile(&self, level: f64) -> f64 {
        self.sketch.quantile(level)
    }
}

/// Widens a standard error that comes from few units. It approximates Student's t, so that two standard
/// errors cover the truth about 95% of the time.
fn student_factor(units: f64) -> f64 {
    let freedom = (units - 1.0).max(1.0);
    ((freedom + 1.0) / freedom).sqrt() * (1.0 + 1.25 / freedom)
}

impl Tally {
    /// None if no world survived.
    pub fn summary(&self) -> Option<Summary> {
        let mass = self.mass.as_ref()?;
        let effective_units = mass.weight * mass.weight / mass.unit_squares;
        let factor = student_factor(effective_units);
        let rows = mass.rows.iter().flat_map(|(&query, rows)| {
            rows.iter().map(move |(text, row)| estimate(mass, query, text, row, factor))
        });
        let rows: Vec<RowEstimate> = rows.collect();
        let by_weights = mass.weight * mass.weight / mass.world_squares;
        let is_correlated = self.units < self.samples;
        let relative_variance = (1.0 / effective_units - 1.0 / self.units as f64).max(0.0);
        let log_evidence = mass.log_scale + libm::log(mass.weight / self.samples as f64);
        Some(Summary {
            samples: self.samples,
            accepted: mass.accepted,
            effective_samples: if is_correlated {
                rows.iter().flat_map(equivalent_sizes).fold(by_weights, f64::min)
            } else {
                by_weights
            },
            effective_units,
            log_evidence: (mass.halves == 0)
                .then(|| (log_evidence + 0.0, relative_variance.sqrt() * factor)),
            r_hat: (mass.halves > 0).then(|| largest_r_hat(mass, &rows)),
            stranded: most_stranded(mass, &rows),
            densities: mass.densities,
            log_total: mass.log_scale + libm::log(mass.weight),
            heaviest: mass.heaviest.clone(),
            is_resampled: mass.is_resampled,
            imprecise: mass.imprecise / mass.weight,
            objections: Vec::new(),
            rows,
        })
    }
}

fn estimate(
    mass: &WeightSums,
    query: usize,
    text: &str,
    row: &RowTally,
    factor: f64,
) -> RowEstimate {
    let is_unanimous = row.hits == mass.accepted;
    let probability = if is_unanimous { 1.0 } else { (row.weight / mass.weight).min(1.0) };
    let spread = row.squares - 2.0 * probability * row.products
        + probability * probability * mass.unit_squares;
    let value = |value: &ValueTally| ValueEstimate {
        name: value.name.clone(),
        mean: value.worlds.mean,
        variance: value.worlds.spread / value.worlds.weight,
        std_error: value.units.spread_around(value.worlds.mean).sqrt() / value.worlds.weight
            * student_factor(value.worlds.weight * value.worlds.weight / value.units.weight),
        mixing: value.mixing,
        traces: value
            .traces
            .iter()
            .map(|trace| trace.iter().map(|draw| draw.0).collect())
            .collect(),
        sketch: value.sketch.clone(),
    };
    RowEstimate {
        query,
        text: text.to_owned(),
        probability,
        std_error: if is_unanimous { 0.0 } else { spread.max(0.0).sqrt() / mass.weight * factor },
        values: row.values.iter().filter(|value| value.units.weight > 0.0).map(value).collect(),
        mixing: row.mixing,
    }
}

/// For each informative result of a row, the number of independent samples that would give its error.
fn equivalent_sizes(row: &RowEstimate) -> impl Iterator<Item = f64> {
    let own = INFORMATIVE
        .contains(&row.probability)
        .then_some((row.probability * (1.0 - row.probability), row.std_error));
    let values = row.values.iter().filter(|_| row.probability >= *INFORMATIVE.start());
    let pairs = own
        .into_iter()
        .chain(values.map(|value| (value.variance / row.probability, value.std_error)));
    pairs
        .filter(|&(variance, error)| variance > 0.0 && error > 0.0)
        .map(|(variance, error)| variance / (error * error))
}

/// The mixing of the weights, and of the values of the answers that mostly hold.
fn continuous_mixing(mass: &WeightSums, rows: &[RowEstimate]) -> impl Iterator<Item = Mixing> {
    let common = rows.iter().filter(|row| row.probability >= 0.5);
    common.flat_map(|row| &row.values).map(|value| value.mixing).chain([mass.fit])
}

fn most_stranded(mass: &WeightSums, rows: &[RowEstimate]) -> u64 {
    let all = rows.iter().map(|row| row.mixing).chain(continuous_mixing(mass, rows));
    all.map(|mixing| mixing.stranded).max().unwrap_or(0)
}

fn largest_r_hat(mass: &WeightSums, rows: &[RowEstimate]) -> f64 {
    let informative = rows.iter().filter(|row| INFORMATIVE.contains(&row.probability));
    let all = informative.map(|row| row.mixing).chain(continuous_mixing(mass, rows));
    all.map(|mixing| mixing.r_hat).fold(classical_r_hat(mass), f64::max)
}

/// That of shards of version 1, and one for any other run.
fn classical_r_hat(mass: &WeightSums) -> f64 {
    let mut largest: f64 = 1.0;
    for row in mass
        .rows
        .values()
        .flat_map(|rows| rows.values())
        .filter(|row| row.halves.means.weight > 0.0)
    {
        let probability = row.weight / mass.weight;
        // The chains of a group that never met the answer have it false throughout.
        let mut halves = row.halves;
        halves.means.merge(Moments::point(0.0, mass.halves as f64 - halves.means.weight));
        let own = INFORMATIVE.contains(&probability).then_some(halves);
        let values = row.values.iter().filter(|_| probability >= 0.5).map(|value| value.halves);
        largest = own.into_iter().chain(values).map(Halves::r_hat).fold(largest, f64::max);
    }
    largest
}
