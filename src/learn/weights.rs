//! The weights of the circuits' inputs as functions of the parameters, and their derivatives.

use libm::{exp, log};
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::integral::Integral;
use crate::algebra::{Expression, ExpressionId, Expressions, central_difference, partials};
use crate::ground::Cell;
use crate::id::index_type;
use crate::numeric::{Distribution, Family, OrderedDensity, Semiring};

index_type! {
    pub struct WeightId;
}

/// Fewer weights than this are not worth another thread. Chosen by hand.
const WEIGHTS_A_TASK: usize = 8192;

/// What an input of a circuit weighs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    /// A probability.
    Value(ExpressionId),
    /// The probability or density of a cell, under a family with these parameters.
    Cell(Family, SmallVec<[ExpressionId; 3]>, Cell),
    /// The integral with this index.
    Integral(usize),
}

/// A probability as a bare float, which is quicker than a scaled one but can underflow.
#[derive(Clone, Copy, Debug)]
pub struct Unscaled(pub f64);

impl Semiring for Unscaled {
    fn zero() -> Unscaled {
        Unscaled(0.0)
    }

    fn one() -> Unscaled {
        Unscaled(1.0)
    }

    #[inline]
    fn plus(&self, other: &Unscaled) -> Unscaled {
        Unscaled(self.0 + other.0)
    }

    #[inline]
    fn times(&self, other: &Unscaled) -> Unscaled {
        Unscaled(self.0 * other.0)
    }
}

/// Every distinct weight, over expressions that hold no random variable.
#[derive(Debug, Default)]
pub struct Weights {
    pub expressions: Expressions,
    /// By [`WeightId`].
    pub all: Vec<Weight>,
    pub integrals: Vec<Integral>,
    ids: FxHashMap<Weight, WeightId>,
}

/// The expressions and the weights under some values of the parameters.
#[derive(Debug)]
pub struct Valuation {
    /// By [`ExpressionId`].
    pub numbers: Vec<f64>,
    /// By [`WeightId`].
    pub labels: Vec<OrderedDensity>,
    /// The same as probabilities, which are zero for a density.
    pub probabilities: Vec<Unscaled>,
    /// Whether those lose nothing.
    pub are_all_probabilities: bool,
    /// By integral and argument: the derivative of its logarithm.
    slopes: Vec<Vec<f64>>,
}

impl Weights {
    /// The id of a weight, added if it is new.
    pub fn intern(&mut self, weight: Weight) -> WeightId {
        *self.ids.entry(weight).or_insert_with_key(|weight| {
            self.all.push(weight.clone());
            WeightId::new(self.all.len() - 1)
        })
    }

