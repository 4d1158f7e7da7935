//! Sums over weighted worlds, which merge across batches, and the estimates that they give.
//!
//! Error bars come from the spread between *units* that are independent of each other: worlds for
//! likelihood weighting, batches for the particle filter, and chains for MCMC. Correlated particles
//! and draws are therefore never counted as independent.

mod float;
mod heaviest;
mod mixing;
mod moments;
mod quantiles;
mod reduction;
mod summary;
mod tally;
mod weighing;

pub use float::Float;
pub use heaviest::Heaviest;
pub use mixing::{Halves, Mixing};
pub use moments::Moments;
pub use quantiles::Sketch;
pub use reduction::Reduction;
pub use summary::{RowEstimate, Summary, ValueEstimate};
pub use tally::{RowTally, Tally, ValueTally, WeightSums};
