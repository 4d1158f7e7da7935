//! How well the chains of some groups have mixed on one quantity.

use serde::{Deserialize, Serialize};

use super::Moments;
use crate::numeric::ChainDiagnostics;

/// The R-hat of chains that differ and never move is infinite, which JSON cannot hold.
const NEVER_MOVED: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mixing {
    /// The rank-normalised split R-hat, the worst of any group. Zero if the quantity never varied.
    pub r_hat: f64,
    /// The effective sizes, summed over the groups.
    pub bulk: f64,
    pub tail: f64,
    /// The chains that spent their whole second half where the others hardly ever go. R-hat is an average
    /// over the chains, and so misses one among hundreds.
    pub stranded: u64,
}

impl Mixing {
    /// From the draws of some of a group's chains, which stand for `factor` times as many.
    pub fn new(chains: &[Vec<f64>], factor: f64, stranded: usize) -> Mixing {
        let blank = Mixing { stranded: stranded as u64, ..Mixing::default() };
        ChainDiagnostics::of(chains).map_or(blank, |found| Mixing {
            r_hat: found.r_hat.min(NEVER_MOVED),
            bulk: (found.bulk * factor).max(0.0),
            tail: (found.tail * factor).max(0.0),
            ..blank
        })
    }

    pub fn merge(&mut self, other: Mixing) {
        *self = Mixing {
            r_hat: self.r_hat.max(other.r_hat),
            bulk: self.bulk + other.bulk,
            tail: self.tail + other.tail,
            stranded: self.stranded + other.stranded,
        };
    }

    pub fn diagnostics(self) -> Option<ChainDiagnostics> {
        (self.r_hat > 0.0).then_some(ChainDiagnostics {
            r_hat: self.r_hat,
            bulk: self.bulk,
            tail: self.tail,
        })
    }
}

/// What shards of version 1 hold instead: the sums of the classical split R-hat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub struct Halves {
    /// The means of the half chains, each with weight one.
    pub means: Moments,
    /// The sum of their variances.
    #[serde(with = "super::float")]
    variances: f64,
}

impl Halves {
    pub fn merge(&mut self, other: Halves) {
        self.means.merge(other.means);
        self.variances += other.variances;
    }

    /// The square root of the ratio of the total variance to that within half chains.
    pub fn r_hat(self) -> f64 {
        match self.means.spread {
            0.0 => 1.0,
            between => (1.0 + between / self.variances).sqrt().min(NEVER_MOVED),
        }
    }
}
