//! Prediction.

mod options;

pub use options::{Folds, PredictOptions};
