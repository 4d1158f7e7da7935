//! Exact inference on a discrete ground graph, by weighted model counting (Gutmann's thesis, 3.2).
//!
//! The relevant part of the graph becomes a `formula`, which is simplified under the evidence and
//! split into independent parts. Each part is compiled to a `circuit`, by a decision `diagram` or by
//! eliminating the variables of a `network`, and the circuit is evaluated over a semiring.

mod bounds;
mod circuit;
mod compile;
mod compiled_problem;
mod diagram;
mod discrete;
mod formula;
mod graphviz;
mod marginals;
mod modules;
mod network;
mod proofs;
mod readout;
mod solution;
#[cfg(test)]
mod tests;
mod world;

pub use bounds::{are_tight, bound_queries};
pub use circuit::{Circuit, Gradient, Input, Lanes, Rows};
pub use compile::Factors;
pub use compiled_problem::CompiledProblem;
pub use diagram::{Decision, DecisionId, Diagram};
pub use discrete::{
    check_faults, find_clash, is_discrete, nodes_below, roots, satisfiable, solve_discrete,
};
pub use graphviz::{Caption, graphviz};
pub use marginals::Marginals;
pub use proofs::{GroundProof, Statement, best_proofs, best_proofs_under, solve_k_best};
pub use solution::{AUTOMATIC_BUDGET, ExactAnswer, Refusal, Solution, SolverOptions, ValueSummary};
pub use world::most_likely_world;
