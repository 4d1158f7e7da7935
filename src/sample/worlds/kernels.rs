//! The loops over masks and columns, compiled for each vector instruction set and chosen at run time.
//!
//! Each lane gets the same operations in the same order whichever version runs, and nothing is
//! summed across lanes, so the results are the same bytes on every processor.

use multiversion::multiversion;
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::term::{Function, Relation, Term};

macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl+avx2+bmi1+popcnt", "x86_64+avx2+bmi1+popcnt"))]
        $function
    )*};
}

/// The words of the widest vector.
const LANES: usize = 8;

/// Random streams that advance side by side in one vector, and one more for single numbers.
pub struct Streams {
    /// The four words of the state of xoshiro256++ (Blackman and Vigna), each for all lanes.
    state: [[u64; LANES]; 4],
    pub(super) single: Xoshiro256PlusPlus,
}

impl Streams {
    pub(super) fn new(rng: &mut Xoshiro256PlusPlus) -> Streams {
        let state = std::array::from_fn(|_| std::array::from_fn(|_| rng.next_u64()));
        // Seeding through a mixer keeps these streams apart from that of `rng` and from each other.
        let state = state.map(|words| words.map(|word| SplitMix64::seed_from_u64(word).next_u64()));
        Streams { state, single: Xoshiro256PlusPlus::seed_from_u64(rng.next_u64()) }
    }
}

#[inline(always)]
fn next_words([a, b, c, d]: &mut [[u64; LANES]; 4]) -> [u64; LANES] {
    let mut words = [0; LANES];
    for lane in 0..LANES {
        words[lane] = a[lane].wrapping_add(d[lane]).rotate_left(23).wrapping_add(a[lane]);
        let shifted = b[lane] << 17;
        c[lane] ^= a[lane];
        d[lane] ^= b[lane];
        b[lane] ^= c[lane];
        a[lane] ^= d[lane];
        c[lane] ^= shifted;
        d[lane] = d[lane].rotate_left(45);
    }
    words
}

/// Keeps each set bit with the probability that has these binary digits.
///
/// Each bit compares a uniform number with the probability, digit by digit, and each digit settles half of
/// the undecided bits.
#[inline(always)]
fn thin_lanes(words: &mut [u64; LANES], mut digits: u64, state: &mut [[u64; LANES]; 4]) {
    // Testing for undecided bits costs as much as a digit, so it is done only after so many.
    const DIGITS_AT_ONCE: usize = 4;
    let (mut undecided, mut kept) = (*words, [0; LANES]);
    while digits != 0 && undecided.iter().fold(0, |any, word| any | word) != 0 {
        for _ in 0..DIGITS_AT_ONCE {
            let (digit, random) = ((digits as i64 >> 63) as u64, next_words(state));
            for lane in 0..LANES {
                kept[lane] |= undecided[lane] & random[lane] & digit;
                undecided[lane] &= !random[lane];
            }
            digits <<= 1;
        }
    }
    *words = kept;
}

/// What an intersection of two masks is.
#[derive(Clone, Copy)]
pub(super) struct Overlap {
    /// The words that are not zero.
    pub(super) occupied: usize,
    /// Whether it is all of an operand.
    pub(super) is_left: bool,
    pub(super) is_right: bool,
}

/// Returns how many words of the result are not zero, as the functions that use it do.
#[inline(always)]
fn combined(
    out: &mut [u64],
    left: &[u64],
    right: &[u64],
    combine: impl Fn(u64, u64) -> u64,
) -> usize {
    let mut occupied = 0;
    for ((out, &a), &b) in out.iter_mut().zip(left).zip(right) {
        *out = combine(a, b);
        occupied += usize::from(*out != 0);
    }
    occupied
}

#[inline(always)]
fn map_lanes(out: &mut [f64], left: &[f64], right: &[f64], function: impl Fn(f64, f64) -> f64) {
    for ((out, &x), &y) in out.iter_mut().zip(left).zip(right) {
        *out = function(x, y);
    }
}

#[inline(always)]
fn test_lanes<T: Copy>(
    out: &mut [u64],
    (left, right): (&[T], &[T]),
    test: impl Fn(T, T) -> bool,
) -> usize {
    let mut occupied = 0;
    for ((out, left), right) in
        out.iter_mut().zip(left.as_chunks::<64>().0).zip(right.as_chunks::<64>().0)
    {
        let mut word = 0;
        for bit in 0..64 {
            word |= u64::from(test(left[bit], right[bit])) << bit;
        }
        (*out, occupied) = (word, occupied + usize::from(word != 0));
    }
    occupied
}

