//! The diagnostics of a run: why it has no result, or why its result should not be trusted.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::Sampler;
use super::job::Job;
use super::rival::Rival;
use super::statistics::{Summary, Tally};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::model::Root;
use crate::task::RowShape;

// The bounds on R-hat and on Pareto k are conventional ones. The others are rules of thumb.
/// Below this effective sample size, even the error bars are unreliable.
pub const TOO_FEW_SAMPLES: f64 = 100.0;
/// The same for the independent batches of a particle filter, and the chains of MCMC.
const TOO_FEW_UNITS: f64 = 5.0;
/// Many short chains have a higher R-hat than a few long ones, so this is the older and looser convention.
const LARGEST_R_HAT: f64 = 1.1;
const LARGEST_PARETO_K: f64 = 0.7;
/// A share of the weight below this is too small to warn of.
const NEGLIGIBLE: f64 = 0.003;
/// A rival's world must be this many times as heavy as any of the run.
const RIVAL_LEAD: f64 = 10.0;
/// A message names at most this many literals of the evidence.
const MOST_BLAMED: usize = 4;

/// What a run was asked, as text, so that shards can store and compare it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunDescription {
    /// The method.
    pub sampler: Sampler,
    /// The seed.
    pub seed: u64,
    /// The queries as written.
    pub queries: Vec<String>,
    /// The evidence, in the order of evaluation.
    pub evidence: Vec<String>,
    /// Whether each literal of the evidence builds on those before, as readings over time do.
    pub is_sequence: bool,
}

/// Why a run has no result.
#[derive(Clone, Debug)]
pub struct SampleFailure {
    /// The reason.
    pub halt: Halt,
    /// If no world survived, the method most likely to find one.
    pub better: Option<Sampler>,
}

impl<T: Into<Halt>> From<T> for SampleFailure {
    fn from(reason: T) -> SampleFailure {
        SampleFailure { halt: reason.into(), better: None }
    }
}

impl RunDescription {
    pub(super) fn new(
        job: &Job<'_>,
        store: &mut Store,
        is_sequence: bool,
    ) -> Result<RunDescription, Halt> {
        let queries = job.queries.iter().map(|root| {
            RowShape::new(&job.plan, &mut store.terms, root, &root.variables)
                .map(|shape| shape.text)
        });
        let queries = queries.collect::<Result<_, _>>()?;
        let evidence =
            job.evidence.iter().map(|root| root.describe(job.plan.program, &store.terms)).collect();
        Ok(RunDescription {
            sampler: job.options.sampler,
            seed: job.options.seed,
            queries,
            evidence,
            is_sequence,
        })
    }

    /// The sampler that is likeliest to do better on this evidence. Hints name it, and `plan` tries it.
    pub fn better_sampler(&self) -> Sampler {
        match self.sampler {
            Sampler::Rejection => Sampler::LikelihoodWeighting,
            Sampler::LikelihoodWeighting if self.is_sequence => Sampler::Smc,
            Sampler::Mcmc => Sampler::Smc,
            _ => Sampler::Mcmc,
        }
    }

