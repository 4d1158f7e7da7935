//! The derivative by each input of a weighted sum of a circuit's slots, and of the root's derivatives.
//!
//! Elimination reads a query from the root's derivatives, so its slopes are second derivatives. Both
//! passes then run over dual numbers (forward over reverse).

use super::{Circuit, Slot};
use crate::numeric::Semiring;

/// A value and a multiple of a quantity whose square is zero.
#[derive(Clone)]
struct Dual<S>(S, S);

impl<S: Semiring> Semiring for Dual<S> {
    fn zero() -> Self {
        Dual(S::zero(), S::zero())
    }

    fn one() -> Self {
        Dual(S::one(), S::zero())
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        Dual(self.0.plus(&other.0), self.1.plus(&other.1))
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Dual(self.0.times(&other.0), self.0.times(&other.1).plus(&self.1.times(&other.0)))
    }
}

/// A weighted sum of what the two passes compute.
pub struct Objective<S> {
    /// The weights of the values of some slots.
    pub values: Vec<(Slot, S)>,
    /// The weights of the root's derivatives by some sums.
    pub derivatives: Vec<(Slot, S)>,
}

impl Circuit {
    /// The derivative of the objective by each of [`Circuit::inputs`]; see [`Circuit::gradient`].
    pub fn pull_back<S: Semiring, E>(
        &self,
        label: impl Fn(usize) -> S,
        Objective { values, mut derivatives }: Objective<S>,
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<Vec<S>, E> {
        if derivatives.is_empty() {
            return self.both_passes(label, |_, sum| sum, values, poll);
        }
        derivatives.sort_by_key(|(slot, _)| *slot);
        let mut pending = derivatives.into_iter().peekable();
        let nudge = |slot: Slot, mut sum: Dual<S>| {
            while let Some((_, weight)) = pending.next_if(|(next, _)| *next == slot) {
                sum.1 = sum.1.plus(&weight);
            }
            sum
        };
        let seeds = values.into_iter().map(|(slot, weight)| (slot, Dual(S::zero(), weight)));
        let seeds = seeds.chain([(self.root, Dual::one())]);
        let found = self.both_passes(|input| Dual(label(input), S::zero()), nudge, seeds, poll)?;
        Ok(found.into_iter().map(|dual| dual.1).collect())
    }

    fn both_passes<S: Semiring, E>(
        &self,
        label: impl Fn(usize) -> S,
        adjust: impl FnMut(Slot, S) -> S,
        seeds: impl IntoIterator<Item = (Slot, S)>,
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<Vec<S>, E> {
        let (mut values, mut by_input) = (Vec::new(), Vec::new());
        self.upward_adjusted(label, adjust, &mut values, &poll)?;
        let mut by_slot = vec![S::zero(); self.slots];
        for (slot, seed) in seeds {
            by_slot[slot.index()] = by_slot[slot.index()].plus(&seed);
        }
        self.propagate(&values, &mut by_slot, &poll)?;
        self.by_inputs(&by_slot, &mut by_input);
        Ok(by_input)
    }
}
