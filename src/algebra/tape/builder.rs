//! Records a computation, folding constants and sharing equal instructions.
//!
//! A few identities matter for more than speed: `ln(e^x)` must not overflow, and the logarithm of a
//! logistic function must not round to minus infinity.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::kernel::{CERTAIN, Opcode};
use crate::algebra::affine::OrderedFloat;
use crate::id::index_type;
use crate::term::Function;

index_type! {
    /// The result of one instruction of a [`Tape`].
    pub struct Register;
}

/// Long sums are trees of this width, so that a change to one term is cheap. Chosen by hand.
const WIDEST_SUM: usize = 24;

/// [`Tape::as_linear`] looks at so many registers, enough for a regression on 60 inputs.
const LONGEST_LINEAR: usize = 128;

type Summands = SmallVec<[(Register, OrderedFloat); 2]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum TapeInstruction {
    Input,
    /// An offset plus multiples of registers. Without any it is a constant.
    Affine(OrderedFloat, Summands),
    Opcode(Opcode, SmallVec<[Register; 3]>),
}

impl TapeInstruction {
    pub(super) fn operands(&self) -> impl Iterator<Item = Register> + '_ {
        let (summands, operands): (&[_], &[_]) = match self {
            TapeInstruction::Input => (&[], &[]),
            TapeInstruction::Affine(_, summands) => (summands, &[]),
            TapeInstruction::Opcode(_, operands) => (&[], operands),
        };
        summands.iter().map(|summand| summand.0).chain(operands.iter().copied())
    }
}

/// A computation. Operands come before the instructions that use them, except within a cycle.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub(super) instructions: Vec<TapeInstruction>,
    /// Runs of gates that refer to each other, and mean their least fixpoint.
    pub(super) cycles: Vec<Range<usize>>,
    known: FxHashMap<TapeInstruction, Register>,
}

impl Tape {
    /// The number of instructions.
    pub fn len(&self) -> usize {
        self.instructions.len()
    }

    fn push(&mut self, instruction: TapeInstruction) -> Register {
        self.instructions.push(instruction);
        Register::new(self.instructions.len() - 1)
    }

    fn share(&mut self, instruction: TapeInstruction) -> Register {
        *self.known.entry(instruction).or_insert_with_key(|instruction| {
            self.instructions.push(instruction.clone());
            Register::new(self.instructions.len() - 1)
        })
    }

    /// A new number that is set from outside.
    pub fn input(&mut self) -> Register {
        self.push(TapeInstruction::Input)
    }

    pub fn constant(&mut self, value: f64) -> Register {
        self.share(TapeInstruction::Affine(OrderedFloat(value), Summands::new()))
    }

    pub fn as_constant(&self, register: Register) -> Option<f64> {
        match &self.instructions[register.index()] {
            TapeInstruction::Affine(offset, summands) if summands.is_empty() => Some(offset.0),
            _ => None,
        }
    }

    /// A register as `offset + factor * base`, where the base is not of that form.
    fn as_scaled(&self, register: Register) -> (f64, f64, Register) {
        match &self.instructions[register.index()] {
            TapeInstruction::Affine(offset, only) if only.len() == 1 => {
                (offset.0, only[0].1.0, only[0].0)
            }
            _ => (0.0, 1.0, register),
        }
    }

    fn operand_of(&self, register: Register, function: Function) -> Option<Register> {
        match &self.instructions[register.index()] {
            TapeInstruction::Opcode(kernel, operands) if *kernel == Opcode::Apply(function) => {
                Some(operands[0])
            }
            _ => None,
        }
    }

    /// `offset` plus multiples of registers.
    pub fn affine(&mut self, mut offset: f64, terms: &[(Register, f64)]) -> Register {
        let mut summands = Summands::new();
        for &(register, factor) in terms.iter().filter(|term| term.1 != 0.0) {
            match (self.as_constant(register), self.as_scaled(register)) {
                (Some(value), _) => offset += factor * value,
                (None, (shift, inner, base)) => {
                    offset += factor * shift;
                    summands.push((base, OrderedFloat(factor * inner)));
                }
            }
        }
        summands.sort_by_key(|summand| summand.0);
        summands.dedup_by(|next, kept| {
            kept.1.0 += if next.0 == kept.0 { next.1.0 } else { 0.0 };
            next.0 == kept.0
        });
        summands.retain(|summand| summand.1.0 != 0.0);
        while summands.len() > WIDEST_SUM {
            let part =
                |part: &[_]| self.share(TapeInstruction::Affine(OrderedFloat(0.0), part.into()));
            summands =
                summands.chunks(WIDEST_SUM).map(part).map(|sum| (sum, OrderedFloat(1.0))).collect();
        }
        match summands[..] {
            _ if !offset.is_finite() => self.constant(offset),
            [(only, OrderedFloat(1.0))] if offset == 0.0 => only,
            _ => self.share(TapeInstruction::Affine(OrderedFloat(offset), summands)),
        }
    }

