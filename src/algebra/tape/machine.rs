//! Runs a routine. Each instruction leaves its partial derivatives beside its operands, so the
//! backward pass needs to know nothing about kernels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::fixpoint::{Derivations, Fixpoint};
use super::kernel::{Opcode, combine, exp_of_gap, normalise, subtract_largest};
use super::lanes::ln;
use super::routine::{Address, LoopKind, Routine};
use crate::numeric::Family;
use crate::term::Function;

/// Shorter loops are run an instruction at a time, as a chain's are. Chosen by hand.
const SHORTEST_VECTOR: usize = 4;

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
    derivations: Derivations,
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
            derivations: Derivations::new(routine),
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

    /// Whether some continuous draw has rounded to the end of its range, where it ties with others.
    pub fn has_blurred_draw(&self) -> bool {
        self.routine.loops.iter().any(|(kind, places)| match *kind {
            LoopKind::Opcode(Opcode::Quantile(family) | Opcode::Draw(family))
                if !family.is_discrete() =>
            {
                self.values[places.clone()].iter().any(|&value| {
                    value.abs() < 1e-300 || (family == Family::Beta && value > 1.0 - 1e-15)
                })
            }
            _ => false,
        })
    }

    /// Sets an input for the next [`Machine::forward`].
    #[inline]
    pub fn set(&mut self, input: Address, value: f64) {
        self.values[input.index()] = value;
    }

    /// Computes everything.
    pub fn forward(&mut self) {
        self.work += self.routine.cost() * 2 / 3;
        with_wide_vectors(
            #[inline(always)]
            || {
                for (kind, places) in &self.routine.loops {
                    match places.len() {
                        1 => self.step(kind, places.start),
                        _ => self.run(kind, places.clone()),
                    }
                }
            },
        );
        self.commit();
    }

    /// Naming the commonest kernels lets the compiler make a loop without branches for each.
    #[inline(always)]
    fn run(&mut self, kind: &LoopKind, places: Range<usize>) {
        use Function::{Divide, Exp, Log, Multiply};
        use Opcode::{Apply, LnGaussianCdf, LnSumExp, Softplus, Square};
        match *kind {
            LoopKind::Given => {}
            LoopKind::Dense(ref columns, ref matrix) => self.multiply(columns, matrix, places),
            LoopKind::Cycle(_) => self.settle(places.start),
            LoopKind::Affine => self.add_up(places),
            _ if places.len() < SHORTEST_VECTOR => {
                for place in places {
                    self.step(kind, place);
                }
            }
            LoopKind::Opcode(Square) => self.map::<1>(Square, places),
            LoopKind::Opcode(Apply(Multiply)) => self.map::<2>(Apply(Multiply), places),
            LoopKind::Opcode(Apply(Divide)) => self.map::<2>(Apply(Divide), places),
            LoopKind::Opcode(Apply(Exp)) => self.map_column(Apply(Exp), places),
            LoopKind::Opcode(Apply(Log)) => self.map_column(Apply(Log), places),
            LoopKind::Opcode(Softplus) => self.map_column(Softplus, places),
            LoopKind::Opcode(LnGaussianCdf) => self.map_column(LnGaussianCdf, places),
            LoopKind::Opcode(LnSumExp) => self.ln_sum_exp(places),
            LoopKind::Opcode(_) => places.for_each(|place| self.step(kind, place)),
        }
    }

    /// Runs one instruction, or the whole cycle that it is part of.
    #[inline(always)]
    fn step(&mut self, kind: &LoopKind, place: usize) {
        use Function::{Divide, Log, Multiply};
        use Opcode::{Apply, Square};
        match *kind {
            LoopKind::Given => {}
            LoopKind::Affine | LoopKind::Dense(..) => self.values[place] = self.sum_at(place),
            LoopKind::Cycle(_) => self.settle(place),
            LoopKind::Opcode(Square) => self.apply_in_line::<1>(Square, place),
            LoopKind::Opcode(Apply(Log)) => self.apply_in_line::<1>(Apply(Log), place),
            LoopKind::Opcode(Apply(Multiply)) => self.apply_in_line::<2>(Apply(Multiply), place),
            LoopKind::Opcode(Apply(Divide)) => self.apply_in_line::<2>(Apply(Divide), place),
            LoopKind::Opcode(kernel @ (Opcode::All | Opcode::Any)) => {
                self.values[place] = self.gate_at(kernel, place)
            }
            LoopKind::Opcode(Opcode::Is(index)) => {
                self.apply_in_line::<1>(Opcode::Is(index), place)
            }
            LoopKind::Opcode(Opcode::Select) => self.apply_in_line::<3>(Opcode::Select, place),
            LoopKind::Opcode(kernel) => self.values[place] = self.apply(kernel, place),
        }
    }

    #[inline(always)]
    fn apply_in_line<const ARITY: usize>(&mut self, kernel: Opcode, place: usize) {
        let first = self.routine.starts[place] as usize;
        let operands = gather::<ARITY>(&self.values, &self.routine.operands[first..first + ARITY]);
        self.values[place] = kernel.evaluate(&operands, &mut self.slopes[first..first + ARITY]);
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
            *result = kernel.evaluate(&gather::<ARITY>(known, operands), slopes);
        }
    }

    /// A costly kernel of one operand. The operands are gathered first, so that the rest is vectorised.
    #[inline(always)]
    fn map_column(&mut self, kernel: Opcode, places: Range<usize>) {
        let first = self.routine.edges(places.start).start;
        let (known, results) = self.values.split_at_mut(places.start);
        let results = &mut results[..places.len()];
        for (result, &at) in results.iter_mut().zip(&self.routine.operands[first..]) {
            *result = known[at as usize];
        }
        for (result, slope) in results.iter_mut().zip(&mut self.slopes[first..]) {
            *result = kernel.evaluate(&[*result], std::slice::from_mut(slope));
        }
    }

    /// Takes each step of the kernel for all instructions at once, so that the costly ones are vectorised.
    #[inline(always)]
    fn ln_sum_exp(&mut self, places: Range<usize>) {
        let (routine, slopes) = (self.routine, &mut self.slopes);
        let edges = routine.edges(places.start).start..routine.edges(places.end - 1).end;
        for (term, &at) in slopes[edges.clone()].iter_mut().zip(&routine.operands[edges.clone()]) {
            *term = self.values[at as usize];
        }
        for place in places.clone() {
            self.values[place] = subtract_largest(&mut slopes[routine.edges(place)]);
        }
        for term in &mut slopes[edges] {
            *term = exp_of_gap(*term);
        }
        self.operands.clear();
        self.operands
            .extend(places.clone().map(|place| normalise(&mut slopes[routine.edges(place)])));
        for (largest, &sum) in self.values[places].iter_mut().zip(&self.operands) {
            *largest += ln(sum);
        }
    }

    #[inline(always)]
    fn gate_at(&self, kernel: Opcode, place: usize) -> f64 {
        let operands = &self.routine.operands[self.routine.edges(place)];
        combine(kernel, operands.iter().map(|&at| self.values[at as usize]))
    }

    #[inline(never)]
    fn apply(&mut self, kernel: Opcode, place: usize) -> f64 {
        let edges = self.routine.edges(place);
        self.operands.clear();
        self.operands.extend(
            self.routine.operands[edges.clone()].iter().map(|&at| self.values[at as usize]),
        );
        kernel.evaluate(&self.operands, &mut self.slopes[edges])
    }

    #[inline(always)]
    fn add_up(&mut self, places: Range<usize>) {
        for place in places {
            self.values[place] = self.sum_at(place);
        }
    }

    #[inline(always)]
    fn sum_at(&self, place: usize) -> f64 {
        let Routine { operands, coefficients, offsets, .. } = self.routine;
        let term = |edge: usize| coefficients[edge] * self.values[operands[edge] as usize];
        match self.routine.edges(place) {
            edges if edges.len() == 1 => offsets[place] + term(edges.start),
            edges if edges.len() == 2 => offsets[place] + term(edges.start) + term(edges.start + 1),
            edges => edges.fold(offsets[place], |sum, edge| sum + term(edge)),
        }
    }

    #[inline(always)]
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
            for (result, entry) in results.iter_mut().zip(column) {
                *result += factor * entry;
            }
        }
    }

    /// The cycle that a place is part of.
    fn fixpoint(&mut self, place: usize) -> Fixpoint<'_> {
        let (LoopKind::Cycle(kernels), places) = self.routine.loop_at(place) else {
            unreachable!("only the gates of a cycle have a fixpoint");
        };
        let Machine { routine, values, journal, derivations, work, .. } = self;
        Fixpoint { routine, kernels, places: places.clone(), values, journal, derivations, work }
    }

    #[inline(never)]
    fn settle(&mut self, place: usize) {
        self.fixpoint(place).solve();
    }

    /// Differentiates a result of the last [`Machine::forward`]; see [`Machine::adjoint`].
    pub fn backward(&mut self, result: Address) {
        self.work += self.routine.cost() / 3;
        self.adjoints.fill(0.0);
        self.adjoints[result.index()] = 1.0;
        let routine = self.routine;
        let mut end = routine.operands.len();
        for (kind, places) in routine.matrices.iter().rev().map(|&at| &routine.loops[at]) {
            let LoopKind::Dense(columns, matrix) = kind else { continue };
            self.pull_back(routine.edges(places.end - 1).end..end);
            end = routine.edges(places.start).start;
            let (earlier, own) = self.adjoints.split_at_mut(places.start);
            with_wide_vectors(
                #[inline(always)]
                || {
                    for (&at, column) in columns.iter().zip(matrix.chunks_exact(places.len())) {
                        earlier[at as usize] += dot(column, &own[..places.len()]);
                    }
                },
            );
        }
        self.pull_back(0..end);
    }

    /// Passes adjoints from instructions to their operands.
    fn pull_back(&mut self, edges: Range<usize>) {
        let (routine, adjoints) = (self.routine, &mut self.adjoints[..]);
        let ends = routine.owners[edges.clone()].iter().zip(&routine.operands[edges.clone()]);
        for ((&owner, &operand), slope) in ends.zip(&self.slopes[edges]).rev() {
            // What the result does not read may be undefined, so a zero is skipped and not multiplied.
            let adjoint = adjoints[owner as usize];
            if adjoint != 0.0 {
                adjoints[operand as usize] += adjoint * slope;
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
        self.mark_readers(place, 0);
    }

    /// Makes the readers of a place stale, from the first that is given on.
    #[inline]
    fn mark_readers(&mut self, place: usize, first: usize) {
        for &reader in self.routine.readers.get(place) {
            if reader as usize >= first
                && !std::mem::replace(&mut self.is_stale[reader as usize], true)
            {
                self.stale.push(Reverse(reader));
            }
        }
    }

    /// Recomputes only what the changed inputs reach. A gradient needs a new [`Machine::forward`].
    pub fn propagate(&mut self) {
        while let Some(Reverse(place)) = self.stale.pop() {
            let place = place as usize;
            self.is_stale[place] = false;
            match self.routine.loop_at(place) {
                (LoopKind::Cycle(_), members) => self.repair_cycle(place, members.end),
                (kind, _) => {
                    let old = self.values[place];
                    self.step(kind, place);
                    self.note(place, old);
                    // A rough estimate: the heap and the journal cost more than most instructions.
                    self.work += (34 + 2 * self.routine.edges(place).len()) as u64;
                }
            }
        }
    }

    /// Brings a cycle up to date, given its first stale place and its end.
    fn repair_cycle(&mut self, first: usize, end: usize) {
        let mut stale = vec![first as u32];
        while let Some(next) = self.stale.peek_mut().filter(|next| (next.0 as usize) < end) {
            self.is_stale[next.0 as usize] = false;
            stale.push(PeekMut::pop(next).0);
        }
        let unchanged = self.journal.len();
        self.fixpoint(first).repair(&stale);
        for at in unchanged..self.journal.len() {
            let (place, old) = self.journal[at];
            if old != self.values[place as usize] {
                self.mark_readers(place as usize, end);
            }
        }
    }

    /// Keeps the changes so far.
    pub fn commit(&mut self) {
        self.journal.clear();
        self.derivations.commit();
    }

    /// Undoes the changes since the last commit.
    pub fn revert(&mut self) {
        self.derivations.revert();
        for (place, old) in self.journal.drain(..).rev() {
            self.values[place as usize] = old;
        }
    }
}

#[inline(always)]
fn gather<const ARITY: usize>(values: &[f64], places: &[u32]) -> [f64; ARITY] {
    let mut gathered = [0.0; ARITY];
    for at in 0..ARITY {
        gathered[at] = values[places[at] as usize];
    }
    gathered
}

/// Runs code that is inlined here with 256-bit vectors, if the processor has them. They change no result.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn with_wide_vectors<Work: FnOnce()>(work: Work) {
    work();
}

/// Running sums in a fixed order, which the compiler can vectorise without changing the result.
#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in left.iter().zip(right) {
        for lane in 0..sums.len() {
            sums[lane] += a[lane] * b[lane];
        }
    }
    left_rest.iter().zip(right_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}
