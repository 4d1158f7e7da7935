//! Sampling: likelihood weighting, rejection, a particle filter and MCMC, all on batches of worlds.
//!
//! The first two follow Gutmann's thesis, section 5.2. A small pilot run decides how wide a batch is and
//! where to look ahead, and which unlikely values to take on purpose. Batch `i` then draws from a random stream of its own, and the batches' tallies are
//! summed in a fixed order. So the result is the same whichever threads or machines evaluate them.

mod batches;
mod diagnostics;
mod export;
mod job;
mod mcmc;
mod options;
mod pass;
mod pilot;
mod probe;
mod report;
mod resampling;
mod rival;
mod run;
mod shard;
mod statistics;
mod width;
mod worlds;

pub use diagnostics::SampleFailure;
pub use export::{DrawnAnswer, DrawnWorld};
pub use options::{SampleOptions, Sampler};
pub use report::sample_report;
pub use run::{Progress, Sampled, draw_worlds, sample};
pub use shard::{merge_shards, sample_shard};
pub use statistics::{RowEstimate, ValueEstimate};
