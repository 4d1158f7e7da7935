//! Reads a ground graph as a network of variables, and compiles it to routines that a sampler can run.
//!
//! The `comparisons` and the `logic` of the graph are simplified under the evidence, which gives a
//! `stratum`. Its `usage` decides the `roles` of the variables. What can be removed is removed: a
//! `diagram` sums out choices and thresholded variables, and the linear `gaussian` block and the
//! `conjugate` priors are integrated.
//! What is left is the sampler's state. `assembly` puts the log density of that state on a tape, along
//! with the way back from a state to a draw of everything that the queries read.

mod assembly;
mod comparisons;
mod compiled;
mod conjugacy;
mod conjugate;
mod density;
mod diagram;
mod gaussian;
mod logic;
mod lowering;
mod model;
mod roles;
mod sites;
mod splits;
mod strata;
mod stratum;
mod summation;
mod usage;

pub use compiled::{BoundRoutine, TapedNetwork};
pub use model::GraphModel;
pub use roles::Parameterisation;
pub use sites::{ChoiceSite, SiteKind};
pub use strata::stratify;
pub use stratum::WorldStratum;
