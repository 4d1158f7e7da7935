//! A set of the worlds of one batch: a bit for each world, or a list if the set is small.

mod members;
mod overlaps;
mod random;
#[cfg(test)]
mod tests;
mod words;

use members::Members;
use overlaps::Trivial;
use words::{Span, Words, common};

use super::kernels::{self, Overlap};
use crate::engine::TagValue;

/// The worlds where something holds. Masks are shared, and changed only by a sole owner.
///
/// One set has several forms, so masks that compare unequal may still hold the same worlds.
#[derive(Clone, Debug, PartialEq)]
pub enum Mask {
    Empty,
    Full,
    /// At least one world, as bits.
    Dense(Words),
    /// At least one world, in increasing order, and the number of words that their bits would take.
    Sparse(Members, u32),
}

/// So many worlds are listed wherever they lie, since the bits of a long mask would take a whole buffer.
/// Chosen by hand.
const ALWAYS_LISTED: usize = 32;

/// The longest list that stands for this many words of a mask. It takes half their memory.
#[inline]
fn most_listed(words: usize, length: usize) -> usize {
    words.max(ALWAYS_LISTED).min(length)
}

/// The bits that an operation leaves are made a list only if at most this many words have any, because listing
/// them takes time. The benchmark's grid is slower with a share of 1/4 or 1/16, and its gambler hardly faster.
#[inline]
fn most_worth_listing(length: usize) -> usize {
    length / 64
}

impl TagValue for Mask {
    const NEVER: Mask = Mask::Empty;
    const ALWAYS: Mask = Mask::Full;

    #[inline]
    fn is_never(&self) -> bool {
        self.is_empty()
    }
}

impl Mask {
    /// The mask of words of which so many are not zero.
    #[inline]
    fn of_words(mut words: Words, occupied: usize) -> Mask {
        if occupied == 0 {
            return Mask::Empty;
        }
        words.trim();
        let (length, stored) = (words.length(), words.stored().0);
        match occupied <= most_worth_listing(length)
            && kernels::count(stored) <= most_listed(stored.len(), length)
        {
            true => Mask::Sparse(members::of_words(&words), length as u32),
            false => Mask::Dense(words),
        }
    }

    /// The mask of the words that `fill` writes. It returns how many are not zero, and must write all unless
    /// that is none.
    #[inline]
    pub(super) fn filled(width: usize, fill: impl FnOnce(&mut [u64]) -> usize) -> Mask {
        Mask::filled_within(width / 64, 0..width / 64, fill)
    }

    #[inline]
    fn filled_within(length: usize, span: Span, fill: impl FnOnce(&mut [u64]) -> usize) -> Mask {
        let (words, occupied) = Words::filled(length, span, fill);
        Mask::of_words(words, occupied)
    }

    pub fn from_words(words: &[u64]) -> Mask {
        match words {
            _ if words.iter().all(|&word| word == u64::MAX) => Mask::Full,
            _ => Mask::filled(64 * words.len(), |out| kernels::union(out, words, words)),
        }
    }

    /// The listed worlds of a batch of this width.
    pub fn of(width: usize, worlds: impl IntoIterator<Item = usize>) -> Mask {
        let mut worlds = worlds.into_iter().peekable();
        if worlds.peek().is_none() {
            return Mask::Empty;
        }
        let mut words = vec![0; width / 64];
        worlds.for_each(|world| words[world / 64] |= 1 << (world % 64));
        Mask::from_words(&words)
    }

    /// The same for distinct worlds in increasing order.
    #[inline]
    pub(super) fn of_sorted(width: usize, worlds: &[u32]) -> Mask {
        let length = width / 64;
        match worlds.len() {
            0 => Mask::Empty,
            count if count <= most_listed(members::span(length, worlds).len(), length) => {
                Mask::Sparse(worlds.into(), length as u32)
            }
            _ => Mask::Dense(members::to_words(length, worlds)),
        }
    }

    /// The words outside which it has no worlds.
    fn span(&self, length: usize) -> Span {
        match self {
            Mask::Empty | Mask::Full => 0..length,
            Mask::Dense(words) => words.span(),
            Mask::Sparse(members, _) => members::span(length, members),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Mask::Empty)
    }

    /// Whether two masks are known to be equal without a look at their worlds.
    #[inline]
    pub fn is_same(&self, other: &Mask) -> bool {
        match (self, other) {
            (Mask::Dense(left), Mask::Dense(right)) => left.is_same(right),
            (Mask::Sparse(left, _), Mask::Sparse(right, _)) => Members::ptr_eq(left, right),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    #[inline]
    pub fn and(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Empty, _) | (_, Mask::Empty) => Mask::Empty,
            (Mask::Full, mask) | (mask, Mask::Full) => mask.clone(),
            _ if self.is_same(other) => self.clone(),
            (Mask::Dense(left), Mask::Dense(right)) => Mask::intersection(left, right),
            (Mask::Sparse(left, _), Mask::Sparse(right, _)) if right.len() < left.len() => {
                other.keep_where(self, true)
            }
            (Mask::Sparse(..), _) => self.keep_where(other, true),
            _ => other.keep_where(self, true),
        }
    }

