//! The slots that hold the weight of a range of a source's values.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Circuit, Slot};

/// Sums of adjacent inputs, each built once.
#[derive(Default)]
pub struct RangeSums {
    sums: FxHashMap<(Slot, u32), Slot>,
}

impl RangeSums {
    /// The total weight of some values of the source whose inputs start at `first`.
    pub fn of(&mut self, circuit: &mut Circuit, first: Slot, values: Range<u32>) -> Slot {
        let (start, count) = (first.offset(values.start as usize), values.end - values.start);
        if count == 1 {
            return start;
        }
        if let Some(&sum) = self.sums.get(&(start, count)) {
            return sum;
        }
        let half = count.next_power_of_two() / 2;
        let halves = [0..half, half..count].map(|half| [self.of(circuit, start, half), Slot::ONE]);
        let sum = circuit.sum(&halves);
        self.sums.insert((start, count), sum);
        sum
    }
}
