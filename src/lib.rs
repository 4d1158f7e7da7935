//! Probabilistic logic programming with discrete and continuous variables.

mod api;
pub mod builtin;
pub mod diagnostic;
pub mod distribution;
pub mod engine;
pub mod exact;
pub mod ground;
mod id;
pub mod input;
mod learn;
pub mod limits;
mod lint;
mod lookup;
pub mod magic;
pub mod model;
mod report;
pub mod sample;
pub mod solve;
mod stack;
pub mod syntax;
pub mod task;
pub mod term;

pub use api::{Check, CheckOptions, Message, Place};
pub use api::{Error, ErrorKind, ExactOptions, Model, ModelBuilder, Stage, Worlds};
pub use api::{Examples, Learned, Parameter, Score};
pub use exact::Semiring;
use id::index_type;
pub use learn::{NegativeWeight, Optimiser, Options as LearnOptions, Progress as LearnProgress};
pub use limits::{Limits, Stop};
pub use report::{
    Answer, Component, Method, Quantile, Report, Sampling, TextStyle, Value, csv_field,
};
pub use report::{Evaluation, Event, Explained, Explanation, Proof, Step, Truth, World};
pub use sample::{DrawnAnswer, DrawnWorld, Progress, SampleOptions, Sampler};
