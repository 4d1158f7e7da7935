//! Checks a sampler's estimate of rare evidence against the exact value, where that is cheap.
//!
//! Lookahead may force one explanation of the evidence while a likelier one needs a long run of ordinary
//! values. No weight shows that, but the estimate of the evidence then falls short.

use super::exact::{options, solve};
use super::grounding::with_budget;
use crate::engine::Store;
use crate::exact::SolverOptions;
use crate::ground::{GroundingScope, ground_within};
use crate::report::Report;
use crate::task::Task;

// These are chosen by hand.
/// If so many plain draws would fit the evidence, no explanation that matters can have been missed.
const COMMON: f64 = 100.0;
/// The steps of grounding and the units of solving: each some tens of milliseconds.
const BUDGET: (u64, u64) = (100_000, 300_000);
/// A log evidence is too low if it misses by so many standard errors, and by so much more.
const MARGIN: (f64, f64) = (6.0, 0.005);

/// Puts a report without warnings in doubt if its samples have missed a part of the evidence. The store must be thawed.
pub fn audit(task: &Task<'_>, store: &mut Store, report: &mut Report) {
    let Some(missed) = missed_share(task, store, report) else { return };
    report.warnings.push(format!(
        "the samples miss {:.0}% of the evidence's probability, so some explanation of it was never drawn",
        100.0 * missed
    ));
    report.results.iter_mut().for_each(|row| (row.in_doubt, row.bounds) = (true, None));
}

fn missed_share(task: &Task<'_>, store: &mut Store, report: &Report) -> Option<f64> {
    let (run, estimate) = (report.sampling.as_ref()?, report.log_evidence?);
    let is_rare = estimate < libm::log(COMMON / run.samples as f64);
    (is_rare && report.warnings.is_empty() && !task.evidence.is_empty()).then_some(())?;
    let scope = GroundingScope { skipped: (0..task.queries.len()).collect(), ..Default::default() };
    let grounding =
        with_budget(store, BUDGET.0, |store| ground_within(task, store, &scope)).ok()?;
    let (budget, worth) = (Some(BUDGET.1), Some(BUDGET.1));
    let bounded = SolverOptions { budget, worth, ..options(&task.plan()) };
    let gap = solve(&grounding.problem, &bounded).ok()?.log_evidence - estimate;
    (gap > MARGIN.0 * run.log_evidence_std_error? + MARGIN.1).then(|| -libm::expm1(-gap))
}
