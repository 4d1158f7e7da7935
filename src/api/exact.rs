//! Exact inference on a model.

use super::{Error, Model};
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::exact::SolverOptions;
use crate::plan;
use crate::report::Report;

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
        let ExactOptions { k_best, symbolic } = *options;
        self.run(|task, store, _| {
            let options = SolverOptions { k_best, symbolic, ..plan::options(&task.plan()) };
            plan::answer_exactly(task, store, &options).map_err(point_to_sampling)
        })
    }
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
