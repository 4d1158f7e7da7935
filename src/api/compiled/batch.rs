//! The values and the derivatives of a compiled model for many vectors of probabilities at once.
//!
//! The rows go through the circuit side by side as plain floats. A group in which some evidence is
//! too unlikely for those goes through again row by row, with scaled floats.

use std::ops::Range;

use super::Compiled;
use super::weights::{ChoiceWeights, out_of_range};
use crate::api::Error;
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::Halt;
use crate::exact::{Lanes, Marginals, Rows};
use crate::ground::ChoiceId;
use crate::limits::{Limits, Stop};
use crate::numeric::Scaled;
use crate::work::Work;

/// How far from one the sum of a choice may be. A softmax in single precision is well within it.
const SLACK: f64 = 1e-3;
/// Lanes take up to 512 bytes a slot, so a larger circuit goes row by row.
const MOST_SLOTS_FOR_LANES: usize = 2_000_000;

/// How to run a batch; see [`Compiled::evaluate`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BatchOptions {
    /// Observations for this batch alone, on top of those of [`Compiled::observe`].
    pub observed: Vec<(String, bool)>,
    /// Ends the work with an error.
    pub stop: Stop,
}

/// What is wanted of each row.
#[derive(Clone, Copy)]
enum Wanted<'a> {
    Values,
    Gradient,
    /// The gradient of the sum of the answers, weighted by these rows.
    WeightedGradient(&'a [f64]),
}

impl Compiled {
    /// The probability of each of the [`queries`](Compiled::queries) for each of so many rows. A row
    /// holds a number for each of the [`probabilities`](Compiled::probabilities). Rows lie end to
    /// end, in the result too.
    ///
    /// The heads of a disjunction may sum to less than one only if they do so in the model. Otherwise
    /// their sum must be within 0.001 of one, and they are divided by it.
    ///
    /// ```
    /// let model = sortes::Model::from_text("0.5::a. 0.5::b. c :- a, b. query(c).")?;
    /// let (compiled, options) = (model.compile(&[])?, Default::default());
    /// let rows = [0.5, 0.25, 1.0, 0.75];
    /// assert_eq!(compiled.evaluate(2, &rows, &options)?, [0.125, 0.75]);
    /// assert_eq!(compiled.gradient(2, &rows, None, &options)?, [0.25, 0.5, 0.75, 1.0]);
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn evaluate(
        &self,
        rows: usize,
        probabilities: &[f64],
        options: &BatchOptions,
    ) -> Result<Vec<f64>, Error> {
        self.run_batch(rows, probabilities, Wanted::Values, options)
    }

    /// The derivatives of what [`Compiled::evaluate`] gives: for each row and each query, one by
    /// each probability.
    ///
    /// With `weights`, which have the shape of the values, each row gets only the derivatives of its
    /// weighted sum. That is the step of backpropagation, and it costs as much as one query.
    pub fn gradient(
        &self,
        rows: usize,
        probabilities: &[f64],
        weights: Option<&[f64]>,
        options: &BatchOptions,
    ) -> Result<Vec<f64>, Error> {
        weights.map_or(Ok(()), |weights| check_size("weights", weights, rows, self.shown.len()))?;
        let wanted = weights.map_or(Wanted::Gradient, Wanted::WeightedGradient);
        self.run_batch(rows, probabilities, wanted, options)
    }

