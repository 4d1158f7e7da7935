//! Exact inference on a model.

use super::{Error, Model};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::exact::SolverOptions;
use crate::ground::ground;
use crate::plan::{exact_report, explain_refusal};
use crate::report::Report;
use crate::task::Task;

/// How to run [`Model::exact`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExactOptions {
    /// Count only so many of the likeliest proofs of each query, which gives a lower bound.
    pub k_best: Option<usize>,
    /// Also give each probability as a simplified expression.
    pub symbolic: bool,
}

impl Model {
    /// Answers the queries exactly, or says why that cannot be done. Never samples.
    pub fn exact(&mut self, options: &ExactOptions) -> Result<Report, Error> {
        self.run(|task, store, _| solve(task, store, options, None).map_err(point_to_sampling))
    }
}

pub(super) fn solve(
    task: &Task<'_>,
    store: &mut Store,
    options: &ExactOptions,
    budget: Option<u64>,
) -> Result<Report, Halt> {
    let grounding = ground(task, store)?;
    let (limits, stop) = (task.run_context.limits.clone(), task.run_context.stop.clone());
    let settings =
        SolverOptions { limits, stop, budget, k_best: options.k_best, symbolic: options.symbolic };
    let solution = crate::plan::solve(&grounding.problem, &settings)
        .map_err(|refusal| explain_refusal(task, &store.terms, refusal))?;
    Ok(Report { k_best: options.k_best, ..exact_report(&grounding.rows, &solution) })
}

pub(super) fn point_to_sampling(halt: Halt) -> Halt {
    let advise = |error: Box<Diagnostic>| {
        Box::new(error.hint("`sortes sample` estimates what exact inference cannot compute"))
    };
    match halt {
        Halt::NotExact(error) => Halt::NotExact(advise(error)),
        Halt::Limit(error) => Halt::Limit(advise(error)),
        other => other,
    }
}
