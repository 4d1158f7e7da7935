//! Why the samplers on the ground graph give no answer.

use crate::diagnostic::Diagnostic;

#[derive(Clone, Debug)]
pub enum Obstacle {
    /// They do not cover the model, for this reason. A sampler that interprets the program may.
    Unsupported(&'static str),
    /// The model is ill defined in a world that was drawn.
    Fault(Diagnostic),
    /// The run was told to stop before it had an estimate.
    Stopped,
}
