//! The probability of a circuit with all its derivatives, for learning.

use super::{Circuit, Operation, unstoppable};
use crate::exact::{Probability, Semiring};

/// The result of [`Circuit::gradient`]. Using one again saves its allocations.
#[derive(Clone, Debug, Default)]
pub struct Gradient {
    log_probability: f64,
    log_derivatives: Vec<f64>,
    expected_counts: Vec<f64>,
    values: Vec<Probability>,
    derivatives: Vec<Probability>,
}

impl Gradient {
    /// The natural logarithm of the probability. Where that is zero, so is all else here.
    pub fn log_probability(&self) -> f64 {
        self.log_probability
    }

    /// The derivative of the log probability by each input's weight.
    ///
    /// A choice's entries are defined up to one constant, which cancels in every change that keeps
    /// the sum of its weights at one.
    pub fn log_derivatives(&self) -> &[f64] {
        &self.log_derivatives
    }

    /// The probability of each input given that the circuit's literals hold.
    pub fn expected_counts(&self) -> &[f64] {
        &self.expected_counts
    }
}

impl Circuit {
    /// Runs one upward and one downward pass, with a weight for each of [`Circuit::inputs`]. The
    /// weights of a choice must sum to one.
    pub fn gradient(&self, weights: &[f64], gradient: &mut Gradient) {
        let Gradient { log_probability, log_derivatives, expected_counts, values, derivatives } =
            gradient;
        let Ok(()) = self.upward(|input| Probability::new(weights[input]), values, unstoppable);
        let total = values[self.root.index()];
        *log_probability = total.ln();
        for results in [&mut *log_derivatives, &mut *expected_counts] {
            results.clear();
            results.resize(self.inputs.len(), 0.0);
        }
        if total.is_zero() {
            return;
        }
        let Ok(()) = self.downward(values, derivatives, unstoppable);
        for (first, operation) in self.backwards() {
            let Operation::Inputs(inputs) = operation else { continue };
            let mut skipped = 1.0;
            for (input, slot) in inputs.clone().zip(first..) {
                log_derivatives[input] = derivatives[slot].over(total);
                expected_counts[input] = derivatives[slot].times(&values[slot]).over(total);
                skipped -= expected_counts[input];
            }
            // In the worlds where the circuit never reads the choice, it keeps its prior.
            for input in inputs {
                expected_counts[input] += weights[input] * f64::max(skipped, 0.0);
            }
        }
    }
}
