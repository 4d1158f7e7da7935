//! A tuple of ground terms as one integer, with its first column in the highest bits.

use crate::term::Term;

pub(super) trait Packed: Copy + Ord + 'static {
    const COLUMNS: usize;

    /// The columns that are not given are zero.
    fn pack(terms: impl Iterator<Item = Term>) -> Self;

    fn column(self, index: usize) -> Term;

    /// The largest tuple that has the same first columns.
    fn last_with_prefix(self, columns: usize) -> Self;
}

macro_rules! packed {
    ($($integer:ty),*) => {$(
        impl Packed for $integer {
            const COLUMNS: usize = (<$integer>::BITS / u32::BITS) as usize;

            #[inline]
            fn pack(terms: impl Iterator<Item = Term>) -> Self {
                let placed = terms.zip((0..Self::COLUMNS).rev());
                placed.fold(0, |tuple, (term, place)| tuple | Self::from(term.bits()) << (32 * place))
            }

            #[inline]
            fn column(self, index: usize) -> Term {
                Term::from_bits((self >> (32 * (Self::COLUMNS - 1 - index))) as u32)
            }

            #[inline]
            fn last_with_prefix(self, columns: usize) -> Self {
                self | Self::MAX.checked_shr(32 * columns as u32).unwrap_or(0)
            }
        }
    )*};
}

packed!(u64, u128);

/// The sorted tuples whose first columns are those of `prefix`.
#[inline]
pub(super) fn starting_with<T: Packed>(tuples: &[T], prefix: T, columns: usize) -> &[T] {
    let (rest, last) = (
        &tuples[tuples.partition_point(|&tuple| tuple < prefix)..],
        prefix.last_with_prefix(columns),
    );
    &rest[..rest.iter().take_while(|&&tuple| tuple <= last).count()]
}