    /// The distributions behind a weight, each with its parameters.
    pub fn laws<'a>(&'a self, weight: &'a Weight) -> Vec<(Family, &'a [ExpressionId])> {
        match weight {
            Weight::Value(_) => Vec::new(),
            Weight::Cell(family, ids, _) => vec![(*family, ids)],
            &Weight::Integral(index) => {
                self.integrals[index].laws.iter().map(|(family, ids)| (*family, &ids[..])).collect()
            }
        }
    }

    /// The value of every expression.
    pub fn numbers(&self, values: &[f64]) -> Vec<f64> {
        let mut numbers: Vec<f64> = Vec::with_capacity(self.expressions.all().len());
        for expression in self.expressions.all() {
            numbers.push(match *expression {
                Expression::Constant(value) => value,
                Expression::Parameter(id) => values[id.index()],
                Expression::Apply(function, first, second) => {
                    let [x, y] = operands(&numbers, first, second);
                    function.on_floats(x, y)
                }
                Expression::Variable(_) => unreachable!("observed values have taken their place"),
            });
        }
        numbers
    }

    /// Every weight, unless one is no probability or density under these values.
    pub fn evaluate(&self, values: &[f64]) -> Option<Valuation> {
        let numbers = self.numbers(values);
        let integrate = |integral: &Integral| {
            let ln = integral.ln_weight(|at| values[at]).ok().filter(|&ln| ln < f64::INFINITY)?;
            Some((OrderedDensity::from_ln(ln, integral.is_density), integral.slopes(values)))
        };
        let integrated: Option<Vec<_>> = self.integrals.par_iter().map(integrate).collect();
        let (integrals, slopes): (Vec<_>, _) = integrated?.into_iter().unzip();
        let weights = self.all.par_iter().with_min_len(WEIGHTS_A_TASK);
        let labels: Vec<_> = weights.map(|weight| label(weight, &numbers, &integrals)).collect();
        let labels: Vec<_> = labels.into_iter().collect::<Option<_>>()?;
        let probability = |label: &OrderedDensity| Unscaled(label.share_of(OrderedDensity::one()));
        let probabilities: Vec<_> = labels.iter().map(probability).collect();
        let are_all_probabilities =
            labels.iter().zip(&probabilities).all(|(label, p)| p.0 > 0.0 || label.is_zero());
        Some(Valuation { numbers, labels, probabilities, are_all_probabilities, slopes })
    }

    /// The derivative of a score by each parameter, from that by the logarithm of each weight.
    pub fn gradient(&self, valuation: &Valuation, adjoints: &[f64], parameters: usize) -> Vec<f64> {
        self.backward(valuation, adjoints, parameters, |slope| slope)
    }

    /// For each parameter, a change that moves the logarithm of a typical weight by one, or 1 if no
    /// weight with an adjoint depends on it.
    pub fn units(&self, valuation: &Valuation, adjoints: &[f64], parameters: usize) -> Vec<f64> {
        let sizes: Vec<f64> = adjoints.iter().map(|adjoint| adjoint.abs()).collect();
        let totals = self.backward(valuation, &sizes, parameters, |_| 1.0);
        let squares = self.backward(valuation, &sizes, parameters, |slope| slope * slope);
        let units = totals.iter().zip(squares).map(|(total, square)| (total / square).sqrt());
        units.map(|unit| if unit.is_normal() { unit } else { 1.0 }).collect()
    }

    /// Carries the adjoints down to the parameters, times `factor` of each derivative on the way.
    fn backward(
        &self,
        valuation: &Valuation,
        adjoints: &[f64],
        parameters: usize,
        factor: impl Fn(f64) -> f64,
    ) -> Vec<f64> {
        let numbers = &valuation.numbers[..];
        let (mut slopes, mut gradient) = (vec![0.0; numbers.len()], vec![0.0; parameters]);
        for (weight, &adjoint) in
            self.all.iter().zip(adjoints).filter(|(_, adjoint)| **adjoint != 0.0)
        {
            match *weight {
                Weight::Value(id) => {
                    slopes[id.index()] += adjoint * factor(1.0 / numbers[id.index()])
                }
                Weight::Cell(family, ref ids, cell) => {
                    let at: SmallVec<[f64; 3]> = ids.iter().map(|id| numbers[id.index()]).collect();
                    for (place, &id) in ids.iter().enumerate() {
                        if self.expressions.as_constant(id).is_none() {
                            slopes[id.index()] +=
                                adjoint * factor(ln_slope(family, &at, cell, place));
                        }
                    }
                }
                Weight::Integral(index) => {
                    let arguments = self.integrals[index].arguments.iter();
                    for (argument, &slope) in arguments.zip(&valuation.slopes[index]) {
                        gradient[argument.parameter] += adjoint * factor(slope);
                    }
                }
            }
        }
        self.descend(numbers, slopes, &mut gradient, factor);
        gradient
    }

    /// Carries an amount for each expression down to the parameters, and adds it to their `totals`.
    pub fn descend(
        &self,
        numbers: &[f64],
        mut slopes: Vec<f64>,
        totals: &mut [f64],
        factor: impl Fn(f64) -> f64,
    ) {
        for (index, expression) in self.expressions.all().iter().enumerate().rev() {
            let outer = slopes[index];
            match *expression {
                Expression::Parameter(id) => totals[id.index()] += outer,
                Expression::Apply(function, first, second) if outer != 0.0 => {
                    let inner = partials(function, operands(numbers, first, second));
                    for (operand, inner) in [first].into_iter().chain(second).zip(inner) {
                        slopes[operand.index()] += outer * factor(inner);
                    }
                }
                _ => {}
            }
        }
    }
}

fn operands(numbers: &[f64], first: ExpressionId, second: Option<ExpressionId>) -> [f64; 2] {
    [first, second.unwrap_or(first)].map(|operand| numbers[operand.index()])
}

fn label(weight: &Weight, numbers: &[f64], integrals: &[OrderedDensity]) -> Option<OrderedDensity> {
    match *weight {
        Weight::Integral(index) => Some(integrals[index]),
        Weight::Value(id) => {
            let value = numbers[id.index()];
            (-1e-12..=1.0 + 1e-12)
                .contains(&value)
                .then(|| OrderedDensity::probability(value.max(0.0)))
        }
        Weight::Cell(family, ref ids, cell) => {
            let at: SmallVec<[f64; 3]> = ids.iter().map(|id| numbers[id.index()]).collect();
            let ln = cell.ln_weight(&Distribution::new(family, &at).ok()?);
            (ln < f64::INFINITY)
                .then(|| OrderedDensity::from_ln(ln, matches!(cell, Cell::Point(_))))
        }
    }
}

/// The derivative of the logarithm of a cell's weight by one parameter of its family.
fn ln_slope(family: Family, at: &[f64], cell: Cell, place: usize) -> f64 {
    let ln_weight = |parameters: &[f64]| {
        Distribution::new(family, parameters).map_or(f64::NAN, |law| cell.ln_weight(&law))
    };
    if let (Family::Gaussian, &[mean, deviation]) = (family, at) {
        let score = |x: f64| (x - mean) / deviation;
        return match cell {
            Cell::Point(x) => [score(x), score(x) * score(x) - 1.0][place] / deviation,
            // The thesis's equation E.3 has a further factor of 1/deviation, which is wrong.
            Cell::Between(low, high) => {
                let ln_scale = ln_weight(at) + log(deviation) + 0.5 * log(std::f64::consts::TAU);
                let edge = |z: f64| match z.is_finite() {
                    true => exp(-0.5 * z * z - ln_scale) * [1.0, z][place],
                    false => 0.0,
                };
                edge(score(low)) - edge(score(high))
            }
        };
    }
    let Ok(law) = Distribution::new(family, at) else { return 0.0 };
    central_difference(at[place], law.length_scale(place), |value| {
        law.with_parameter(place, value).map_or(f64::NAN, |law| cell.ln_weight(&law))
    })
}
