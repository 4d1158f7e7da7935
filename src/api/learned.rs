//! Completes the result of learning with what only the model and the options know.

use super::Model;
use crate::learn::LearnOptions;
use crate::report::Learned;

impl Learned {
    pub(super) fn new(model: &Model, fitted: Learned, options: &LearnOptions) -> Learned {
        let approximation = match options.k_best {
            Some(count) => Some(format!("{count}-best proofs")),
            None => options.assume_observed.then(|| "observed atoms assumed in bodies".to_owned()),
        };
        let sources = model.sources().into_iter().map(|(name, text)| (name.into(), text.into()));
        Learned { approximation, warnings: model.warnings(), sources: sources.collect(), ..fitted }
    }
}
