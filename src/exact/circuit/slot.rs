//! The numbered places that a circuit computes.

use crate::id::index_type;

index_type! {
    /// The place of one number in the evaluation of a circuit.
    pub struct Slot;
}

impl Slot {
    pub const ZERO: Slot = Slot::new(0);
    pub const ONE: Slot = Slot::new(1);

    /// The slot so many places further on.
    pub fn offset(self, places: usize) -> Slot {
        Slot::new(self.index() + places)
    }
}
