//! Samplers on the ground graph, for posteriors that data have narrowed and for rare evidence.
//!
//! Drawing from the prior cannot find such a posterior, and interpreting the program for each proposal
//! is slow. So the graph is compiled once, to a `network` whose density has a gradient. Markov `chains`
//! move on it with the `kernels` that suit its variables, and `tempering` takes over where chains cannot
//! cross between modes or cannot reach the evidence. The `selection` between them rests on a pilot.
//!
//! A run consists of units, each with a random stream of its own, which are combined in a fixed order.
//! So neither threads nor shards can change a result.

mod chains;
mod context;
mod estimate;
mod export;
mod forward;
mod kernels;
mod network;
mod obstacle;
mod record;
mod report;
mod run;
mod selection;
mod shard;
mod survey;
mod tempering;
mod warm_up;

pub use forward::sample_forwards;
pub use obstacle::Obstacle;
pub use run::{Posterior, PosteriorJob};
pub use selection::Preference;
pub use shard::{is_part, merge_parts};
