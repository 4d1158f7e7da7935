//! The loops over masks and columns, compiled for each vector instruction set and chosen at run time.
//!
//! Each lane gets the same operations in the same order whichever version runs, and nothing is
//! summed across lanes, so the results are the same bytes on every processor.

use std::rc::Rc;

use multiversion::multiversion;

use crate::term::{Function, Relation};

macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl+avx2+bmi1+popcnt", "x86_64+avx2+bmi1+popcnt"))]
        $function
    )*};
}

/// Tests stop early after a stretch of this many words.
const STRETCH: usize = 32;

#[inline(always)]
fn any_bit(left: &[u64], right: &[u64], combine: impl Fn(u64, u64) -> u64) -> bool {
    let stretches = left.chunks(STRETCH).zip(right.chunks(STRETCH));
    for (left, right) in stretches {
        let mut bits = 0;
        for (&a, &b) in left.iter().zip(right) {
            bits |= combine(a, b);
        }
        if bits != 0 {
            return true;
        }
    }
    false
}

#[inline(always)]
fn combined(left: &[u64], right: &[u64], combine: impl Fn(u64, u64) -> u64) -> Rc<[u64]> {
    let mut words: Rc<[u64]> = Rc::from(left);
    for (word, &other) in Rc::make_mut(&mut words).iter_mut().zip(right) {
        *word = combine(*word, other);
    }
    words
}

#[inline(always)]
fn map_lanes(out: &mut [f64], left: &[f64], right: &[f64], function: impl Fn(f64, f64) -> f64) {
    for ((out, &x), &y) in out.iter_mut().zip(left).zip(right) {
        *out = function(x, y);
    }
}

#[inline(always)]
fn test_lanes(left: &[f64], right: &[f64], test: impl Fn(f64, f64) -> bool) -> Vec<u64> {
    let mut words = vec![0; left.len() / 64];
    for ((word, left), right) in
        words.iter_mut().zip(left.as_chunks::<64>().0).zip(right.as_chunks::<64>().0)
    {
        for bit in 0..64 {
            *word |= u64::from(test(left[bit], right[bit])) << bit;
        }
    }
    words
}

/// Sums of observed values meet their target only up to rounding.
const EQUAL_WITHIN: f64 = 1e-13;

vectorised! {
    pub(super) fn intersects(left: &[u64], right: &[u64]) -> bool {
        any_bit(left, right, |a, b| a & b)
    }

    pub(super) fn exceeds(left: &[u64], right: &[u64]) -> bool {
        any_bit(left, right, |a, b| a & !b)
    }

    /// None if it is empty.
    pub(super) fn intersection(left: &[u64], right: &[u64]) -> Option<Rc<[u64]>> {
        if any_bit(left, right, |a, b| a & b) { Some(combined(left, right, |a, b| a & b)) } else { None }
    }

    /// None if it is empty.
    pub(super) fn difference(left: &[u64], right: &[u64]) -> Option<Rc<[u64]>> {
        if any_bit(left, right, |a, b| a & !b) { Some(combined(left, right, |a, b| a & !b)) } else { None }
    }

    pub(super) fn union(left: &[u64], right: &[u64]) -> Rc<[u64]> {
        combined(left, right, |a, b| a | b)
    }

    pub(super) fn count(words: &[u64]) -> usize {
        let mut total = 0;
        for word in words {
            total += word.count_ones() as usize;
        }
        total
    }

    pub(super) fn add_where(column: &mut [f64], words: &[u64], amount: f64) {
        for (lanes, &word) in column.as_chunks_mut::<64>().0.iter_mut().zip(words) {
            for (bit, lane) in lanes.iter_mut().enumerate() {
                *lane += if word >> bit & 1 == 1 { amount } else { 0.0 };
            }
        }
    }

    /// Computes every lane of a cheap function. Returns false for the others, which are worth masking.
    pub(super) fn apply_densely(function: Function, out: &mut [f64], left: &[f64], right: &[f64]) -> bool {
        match function {
            Function::Add => map_lanes(out, left, right, |x, y| x + y),
            Function::Subtract => map_lanes(out, left, right, |x, y| x - y),
            Function::Multiply => map_lanes(out, left, right, |x, y| x * y),
            Function::Divide => map_lanes(out, left, right, |x, y| x / y),
            Function::Negate => map_lanes(out, left, right, |x, _| -x),
            Function::Floor => map_lanes(out, left, right, |x, _| x.floor()),
            Function::Sqrt => map_lanes(out, left, right, |x, _| x.sqrt()),
            _ => return false,
        }
        true
    }

    pub(super) fn compare(relation: Relation, left: &[f64], right: &[f64]) -> Vec<u64> {
        match relation {
            Relation::Less => test_lanes(left, right, |x, y| x < y),
            Relation::LessOrEqual => test_lanes(left, right, |x, y| x <= y),
            Relation::Equal => test_lanes(left, right, |x, y| (x == y) | ((x - y).abs() < EQUAL_WITHIN * x.abs())),
        }
    }

    pub(super) fn undefined(left: &[f64], right: &[f64]) -> Vec<u64> {
        test_lanes(left, right, |x, y| x.is_nan() | y.is_nan())
    }
}
