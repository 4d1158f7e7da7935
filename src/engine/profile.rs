//! Counts what each predicate costs, when a run is profiled.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::model::PredicateId;

/// What the rules of one predicate have cost, without the tabled predicates that they call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Different calls. Each batch of worlds and each grounding counts its own.
    pub calls: u64,
    /// Different answers to those calls.
    pub answers: u64,
    /// Steps of evaluation, with those of the built-ins and facts that the rules use.
    pub work: u64,
    pub time: Duration,
}

/// The counts of all threads. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Profile(Arc<Mutex<Vec<Counts>>>);

/// The share of one store. It joins the profile when the store is dropped.
#[derive(Debug)]
pub(super) struct Profiler {
    profile: Profile,
    counts: Vec<Counts>,
    /// The predicate that is running, and the work and the time at which it took over.
    running: Option<(PredicateId, u64, Instant)>,
}

fn entry(counts: &mut Vec<Counts>, index: usize) -> &mut Counts {
    counts.resize(counts.len().max(index + 1), Counts::default());
    &mut counts[index]
}

impl Profile {
    /// The counts of the stores that have been dropped, by [`PredicateId`].
    pub fn counts(&self) -> Vec<Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Clone for Profiler {
    fn clone(&self) -> Profiler {
        Profiler::new(&self.profile)
    }
}

impl Drop for Profiler {
    fn drop(&mut self) {
        let mut all = self.profile.0.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, own) in self.counts.iter().enumerate() {
            let total = entry(&mut all, index);
            total.calls += own.calls;
            total.answers += own.answers;
            total.work += own.work;
            total.time += own.time;
        }
    }
}

impl Profiler {
    pub(super) fn new(profile: &Profile) -> Profiler {
        Profiler { profile: profile.clone(), counts: Vec::new(), running: None }
    }

    pub(super) fn counts(&mut self, predicate: PredicateId) -> &mut Counts {
        entry(&mut self.counts, predicate.index())
    }

    #[cold]
    pub(super) fn switch(&mut self, next: Option<PredicateId>, work: u64) -> Option<PredicateId> {
        let now = Instant::now();
        let (last, from, since) =
            std::mem::replace(&mut self.running, next.map(|next| (next, work, now)))?;
        let counts = entry(&mut self.counts, last.index());
        counts.work += work.saturating_sub(from);
        counts.time += now - since;
        Some(last)
    }
}
