//! Parameter learning, from entailment and from interpretations (Gutmann's thesis, 6 and 7).
//!
//! The `examples` are grounded with proof tracking and `compile`d once, to circuits whose inputs have
//! `weights` that depend on the `parameters`. One pass up and down the circuits gives the `objective`
//! and its derivative by each weight, which is all that either optimiser of `fit` needs.

mod compile;
mod examples;
mod fit;
mod integral;
mod learner;
mod objective;
mod options;
mod output;
mod parameters;
mod predict;
mod weights;

pub use examples::ExampleFile;
pub use learner::{Files, Learner};
pub use options::{LearnOptions, LearnProgress, NegativeWeight};
pub use predict::{Folds, PredictOptions, Predictor};
