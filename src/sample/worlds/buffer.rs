//! A value for each world of a batch, in buffers that the next batch reuses.
//!
//! The allocator would hand the columns of a batch back to the system, and mapping their pages again takes
//! longer than the arithmetic on them.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::thread::LocalKey;

use crate::term::Term;

/// The bytes that a thread keeps for reuse, for each type of value.
const MOST_SPARE: usize = 128 << 20;

/// One float for each world. The entries of worlds that it was not computed for are arbitrary.
pub type FloatColumn = Rc<Buffer<f64>>;

/// A type whose buffers are reused.
pub trait Reused: Copy + 'static {
    fn spare() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>>;
}

macro_rules! reused {
    ($($value:ty),*) => {$(
        impl Reused for $value {
            fn spare() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>> {
                thread_local! {
                    static SPARE: RefCell<Vec<Vec<$value>>> = const { RefCell::new(Vec::new()) };
                }
                &SPARE
            }
        }
    )*};
}

reused!(f64, u32, Term);

#[derive(Debug, Default)]
pub struct Buffer<T: Reused>(Vec<T>);

impl<T: Reused> Buffer<T> {
    pub(super) fn filled(width: usize, value: T) -> Buffer<T> {
        Buffer::of(std::iter::repeat_n(value, width))
    }

    #[inline]
    pub(super) fn of(values: impl ExactSizeIterator<Item = T>) -> Buffer<T> {
        let spare =
            T::spare().with_borrow_mut(Vec::pop).filter(|spare| spare.len() == values.len());
        let mut buffer = spare.unwrap_or_default();
        buffer.clear();
        buffer.extend(values);
        Buffer(buffer)
    }
}

impl<T: Reused> Clone for Buffer<T> {
    fn clone(&self) -> Buffer<T> {
        Buffer::of(self.iter().copied())
    }
}

impl<T: Reused> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Reused> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Reused> Drop for Buffer<T> {
    fn drop(&mut self) {
        // While a thread ends there is no one left to reuse the buffer.
        let _ = T::spare().try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if !self.0.is_empty() && spare.len() * size_of_val(&self.0[..]) < MOST_SPARE {
                spare.push(std::mem::take(&mut self.0));
            }
        });
    }
}
