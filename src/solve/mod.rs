//! Exact inference on a program: grounds a task with proof tracking, and hands the graph to `exact`.

mod grounding;
mod refusal;

pub use grounding::{GroundRow, Grounding, ground};
pub use refusal::{explain_refusal, subsolve};
