//! Arithmetic circuits: what both diagrams and elimination compile to, and the one evaluator.
//!
//! A circuit is a straight-line program that fills numbered slots. An upward pass gives its value
//! over any semiring, and a downward pass the derivative of that value by every slot
//! (Darwiche 2003, "A differential approach to inference in Bayesian networks").

mod contraction;
mod draw;
mod explanation;
mod gradient;
mod lanes;
mod pullback;
mod range_sums;
mod slot;
mod trace;

pub use contraction::{Axis, Contraction};
pub use draw::WeighedCircuit;
pub use gradient::Gradient;
pub use lanes::{Lanes, Rows};
pub use pullback::Objective;
pub use range_sums::RangeSums;
pub use slot::Slot;

use super::formula::{RandomSource, SourceOrigin};
use crate::ground::{ChoiceId, ComparisonId};
use crate::numeric::Semiring;

/// Something that takes a weight when a circuit is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// The outcome of a choice with this index.
    Outcome(ChoiceId, u32),
    /// A comparison with this truth value, taken to be independent of everything else.
    Comparison(ComparisonId, bool),
}

/// One step of a circuit, which fills the next free slots.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    /// Reads the labels of this many inputs: the values of some sources.
    Inputs(u32),
    /// Adds up this many further entries of `terms`.
    Sum(u32),
    /// Computes the next entry of `contractions`.
    Contraction,
}

/// The compiled form of a conjunction of literals, to be evaluated under any weights.
#[derive(Clone, Debug)]
pub struct Circuit {
    inputs: Vec<Input>,
    steps: Vec<Instruction>,
    /// Each is the product of two slots.
    terms: Vec<[Slot; 2]>,
    contractions: Vec<Contraction>,
    slots: usize,
    pub(super) root: Slot,
    /// The goals of a circuit from [`Circuit::compile_goals`].
    pub(super) goals: Vec<Slot>,
}

/// A state of a circuit under construction.
#[derive(Clone, Copy)]
pub struct CircuitMark([usize; 4]);