    /// An operand that is the result is shared, which saves memory and later comparisons.
    #[inline]
    fn intersection(left: &Words, right: &Words) -> Mask {
        let span = common(&left.span(), &right.span());
        let shared = |overlap| match overlap {
            Trivial::Empty => Mask::Empty,
            Trivial::Left => Mask::Dense(left.clone()),
            Trivial::Right => Mask::Dense(right.clone()),
        };
        let known =
            if span.is_empty() { Some(Trivial::Empty) } else { overlaps::recall(left, right) };
        if let Some(known) = known {
            return shared(known);
        }
        let fill =
            |out: &mut [u64]| kernels::intersection(out, left.part(&span), right.part(&span));
        let (words, Overlap { occupied, is_left, is_right }) =
            Words::filled(left.length(), span.clone(), fill);
        let (is_left, is_right) =
            (is_left && left.span() == span, is_right && right.span() == span);
        overlaps::note(left, right, Overlap { occupied, is_left, is_right })
            .map_or_else(|| Mask::of_words(words, occupied), shared)
    }

    /// The worlds of a list that are in another mask, or those that are not.
    fn keep_where(&self, other: &Mask, is_inside: bool) -> Mask {
        let Mask::Sparse(own, length) = self else { unreachable!("only a list is filtered") };
        let finish = |kept: &[u32]| match kept.len() {
            0 => Mask::Empty,
            count if count == own.len() => self.clone(),
            _ => Mask::Sparse(kept.into(), *length),
        };
        match other {
            Mask::Sparse(others, _) => members::filter_by_list(own, others, is_inside, finish),
            Mask::Dense(words) => members::filter_by_bits(own, words, is_inside, finish),
            _ => unreachable!("a uniform mask filters nothing or everything"),
        }
    }

