//! The shared bits of a mask, in buffers that are reused.
//!
//! Most masks live for one step of a join. Handing their buffers on keeps the allocator out of
//! that loop, and the buffer in the first-level cache.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

/// The buffers that a thread keeps for reuse. A rule of thumb.
const MOST_SPARE: usize = 2048;

thread_local! {
    static SPARE: RefCell<Vec<Rc<[u64]>>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Debug, PartialEq)]
pub struct Words(Rc<[u64]>);

impl Words {
    /// Words that `fill` must all overwrite. None if it says that it set no bit.
    #[inline]
    pub(super) fn filled(length: usize, fill: impl FnOnce(&mut [u64]) -> bool) -> Option<Words> {
        let spare = SPARE.with_borrow_mut(Vec::pop).filter(|spare| spare.len() == length);
        let mut words = Words(spare.unwrap_or_else(|| std::iter::repeat_n(0, length).collect()));
        fill(words.owned()?).then_some(words)
    }

    /// The words, if no other mask shares them.
    #[inline]
    pub(super) fn owned(&mut self) -> Option<&mut [u64]> {
        Rc::get_mut(&mut self.0)
    }

    #[inline]
    pub(super) fn is_same(&self, other: &Words) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl Deref for Words {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        &self.0
    }
}

impl Drop for Words {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            // While a thread ends there is no one left to reuse the buffer.
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() < MOST_SPARE {
                    spare.push(Rc::clone(&self.0));
                }
            });
        }
    }
}
