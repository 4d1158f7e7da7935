//! Grounds as many of a task's queries as is worth it, and notices early when one has no end.

use crate::engine::{Halt, Store};
use crate::ground::{Grounding, GroundingScope, Stuck, ground_within, steps_of_some_worlds};
use crate::task::Task;

/// The steps that grounding may take before sampling is preferred: a few seconds' work.
const MOST_STEPS: u64 = 3_000_000;
// The values below are rules of thumb: no measurement of them is on record.
/// The steps that grounding gets at first: a base, and so many for each cell of the
/// program's terms, since much data explains a large grounding.
const FIRST_STEPS: (u64, u64) = (100_000, 20);
/// Grounding is worth so many times the steps of the scout's worlds.
const SCOUT_MULTIPLE: u64 = 12;
/// If those take more steps than this, sampling is costly too.
const MOST_SCOUT_STEPS: u64 = 100_000;
/// After a query without an end, the later ones get this share of its steps.
const LATER_SHARE: u64 = 4;
/// After so many queries have failed, those behind the last are given up too.
const MOST_FAILURES: usize = 8;

/// The grounding of some queries.
pub struct PartialGrounding {
    /// None if the evidence cannot be grounded, or no query can.
    pub grounding: Option<Grounding>,
    /// The indexes of the queries that it lacks.
    pub skipped: Vec<usize>,
    /// Why the first of those failed.
    pub reason: Option<Halt>,
}

pub fn ground_what_is_worth_it(
    task: &Task<'_>,
    store: &mut Store,
) -> Result<PartialGrounding, Halt> {
    let (mut scope, mut reason) = (GroundingScope::default(), None);
    let first = FIRST_STEPS.0 + FIRST_STEPS.1 * store.terms.cells() as u64;
    let (mut steps, mut has_scouted, mut has_overrun) = (first.min(MOST_STEPS), false, false);
    let grounding = loop {
        let outcome = with_budget(store, steps, |store| ground_within(task, store, &scope));
        let Stuck { query, steps_before, halt } = match outcome {
            Ok(grounding) => break Some(grounding),
            Err(Stuck { halt: halt @ (Halt::Invalid(_) | Halt::Stopped), .. }) => return Err(halt),
            Err(stuck) => stuck,
        };
        let overran = matches!(halt, Halt::OverBudget);
        if overran && steps < MOST_STEPS && !std::mem::replace(&mut has_scouted, true) {
            let deserved = deserved_steps(task, store);
            if deserved > (2 * steps).min(MOST_STEPS - 1) {
                steps = deserved;
                continue;
            }
        }
        reason.get_or_insert(halt);
        let Some(query) = query else { break None };
        let gives_up = scope.skipped.len() >= MOST_FAILURES || (overran && has_overrun);
        let later = (query + 1..task.queries.len()).filter(|_| gives_up);
        scope.skipped.extend([query].into_iter().chain(later));
        if overran {
            (steps, has_overrun) = (steps_before + steps / LATER_SHARE, true);
        }
        if (0..task.queries.len()).all(|query| scope.skipped.contains(&query)) {
            break None;
        }
    };
    let skipped =
        if grounding.is_some() { scope.skipped } else { (0..task.queries.len()).collect() };
    Ok(PartialGrounding { grounding, skipped, reason })
}

/// Runs an evaluation that halts after so many steps.
pub fn with_budget<T>(store: &mut Store, steps: u64, evaluate: impl FnOnce(&mut Store) -> T) -> T {
    store.budget = store.work.saturating_add(steps);
    let result = evaluate(store);
    store.budget = u64::MAX;
    result
}

/// If single worlds end quickly, a grounding that goes on is endless or much dearer than sampling.
fn deserved_steps(task: &Task<'_>, store: &mut Store) -> u64 {
    let scout = |store: &mut Store| steps_of_some_worlds(task, store);
    let steps = with_budget(store, MOST_SCOUT_STEPS, scout);
    steps.map_or(MOST_STEPS, |steps| steps * SCOUT_MULTIPLE)
}
