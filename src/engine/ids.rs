//! The indexes that the tables and the agenda share.

use crate::id::index_type;

index_type! {
    /// The index of a call in its tables.
    pub(super) struct CallId;
    /// The index of a state or an answer in its tables.
    pub(super) struct TupleId;
}
