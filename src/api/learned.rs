//! Completes the result of learning with what only the model and the options know.

use rustc_hash::FxHashSet;

use super::Model;
use crate::learn::LearnOptions;
use crate::report::Learned;

impl Model {
    /// The warnings, without those that several examples have given alike.
    pub(super) fn distinct_warnings(&mut self) -> Vec<String> {
        let mut seen = FxHashSet::default();
        self.warnings
            .retain(|warning| seen.insert((warning.message.clone(), warning.places.clone())));
        self.warnings()
    }

    pub(super) fn owned_sources(&self) -> Vec<(String, String)> {
        self.sources().into_iter().map(|(name, text)| (name.into(), text.into())).collect()
    }
}

impl Learned {
    pub(super) fn new(model: &mut Model, fitted: Learned, options: &LearnOptions) -> Learned {
        let approximations = [
            options.k_best.map(|count| format!("{count}-best proofs")),
            options.proof_depth.map(|depth| format!("proofs of at most {depth} facts")),
            options.assume_observed.then(|| "observed atoms assumed in bodies".to_owned()),
        ];
        let approximation = approximations.into_iter().flatten().reduce(|a, b| format!("{a}, {b}"));
        Learned {
            approximation,
            warnings: model.distinct_warnings(),
            sources: model.owned_sources(),
            ..fitted
        }
    }
}
