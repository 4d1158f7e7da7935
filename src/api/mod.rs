//! The public interface: a [`Model`], and what can be asked of it.

mod answer;
mod builder;
mod check;
mod compiled;
mod data;
mod decide;
mod error;
mod exact;
mod explain;
mod import;
mod learn;
mod learned;
mod model;
mod predict;
mod sample;
mod source;
mod transform;
mod worlds;

pub use builder::{ModelBuilder, read_text};
pub use check::{Check, CheckOptions};
pub use compiled::{BatchOptions, Compiled};
pub use data::Facts;
pub use error::{Error, ErrorKind, Message, Place};
pub use exact::ExactOptions;
pub use learn::Examples;
pub use model::{Model, on_one_stack};
pub use transform::Stage;
pub use worlds::Worlds;
