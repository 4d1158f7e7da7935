//! The choices that a user has in prediction.

use crate::learn::options::LearnOptions;
use crate::sample::SampleOptions;

/// How to run [`ModelBuilder::predict`](crate::ModelBuilder::predict).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PredictOptions {
    /// A variable of the target, for exactly one value of which the target holds. The probabilities
    /// of those alternatives are scaled to sum to 1.
    pub one_of: Option<String>,
    /// How to split the examples for cross-validation. Without it, the model is used as it is.
    pub folds: Option<Folds>,
    /// Prior weights to choose from for each fold, by a cross-validation of the other folds. If there
    /// are none, that of `learning` is used.
    pub prior_weights: Vec<f64>,
    /// How each fold's model is learned. Its closed world and its threads also apply without folds.
    pub learning: LearnOptions,
    /// How to sample where exact inference is out of reach.
    pub sampling: SampleOptions,
}

/// A way to split examples into folds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Folds {
    /// So many folds of equal size, drawn with the seed of learning.
    Random(usize),
    /// The name of a column, or a goal that binds the variable `Fold`. The goal may share variables
    /// with the target, and then splits the targets within an example.
    By(String),
}
