//! What the units of a run share: their random streams, their threads and their budget.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::kernels::RandomStream;
use super::obstacle::Obstacle;
use super::record::ColumnLayout;
use crate::executor;
use crate::limits::Stop;

/// The work after which a run settles for the precision that it has: a few seconds on one core.
pub const BUDGET: u64 = 5_000_000_000;

/// What a random stream is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Survey,
    WarmUp,
    Pilot,
    Unit,
}

#[derive(Clone, Copy)]
pub struct PosteriorContext<'a> {
    pub seed: u64,
    /// Tells the strata of a run apart.
    pub stratum: u64,
    pub threads: Option<NonZeroUsize>,
    pub stop: &'a Stop,
    pub layout: &'a ColumnLayout<'a>,
}

impl PosteriorContext<'_> {
    pub fn stream(&self, purpose: Purpose, index: u64) -> RandomStream {
        let mix = |state: u64, part: u64| SplitMix64::seed_from_u64(state).next_u64() ^ part;
        RandomStream::seed_from_u64(
            [self.stratum, purpose as u64, index].into_iter().fold(self.seed, mix),
        )
    }

    pub fn check_stop(&self) -> Result<(), Obstacle> {
        if self.stop.is_due() { Err(Obstacle::Stopped) } else { Ok(()) }
    }

    /// A result for each index, in order, computed on all threads.
    pub fn map<T: Send>(
        &self,
        indexes: Range<u64>,
        job: impl Fn(u64) -> Result<T, Obstacle> + Sync,
    ) -> Result<Vec<T>, Obstacle> {
        let mut results = Vec::new();
        executor::for_each_in_order(
            self.threads,
            indexes,
            &mut (),
            |(), (): &mut (), index| job(index),
            |_, result| {
                results.push(result);
                ControlFlow::Continue(())
            },
        )?;
        Ok(results)
    }
}
