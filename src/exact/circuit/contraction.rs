//! The product of two dense tables with some variables summed out, as one step of a circuit.
//!
//! Only the result takes slots, so a large product costs time but no memory.

use smallvec::{SmallVec, smallvec};

use super::Slot;
use crate::numeric::Semiring;

/// One variable of a contraction.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub length: usize,
    /// How far one value moves in the two operands and the result; zero where it does not occur.
    pub strides: [usize; 3],
}

/// Multiplies two tables and adds each product to an entry of a third.
#[derive(Clone, Debug)]
pub struct Contraction {
    operands: [Slot; 2],
    /// From the innermost loop outwards. There is at least one.
    axes: Vec<Axis>,
}

impl Contraction {
    /// A contraction of the tables that start at these slots, with the innermost axis first.
    pub fn new(operands: [Slot; 2], axes: impl IntoIterator<Item = Axis>) -> Contraction {
        let mut merged: Vec<Axis> = Vec::new();
        for axis in axes {
            match merged.last_mut() {
                Some(last) if last.strides.map(|stride| stride * last.length) == axis.strides => {
                    last.length *= axis.length;
                }
                _ => merged.push(axis),
            }
        }
        if merged.is_empty() {
            merged.push(Axis { length: 1, strides: [0; 3] });
        }
        Contraction { operands, axes: merged }
    }

    /// The number of entries of the result.
    pub fn result_size(&self) -> usize {
        1 + self.axes.iter().map(|axis| (axis.length - 1) * axis.strides[2]).sum::<usize>()
    }

    /// Visits the slots of the two factors and of the result, for every product.
    #[inline]
    pub(super) fn for_each(&self, result: usize, mut visit: impl FnMut([usize; 3])) {
        let (inner, outer) = (self.axes[0], &self.axes[1..]);
        let mut counters: SmallVec<[usize; 16]> = smallvec![0; outer.len()];
        let mut start = [self.operands[0].index(), self.operands[1].index(), result];
        'rows: loop {
            for value in 0..inner.length {
                visit(std::array::from_fn(|table| start[table] + value * inner.strides[table]));
            }
            for (axis, counter) in outer.iter().zip(&mut counters) {
                if *counter + 1 < axis.length {
                    *counter += 1;
                    start = std::array::from_fn(|table| start[table] + axis.strides[table]);
                    continue 'rows;
                }
                start = std::array::from_fn(|table| start[table] - *counter * axis.strides[table]);
                *counter = 0;
            }
            return;
        }
    }

    /// Appends the result to the values.
    pub(super) fn upward<S: Semiring>(&self, values: &mut Vec<S>) {
        let first = values.len();
        values.resize(first + self.result_size(), S::zero());
        let values = &mut values[..];
        self.for_each(first, |[left, right, result]| {
            values[result] = values[result].plus(&values[left].times(&values[right]));
        });
    }

    /// Passes the derivatives of the result, which starts at `first`, on to the operands.
    pub(super) fn downward<S: Semiring>(&self, first: usize, values: &[S], derivatives: &mut [S]) {
        self.for_each(first, |[left, right, result]| {
            let outer = derivatives[result].clone();
            derivatives[left] = derivatives[left].plus(&outer.times(&values[right]));
            derivatives[right] = derivatives[right].plus(&outer.times(&values[left]));
        });
    }
}
