//! The value of a circuit with all its derivatives, for learning.

use super::{Circuit, Operation, unstoppable};
use crate::numeric::Semiring;

/// The buffers of [`Circuit::gradient`]. Reusing them saves allocations.
#[derive(Clone, Debug)]
pub struct Gradient<S> {
    values: Vec<S>,
    by_slot: Vec<S>,
    by_input: Vec<S>,
}

impl<S> Default for Gradient<S> {
    fn default() -> Gradient<S> {
        Gradient { values: Vec::new(), by_slot: Vec::new(), by_input: Vec::new() }
    }
}

impl Circuit {
    /// The value and its derivative by each of [`Circuit::inputs`], from one upward and one downward
    /// pass.
    ///
    /// A label times its derivative is the weight of the worlds in which the circuit reads that
    /// input. Worlds in which a choice does not matter are left out, so its derivatives are defined
    /// up to one constant, which cancels in every change that keeps the sum of its labels at one.
    pub fn gradient<'a, S: Semiring>(
        &self,
        label: impl Fn(usize) -> S,
        workspace: &'a mut Gradient<S>,
    ) -> (S, &'a [S]) {
        let Gradient { values, by_slot, by_input } = workspace;
        let Ok(()) = self.upward(label, values, unstoppable);
        let Ok(()) = self.downward(values, by_slot, unstoppable);
        self.by_inputs(by_slot, by_input);
        (values[self.root.index()].clone(), by_input)
    }

    /// The value of each goal of a circuit from [`Circuit::compile_goals`], given a label for each input.
    pub fn goal_values<S: Semiring>(&self, labels: &[S]) -> Vec<S> {
        let mut values = Vec::new();
        let Ok(()) = self.upward(|input| labels[input].clone(), &mut values, unstoppable);
        self.goals.iter().map(|goal| values[goal.index()].clone()).collect()
    }

    /// The derivative by each input of a weighted sum of the goals. `factor` gets the index and the
    /// value of each goal, and gives its weight.
    pub fn goal_gradient<'a, S: Semiring>(
        &self,
        label: impl Fn(usize) -> S,
        mut factor: impl FnMut(usize, &S) -> S,
        workspace: &'a mut Gradient<S>,
    ) -> &'a [S] {
        let Gradient { values, by_slot, by_input } = workspace;
        let Ok(()) = self.upward(label, values, unstoppable);
        by_slot.clear();
        by_slot.resize(self.slots, S::zero());
        for (index, slot) in self.goals.iter().map(|goal| goal.index()).enumerate() {
            by_slot[slot] = by_slot[slot].plus(&factor(index, &values[slot]));
        }
        let Ok(()) = self.propagate(values, by_slot, unstoppable);
        self.by_inputs(by_slot, by_input);
        by_input
    }

    pub(super) fn by_inputs<S: Semiring>(&self, by_slot: &[S], by_input: &mut Vec<S>) {
        by_input.resize(self.inputs.len(), S::zero());
        for (first, operation) in self.backwards() {
            if let Operation::Inputs(inputs) = operation {
                by_input[inputs.clone()].clone_from_slice(&by_slot[first..][..inputs.len()]);
            }
        }
    }
}
