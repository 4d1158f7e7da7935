//! The loops over masks and columns, compiled for each vector instruction set and chosen at run time.
//!
//! Each lane gets the same operations in the same order whichever version runs, and nothing is
//! summed across lanes, so the results are the same bytes on every processor.

use multiversion::multiversion;
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::term::{Function, Relation};

macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl+avx2+bmi1+popcnt", "x86_64+avx2+bmi1+popcnt"))]
        $function
    )*};
}

const STREAMS: usize = 4;

/// Random streams that can advance side by side in one vector.
pub type Streams = [Xoshiro256PlusPlus; STREAMS];

/// Says whether any bit was set.
#[inline(always)]
fn combined(
    out: &mut [u64],
    left: &[u64],
    right: &[u64],
    combine: impl Fn(u64, u64) -> u64,
) -> bool {
    let mut bits = 0;
    for ((out, &a), &b) in out.iter_mut().zip(left).zip(right) {
        *out = combine(a, b);
        bits |= *out;
    }
    bits != 0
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

/// The relative tolerance of equality, since sums of observed values are rounded. It is a few hundred
/// units in the last place, as a rule of thumb.
const EQUAL_WITHIN: f64 = 1e-13;

vectorised! {
    pub(super) fn exceeds(left: &[u64], right: &[u64]) -> bool {
        let mut bits = 0;
        for (&a, &b) in left.iter().zip(right) {
            bits |= a & !b;
        }
        bits != 0
    }

    pub(super) fn intersection(out: &mut [u64], left: &[u64], right: &[u64]) -> bool {
        combined(out, left, right, |a, b| a & b)
    }

    pub(super) fn difference(out: &mut [u64], left: &[u64], right: &[u64]) -> bool {
        combined(out, left, right, |a, b| a & !b)
    }

    pub(super) fn union(out: &mut [u64], left: &[u64], right: &[u64]) -> bool {
        combined(out, left, right, |a, b| a | b)
    }

    pub(super) fn complement(out: &mut [u64], words: &[u64]) -> bool {
        combined(out, words, words, |a, _| !a)
    }

    /// Says whether any bit is left.
    pub(super) fn remove_all(words: &mut [u64], removed: &[u64]) -> bool {
        let mut left = 0;
        for (word, &removed) in words.iter_mut().zip(removed) {
            *word &= !removed;
            left |= *word;
        }
        left != 0
    }

    pub(super) fn add_all(words: &mut [u64], added: &[u64]) {
        for (word, &added) in words.iter_mut().zip(added) {
            *word |= added;
        }
    }

    pub(super) fn add_unless(words: &mut [u64], added: &[u64], excluded: &[u64]) {
        for ((word, &added), &excluded) in words.iter_mut().zip(added).zip(excluded) {
            *word |= added & !excluded;
        }
    }

    /// Keeps each set bit with the probability whose binary digits are `zeros` zeros, then `digits`.
    ///
    /// Each bit compares a uniform number with the probability, digit by digit, and each digit
    /// settles half of the undecided bits. Words side by side have streams of their own.
    pub(super) fn thin(words: &mut [u64], zeros: u32, digits: u64, streams: &mut Streams) -> bool {
        let (mut local, mut any) = (streams.clone(), 0);
        for stretch in words.chunks_mut(STREAMS) {
            let mut undecided: [u64; STREAMS] = std::array::from_fn(|lane| stretch.get(lane).copied().unwrap_or(0));
            let (mut kept, mut zeros, mut digits) = ([0; STREAMS], zeros, digits);
            while digits != 0 && undecided.iter().fold(0, |any, word| any | word) != 0 {
                let digit = if zeros > 0 { 0 } else { (digits as i64 >> 63) as u64 };
                (zeros, digits) = if zeros > 0 { (zeros - 1, digits) } else { (0, digits << 1) };
                for lane in 0..STREAMS {
                    let settled = undecided[lane] & local[lane].next_u64();
                    kept[lane] |= settled & digit;
                    undecided[lane] ^= settled;
                }
            }
            for (word, kept) in stretch.iter_mut().zip(kept) {
                (*word, any) = (kept, any | kept);
            }
        }
        *streams = local;
        any != 0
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
