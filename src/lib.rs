//! Probabilistic logic programming with discrete and continuous variables.
//!
//! A [`Model`] is a program in ProbLog's language, extended with random variables. Ask it for exact
//! answers, or for estimates where those are out of reach:
//!
//! ```
//! use sortes::{ExactOptions, Model, SampleOptions};
//!
//! let mut model = Model::from_text(
//!     "0.3::rain.
//!      temperature ~ gaussian(12, 3) :- rain.
//!      temperature ~ gaussian(18, 3) :- \\+rain.",
//! )?;
//! model.add_query("rain")?;
//! model.add_evidence("temperature ~= 15")?;
//!
//! // Fifteen degrees fit both kinds of weather equally well.
//! let exact = model.exact(&ExactOptions::default())?;
//! assert!((exact.results[0].probability - 0.3).abs() < 1e-12);
//!
//! let sampled = model.sample(&SampleOptions::default())?;
//! assert!((sampled.results[0].probability - 0.3).abs() < 0.01);
//! println!("{sampled}");
//! # Ok::<(), sortes::Error>(())
//! ```
//!
//! | To | Start from |
//! |---|---|
//! | Load a model | [`Model::from_file`], [`Model::from_text`], [`Model::builder`] |
//! | Change it | [`Model::add_clauses`], [`Model::add_facts`], [`Model::add_query`], [`Model::add_evidence`] |
//! | Define a predicate in Rust | [`ModelBuilder::predicate`] |
//! | Get a [`Report`] | [`Model::exact`], [`Model::sample`], [`Model::answer`] |
//! | Ask again quickly, with other evidence or probabilities | [`Model::compile`] |
//! | Learn parameters | [`ModelBuilder::learn`] |
//! | Predict and cross-validate | [`ModelBuilder::predict`] |
//! | Bound a run | [`Limits`], [`Stop`], [`Model::set_stop`] |
//!
//! Options and results are `#[non_exhaustive]`: start from `default()` and set the fields you need.
//! Nothing in the library prints.

mod algebra;
mod api;
mod builtin;
mod components;
mod decide;
mod diagnostic;
mod engine;
mod exact;
mod executor;
mod explain;
mod ground;
mod id;
mod import;
mod input;
mod integrate;
mod learn;
mod limits;
mod lint;
mod lookup;
mod magic;
mod model;
mod numeric;
mod paged;
mod plan;
mod posterior;
mod report;
mod sample;
mod syntax;
mod task;
mod term;
mod why_not;
mod work;

pub use api::{BatchOptions, Facts, on_one_stack};
pub use api::{Check, CheckOptions, Message, Place};
pub use api::{Compiled, Examples, read_text};
pub use api::{Error, ErrorKind, ExactOptions, Model, ModelBuilder, Stage, Worlds};
pub use learn::{Folds, LearnOptions, LearnProgress, NegativeWeight, PredictOptions};
pub use limits::{Limits, Stop};
pub use numeric::Semiring;
pub use report::{
    Answer, Component, Method, Page, Quantile, Report, Sampling, TextStyle, Value, csv_field,
};
pub use report::{
    Cause, Failure, Fold, Predicted, Prediction, PredictionScores, PriorTrial, QuotedClause,
};
pub use report::{Convergence, Decided, Learned, Optimiser, Parameter, Score, Strategy};
pub use report::{Evaluation, Event, Explained, Explanation, Proof, Step, Truth, World};
pub use sample::{DrawnAnswer, DrawnWorld, Progress, SampleOptions, Sampler};
pub use term::Datum;

/// Runs the examples of the manual's page on the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
