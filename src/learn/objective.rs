//! The score of some values of the parameters: a sum over compiled circuits, on all cores.

use rayon::iter::{IntoParallelRefIterator, ParallelIterator};

use super::weights::{Valuation, WeightId};
use crate::exact::{Circuit, Gradient};
use crate::numeric::{OrderedDensity, Semiring};

/// Tasks are cut by size alone and summed in order, so the threads cannot change a result. The
/// size is a rule of thumb.
const INPUTS_A_TASK: usize = 8192;

/// How the probability of a circuit counts towards the score, which is to be as high as possible.
#[derive(Clone, Copy, Debug)]
pub enum Loss {
    /// Its logarithm, times a count of examples.
    Logarithm(f64),
    /// Minus its squared distance from a target, times the example's weight in the mean.
    Squared { target: f64, cost: f64 },
}

#[derive(Debug)]
pub struct Summand {
    /// What has a probability.
    pub circuit: Circuit,
    /// One for each input of the circuit.
    pub weights: Vec<WeightId>,
    pub loss: Loss,
}

#[derive(Debug, Default)]
pub struct CompiledExamples {
    /// By [`WeightId`], up to the last in use: how often its logarithm is a term of the score.
    settled: Vec<f64>,
    /// The summands, cut into tasks.
    tasks: Vec<Vec<Summand>>,
    inputs_of_last_task: usize,
}

pub struct ScoreGradient {
    /// The log-likelihood, or minus the mean squared error.
    pub score: f64,
    /// By [`WeightId`]: the derivative of the score by the weight's logarithm. For a log-likelihood
    /// that is the weight's expected count (Gutmann's thesis, 7.2.2).
    pub adjoints: Vec<f64>,
}

impl CompiledExamples {
    /// Adds the logarithm of a weight, `count` times.
    pub fn settle(&mut self, weight: WeightId, count: f64) {
        self.settled.resize(self.settled.len().max(weight.index() + 1), 0.0);
        self.settled[weight.index()] += count;
    }

    pub fn add(&mut self, summand: Summand) {
        self.inputs_of_last_task += summand.weights.len();
        match self.tasks.last_mut() {
            Some(task) if self.inputs_of_last_task <= INPUTS_A_TASK => task.push(summand),
            _ => {
                self.inputs_of_last_task = summand.weights.len();
                self.tasks.push(vec![summand]);
            }
        }
    }

    /// The weights that are factors of the likelihood by themselves, each with its count.
    pub fn settled(&self) -> impl Iterator<Item = (WeightId, f64)> {
        let counts = self.settled.iter().enumerate().filter(|(_, count)| **count > 0.0);
        counts.map(|(index, &count)| (WeightId::new(index), count))
    }

    /// The other terms of the score.
    pub fn summands(&self) -> impl Iterator<Item = &Summand> {
        self.tasks.iter().flatten()
    }

    /// Makes one upward and one downward pass through every circuit.
    pub fn evaluate(&self, valuation: &Valuation) -> ScoreGradient {
        let labels = &valuation.labels[..];
        let mut total = ScoreGradient { score: 0.0, adjoints: vec![0.0; labels.len()] };
        for (weight, count) in self.settled() {
            total.score += count * labels[weight.index()].ln();
            total.adjoints[weight.index()] = count;
        }
        let results: Vec<_> = self.tasks.par_iter().map(|task| run(task, labels)).collect();
        for (task, (score, adjoints)) in self.tasks.iter().zip(results) {
            total.score += score;
            let mut adjoints = adjoints.into_iter();
            for summand in task {
                for (weight, adjoint) in summand.weights.iter().zip(&mut adjoints) {
                    total.adjoints[weight.index()] += adjoint;
                }
            }
        }
        total
    }
}

/// The score of some summands, and the adjoint of each of their inputs in turn.
fn run(task: &[Summand], labels: &[OrderedDensity]) -> (f64, Vec<f64>) {
    let mut adjoints = Vec::with_capacity(task.iter().map(|summand| summand.weights.len()).sum());
    let (mut score, mut workspace) = (0.0, Gradient::default());
    for summand in task {
        score += summand.evaluate(labels, &mut workspace, &mut adjoints);
    }
    (score, adjoints)
}

impl Summand {
    /// Its score. The adjoint of each of its inputs is appended to `adjoints`.
    pub fn evaluate(
        &self,
        labels: &[OrderedDensity],
        workspace: &mut Gradient<OrderedDensity>,
        adjoints: &mut Vec<f64>,
    ) -> f64 {
        let label = |input: usize| labels[self.weights[input].index()];
        let (value, derivatives) = self.circuit.gradient(label, workspace);
        let (score, slope) = match self.loss {
            Loss::Logarithm(count) => (count * value.ln(), count),
            Loss::Squared { target, cost } => {
                let probability = value.share_of(OrderedDensity::one());
                let error = probability - target;
                (-cost * error * error, -2.0 * cost * error * probability)
            }
        };
        let share = |(input, derivative)| label(input).times(derivative).share_of(value);
        adjoints.extend(derivatives.iter().enumerate().map(share).map(|share| slope * share));
        score
    }
}
