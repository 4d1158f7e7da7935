//! Markov kernels on the state of a network. Each leaves its target distribution as it is.

mod dual_averaging;
mod metric;
mod metropolis;
mod nuts;
mod walker;
mod warp;

pub use dual_averaging::DualAveraging;
pub use metric::Metric;
pub use metropolis::{Reference, SiteScales};
pub use nuts::Nuts;
pub use walker::{Level, RandomStream, StateScore, Walker};
pub use warp::Warp;
