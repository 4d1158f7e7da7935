//! The score of some values of the parameters: a sum over compiled circuits, on all cores.

use rayon::iter::{IntoParallelRefIterator, ParallelIterator};

use super::weights::{Unscaled, Valuation, WeightId};
use crate::exact::{Circuit, Gradient};
use crate::numeric::{OrderedDensity, Semiring};

/// Tasks are cut by size alone and summed in order, so the threads cannot change a result. The
/// size is a rule of thumb.
const INPUTS_A_TASK: usize = 8192;
/// A probability above this has lost no digit to underflow, which sets in near 1e-308.
const LEAST_UNSCALED: f64 = 1e-200;

/// How the probability of a circuit counts towards the score, which is to be as high as possible.
#[derive(Clone, Copy, Debug)]
pub enum Loss {
    /// Its logarithm, times a count of examples.
    Logarithm(f64),
    /// Minus its squared distance from a target, times the example's weight in the mean.
    Squared { target: f64, cost: f64 },
}

impl Loss {
    /// The score of a probability, and its derivative.
    fn at(self, probability: f64) -> (f64, f64) {
        match self {
            Loss::Logarithm(count) => (count * libm::log(probability), count / probability),
            Loss::Squared { target, cost } => {
                let error = probability - target;
                (-cost * error * error, -2.0 * cost * error)
            }
        }
    }
}

/// What has a probability, and how that counts.
#[derive(Debug)]
pub enum Scored {
    Circuit(Circuit, Loss),
    /// Several goals that share a circuit.
    Goals(Circuit, Vec<Loss>),
    /// One weight by itself.
    Weight(Loss),
}

#[derive(Debug)]
pub struct ScoreTerm {
    pub scored: Scored,
    /// One for each input.
    pub weights: Vec<WeightId>,
}

/// The buffers of [`ScoreTerm::evaluate`].
#[derive(Default)]
pub struct Workspace {
    unscaled: Gradient<Unscaled>,
    scaled: Gradient<OrderedDensity>,
}

#[derive(Debug, Default)]
pub struct CompiledExamples {
    /// By [`WeightId`], up to the last in use: how often its logarithm is a term of the score.
    settled: Vec<f64>,
    /// The summands, cut into tasks.
    tasks: Vec<Vec<ScoreTerm>>,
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

    pub fn add(&mut self, summand: ScoreTerm) {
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
    pub fn summands(&self) -> impl Iterator<Item = &ScoreTerm> {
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
        let results: Vec<_> = self.tasks.par_iter().map(|task| run(task, valuation)).collect();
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
fn run(task: &[ScoreTerm], valuation: &Valuation) -> (f64, Vec<f64>) {
    let mut adjoints = Vec::with_capacity(task.iter().map(|summand| summand.weights.len()).sum());
    let (mut score, mut workspace) = (0.0, Workspace::default());
    for summand in task {
        score += summand.evaluate(valuation, &mut workspace, &mut adjoints);
    }
    (score, adjoints)
}

impl ScoreTerm {
    /// Its score. The adjoint of each of its inputs is appended to `adjoints`.
    pub fn evaluate(
        &self,
        valuation: &Valuation,
        workspace: &mut Workspace,
        adjoints: &mut Vec<f64>,
    ) -> f64 {
        let probability = |input: usize| valuation.probabilities[self.weights[input].index()];
        let (score, slope, derivatives) = match &self.scored {
            Scored::Circuit(circuit, Loss::Logarithm(count))
                if !valuation.are_all_probabilities =>
            {
                return self.logarithm(circuit, *count, valuation, &mut workspace.scaled, adjoints);
            }
            Scored::Circuit(circuit, loss) => {
                let (value, derivatives) = circuit.gradient(probability, &mut workspace.unscaled);
                if let (&Loss::Logarithm(count), true) = (loss, value.0 < LEAST_UNSCALED) {
                    return self.logarithm(
                        circuit,
                        count,
                        valuation,
                        &mut workspace.scaled,
                        adjoints,
                    );
                }
                let (score, slope) = loss.at(value.0);
                (score, slope, derivatives)
            }
            Scored::Goals(circuit, losses) => {
                let mut total = 0.0;
                let slope = |goal: usize, value: &Unscaled| {
                    let (score, slope) = losses[goal].at(value.0);
                    total += score;
                    Unscaled(slope)
                };
                let derivatives =
                    circuit.goal_gradient(probability, slope, &mut workspace.unscaled);
                (total, 1.0, derivatives)
            }
            Scored::Weight(loss) => {
                let (score, slope) = loss.at(probability(0).0);
                (score, slope, &[Unscaled(1.0)][..])
            }
        };
        let inputs = derivatives.iter().enumerate();
        adjoints.extend(inputs.map(|(input, by)| slope * by.0 * probability(input).0));
        score
    }

    /// The same for a log-likelihood whose argument is a density, or too small for a float.
    fn logarithm(
        &self,
        circuit: &Circuit,
        count: f64,
        valuation: &Valuation,
        workspace: &mut Gradient<OrderedDensity>,
        adjoints: &mut Vec<f64>,
    ) -> f64 {
        let label = |input: usize| valuation.labels[self.weights[input].index()];
        let (value, derivatives) = circuit.gradient(label, workspace);
        let share = |(input, derivative)| label(input).times(derivative).share_of(value);
        adjoints.extend(derivatives.iter().enumerate().map(share).map(|share| count * share));
        count * value.ln()
    }
}
