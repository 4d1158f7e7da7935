//! Exact inference on a model.

use super::{Error, Model};
use crate::diagnostic::Sources;
use crate::engine::{Halt, Store, Wanted};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions, is_discrete};
use crate::explain::{Captions, polynomials};
use crate::plan;
use crate::report::Report;
use crate::task::Task;

/// How to run [`Model::exact`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExactOptions {
    /// Count only so many of the likeliest proofs of each query, which gives a lower bound.
    pub k_best: Option<usize>,
    /// Also give each probability as an expression: for a discrete model, a polynomial in the names
    /// of its facts.
    pub symbolic: bool,
    /// Give guaranteed [bounds](crate::Answer::bounds) on the answers that are out of reach, instead
    /// of an error. They take the place of `k_best`.
    pub bounds: bool,
    /// With `bounds`: go on until they are at most so far apart.
    pub precision: Option<f64>,
    /// With `bounds`: the most units of work to spend on them, of which ten million take about a
    /// second. The default is 25 million, or no bound if there is a `precision`.
    pub budget: Option<u64>,
}

impl Model {
    /// Answers the queries exactly, or says why that cannot be done. Never samples.
    pub fn exact(&mut self, options: &ExactOptions) -> Result<Report, Error> {
        let ExactOptions { k_best, symbolic, bounds, precision, budget } = *options;
        self.run(|task, store, sources| {
            if task.evidence.is_empty() && k_best.is_none() && !symbolic {
                store.wanted = Wanted::Marginals;
            }
            let options = SolverOptions { symbolic, ..plan::options(&task.plan()) };
            if !bounds {
                return solve(task, store, sources, &SolverOptions { k_best, ..options });
            }
            let budget = budget.or(precision.is_none().then_some(AUTOMATIC_BUDGET));
            plan::answer_with_bounds(task, store, &SolverOptions { budget, ..options }, precision)
        })
    }
}

fn solve(
    task: &Task<'_>,
    store: &mut Store,
    sources: &Sources,
    options: &SolverOptions,
) -> Result<Report, Halt> {
    let (grounding, mut solution) = plan::solve_task(task, store, options)?;
    let (problem, mut notes) = (&grounding.problem, Vec::new());
    if options.symbolic && options.k_best.is_none() && is_discrete(problem) {
        let captions = &mut Captions::new(task.program, &mut store.terms, sources, &problem.graph);
        let texts = polynomials(problem, captions, options);
        notes.extend(
            texts.contains(&None).then(|| "some polynomials are too long to print".to_owned()),
        );
        solution.answers.iter_mut().zip(texts).for_each(|(answer, text)| answer.expression = text);
    }
    Ok(Report { k_best: options.k_best, notes, ..plan::exact_report(&grounding.rows, &solution) })
}
