//! Text to terms and back.

mod characters;
mod clause;
mod lexer;
mod mistakes;
mod operators;
mod parser;
mod quoting;
mod reader;
#[cfg(test)]
mod tests;
mod token;
mod writer;

pub use clause::{Clause, Located};
pub use quoting::atom as quoted_atom;
pub use reader::{Entry, Reader, parse_goal};
pub use writer::{Writer, brief};
