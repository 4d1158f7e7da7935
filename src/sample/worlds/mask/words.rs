//! The shared bits of a mask, in buffers that are reused.
//!
//! Most masks live for one step of a join. Handing their buffers on keeps the allocator out of
//! that loop, and the buffer in the first-level cache. The rest are reused by the next batch, which
//! saves the system from mapping their pages again.
//!
//! A long mask stores only a *span* of its words. Those outside it count as zero, and are never touched.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

/// The words that a thread keeps for reuse: 256 MB.
const MOST_SPARE: usize = 32 << 20;
/// The words of a cache line. A vector load that straddles two lines takes twice as long.
const LINE: usize = 8;
/// A buffer for at least this many words has a header, and room to start them on a cache line. Chosen by hand.
const LONG: usize = 128;
/// The places in the header, and its length.
const STAMP: usize = 0;
const START: usize = 1;
const END: usize = 2;
const HEADER: usize = 3;
const EXTRA: usize = HEADER + LINE - 1;

thread_local! {
    static SPARE: RefCell<Vec<Rc<[u64]>>> = const { RefCell::new(Vec::new()) };
    static NEXT_STAMP: Cell<u64> = const { Cell::new(1) };
}

/// Indexes of words.
pub(super) type Span = Range<usize>;

/// The span that a mask of this many words stores for the worlds from `first` to `last`.
#[inline]
pub(super) fn span_of(length: usize, first: u32, last: u32) -> Span {
    match length < LONG {
        true => 0..length,
        false => {
            first as usize / 64 / LINE * LINE..((last as usize / 64 / LINE + 1) * LINE).min(length)
        }
    }
}

/// The words in both spans, which may be none.
#[inline]
pub(super) fn common(left: &Span, right: &Span) -> Span {
    left.start.max(right.start)..left.end.min(right.end)
}

#[inline]
pub(super) fn hull(left: &Span, right: &Span) -> Span {
    left.start.min(right.start)..left.end.max(right.end)
}

#[derive(Clone, Debug)]
pub struct Words(Rc<[u64]>);

impl Words {
    /// Words whose span `fill` must all overwrite, and what it returns.
    #[inline]
    pub(super) fn filled<T>(
        length: usize,
        span: Span,
        fill: impl FnOnce(&mut [u64]) -> T,
    ) -> (Words, T) {
        let size = if length < LONG { length } else { length + EXTRA };
        let spare = SPARE.with_borrow_mut(Vec::pop).filter(|spare| spare.len() == size);
        let mut words = Words(spare.unwrap_or_else(|| std::iter::repeat_n(0, size).collect()));
        let Some(all) = words.respan(&span) else { unreachable!("a spare buffer is not shared") };
        let result = fill(&mut all[span]);
        (words, result)
    }

    #[inline]
    fn is_long(&self) -> bool {
        self.0.len() >= LONG
    }

    /// The words of the whole mask.
    #[inline]
    pub(super) fn length(&self) -> usize {
        if self.is_long() { self.0.len() - EXTRA } else { self.0.len() }
    }

    /// The place of the first word in the buffer.
    #[inline]
    fn offset(&self) -> usize {
        let address = self.0.as_ptr().addr() / size_of::<u64>();
        if self.is_long() { (address + HEADER).next_multiple_of(LINE) - address } else { 0 }
    }

    #[inline]
    pub(super) fn span(&self) -> Span {
        if self.is_long() { self.0[START] as usize..self.0[END] as usize } else { 0..self.0.len() }
    }

    /// Some words within the span.
    #[inline]
    pub(super) fn part(&self, part: &Span) -> &[u64] {
        &self.0[self.offset()..][part.clone()]
    }

    /// The words of the span, and its first world.
    #[inline]
    pub(super) fn stored(&self) -> (&[u64], usize) {
        let span = self.span();
        (self.part(&span), 64 * span.start)
    }

    /// Sets the span and gives all words, if no other mask shares them.
    #[inline]
    fn respan(&mut self, span: &Span) -> Option<&mut [u64]> {
        let (offset, is_long) = (self.offset(), self.is_long());
        let buffer = Rc::get_mut(&mut self.0)?;
        if is_long {
            buffer[STAMP] = NEXT_STAMP.replace(NEXT_STAMP.get() + 1);
            (buffer[START], buffer[END]) = (span.start as u64, span.end as u64);
        }
        Some(&mut buffer[offset..])
    }

    /// Some words to change, for which the span grows if need be. Shared words are copied first.
    #[inline]
    pub(super) fn part_mut(&mut self, part: &Span) -> &mut [u64] {
        let (old, length) = (self.span(), self.length());
        if self.owners() > 1 {
            *self =
                Words::filled(length, old.clone(), |out| out.copy_from_slice(self.part(&old))).0;
        }
        let new = hull(&old, part);
        let Some(all) = self.respan(&new) else { unreachable!("the words are not shared") };
        if new != old {
            all[new.start..old.start].fill(0);
            all[old.end..new.end].fill(0);
        }
        &mut all[part.clone()]
    }

    /// Leaves the empty cache lines at both ends out of the span. Some word must not be zero.
    #[inline]
    pub(super) fn trim(&mut self) {
        let (words, first) = self.stored();
        if !self.is_long() || (words[0] != 0 && words[words.len() - 1] != 0) {
            return;
        }
        let is_empty = |line: &&[u64]| line.iter().fold(0, |any, word| any | word) == 0;
        let front = words.chunks(LINE).take_while(is_empty).count();
        let lines =
            words.len().div_ceil(LINE) - words.chunks(LINE).rev().take_while(is_empty).count();
        let span = first / 64 + front * LINE..first / 64 + words.len().min(lines * LINE);
        self.respan(&span);
    }

    /// For long words, a number that no others of this thread have had, and that changes whenever they may.
    #[inline]
    pub(super) fn stamp(&self) -> Option<u64> {
        self.is_long().then(|| self.0[STAMP])
    }

    #[inline]
    pub(super) fn is_same(&self, other: &Words) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub(super) fn owners(&self) -> usize {
        Rc::strong_count(&self.0)
    }
}

impl PartialEq for Words {
    #[inline]
    fn eq(&self, other: &Words) -> bool {
        self.is_same(other) || self.stored() == other.stored()
    }
}

impl Drop for Words {
    #[inline]
    fn drop(&mut self) {
        if self.owners() == 1 {
            // While a thread ends there is no one left to reuse the buffer.
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() * self.0.len() < MOST_SPARE {
                    spare.push(Rc::clone(&self.0));
                }
            });
        }
    }
}