    pub fn sum(&mut self, terms: &[Register]) -> Register {
        self.affine(0.0, &terms.iter().map(|&term| (term, 1.0)).collect::<SmallVec<[_; 4]>>())
    }

    pub fn minus(&mut self, left: Register, right: Register) -> Register {
        self.affine(0.0, &[(left, 1.0), (right, -1.0)])
    }

    /// `offset + factor * x`.
    pub fn scale(&mut self, offset: f64, factor: f64, x: Register) -> Register {
        self.affine(offset, &[(x, factor)])
    }

    pub fn times(&mut self, left: Register, right: Register) -> Register {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(factor), _) => self.scale(0.0, factor, right),
            (_, Some(factor)) => self.scale(0.0, factor, left),
            _ => {
                // Constant factors move outwards, where an affine form takes them for free.
                let [(a, x), (b, y)] = [left, right].map(|operand| self.as_multiple(operand));
                let product = match x == y {
                    true => self.square(x),
                    false => self.kernel(Opcode::Apply(Function::Multiply), &[x.min(y), x.max(y)]),
                };
                self.scale(0.0, a * b, product)
            }
        }
    }

    /// A register as `factor * base`.
    pub fn as_multiple(&self, register: Register) -> (f64, Register) {
        match self.as_scaled(register) {
            (0.0, factor, base) => (factor, base),
            _ => (1.0, register),
        }
    }

    /// A register as an offset plus multiples of registers that are not affine forms, if that is short.
    pub fn as_linear(&self, register: Register) -> Option<(f64, Vec<(Register, f64)>)> {
        let (mut offset, mut terms) = (0.0, Vec::new());
        let mut pending = vec![(register, 1.0)];
        for _ in 0..LONGEST_LINEAR {
            let Some((next, factor)) = pending.pop() else { return Some((offset, terms)) };
            let TapeInstruction::Affine(own, summands) = &self.instructions[next.index()] else {
                terms.push((next, factor));
                continue;
            };
            offset += factor * own.0;
            pending.extend(summands.iter().map(|&(summand, inner)| (summand, factor * inner.0)));
        }
        None
    }

    /// Bounds on a register that its last function shows.
    pub fn range(&self, register: Register) -> (f64, f64) {
        let (offset, factor, base) = self.as_scaled(register);
        let (low, high) = match (self.as_constant(base), &self.instructions[base.index()]) {
            (Some(value), _) => (value, value),
            (_, TapeInstruction::Opcode(Opcode::Apply(Function::Logistic), _)) => (0.0, 1.0),
            (
                _,
                TapeInstruction::Opcode(
                    Opcode::Square | Opcode::Apply(Function::Exp | Function::Sqrt | Function::Abs),
                    _,
                ),
            ) => (0.0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let ends = [low, high].map(|end| offset + factor * end);
        (ends[0].min(ends[1]), ends[0].max(ends[1]))
    }

    fn square(&mut self, x: Register) -> Register {
        self.operand_of(x, Function::Sqrt).unwrap_or_else(|| self.kernel(Opcode::Square, &[x]))
    }

    pub fn over(&mut self, dividend: Register, divisor: Register) -> Register {
        if let Some(value) = self.as_constant(divisor) {
            return match self.as_constant(dividend) {
                Some(constant) => self.constant(constant / value),
                None => self.scale(0.0, 1.0 / value, dividend),
            };
        }
        if let (1.0, 1.0, power) = self.as_scaled(divisor)
            && let Some(exponent) = self.operand_of(power, Function::Exp)
        {
            let sign = if dividend == power { 1.0 } else { -1.0 };
            let score = self.scale(0.0, sign, exponent);
            let share = self.unary(Function::Logistic, score);
            return if dividend == power { share } else { self.times(dividend, share) };
        }
        self.kernel(Opcode::Apply(Function::Divide), &[dividend, divisor])
    }

    pub fn ln(&mut self, x: Register) -> Register {
        let (offset, factor, base) = self.as_scaled(x);
        if offset == 0.0 && factor > 0.0 && base != x {
            let ln_base = self.ln(base);
            return self.scale(libm::log(factor), 1.0, ln_base);
        }
        let logistic = self.operand_of(base, Function::Logistic);
        let sign = match (offset, factor) {
            (0.0, 1.0) => Some(-1.0),
            (1.0, -1.0) => Some(1.0),
            _ => None,
        };
        if let Some((score, sign)) = logistic.zip(sign) {
            let score = self.scale(0.0, sign, score);
            let softplus = self.kernel(Opcode::Softplus, &[score]);
            return self.scale(0.0, -1.0, softplus);
        }
        if let Some(square) = self.operand_of(x, Function::Sqrt) {
            let twice = self.ln(square);
            return self.scale(0.0, 0.5, twice);
        }
        self.operand_of(x, Function::Exp)
            .unwrap_or_else(|| self.kernel(Opcode::Apply(Function::Log), &[x]))
    }

    pub fn unary(&mut self, function: Function, x: Register) -> Register {
        self.apply(function, x, x)
    }

    /// A function of the language. One with a single operand ignores `y`.
    pub fn apply(&mut self, function: Function, x: Register, y: Register) -> Register {
        use Function as F;
        match (function, self.as_constant(x), self.as_constant(y)) {
            (_, Some(x), Some(y)) => self.constant(function.on_floats(x, y)),
            (F::Add, ..) => self.sum(&[x, y]),
            (F::Subtract, ..) => self.minus(x, y),
            (F::Multiply, ..) => self.times(x, y),
            (F::Divide, ..) => self.over(x, y),
            (F::Negate, ..) => self.scale(0.0, -1.0, x),
            (F::Log, ..) => self.ln(x),
            (F::Power, _, Some(2.0)) => self.square(x),
            (F::Abs, ..) if self.operand_of(x, F::Exp).is_some() => x,
            (F::Identity | F::Float, ..) | (F::Power, _, Some(1.0)) => x,
            (F::Power, ..) if self.range(x).0 > 0.0 => {
                let ln = self.ln(x);
                let exponent = self.times(y, ln);
                self.unary(F::Exp, exponent)
            }
            (F::Max, _, Some(f64::NEG_INFINITY)) | (F::Min, _, Some(f64::INFINITY)) => x,
            (F::Max, Some(f64::NEG_INFINITY), _) | (F::Min, Some(f64::INFINITY), _) => y,
            _ => self.kernel(Opcode::Apply(function), &[x, y][..function.arity()]),
        }
    }

    /// The gate that always, or never, holds.
    pub fn truth(&mut self, holds: bool) -> Register {
        self.constant(if holds { CERTAIN } else { -CERTAIN })
    }

    pub fn not(&mut self, gate: Register) -> Register {
        self.scale(0.0, -1.0, gate)
    }

    /// Whether a gate holds, if that is a constant.
    pub fn as_truth(&self, gate: Register) -> Option<bool> {
        self.as_constant(gate).filter(|value| !value.is_nan()).map(|value| value > 0.0)
    }

    pub fn kernel(&mut self, kernel: Opcode, operands: &[Register]) -> Register {
        let mut operands: SmallVec<[Register; 3]> = operands.into();
        match kernel {
            Opcode::All | Opcode::Any => {
                let decisive = kernel == Opcode::Any;
                operands.retain(|gate| self.as_truth(*gate) != Some(!decisive));
                if operands.iter().any(|&gate| self.as_truth(gate) == Some(decisive)) {
                    return self.truth(decisive);
                }
            }
            Opcode::LnSumExp => {
                operands.retain(|term| self.as_constant(*term) != Some(f64::NEG_INFINITY))
            }
            _ => {}
        }
        let first = operands.first().and_then(|&first| self.as_constant(first));
        match (kernel, first, &operands[..]) {
            (Opcode::All | Opcode::Any | Opcode::LnSumExp, _, &[only]) => return only,
            (Opcode::LnSumExp, _, []) => return self.constant(f64::NEG_INFINITY),
            (Opcode::Select, Some(gate), &[_, then, otherwise]) if !gate.is_nan() => {
                return if gate > 0.0 { then } else { otherwise };
            }
            (Opcode::Switch, Some(index), [_, cases @ ..]) => return cases[index as usize],
            (Opcode::Select | Opcode::Switch, _, [_, first, rest @ ..])
                if rest.iter().all(|case| case == first) =>
            {
                return *first;
            }
            _ => {}
        }
        let constants: Option<SmallVec<[f64; 4]>> =
            operands.iter().map(|&x| self.as_constant(x)).collect();
        match constants {
            Some(values) => {
                let mut slopes: SmallVec<[f64; 4]> = smallvec![0.0; values.len()];
                self.constant(kernel.evaluate(&values, &mut slopes))
            }
            None => self.share(TapeInstruction::Opcode(kernel, operands)),
        }
    }

    /// Gates that refer to each other. `define` gets their registers, and gives each its kernel, which
    /// is `All` or `Any`, and its operands.
    pub fn cycle(
        &mut self,
        count: usize,
        define: impl FnOnce(&[Register]) -> Vec<(Opcode, SmallVec<[Register; 3]>)>,
    ) -> Vec<Register> {
        let places = self.len()..self.len() + count;
        let members: Vec<Register> = places.clone().map(Register::new).collect();
        let definitions = define(&members).into_iter();
        self.instructions.extend(
            definitions.map(|(kernel, operands)| TapeInstruction::Opcode(kernel, operands)),
        );
        self.cycles.push(places);
        members
    }
}
