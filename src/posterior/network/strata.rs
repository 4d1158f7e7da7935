//! Finds the choices between models, and gives each of their outcomes a stratum of its own.
//!
//! Under a wide prior, a chain in the simpler model may never meet the narrow region in which the other
//! one fits. So each model is sampled apart, and they are weighed by their evidence.

use rustc_hash::FxHashSet;

use super::model::GraphModel;
use super::stratum::WorldStratum;
use super::usage::{ReachedBy, ReadBy, Usage};
use crate::ground::ChoiceId;

/// Each stratum is a run of its own. These bounds are chosen by hand, to keep all runs within seconds.
const MOST_STRATA: usize = 32;
const MOST_OUTCOMES: usize = 12;
/// So many choices are examined, earliest first. Each costs a few passes over the graph.
const MOST_CANDIDATES: usize = 8;

/// A stratum, with the choices between models that it could not be split on. Those are sampled
/// rather than summed, so that chains can start in different models.
pub type MarkedStratum = (WorldStratum, Vec<ChoiceId>);

/// Strata that exclude each other, and together hold all worlds of one.
pub fn stratify(model: &GraphModel<'_>, whole: WorldStratum) -> Vec<MarkedStratum> {
    let (mut pending, mut strata) = (std::collections::VecDeque::from([whole]), Vec::new());
    while let Some(stratum) = pending.pop_front() {
        if stratum.is_empty() {
            continue;
        }
        let room = MOST_OUTCOMES.min(MOST_STRATA.saturating_sub(strata.len() + pending.len()));
        let choices = model_choices(model, &stratum);
        match choices.iter().find(|&&choice| model.possible_outcomes(choice).len() <= room) {
            Some(&choice) => {
                let given = |outcome| stratum.given(&model.comparisons, choice, outcome);
                pending.extend(model.possible_outcomes(choice).into_iter().map(given));
            }
            None => strata.push((stratum, choices)),
        }
    }
    strata
}

/// The choices whose outcome decides which variables the evidence depends on.
fn model_choices(model: &GraphModel<'_>, stratum: &WorldStratum) -> Vec<ChoiceId> {
    let usage = Usage::new(&model.comparisons, stratum, &[]);
    if !usage.variables.contains(&ReadBy::Others) {
        return Vec::new();
    }
    let reached = |by: &dyn Fn(ReachedBy) -> bool| -> Vec<ChoiceId> {
        (0..usage.choices.len())
            .filter(|&choice| by(usage.choices[choice]))
            .map(ChoiceId::new)
            .collect()
    };
    let mut candidates = reached(&|by| by != ReachedBy::Nothing);
    if candidates.len() > MOST_CANDIDATES {
        candidates = reached(&|by| by == ReachedBy::Several);
        candidates.truncate(MOST_CANDIDATES);
    }
    let decides = |&choice: &ChoiceId| {
        let mut outcomes = model.possible_outcomes(choice);
        if outcomes.len() > MOST_OUTCOMES {
            // The ends of a long range are often degenerate, as a change point before the first row is.
            outcomes = vec![outcomes[outcomes.len() / 4], outcomes[outcomes.len() * 3 / 4]];
        }
        let parts =
            outcomes.into_iter().map(|outcome| stratum.given(&model.comparisons, choice, outcome));
        let read = |part: WorldStratum| -> Vec<bool> {
            let own = Usage::new(&model.comparisons, &part, &[]).variables;
            own.iter()
                .zip(&usage.variables)
                .map(|(own, all)| *own != ReadBy::Nothing && *all == ReadBy::Others)
                .collect()
        };
        parts.filter(|part| !part.is_empty()).map(read).collect::<FxHashSet<_>>().len() > 1
    };
    candidates.into_iter().filter(decides).collect()
}