    fn run_batch(
        &self,
        rows: usize,
        probabilities: &[f64],
        wanted: Wanted<'_>,
        options: &BatchOptions,
    ) -> Result<Vec<f64>, Error> {
        let (columns, queries) = (self.weights.column_count(), self.shown.len());
        check_size("probabilities", probabilities, rows, columns)?;
        let mut observed = self.observed.clone();
        for (goal, truth) in &options.observed {
            observed[self.goals.find(goal).map_err(Error::invalid)?] = Some(*truth);
        }
        let width = match wanted {
            Wanted::Values => queries,
            Wanted::Gradient => queries * columns,
            Wanted::WeightedGradient(_) => columns,
        };
        let mut results = Vec::new();
        results.try_reserve_exact(rows.saturating_mul(width)).map_err(std::io::Error::other)?;
        results.resize(rows * width, 0.0);
        let (stop, work) = (&options.stop, Work::new(&Limits::default(), &options.stop, None));
        let batch = Batch { compiled: self, probabilities, observed, wanted, width, stop, work };
        batch
            .run(rows, &mut results)
            .map_err(|halt| Error::from_halt(halt, &Sources::default()))?;
        Ok(results)
    }
}

fn check_size(name: &str, numbers: &[f64], rows: usize, columns: usize) -> Result<(), Error> {
    if rows.checked_mul(columns) == Some(numbers.len()) {
        return Ok(());
    }
    let message =
        format!("expected {rows} rows of {columns} {name}, found {} numbers", numbers.len());
    Err(Error::invalid(Diagnostic::error(message)))
}

struct Batch<'a> {
    compiled: &'a Compiled,
    probabilities: &'a [f64],
    observed: Vec<Option<bool>>,
    wanted: Wanted<'a>,
    /// The results of one row.
    width: usize,
    stop: &'a Stop,
    work: Work,
}

/// A number for each outcome of each choice.
struct ByOutcome<N> {
    numbers: Vec<N>,
    /// By choice.
    starts: Vec<usize>,
}

impl<N: Rows> ByOutcome<N> {
    fn new(choices: &[ChoiceWeights]) -> ByOutcome<N> {
        let (mut numbers, mut starts) = (Vec::new(), Vec::new());
        for choice in choices {
            starts.push(numbers.len());
            numbers.extend(choice.values.iter().map(|&value| N::from_rows(|_| value)));
        }
        ByOutcome { numbers, starts }
    }

    fn of(&self, choice: usize, outcome: usize) -> N {
        self.numbers[self.starts[choice] + outcome]
    }

    fn at(&mut self, choice: usize, outcome: usize) -> &mut N {
        &mut self.numbers[self.starts[choice] + outcome]
    }

    fn labels(&self) -> impl Fn(ChoiceId, u32) -> N {
        |choice, outcome| self.of(choice.index(), outcome as usize)
    }
}

/// The row of the batch in a lane. Spare lanes repeat the last row.
fn row_in(rows: &Range<usize>, lane: usize) -> usize {
    (rows.start + lane).min(rows.end - 1)
}

