//! Newtypes for the indexes of tables, so that one kind cannot stand in for another.

/// Declares `u32` newtypes with `new` and `index`.
macro_rules! index_type {
    ($($(#[$attribute:meta])* $visibility:vis struct $name:ident;)*) => {$(
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        $visibility struct $name(u32);

        impl $name {
            /// The id of the entry at this position.
            #[inline]
            pub const fn new(index: usize) -> $name {
                $name(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

pub(crate) use index_type;
