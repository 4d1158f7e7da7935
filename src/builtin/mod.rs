//! The predicates that are written in Rust.
//!
//! A built-in looks at its arguments and describes its [`Solutions`]; the engine carries them out.
//! To add one, write a function in the file of its topic and give it a row in that file's table.

mod arithmetic;
mod atoms;
mod context;
mod definition;
mod equality;
mod evaluate;
mod hosted;
mod inspection;
mod lists;
mod ordering;

pub use context::{Context, Misuse};
pub use definition::{Builtin, Solutions};
pub use evaluate::evaluate;
pub use hosted::HOSTED;

const TABLES: [&[Builtin]; 7] = [
    equality::TABLE,
    arithmetic::TABLE,
    inspection::TABLE,
    ordering::TABLE,
    lists::TABLE,
    atoms::TABLE,
    hosted::TABLE,
];

impl Builtin {
    pub fn all() -> impl Iterator<Item = &'static Builtin> {
        TABLES.into_iter().flatten()
    }
}
