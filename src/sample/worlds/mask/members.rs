//! The operations on a mask that lists its worlds. Their cost follows the length of the list.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::words::{Span, Words, span_of};

/// Distinct worlds in increasing order.
pub type Members = Rc<[u32]>;

/// Room for a result. Most lists are short enough for the stack.
type Scratch = SmallVec<[u32; 32]>;

/// The worlds whose bits are set.
pub(super) fn of_words(words: &Words) -> Members {
    let (words, start) = words.stored();
    let mut members = Scratch::new();
    for (block, words) in words.chunks(64).enumerate() {
        // A bit for each word that has any, so that the empty words cost no branch.
        let marks = words.iter().enumerate().map(|(index, &word)| u64::from(word != 0) << index);
        for index in bits(marks.fold(0, |all, mark| all | mark)) {
            let first = start as u32 + (block as u32 * 64 + index) * 64;
            bits(words[index as usize]).for_each(|bit| members.push(first + bit));
        }
    }
    members[..].into()
}

#[inline]
fn bits(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Whether a world is among some [`Words::stored`].
#[inline]
pub(super) fn has_bit((words, first): (&[u64], usize), world: u32) -> bool {
    let index = (world as usize).wrapping_sub(first) / 64;
    words.get(index).is_some_and(|word| word >> (world % 64) & 1 == 1)
}

/// The span that their bits need, in a mask of this many words.
#[inline]
pub(super) fn span(length: usize, members: &[u32]) -> Span {
    span_of(length, members[0], members[members.len() - 1])
}

pub(super) fn to_words(length: usize, members: &[u32]) -> Words {
    let mut words = Words::filled(length, span(length, members), |words| words.fill(0)).0;
    set_bits(&mut words, members);
    words
}

#[inline]
pub(super) fn set_bits(words: &mut Words, members: &[u32]) {
    let span = span(words.length(), members);
    let words = words.part_mut(&span);
    members.iter().for_each(|&world| words[world as usize / 64 - span.start] |= 1 << (world % 64));
}

#[inline]
pub(super) fn clear_bits(words: &mut Words, members: &[u32]) {
    let span = words.span();
    let words = words.part_mut(&span);
    for &world in members {
        if let Some(word) = words.get_mut((world as usize / 64).wrapping_sub(span.start)) {
            *word &= !(1 << (world % 64));
        }
    }
}

#[inline]
fn filter<T>(
    members: &[u32],
    mut keeps: impl FnMut(u32) -> bool,
    finish: impl FnOnce(&[u32]) -> T,
) -> T {
    if let &[only] = members {
        return finish(if keeps(only) { members } else { &[] });
    }
    let (mut room, mut count): (Scratch, usize) = (smallvec![0; members.len()], 0);
    let kept = &mut room[..];
    for &world in members {
        kept[count] = world;
        count += usize::from(keeps(world));
    }
    finish(&kept[..count])
}

/// Hands on the members whose bits are set, or those whose bits are not.
#[inline]
pub(super) fn filter_by_bits<T>(
    members: &[u32],
    words: &Words,
    is_inside: bool,
    finish: impl FnOnce(&[u32]) -> T,
) -> T {
    let words = words.stored();
    filter(members, |world| has_bit(words, world) == is_inside, finish)
}

/// Hands on the members that are among some others, or those that are not.
#[inline]
pub(super) fn filter_by_list<T>(
    members: &[u32],
    others: &[u32],
    is_inside: bool,
    finish: impl FnOnce(&[u32]) -> T,
) -> T {
    filter(members, |world| others.binary_search(&world).is_ok() == is_inside, finish)
}

pub(super) fn union(left: &[u32], right: &[u32]) -> Members {
    let (mut both, mut i, mut j) = (Scratch::new(), 0, 0);
    while let (Some(&a), Some(&b)) = (left.get(i), right.get(j)) {
        both.push(a.min(b));
        (i, j) = (i + usize::from(a <= b), j + usize::from(b <= a));
    }
    both.extend_from_slice(&left[i..]);
    both.extend_from_slice(&right[j..]);
    both[..].into()
}
