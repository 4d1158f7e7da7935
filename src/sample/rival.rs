//! Looks for a rival explanation: a branch of the program that fits the evidence better than any sample shows.
//!
//! A branch with wide priors is drawn often, but hardly ever near the data. Its samples then weigh nothing,
//! whatever the branch is worth. So where the weights of a branch have collapsed, Markov chains climb
//! within each branch. If they reach worlds that outweigh those of the run, the run cannot be trusted.

use serde::{Deserialize, Serialize};

use super::job::Job;
use super::mcmc::{self, Summit};
use super::worlds::WorldBatch;
use super::{Sampler, pass, resampling};
use crate::engine::{Draw, Halt, Store};
use crate::model::describe_variable;

// These values are rules of thumb: no measurement of them is on record.
const TRIAL_WORLDS: usize = 2048;
/// The weights of a branch have collapsed if they are worth fewer worlds than this.
const COLLAPSED: f64 = 5.0;
/// A filter has dropped a branch that is left with less than this share of the weight.
const DROPPED: f64 = 1e-3;
/// Against a filter, a branch needs so many chains, and a lead of so much in the log weight.
const FEWEST_CHAINS: usize = 3;
const LEAD: f64 = 2.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rival {
    /// A variable whose definition belongs to the branch.
    pub variable: String,
    /// The weight that the branch's best world would have had in the run.
    pub densities: u32,
    pub log_weight: f64,
}

/// None for the samplers that need no such search. An error in a branch that the run never took is no
/// reason to fail.
pub fn find(job: &Job<'_>, store: &mut Store) -> Option<Rival> {
    let is_filter = job.options.sampler == Sampler::Smc;
    if !job.has_latent_reals || !(is_filter || job.options.sampler == Sampler::LikelihoodWeighting)
    {
        return None;
    }
    store.thaw();
    let branches =
        collapsed_branches(job, store, is_filter).ok().filter(|found| !found.is_empty())?;
    let summits = mcmc::climb(job, store, &branches).ok()?;
    let densities = summits.iter().map(|summit| summit.densities).min()?;
    let summits: Vec<&Summit> =
        summits.iter().filter(|summit| summit.densities == densities).collect();
    let best_of = |(branch, draw): (usize, &Draw)| {
        let weights = |is_inside: bool| {
            let chosen = summits.iter().filter(|summit| summit.branches[branch] == is_inside);
            let mut weights: Vec<f64> = chosen.map(|summit| summit.log_weight).collect();
            weights.sort_by(|a, b| b.total_cmp(a));
            weights
        };
        let (inside, outside) = (weights(true), weights(false));
        // The weight of a filter's particle is not that of a whole world, so chains are compared with chains.
        let leads = || {
            inside.len() >= FEWEST_CHAINS
                && outside.first().is_none_or(|best| inside[inside.len() / 2] > best + LEAD)
        };
        inside.first().filter(|_| !is_filter || leads()).map(|&weight| (weight, draw.name))
    };
    let (log_weight, name) =
        branches.iter().enumerate().filter_map(best_of).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Rival { variable: describe_variable(&store.terms, name), densities, log_weight })
}

/// The definitions of scalar variables whose worlds, in a trial, had too few good ones among them.
fn collapsed_branches(
    job: &Job<'_>,
    store: &mut Store,
    is_filter: bool,
) -> Result<Vec<Draw>, Halt> {
    let size = TRIAL_WORLDS.min(job.widest);
    job.with_trial_batch(store, &job.scattered, size, 8, |batch| {
        pass::condition(batch, &job.evidence, |batch| {
            if is_filter {
                resampling::resample_if_uneven(batch, size);
            }
        })?;
        let worlds: &mut WorldBatch<'_> = batch.annotation;
        let (shares, counted) = (worlds.shares(), worlds.with_fewest_densities());
        let mut definitions = worlds.definitions();
        definitions.retain(|(_, members)| {
            if counted.is_within(members) {
                return false;
            }
            let own = || members.worlds(shares.len()).map(|world| shares[world]);
            let (total, largest) = (own().sum::<f64>(), own().fold(f64::MIN_POSITIVE, f64::max));
            let squares: f64 = own().map(|share| (share / largest) * (share / largest)).sum();
            (total / largest) * (total / largest) <= COLLAPSED * squares
                || (is_filter && total < DROPPED)
        });
        Ok(definitions.into_iter().map(|(draw, _)| draw).collect())
    })
}
