//! A tape for reverse-mode differentiation (Griewank and Walther, *Evaluating Derivatives*).
//!
//! A [`Tape`] records a computation, and simplifies it as it goes. The part that some results need is
//! then scheduled as a [`Routine`], in which instructions of one kind and depth form one loop, so that
//! the rows of a data set become columns. A [`Machine`] runs a routine: forwards for the values,
//! backwards for the gradient, or only downstream of a changed input.
//!
//! Truth is a number too, called a gate: it is positive where it holds, and its size says how far the
//! nearest comparison is from changing that. This lets a sampler approach a rare event by degrees.

mod builder;
mod fixpoint;
mod kernel;
mod lanes;
mod machine;
mod routine;

pub use builder::{Register, Tape};
pub use kernel::Opcode;
pub use machine::Machine;
pub use routine::{Address, Routine};

#[cfg(test)]
mod tests;