/// `exp(x)` for `x <= 0`, to a few units in the last place, and without a branch so that it runs in vectors.
/// What would be subnormal is zero.
#[inline(always)]
fn exp_of_negative(x: f64) -> f64 {
    // Adding this rounds to an integer, and leaves that in the lowest bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    // The first part of the logarithm of two has so few digits that its multiples are exact.
    const LN_2: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
    const TERMS: usize = 14;
    const TAYLOR: [f64; TERMS] = {
        let (mut factors, mut power) = ([1.0; TERMS], 1);
        while power < TERMS {
            factors[power] = factors[power - 1] / power as f64;
            power += 1;
        }
        factors
    };
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let exponent = rounded - ROUNDER;
    let rest = (x - exponent * LN_2.0) - exponent * LN_2.1;
    let series = TAYLOR.iter().rev().fold(0.0, |sum, factor| sum * rest + factor);
    let power_of_two = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    if x >= -708.0 { series * power_of_two } else { 0.0 }
}

/// The smaller of two numbers, or NaN if either is.
#[inline(always)]
fn least(x: f64, y: f64) -> f64 {
    if (x < y) | x.is_nan() { x } else { y }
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

    pub(super) fn occupied(words: &[u64]) -> usize {
        let mut occupied = 0;
        for &word in words {
            occupied += usize::from(word != 0);
        }
        occupied
    }

    pub(super) fn intersection(out: &mut [u64], left: &[u64], right: &[u64]) -> Overlap {
        let (mut occupied, mut only_left, mut only_right) = (0, 0, 0);
        for ((out, &a), &b) in out.iter_mut().zip(left).zip(right) {
            *out = a & b;
            occupied += usize::from(a & b != 0);
            (only_left, only_right) = (only_left | (a & !b), only_right | (b & !a));
        }
        Overlap { occupied, is_left: only_left == 0, is_right: only_right == 0 }
    }

    pub(super) fn difference(out: &mut [u64], left: &[u64], right: &[u64]) -> usize {
        combined(out, left, right, |a, b| a & !b)
    }

    pub(super) fn union(out: &mut [u64], left: &[u64], right: &[u64]) -> usize {
        combined(out, left, right, |a, b| a | b)
    }

    pub(super) fn remove_all(words: &mut [u64], removed: &[u64]) -> usize {
        let mut occupied = 0;
        for (word, &removed) in words.iter_mut().zip(removed) {
            *word &= !removed;
            occupied += usize::from(*word != 0);
        }
        occupied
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

    pub(super) fn thin(words: &mut [u64], digits: u64, streams: &mut Streams) -> usize {
        let (mut state, (whole, rest)) = (streams.state, words.as_chunks_mut::<LANES>());
        for words in whole {
            thin_lanes(words, digits, &mut state);
        }
        if !rest.is_empty() {
            let mut padded = [0; LANES];
            padded[..rest.len()].copy_from_slice(rest);
            thin_lanes(&mut padded, digits, &mut state);
            rest.copy_from_slice(&padded[..rest.len()]);
        }
        streams.state = state;
        occupied(words)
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

    pub(super) fn copy_where(column: &mut [f64], words: &[u64], from: &[f64]) {
        let blocks = column.as_chunks_mut::<64>().0.iter_mut().zip(from.as_chunks::<64>().0);
        for ((lanes, from), &word) in blocks.zip(words) {
            for bit in 0..64 {
                lanes[bit] = if word >> bit & 1 == 1 { from[bit] } else { lanes[bit] };
            }
        }
    }

    /// Turns logarithms into the ratios of their numbers to that of the largest, which it returns.
    pub(super) fn relative_weights(column: &mut [f64]) -> f64 {
        let mut largest = [f64::NEG_INFINITY; LANES];
        for logs in column.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                largest[lane] = if logs[lane] > largest[lane] { logs[lane] } else { largest[lane] };
            }
        }
        let largest = largest.into_iter().fold(f64::NEG_INFINITY, f64::max);
        for lane in column {
            *lane = exp_of_negative(*lane - largest);
        }
        largest
    }

    /// The smallest and the largest number of a column. None if it has a NaN.
    pub(super) fn range(column: &[f64]) -> Option<(f64, f64)> {
        let (mut low, mut high) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
        for values in column.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                low[lane] = least(low[lane], values[lane]);
                high[lane] = if values[lane] > high[lane] { values[lane] } else { high[lane] };
            }
        }
        let low = low.into_iter().fold(f64::INFINITY, least);
        (!low.is_nan()).then(|| (low, high.into_iter().fold(f64::NEG_INFINITY, f64::max)))
    }

    /// Computes every lane of a cheap function. Returns false for the others, which are worth masking.
    pub(super) fn apply_densely(function: Function, out: &mut [f64], left: &[f64], right: &[f64]) -> bool {
        match function {
            Function::Add => map_lanes(out, left, right, |x, y| x + y),
            Function::Subtract => map_lanes(out, left, right, |x, y| x - y),
            Function::Multiply => map_lanes(out, left, right, |x, y| x * y),
            Function::Divide => map_lanes(out, left, right, |x, y| x / y),
            Function::Negate => map_lanes(out, left, right, |x, _| -x),
            Function::Min => map_lanes(out, left, right, least),
            Function::Max => map_lanes(out, left, right, |x, y| -least(-x, -y)),
            Function::Abs => map_lanes(out, left, right, |x, _| x.abs()),
            Function::Floor => map_lanes(out, left, right, |x, _| x.floor()),
            Function::Sqrt => map_lanes(out, left, right, |x, _| x.sqrt()),
            _ => return false,
        }
        true
    }

    pub(super) fn compare(out: &mut [u64], relation: Relation, left: &[f64], right: &[f64]) -> usize {
        match relation {
            Relation::Less => test_lanes(out, (left, right), |x, y| x < y),
            Relation::LessOrEqual => test_lanes(out, (left, right), |x, y| x <= y),
            Relation::Equal => test_lanes(out, (left, right), |x, y| (x == y) | ((x - y).abs() < EQUAL_WITHIN * x.abs())),
        }
    }

    pub(super) fn undefined(out: &mut [u64], left: &[f64], right: &[f64]) -> usize {
        let mut is_any = false;
        for (x, y) in left.iter().zip(right) {
            is_any |= x.is_nan() | y.is_nan();
        }
        if is_any { test_lanes(out, (left, right), |x, y| x.is_nan() | y.is_nan()) } else { 0 }
    }

    pub(super) fn identical(out: &mut [u64], left: &[Term], right: &[Term]) -> usize {
        test_lanes(out, (left, right), |x, y| x == y)
    }

    pub(super) fn identical_to(out: &mut [u64], column: &[Term], value: Term) -> usize {
        test_lanes(out, (column, column), |x, _| x == value)
    }

    /// Fills a column with independent numbers below `count`, each as likely as the others up to 2^-64.
    pub(super) fn uniform_indexes(out: &mut [u32], count: u32, streams: &mut Streams) {
        let (mut state, count) = (streams.state, u64::from(count));
        for lanes in out.as_chunks_mut::<LANES>().0 {
            let random = next_words(&mut state);
            for lane in 0..LANES {
                let low = (random[lane] & u64::from(u32::MAX)) * count;
                lanes[lane] = (((random[lane] >> 32) * count + (low >> 32)) >> 32) as u32;
            }
        }
        streams.state = state;
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn weights_agree_with_the_exponential_function() {
        let mut logs: Vec<f64> =
            (0..4095).map(|step| 3.0 - f64::from(step).powi(2) / 24e3).collect();
        logs.push(f64::NEG_INFINITY);
        let mut weights = logs.clone();
        assert_eq!(relative_weights(&mut weights), 3.0);
        assert_eq!((weights[0], weights[4095]), (1.0, 0.0));
        for (log, weight) in logs.iter().zip(weights) {
            let exact = libm::exp(log - 3.0);
            assert!((weight - exact).abs() <= 1e-15 * exact, "{weight} for {exact}");
        }
    }

    #[test]
    fn each_lane_is_a_xoshiro_stream() {
        let mut state = Streams::new(&mut Xoshiro256PlusPlus::seed_from_u64(1)).state;
        let seed: Vec<u8> = state.iter().flat_map(|words| words[5].to_le_bytes()).collect();
        let mut reference = Xoshiro256PlusPlus::from_seed(seed.try_into().unwrap());
        assert!((0..100).all(|_| next_words(&mut state)[5] == reference.next_u64()));
    }
}