/// One step with what it reads.
enum Operation<'a> {
    Inputs(std::ops::Range<usize>),
    Sum(&'a [[Slot; 2]]),
    Contraction(&'a Contraction),
}

impl Circuit {
    /// The circuit of the empty conjunction.
    pub(super) fn new() -> Circuit {
        Circuit {
            inputs: Vec::new(),
            steps: Vec::new(),
            terms: Vec::new(),
            contractions: Vec::new(),
            slots: 2,
            root: Slot::ONE,
            goals: Vec::new(),
        }
    }

    /// What needs a weight. The outcomes of a choice are adjacent; those of constant weight zero
    /// are left out.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Adds an input for each value of a source, and returns the first of their slots.
    pub(super) fn add_source(&mut self, source: &RandomSource) -> Slot {
        self.inputs.extend(source.outcomes.iter().map(|&outcome| match source.origin {
            SourceOrigin::Choice(choice) => Input::Outcome(choice, outcome),
            SourceOrigin::Comparison(comparison) => Input::Comparison(comparison, outcome == 0),
        }));
        let count = source.outcomes.len();
        let earlier = match self.steps.pop_if(|step| matches!(step, Instruction::Inputs(_))) {
            Some(Instruction::Inputs(earlier)) => earlier,
            _ => 0,
        };
        self.push(Instruction::Inputs(earlier + count as u32), count)
    }

    /// A slot that holds a sum of products; an existing slot if the sum is trivial.
    pub(super) fn sum(&mut self, terms: &[[Slot; 2]]) -> Slot {
        let mut live = terms.iter().copied().filter(|term| !term.contains(&Slot::ZERO));
        match (live.next(), live.next()) {
            (None, _) => Slot::ZERO,
            (Some([Slot::ONE, only] | [only, Slot::ONE]), None) => only,
            _ => self.fresh_sum(terms),
        }
    }

    /// The next slot, filled with a sum of products.
    pub(super) fn fresh_sum(&mut self, terms: &[[Slot; 2]]) -> Slot {
        let before = self.terms.len();
        self.terms.extend(terms.iter().filter(|term| !term.contains(&Slot::ZERO)));
        self.push(Instruction::Sum((self.terms.len() - before) as u32), 1)
    }

    /// Adds a contraction, and returns the first slot of its result.
    pub(super) fn contract(&mut self, contraction: Contraction) -> Slot {
        let size = contraction.result_size();
        self.contractions.push(contraction);
        self.push(Instruction::Contraction, size)
    }

    fn push(&mut self, step: Instruction, slots: usize) -> Slot {
        self.steps.push(step);
        self.slots += slots;
        Slot::new(self.slots - slots)
    }

    pub(super) fn slot_count(&self) -> usize {
        self.slots
    }

    /// The present state, for [`Circuit::roll_back`]. No source may be added in between.
    pub(super) fn checkpoint(&self) -> CircuitMark {
        CircuitMark([self.steps.len(), self.terms.len(), self.contractions.len(), self.slots])
    }

    /// Forgets the steps since a checkpoint.
    pub(super) fn roll_back(&mut self, checkpoint: CircuitMark) {
        let [steps, terms, contractions, slots] = checkpoint.0;
        self.steps.truncate(steps);
        self.terms.truncate(terms);
        self.contractions.truncate(contractions);
        self.slots = slots;
    }

    /// The value of the circuit, given a label for each of [`Circuit::inputs`].
    ///
    /// Choices that do not matter are skipped, so each choice's labels must add up to one.
    pub fn evaluate<S: Semiring>(&self, labels: &[S]) -> S {
        let mut values = Vec::new();
        let Ok(()) = self.upward(|input| labels[input].clone(), &mut values, unstoppable);
        values.swap_remove(self.root.index())
    }

    /// Fills every slot. `poll` is called before each contraction, and can end the pass.
    pub(super) fn upward<S: Semiring, E>(
        &self,
        label: impl Fn(usize) -> S,
        values: &mut Vec<S>,
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        self.upward_adjusted(label, |_, sum| sum, values, poll)
    }

    /// Like [`Circuit::upward`], and lets `adjust` replace the value of each sum.
    fn upward_adjusted<S: Semiring, E>(
        &self,
        label: impl Fn(usize) -> S,
        mut adjust: impl FnMut(Slot, S) -> S,
        values: &mut Vec<S>,
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        values.clear();
        values.reserve(self.slots);
        values.extend([S::zero(), S::one()]);
        let (mut input, mut term, mut contraction) = (0, 0, 0);
        for &step in &self.steps {
            match step {
                Instruction::Inputs(count) => {
                    values.extend((input..input + count as usize).map(&label));
                    input += count as usize;
                }
                Instruction::Sum(count) => {
                    let sum = sum_of_products(&self.terms[term..][..count as usize], values);
                    values.push(adjust(Slot::new(values.len()), sum));
                    term += count as usize;
                }
                Instruction::Contraction => {
                    poll()?;
                    self.contractions[contraction].upward(values);
                    contraction += 1;
                }
            }
        }
        Ok(())
    }

    /// Finds the derivative of the root by every slot.
    pub(super) fn downward<S: Semiring, E>(
        &self,
        values: &[S],
        derivatives: &mut Vec<S>,
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        derivatives.clear();
        derivatives.resize(self.slots, S::zero());
        derivatives[self.root.index()] = S::one();
        self.propagate(values, derivatives, poll)
    }

    /// Passes the derivatives that some slots start with on to all that they read.
    fn propagate<S: Semiring, E>(
        &self,
        values: &[S],
        derivatives: &mut [S],
        poll: impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        for (slot, operation) in self.backwards() {
            match operation {
                Operation::Inputs(_) => {}
                Operation::Sum(terms) => {
                    let outer = derivatives[slot].clone();
                    for [left, right] in terms.iter().map(|term| term.map(Slot::index)) {
                        derivatives[left] = derivatives[left].plus(&outer.times(&values[right]));
                        derivatives[right] = derivatives[right].plus(&outer.times(&values[left]));
                    }
                }
                Operation::Contraction(contraction) => {
                    poll()?;
                    contraction.downward(slot, values, derivatives);
                }
            }
        }
        Ok(())
    }

    /// The steps from the last to the first, each with the first slot that it fills.
    fn backwards(&self) -> impl Iterator<Item = (usize, Operation<'_>)> {
        let (mut input, mut term) = (self.inputs.len(), self.terms.len());
        let (mut contraction, mut slot) = (self.contractions.len(), self.slots);
        self.steps.iter().rev().map(move |&step| match step {
            Instruction::Inputs(count) => {
                (input, slot) = (input - count as usize, slot - count as usize);
                (slot, Operation::Inputs(input..input + count as usize))
            }
            Instruction::Sum(count) => {
                (term, slot) = (term - count as usize, slot - 1);
                (slot, Operation::Sum(&self.terms[term..][..count as usize]))
            }
            Instruction::Contraction => {
                contraction -= 1;
                slot -= self.contractions[contraction].result_size();
                (slot, Operation::Contraction(&self.contractions[contraction]))
            }
        })
    }
}

/// Most sums are the two branches of a diagram's node. Without a loop, wide values stay in registers.
#[inline(always)]
fn sum_of_products<S: Semiring>(terms: &[[Slot; 2]], values: &[S]) -> S {
    let product = |[left, right]: &[Slot; 2]| values[left.index()].times(&values[right.index()]);
    match terms {
        [] => S::zero(),
        [first, second] => product(first).plus(&product(second)),
        [first, rest @ ..] => {
            rest.iter().fold(product(first), |sum, term| sum.plus(&product(term)))
        }
    }
}

/// A poll that never ends a pass.
fn unstoppable() -> Result<(), std::convert::Infallible> {
    Ok(())
}
