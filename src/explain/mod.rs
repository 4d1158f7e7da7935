//! Why an answer holds: its likeliest proofs, the likeliest world, and sums over other semirings.

mod algebraic;
mod captions;
mod polynomial;
mod proofs;

pub use algebraic::evaluate;
pub use captions::Captions;
pub use polynomial::polynomials;
pub use proofs::{explain, most_likely_world, solve_if_cheap};
