//! Text to terms and back.

mod clause;

pub use clause::{Clause, Located};