    fn advice(&self) -> &'static str {
        match self.better_sampler() {
            _ if self.evidence.is_empty() => "draw more samples with -n",
            Sampler::Smc if self.sampler == Sampler::Mcmc => {
                "draw more samples with -n, or try --method smc"
            }
            Sampler::Smc => "the evidence is a sequence, which suits --method smc",
            Sampler::Mcmc => {
                "try --method mcmc, which suits a posterior far from the prior, or draw more samples with -n"
            }
            _ => "`sortes sample --method lw` weighs the evidence instead of waiting for it",
        }
    }

    /// Adds a rival to the objections against a result, if it outweighs the samples.
    pub(super) fn weigh_rival(&self, summary: &mut Summary, rival: Option<Rival>) {
        let outweighs = |rival: &Rival| match rival.densities.cmp(&summary.densities) {
            Ordering::Equal if self.sampler == Sampler::LikelihoodWeighting => {
                let share = libm::exp(rival.log_weight - summary.log_total);
                share > NEGLIGIBLE.max(RIVAL_LEAD * summary.share_at(0).unwrap_or(0.0))
            }
            order => order.is_le(),
        };
        summary.objections.extend(rival.filter(outweighs).map(|Rival { variable, .. }| {
            (None, format!("the samples miss the best worlds of a branch that defines {variable}, so they cannot tell how likely that branch is; try --method mcmc, or narrower priors there"))
        }));
    }

    /// The estimates, unless the tally supports none. `roots` give the evidence its places, if they are at hand.
    pub(super) fn summarise(
        &self,
        tally: &Tally,
        roots: &[&Root],
    ) -> Result<Summary, SampleFailure> {
        let place = |error: Diagnostic, step: usize, remark: String| {
            roots
                .get(step)
                .into_iter()
                .fold(error, |error, root| error.also(root.span, remark.clone()))
        };
        let literal = |step: usize| self.evidence.get(step).map_or("", String::as_str);
        // A world that could not be weighed matters, unless some other world has fewer densities.
        let fewest = tally.steps.last().and_then(|step| step.fewest);
        let unweighed = tally.steps.iter().position(|step| {
            step.unweighed.is_some_and(|count| fewest.is_none_or(|fewest| count <= fewest))
        });
        if let Some(step) = unweighed {
            let error = Diagnostic::error(format!(
                "the observed continuous value in {} cannot be weighed",
                literal(step)
            ));
            return Err(place(error, step, String::new()).hint(match self.sampler {
                Sampler::Rejection => "no draw hits a continuous value exactly; `sortes sample --method lw` weighs it by its density",
                _ => "every proof must need this one value, and it must be a one-to-one function of a variable that nothing else has fixed; adding a noise term, or observing an interval, always works",
            }).into());
        }
        tally.summary().ok_or_else(|| {
            let mut culprits: Vec<(usize, u64)> = tally
                .steps
                .iter()
                .map(|step| step.failed)
                .enumerate()
                .filter(|&(_, failed)| failed > 0)
                .collect();
            let (total, last) =
                (culprits.iter().map(|culprit| culprit.1).sum::<u64>(), culprits.pop());
            culprits.sort_by_key(|&(step, failed)| (std::cmp::Reverse(failed), step));
            let blamed: Vec<(usize, u64)> =
                last.into_iter().chain(culprits).take(MOST_BLAMED).collect();
            let names: Vec<&str> = blamed.iter().map(|&(step, _)| literal(step)).collect();
            let error = Diagnostic::error(format!(
                "no sample of {} satisfies the evidence: they fail at {}",
                tally.samples,
                names.join(" or at ")
            ));
            let error = blamed.iter().fold(error, |error, &(step, failed)| {
                place(
                    error,
                    step,
                    format!("rules out {:.0}% of them", 100.0 * failed as f64 / total as f64),
                )
            });
            let error = error.hint(
                "if the evidence is impossible, `sortes exact` names the literals that clash",
            );
            SampleFailure {
                halt: error.hint(format!("if it is only rare: {}", self.advice())).into(),
                better: Some(self.better_sampler()),
            }
        })
    }
}

/// The reasons not to trust a result.
pub fn warnings(description: &RunDescription, summary: &Summary) -> Vec<String> {
    scoped_warnings(description, summary).into_iter().map(|(_, text)| text).collect()
}

/// Each warning with the query that it concerns, unless that is every one.
pub(super) fn scoped_warnings(
    description: &RunDescription,
    summary: &Summary,
) -> Vec<(Option<usize>, String)> {
    let advice = description.advice();
    let imprecise = (summary.imprecise > NEGLIGIBLE).then(|| {
        format!("{:.1}% of the weight is in worlds with a draw that is too small, or too close to another number, for a float to tell them apart; use less extreme parameters", 100.0 * summary.imprecise)
    });
    let general = [too_few(summary, advice), unmixed(summary, advice), imprecise];
    general
        .into_iter()
        .flatten()
        .map(|text| (None, text))
        .chain(summary.objections.clone())
        .collect()
}

fn too_few(summary: &Summary, advice: &str) -> Option<String> {
    if summary.effective_samples < TOO_FEW_SAMPLES {
        return Some(format!(
            "the effective sample size is only {:.1}, too small to trust the estimates or their error bars; {advice}",
            summary.effective_samples
        ));
    }
    if summary.effective_units < TOO_FEW_UNITS {
        return Some(format!(
            "the result rests on {:.1} independent runs in effect, too few to trust its error bars; draw more samples with -n",
            summary.effective_units
        ));
    }
    // Bounded weights can have a high k too. Their largest ones are then level, or too small to matter.
    let (first, tenth) = summary.share_at(0).zip(summary.share_at(9))?;
    let shape = (first > NEGLIGIBLE.max(2.0 * tenth)).then(|| summary.pareto_k())??;
    (shape > LARGEST_PARETO_K).then(|| {
        format!("the weights have a heavy tail (Pareto k {shape:.2}), so worlds that were not drawn may outweigh the others; {advice}")
    })
}

fn unmixed(summary: &Summary, advice: &str) -> Option<String> {
    let symptom = match (summary.r_hat?, summary.stranded) {
        (r_hat, _) if r_hat > LARGEST_R_HAT => format!("R-hat {r_hat:.2}"),
        (_, 0) => return None,
        (_, stranded) => format!("{stranded} of them stayed where the others do not go"),
    };
    Some(format!(
        "the chains disagree ({symptom}), so they have not explored the posterior; {advice}"
    ))
}