impl Batch<'_> {
    fn choices(&self) -> &[ChoiceWeights] {
        &self.compiled.weights.choices
    }

    fn row(&self, row: usize) -> &[f64] {
        let columns = self.compiled.weights.column_count();
        &self.probabilities[row * columns..][..columns]
    }

    fn sum(&self, row: usize, choice: &ChoiceWeights) -> f64 {
        let row = self.row(row);
        choice.columns.iter().map(|&column| row[column]).sum()
    }

    fn run(&self, rows: usize, results: &mut [f64]) -> Result<(), Halt> {
        self.check(rows)?;
        let has_lanes = rows > 1 && self.compiled.circuit.slot_count() <= MOST_SLOTS_FOR_LANES;
        let mut lanes = has_lanes.then(|| ByOutcome::<Lanes>::new(self.choices()));
        let mut scaled = ByOutcome::<Scaled>::new(self.choices());
        for group in (0..rows).step_by(Lanes::WIDTH).map(|at| at..rows.min(at + Lanes::WIDTH)) {
            if let Some(lanes) = &mut lanes
                && self.run_rows(&group, lanes, results)?
            {
                continue;
            }
            for row in group {
                if !self.run_rows(&(row..row + 1), &mut scaled, results)? {
                    let error = in_row(row, "the evidence is impossible with these probabilities");
                    return Err(error.into());
                }
            }
        }
        Ok(())
    }

    fn check(&self, rows: usize) -> Result<(), Diagnostic> {
        let (numbers, weights) = (self.probabilities, &self.compiled.weights);
        let is_wrong = |number: &f64| !(0.0..=1.0).contains(number);
        // A search that may end early is not vectorised, so it waits until there is something to find.
        if numbers.iter().fold(false, |found, number| found | is_wrong(number))
            && let Some(at) = numbers.iter().position(is_wrong)
        {
            let (row, column) = (at / weights.column_count(), at % weights.column_count());
            return Err(in_row(row, &out_of_range(weights.column_name(column), numbers[at])));
        }
        let has_sum =
            |choice: &&ChoiceWeights| as_fact(choice).is_none() && !choice.named.is_empty();
        for choice in self.choices().iter().filter(has_sum) {
            let least = if choice.rest.is_some() { 0.0 } else { 1.0 - SLACK };
            let mut sums = (0..rows).map(|row| (row, self.sum(row, choice)));
            if let Some((row, sum)) = sums.find(|(_, sum)| !(least..=1.0 + SLACK).contains(sum)) {
                let names = choice.columns.iter().map(|&column| weights.column_name(column));
                let names = names.collect::<Vec<_>>().join(", ");
                let error = in_row(row, &format!("the probabilities of {names} sum to {sum}"));
                return Err(error.hint("they must sum to 1, or to less if they do so in the model"));
            }
        }
        Ok(())
    }

    /// Writes the results of some rows, unless the evidence of one is too unlikely for `N`.
    fn run_rows<N: Rows>(
        &self,
        rows: &Range<usize>,
        weights: &mut ByOutcome<N>,
        results: &mut [f64],
    ) -> Result<bool, Halt> {
        self.weigh(rows, weights);
        let read = self.compiled.circuit.read(weights.labels(), &self.observed, &self.work);
        let Marginals { evidence, shares } =
            read.ok().filter(|_| !self.stop.is_due()).ok_or(Halt::Stopped)?;
        let mut divisors = shares.iter().map(|share| &share[1]).chain([&evidence]);
        if !divisors.all(|divisor| (0..rows.len()).all(|lane| divisor.is_divisor(lane))) {
            return Ok(false);
        }
        let results = &mut results[rows.start * self.width..rows.end * self.width];
        let (shown, columns) = (&self.compiled.shown, self.compiled.weights.column_count());
        match self.wanted {
            Wanted::Values => {
                for (place, [joint, whole]) in shown.iter().map(|&query| &shares[query]).enumerate()
                {
                    for lane in 0..rows.len() {
                        results[lane * self.width + place] = joint.quotient(whole, lane).min(1.0);
                    }
                }
            }
            Wanted::Gradient => {
                for (place, &query) in shown.iter().enumerate() {
                    let own = quotient_rule(&shares[query], N::one());
                    let slopes = self.slopes(weights, |other| (other == query).then_some(own))?;
                    self.write_slopes(rows, &slopes, &mut results[place * columns..]);
                }
            }
            Wanted::WeightedGradient(outer) => {
                let mut factors = vec![None; shares.len()];
                for (place, &query) in shown.iter().enumerate() {
                    let outer =
                        N::from_rows(|lane| outer[row_in(rows, lane) * shown.len() + place]);
                    factors[query] = Some(quotient_rule(&shares[query], outer));
                }
                self.write_slopes(rows, &self.slopes(weights, |query| factors[query])?, results);
            }
        }
        Ok(true)
    }

    /// Gives the outcomes of each choice weights that sum to one, as the circuit needs.
    fn weigh<N: Rows>(&self, rows: &Range<usize>, weights: &mut ByOutcome<N>) {
        let mut lanes = [self.row(rows.start); Lanes::WIDTH];
        (1..N::WIDTH).for_each(|lane| lanes[lane] = self.row(row_in(rows, lane)));
        for (index, choice) in self.choices().iter().enumerate() {
            if let Some((holds, fails, column)) = as_fact(choice) {
                let mut numbers = [0.0; Lanes::WIDTH];
                (0..N::WIDTH).for_each(|lane| numbers[lane] = lanes[lane][column]);
                *weights.at(index, holds) = N::from_rows(|lane| numbers[lane]);
                *weights.at(index, fails) = N::from_rows(|lane| 1.0 - numbers[lane]);
                continue;
            }
            let mut sums = [0.0; Lanes::WIDTH];
            for &column in &choice.columns {
                (0..N::WIDTH).for_each(|lane| sums[lane] += lanes[lane][column]);
            }
            let total = |lane: usize| match choice.rest {
                Some(_) => sums[lane].max(1.0),
                None => sums[lane],
            };
            for (&outcome, &column) in choice.named.iter().zip(&choice.columns) {
                *weights.at(index, outcome) =
                    N::from_rows(|lane| lanes[lane][column] / total(lane));
            }
            if let Some(rest) = choice.rest {
                *weights.at(index, rest) = N::from_rows(|lane| (1.0 - sums[lane]).max(0.0));
            }
        }
    }

    fn slopes<N: Rows>(
        &self,
        weights: &ByOutcome<N>,
        factors: impl Fn(usize) -> Option<[N; 2]>,
    ) -> Result<ByOutcome<N>, Halt> {
        let numbers = vec![N::zero(); weights.numbers.len()];
        let mut slopes = ByOutcome { numbers, starts: weights.starts.clone() };
        let add = |choice: ChoiceId, outcome: u32, term: N| {
            let slope = slopes.at(choice.index(), outcome as usize);
            *slope = slope.plus(&term);
        };
        let state = (weights.labels(), &self.observed[..]);
        let done = self.compiled.circuit.slopes(state, factors, add, &self.work);
        done.ok().filter(|()| !self.stop.is_due()).map(|()| slopes).ok_or(Halt::Stopped)
    }

    /// Turns the slopes by the outcomes' weights into those by the columns, which undoes [`Batch::weigh`].
    fn write_slopes<N: Rows>(
        &self,
        rows: &Range<usize>,
        slopes: &ByOutcome<N>,
        results: &mut [f64],
    ) {
        let one = N::one();
        for (index, choice) in self.choices().iter().enumerate() {
            let named = || choice.named.iter().zip(&choice.columns);
            for (lane, row) in rows.clone().enumerate() {
                let slope = |outcome: usize| slopes.of(index, outcome).quotient(&one, lane);
                let (given_up, total) = match choice.rest {
                    Some(rest) => (slope(rest), 1.0),
                    None => {
                        let (numbers, total) = (self.row(row), self.sum(row, choice));
                        let terms = named().map(|(&at, &column)| numbers[column] * slope(at));
                        (terms.sum::<f64>() / total, total)
                    }
                };
                for (&outcome, &column) in named() {
                    results[lane * self.width + column] = (slope(outcome) - given_up) / total;
                }
            }
        }
    }
}

/// For a choice between one head and none, which any probability suits: both outcomes and the column.
fn as_fact(choice: &ChoiceWeights) -> Option<(usize, usize, usize)> {
    match (&choice.named[..], choice.rest, &choice.columns[..]) {
        (&[holds], Some(fails), &[column]) => Some((holds, fails, column)),
        _ => None,
    }
}

/// The derivatives of `outer * joint / whole` by `joint` and by `whole`.
fn quotient_rule<N: Rows>([joint, whole]: &[N; 2], outer: N) -> [N; 2] {
    let by_joint = outer.times(&whole.reciprocal());
    [by_joint, by_joint.times(&N::from_rows(|lane| -joint.quotient(whole, lane)))]
}

fn in_row(row: usize, message: &str) -> Diagnostic {
    Diagnostic::error(format!("at index {row} of the batch: {message}"))
}