    #[inline]
    pub fn or(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Full, _) | (_, Mask::Full) => Mask::Full,
            (Mask::Empty, mask) | (mask, Mask::Empty) => mask.clone(),
            _ if self.is_same(other) => self.clone(),
            (Mask::Dense(left), Mask::Dense(right)) if left.span() == right.span() => {
                let fill = |out: &mut [u64]| kernels::union(out, left.stored().0, right.stored().0);
                Mask::Dense(Words::filled(left.length(), left.span(), fill).0)
            }
            (Mask::Dense(words), added) | (added, Mask::Dense(words)) => {
                Mask::extended(words.clone(), added)
            }
            (Mask::Sparse(left, length), Mask::Sparse(right, _)) => {
                match left.len() + right.len() <= most_worth_listing(*length as usize) {
                    true => Mask::Sparse(members::union(left, right), *length),
                    false => Mask::extended(members::to_words(*length as usize, left), other),
                }
            }
        }
    }

    fn extended(mut words: Words, added: &Mask) -> Mask {
        Mask::add_to_words(&mut words, added);
        Mask::Dense(words)
    }

    #[inline]
    fn add_to_words(words: &mut Words, added: &Mask) {
        match added {
            Mask::Dense(added) => kernels::add_all(words.part_mut(&added.span()), added.stored().0),
            Mask::Sparse(added, _) => members::set_bits(words, added),
            Mask::Empty | Mask::Full => unreachable!("a uniform mask is never added"),
        }
    }

    #[inline]
    pub fn and_not(&self, other: &Mask) -> Mask {
        match (self, other) {
            (Mask::Empty, _) | (_, Mask::Full) => Mask::Empty,
            (mask, Mask::Empty) => mask.clone(),
            _ if self.is_same(other) => Mask::Empty,
            (Mask::Sparse(..), _) => self.keep_where(other, false),
            (Mask::Dense(words), _) => Mask::without(words.clone(), other),
            (Mask::Full, Mask::Dense(words)) => {
                Mask::without(Mask::all_words(words.length()), other)
            }
            (Mask::Full, &Mask::Sparse(_, length)) => {
                Mask::without(Mask::all_words(length as usize), other)
            }
        }
    }

    fn all_words(length: usize) -> Words {
        Words::filled(length, 0..length, |out| out.fill(u64::MAX)).0
    }

    /// Changes the words in place if they are not shared.
    #[inline]
    fn without(mut words: Words, removed: &Mask) -> Mask {
        let own = words.span();
        let span = common(&own, &removed.span(words.length()));
        match removed {
            _ if span.is_empty() => return Mask::Dense(words),
            Mask::Dense(removed) => match overlaps::recall(&words, removed) {
                Some(Trivial::Empty) => return Mask::Dense(words),
                Some(Trivial::Left) => return Mask::Empty,
                _ if span == own && words.owners() > 1 => {
                    let (left, right) = (words.stored().0, removed.part(&span));
                    return Mask::filled_within(words.length(), span, |out| {
                        kernels::difference(out, left, right)
                    });
                }
                _ => {
                    let occupied = kernels::remove_all(words.part_mut(&span), removed.part(&span));
                    if span == own {
                        return Mask::of_words(words, occupied);
                    }
                }
            },
            Mask::Sparse(removed, _) => members::clear_bits(&mut words, removed),
            Mask::Empty | Mask::Full => unreachable!("a uniform mask is never removed"),
        }
        let occupied = kernels::occupied(words.stored().0);
        Mask::of_words(words, occupied)
    }

    /// Adds worlds.
    #[inline]
    pub fn include(&mut self, added: &Mask) {
        match (&mut *self, added) {
            (Mask::Dense(words), Mask::Dense(_) | Mask::Sparse(..)) if words.owners() == 1 => {
                Mask::add_to_words(words, added);
            }
            _ => *self = self.or(added),
        }
    }

    /// Adds the worlds of `added` that are not in `excluded`.
    #[inline]
    pub fn include_unless(&mut self, added: Mask, excluded: &Mask) {
        let added = match (&mut *self, added, excluded) {
            (Mask::Dense(words), Mask::Dense(added), Mask::Dense(excluded))
                if words.owners() == 1
                    && common(&added.span(), &excluded.span()) == added.span() =>
            {
                let span = added.span();
                return kernels::add_unless(
                    words.part_mut(&span),
                    added.part(&span),
                    excluded.part(&span),
                );
            }
            (_, added, Mask::Empty) => added,
            (_, Mask::Dense(added), Mask::Dense(_) | Mask::Sparse(..)) => {
                Mask::without(added, excluded)
            }
            (_, added, _) => added.and_not(excluded),
        };
        if self.is_empty() { *self = added } else { self.include(&added) }
    }

    pub fn is_within(&self, other: &Mask) -> bool {
        match (self, other) {
            (Mask::Dense(left), Mask::Dense(right)) if left.span() == right.span() => {
                self.is_same(other) || !kernels::exceeds(left.stored().0, right.stored().0)
            }
            _ => self.and_not(other).is_empty(),
        }
    }

    /// The bits of the first 64 worlds.
    pub fn first_word(&self) -> u64 {
        self.worlds(64).take_while(|&world| world < 64).fold(0, |word, world| word | 1 << world)
    }

    #[inline]
    pub fn contains(&self, world: usize) -> bool {
        match self {
            Mask::Empty => false,
            Mask::Full => true,
            Mask::Dense(words) => members::has_bit(words.stored(), world as u32),
            Mask::Sparse(members, _) => members.binary_search(&(world as u32)).is_ok(),
        }
    }

    pub fn count(&self, width: usize) -> usize {
        match self {
            Mask::Empty => 0,
            Mask::Full => width,
            Mask::Dense(words) => kernels::count(words.stored().0),
            Mask::Sparse(members, _) => members.len(),
        }
    }

    /// Whether it has so few worlds that a pass over a whole column would be wasted on them.
    #[inline]
    pub(super) fn is_sparse(&self) -> bool {
        matches!(self, Mask::Sparse(..))
    }

    /// The worlds in increasing order.
    #[inline]
    pub fn worlds(&self, width: usize) -> impl Iterator<Item = usize> {
        let (range, members, (words, first)): (_, &[u32], (&[u64], _)) = match self {
            Mask::Empty => (0..0, &[], (&[], 0)),
            Mask::Full => (0..width, &[], (&[], 0)),
            Mask::Dense(words) => (0..0, &[], words.stored()),
            Mask::Sparse(members, _) => (0..0, members, (&[], 0)),
        };
        let bits = words.iter().enumerate().flat_map(move |(index, &word)| {
            let mut word = word;
            std::iter::from_fn(move || {
                let world =
                    (word != 0).then(|| first + index * 64 + word.trailing_zeros() as usize);
                word &= word.wrapping_sub(1);
                world
            })
        });
        range.chain(members.iter().map(|&world| world as usize)).chain(bits)
    }

    /// Adds to a column in these worlds.
    pub fn add_to(&self, column: &mut [f64], amount: f64) {
        match self {
            Mask::Dense(words) => {
                let (words, first) = words.stored();
                kernels::add_where(&mut column[first..], words, amount);
            }
            _ => self.worlds(column.len()).for_each(|world| column[world] += amount),
        }
    }

    /// Copies the entries of these worlds from one column to another.
    pub(super) fn copy(&self, from: &[f64], to: &mut [f64]) {
        match self {
            Mask::Dense(words) => {
                let (words, first) = words.stored();
                kernels::copy_where(&mut to[first..], words, &from[first..]);
            }
            _ => self.worlds(to.len()).for_each(|world| to[world] = from[world]),
        }
    }

    /// Its share of the memory that it holds together with its clones.
    pub fn bytes(&self) -> usize {
        match self {
            Mask::Empty | Mask::Full => 0,
            Mask::Dense(words) => 8 * words.length() / words.owners(),
            Mask::Sparse(members, _) => 4 * members.len() / Members::strong_count(members),
        }
    }
}
