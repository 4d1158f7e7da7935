//! Runs a routine. Each instruction leaves its partial derivatives beside its operands, so the
//! backward pass needs to know nothing about kernels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::kernel::{CERTAIN, Opcode};
use super::routine::{Address, LoopKind, Routine};
use crate::term::Function;

/// The values of one routine.
#[derive(Clone)]
pub struct Machine<'a> {
    routine: &'a Routine,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// Beside the routine's operands.
    slopes: Vec<f64>,
    operands: Vec<f64>,
    /// The places that a changed input has reached, and whether each is among them.
    stale: BinaryHeap<Reverse<u32>>,
    is_stale: Vec<bool>,
    /// The old values of the places that have changed since the last commit.
    journal: Vec<(u32, f64)>,
    /// The work so far, in the units of [`Routine::cost`].
    pub work: u64,
}

impl<'a> Machine<'a> {
    pub fn new(routine: &'a Routine) -> Machine<'a> {
        Machine {
            routine,
            values: routine.offsets.clone(),
            adjoints: vec![0.0; routine.offsets.len()],
            slopes: routine.coefficients.clone(),
            operands: Vec::new(),
            stale: BinaryHeap::new(),
            is_stale: vec![false; routine.offsets.len()],
            journal: Vec::new(),
            work: 0,
        }
    }

    #[inline]
    pub fn value(&self, place: Address) -> f64 {
        self.values[place.index()]
    }

    /// Whether some computed number was too large for a float, after which others may be undefined.
    pub fn has_overflowed(&self) -> bool {
        let computed = self.routine.loops.iter().filter(|(kind, _)| *kind != LoopKind::Given);
        computed
            .flat_map(|(_, places)| &self.values[places.clone()])
            .any(|&value| value == f64::INFINITY)
    }

    /// Sets an input for the next [`Machine::forward`].
    #[inline]
    pub fn set(&mut self, input: Address, value: f64) {
        self.values[input.index()] = value;
    }

    /// Computes everything.
    pub fn forward(&mut self) {
        self.work += self.routine.cost() * 2 / 3;
        self.journal.clear();
        for (kind, places) in &self.routine.loops {
            match kind {
                LoopKind::Dense(columns, matrix) => self.multiply(columns, matrix, places.clone()),
                _ => self.run(kind, places.clone()),
            }
        }
    }

    fn run(&mut self, kind: &LoopKind, places: Range<usize>) {
        use Function::{Divide, Exp, Log, Multiply};
        // Naming the commonest kernels lets the compiler make a loop without branches for each.
        match *kind {
            LoopKind::Given => {}
            LoopKind::Affine | LoopKind::Dense(..) => self.add_up(places),
            LoopKind::Cycle(ref kernels) => self.settle(kernels, places),
            LoopKind::Opcode(Opcode::Square) => self.map::<1>(Opcode::Square, places),
            LoopKind::Opcode(Opcode::Softplus) => self.map::<1>(Opcode::Softplus, places),
            LoopKind::Opcode(Opcode::Apply(Exp)) => self.map::<1>(Opcode::Apply(Exp), places),
            LoopKind::Opcode(Opcode::Apply(Log)) => self.map::<1>(Opcode::Apply(Log), places),
            LoopKind::Opcode(Opcode::Apply(Multiply)) => {
                self.map::<2>(Opcode::Apply(Multiply), places)
            }
            LoopKind::Opcode(Opcode::Apply(Divide)) => self.map::<2>(Opcode::Apply(Divide), places),
            LoopKind::Opcode(kernel) => {
                places.for_each(|place| self.values[place] = self.apply(kernel, place))
            }
        }
    }

    #[inline(always)]
    fn map<const ARITY: usize>(&mut self, kernel: Opcode, places: Range<usize>) {
        let first = self.routine.edges(places.start).start;
        let (known, results) = self.values.split_at_mut(places.start);
        let operands = self.routine.operands[first..].as_chunks::<ARITY>().0;
        let slopes = self.slopes[first..].as_chunks_mut::<ARITY>().0;
        for ((result, operands), slopes) in
            results[..places.len()].iter_mut().zip(operands).zip(slopes)
        {
            *result = kernel.evaluate(&operands.map(|operand| known[operand as usize]), slopes);
        }
    }

    fn apply(&mut self, kernel: Opcode, place: usize) -> f64 {
        let edges = self.routine.edges(place);
        self.operands.clear();
        self.operands.extend(
            self.routine.operands[edges.clone()].iter().map(|&at| self.values[at as usize]),
        );
        let slopes = &mut self.slopes[edges];
        slopes.fill(0.0);
        kernel.evaluate(&self.operands, slopes)
    }

    fn add_up(&mut self, places: Range<usize>) {
        let Routine { operands, coefficients, offsets, .. } = self.routine;
        for place in places {
            let edges = self.routine.edges(place);
            let terms = operands[edges.clone()].iter().zip(&coefficients[edges]);
            self.values[place] =
                terms.fold(offsets[place], |sum, (&at, by)| sum + by * self.values[at as usize]);
        }
    }

    fn multiply(&mut self, columns: &[u32], matrix: &[f64], places: Range<usize>) {
        // A zero in the matrix stands for no term, so it must not meet an infinity.
        if columns.iter().any(|&at| !self.values[at as usize].is_finite()) {
            return self.add_up(places);
        }
        let (known, results) = self.values.split_at_mut(places.start);
        let results = &mut results[..places.len()];
        results.copy_from_slice(&self.routine.offsets[places.clone()]);
        for (&at, column) in columns.iter().zip(matrix.chunks_exact(places.len())) {
            let factor = known[at as usize];
            results.iter_mut().zip(column).for_each(|(result, entry)| *result += factor * entry);
        }
    }

    /// The least fixpoint: every gate starts out false, and rises until none changes.
    fn settle(&mut self, kernels: &[Opcode], places: Range<usize>) {
        self.values[places.clone()].fill(-CERTAIN);
        let mut has_risen = true;
        while std::mem::take(&mut has_risen) {
            for (place, &kernel) in places.clone().zip(kernels) {
                let gate = self.apply(kernel, place);
                if gate > self.values[place] {
                    (self.values[place], has_risen) = (gate, true);
                }
            }
        }
    }

    /// Differentiates a result of the last [`Machine::forward`]; see [`Machine::adjoint`].
    pub fn backward(&mut self, result: Address) {
        self.work += self.routine.cost() / 3;
        self.adjoints.fill(0.0);
        self.adjoints[result.index()] = 1.0;
        for (kind, places) in self.routine.loops.iter().rev() {
            let (earlier, own) = self.adjoints.split_at_mut(places.start);
            match kind {
                LoopKind::Given | LoopKind::Cycle(_) => {}
                LoopKind::Dense(columns, matrix) => {
                    for (&at, column) in columns.iter().zip(matrix.chunks_exact(places.len())) {
                        earlier[at as usize] += dot(column, &own[..places.len()]);
                    }
                }
                // What the result does not read may be undefined, so a zero is skipped and not multiplied.
                _ => {
                    for (place, &adjoint) in places.clone().zip(&*own).filter(|pair| *pair.1 != 0.0)
                    {
                        let edges = self.routine.edges(place);
                        for (&at, slope) in
                            self.routine.operands[edges.clone()].iter().zip(&self.slopes[edges])
                        {
                            earlier[at as usize] += adjoint * slope;
                        }
                    }
                }
            }
        }
    }

    /// The derivative by an input.
    #[inline]
    pub fn adjoint(&self, input: Address) -> f64 {
        self.adjoints[input.index()]
    }

    /// Sets an input for the next [`Machine::propagate`].
    pub fn change(&mut self, input: Address, value: f64) {
        let old = std::mem::replace(&mut self.values[input.index()], value);
        self.note(input.index(), old);
    }

    fn note(&mut self, place: usize, old: f64) {
        if old.to_bits() == self.values[place].to_bits() {
            return;
        }
        self.journal.push((place as u32, old));
        for &reader in self.routine.readers.get(place) {
            if !std::mem::replace(&mut self.is_stale[reader as usize], true) {
                self.stale.push(Reverse(reader));
            }
        }
    }

    /// Recomputes only what the changed inputs reach. A gradient needs a new [`Machine::forward`].
    pub fn propagate(&mut self) {
        let mut next = 0;
        while let Some(Reverse(place)) = self.stale.pop() {
            let place = place as usize;
            self.is_stale[place] = false;
            if place < next {
                continue;
            }
            let (kind, all) = &self.routine.loops[self.routine.loop_of[place] as usize];
            let places =
                if matches!(kind, LoopKind::Cycle(_)) { all.clone() } else { place..place + 1 };
            let old = smallvec::SmallVec::<[f64; 1]>::from_slice(&self.values[places.clone()]);
            self.run(kind, places.clone());
            places.clone().zip(old).for_each(|(place, old)| self.note(place, old));
            // A rough estimate: the heap and the journal cost more than most instructions.
            self.work += (40 * places.len() + 2 * self.routine.edges(place).len()) as u64;
            next = places.end;
        }
    }

    /// Keeps the changes so far.
    pub fn commit(&mut self) {
        self.journal.clear();
    }

    /// Undoes the changes since the last commit.
    pub fn revert(&mut self) {
        for (place, old) in self.journal.drain(..).rev() {
            self.values[place as usize] = old;
        }
    }
}

/// Four running sums in a fixed order, which the compiler can vectorise without changing the result.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    left_rest.iter().zip(right_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}
