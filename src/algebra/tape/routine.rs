//! Schedules the part of a tape that some results need, as loops over instructions of one kind.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::builder::{Register, Tape, TapeInstruction};
use super::kernel::Opcode;
use crate::algebra::affine::OrderedFloat;
use crate::components::Lists;
use crate::id::index_type;

index_type! {
    /// Where a [`Routine`] keeps a register.
    pub struct Address;
}

/// Affine forms are a dense matrix if there are at least so many, and at least half of its entries are
/// used. Chosen by hand: shorter columns do not fill a vector register.
const FEWEST_DENSE_ROWS: usize = 16;

/// What the instructions of one loop do.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum LoopKind {
    /// Inputs and constants.
    Given,
    Affine,
    /// Affine forms over the same few places, with their coefficients column by column.
    Dense(Vec<u32>, Vec<f64>),
    Opcode(Opcode),
    /// Gates that refer to each other, each with its kernel.
    Cycle(Vec<Opcode>),
}

/// Instructions in an order in which they can run.
#[derive(Debug, Default)]
pub struct Routine {
    pub(super) loops: Vec<(LoopKind, Range<usize>)>,
    /// By place, the index of its loop.
    loop_of: Vec<u32>,
    /// The loops that are dense.
    pub(super) matrices: Vec<usize>,
    /// By place, where its operands start in `operands`, and then their end.
    pub(super) starts: Vec<u32>,
    pub(super) operands: Vec<u32>,
    /// Beside `operands`, the place of the instruction that has it.
    pub(super) owners: Vec<u32>,
    /// Beside `operands`, for affine forms.
    pub(super) coefficients: Vec<f64>,
    /// By place, for affine forms and constants.
    pub(super) offsets: Vec<f64>,
    /// By place, the places that read it.
    pub(super) readers: Lists,
    places: FxHashMap<Register, Address>,
    cost: u64,
}

/// An instruction whose short affine operands are merged into it.
#[derive(Default)]
struct Flattened {
    offset: f64,
    operands: Vec<(usize, f64)>,
}

/// Instructions with equal keys share a loop. The first part is the depth.
type LoopKey = (u32, Option<usize>, Option<Opcode>, bool);

/// A tape in which switches on one input have been decided.
struct Specialised<'a> {
    tape: &'a Tape,
    fixed: Option<(Register, u32)>,
}

impl Specialised<'_> {
    fn len(&self) -> usize {
        self.tape.len()
    }

    fn get(&self, index: usize) -> Cow<'_, TapeInstruction> {
        match (&self.tape.instructions[index], self.fixed) {
            (TapeInstruction::Opcode(Opcode::Switch, operands), Some((input, case)))
                if operands[0] == input =>
            {
                Cow::Owned(TapeInstruction::Affine(
                    OrderedFloat(0.0),
                    smallvec![(operands[1 + case as usize], OrderedFloat(1.0))],
                ))
            }
            (other, _) => Cow::Borrowed(other),
        }
    }
}

impl Routine {
    /// The instructions that some results need.
    pub fn new(tape: &Tape, results: &[Register]) -> Routine {
        Routine::specialised(tape, results, None)
    }

    /// The same where one input has a fixed index, so that a switch on it needs only one of its cases.
    pub fn specialised(
        tape: &Tape,
        results: &[Register],
        fixed: Option<(Register, u32)>,
    ) -> Routine {
        let tape = &Specialised { tape, fixed };
        let uses = count_uses(tape, results);
        let mut flattened: Vec<Option<Flattened>> = Vec::new();
        for index in 0..tape.len() {
            let flat = (uses[index] > 0).then(|| flatten(tape, index, &uses, &mut flattened));
            flattened.push(flat);
        }
        let mut order = loop_keys(tape, &flattened);
        order.sort_unstable();
        let mut routine = Routine { starts: vec![0], ..Routine::default() };
        let mut places = vec![0; tape.len()];
        order.iter().zip(0..).for_each(|(&(_, index), place)| places[index] = place);
        for members in order.chunk_by(|a, b| a.0 == b.0) {
            let first = routine.offsets.len();
            for flat in members.iter().filter_map(|&(_, index)| flattened[index].as_ref()) {
                routine.operands.extend(flat.operands.iter().map(|operand| places[operand.0]));
                routine.coefficients.extend(flat.operands.iter().map(|operand| operand.1));
                routine.owners.resize(routine.operands.len(), routine.offsets.len() as u32);
                routine.starts.push(routine.operands.len() as u32);
                routine.offsets.push(flat.offset);
                routine.loop_of.push(routine.loops.len() as u32);
            }
            routine.add_loop(tape, members, first..routine.offsets.len());
        }
        let reads = |place: usize| {
            routine.operands[routine.edges(place)]
                .iter()
                .map(move |&operand| (operand as usize, place))
        };
        routine.readers = Lists::grouped(order.len(), (0..order.len()).flat_map(reads));
        let is_input = |&index: &usize| *tape.get(index) == TapeInstruction::Input;
        let named = order
            .iter()
            .map(|entry| entry.1)
            .filter(is_input)
            .chain(results.iter().map(|result| result.index()));
        routine.places = named
            .map(|index| (Register::new(index), Address::new(places[index] as usize)))
            .collect();
        routine
    }

