//! Exact inference on a program: grounds a task with proof tracking, and hands the graph to `exact`.

mod algebraic;
mod captions;
mod explain;
mod formulas;
mod grounding;
mod listing;
mod refusal;

pub use algebraic::evaluate;
pub use captions::Captions;
pub use explain::{explain, most_likely_world};
pub use grounding::{Grounding, ground, options};
pub use listing::list_ground;
pub use refusal::{describe_refusal, explain_refusal, subsolve};
