//! Prediction: hides a `target` in each example, `answer`s it from the rest, and scores the answers.
//! With `folds`, each fold is predicted by a model that is learned from the others.

mod answer;
mod folds;
mod options;
mod predictor;
mod shard;
mod target;

pub use options::{Folds, PredictOptions};
pub use predictor::Predictor;