    fn add_loop(
        &mut self,
        tape: &Specialised<'_>,
        members: &[(LoopKey, usize)],
        places: Range<usize>,
    ) {
        let kernel_of = |index: usize| match *tape.get(index) {
            TapeInstruction::Opcode(kernel, _) => Some(kernel),
            _ => None,
        };
        let kind = match members[0].0 {
            (0, ..) => LoopKind::Given,
            (_, Some(_), ..) => {
                LoopKind::Cycle(members.iter().filter_map(|member| kernel_of(member.1)).collect())
            }
            (_, _, Some(kernel), _) => LoopKind::Opcode(kernel),
            _ => self.dense(places.clone()).unwrap_or(LoopKind::Affine),
        };
        let cost = |place: usize| match (&kind, self.edges(place).len()) {
            (LoopKind::Given, _) => 0,
            (LoopKind::Dense(columns, _), _) => 1 + columns.len() / 4,
            (LoopKind::Opcode(kernel), operands) => kernel.cost(operands),
            (LoopKind::Cycle(_), operands) => operands,
            (LoopKind::Affine, operands) => 3 + 2 * operands,
        };

        self.cost += 4 + places.clone().map(cost).sum::<usize>() as u64;
        self.matrices.extend(matches!(kind, LoopKind::Dense(..)).then_some(self.loops.len()));
        self.loops.push((kind, places));
    }

    fn dense(&self, rows: Range<usize>) -> Option<LoopKind> {
        let edges = self.edges(rows.start).start..self.edges(rows.end - 1).end;
        let mut columns = self.operands[edges.clone()].to_vec();
        columns.sort_unstable();
        columns.dedup();
        if rows.len() < FEWEST_DENSE_ROWS || 2 * edges.len() < columns.len() * rows.len() {
            return None;
        }
        let mut matrix = vec![0.0; columns.len() * rows.len()];
        for (row, place) in rows.clone().enumerate() {
            for edge in self.edges(place) {
                let column = columns.partition_point(|&other| other < self.operands[edge]);
                matrix[column * rows.len() + row] += self.coefficients[edge];
            }
        }
        Some(LoopKind::Dense(columns, matrix))
    }

    #[inline(always)]
    pub(super) fn edges(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    pub(super) fn loop_at(&self, place: usize) -> &(LoopKind, Range<usize>) {
        &self.loops[self.loop_of[place] as usize]
    }

    /// The place of a result, or of an input that some result needs.
    pub fn place(&self, register: Register) -> Option<Address> {
        self.places.get(&register).copied()
    }

    /// The work of one run forwards and backwards, in units of about a nanosecond.
    pub fn cost(&self) -> u64 {
        self.cost
    }
}

/// By register, how often the results read it, directly or not. A result counts as read twice.
fn count_uses(tape: &Specialised<'_>, results: &[Register]) -> Vec<u32> {
    let mut uses = vec![0; tape.len()];
    let mut pending = [results, results].concat();
    while let Some(register) = pending.pop() {
        uses[register.index()] += 1;
        if uses[register.index()] == 1 {
            pending.extend(tape.get(register.index()).operands());
        }
    }
    uses
}

/// Merges into an affine form the short ones that only it reads, and takes those out of `earlier`.
fn flatten(
    tape: &Specialised<'_>,
    index: usize,
    uses: &[u32],
    earlier: &mut [Option<Flattened>],
) -> Flattened {
    let instruction = &*tape.get(index);
    let TapeInstruction::Affine(offset, summands) = instruction else {
        let operands = instruction.operands().map(|operand| (operand.index(), 0.0)).collect();
        return Flattened { offset: 0.0, operands };
    };
    let mut flat = Flattened { offset: offset.0, operands: Vec::new() };
    for &(operand, factor) in summands {
        let is_short = matches!(&*tape.get(operand.index()), TapeInstruction::Affine(_, inner) if inner.len() <= 4 || summands.len() == 1);
        match earlier[operand.index()].take_if(|_| is_short && uses[operand.index()] == 1) {
            Some(mut inner) => {
                if factor.0 != 1.0 {
                    inner.operands.iter_mut().for_each(|operand| operand.1 *= factor.0);
                }
                // The longer list stays in place, so that a long chain of sums takes linear time.
                if inner.operands.len() > flat.operands.len() {
                    std::mem::swap(&mut inner.operands, &mut flat.operands);
                }
                flat.operands.append(&mut inner.operands);
                flat.offset += factor.0 * inner.offset;
            }
            None => flat.operands.push((operand.index(), factor.0)),
        }
    }
    flat
}

/// The key of each instruction that is left, with its index.
fn loop_keys(tape: &Specialised<'_>, flattened: &[Option<Flattened>]) -> Vec<(LoopKey, usize)> {
    let (mut depths, mut keys) = (vec![0; tape.len()], Vec::new());
    let (mut cycles, mut index) = (tape.tape.cycles.iter().peekable(), 0);
    while index < tape.len() {
        let cycle = cycles.next_if(|cycle| cycle.start == index);
        let members = cycle.cloned().unwrap_or(index..index + 1);
        let operands = flattened[members.clone()].iter().flatten().flat_map(|flat| &flat.operands);
        let depth = operands.map(|operand| depths[operand.0] + 1).max().unwrap_or(0);
        for member in members.clone() {
            let Some(flat) = &flattened[member] else { continue };
            let kernel = match *tape.get(member) {
                TapeInstruction::Opcode(kernel, _) if cycle.is_none() => Some(kernel),
                _ => None,
            };
            // Long affine forms go apart from short ones, since they may make a dense matrix.
            let is_long = kernel.is_none() && cycle.is_none() && flat.operands.len() > 1;
            keys.push(((depth, cycle.map(|cycle| cycle.start), kernel, is_long), member));
            depths[member] = depth;
        }
        index = members.end;
    }
    keys
}
