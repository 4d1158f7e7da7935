//! The refusal of a model that the integrator does not cover.

use crate::diagnostic::{Diagnostic, Span};
use crate::exact::Refusal;

pub fn unsupported(reason: &str, place: Option<Span>) -> Refusal {
    let error = Diagnostic::error(reason);
    Refusal::Unsupported(place.into_iter().fold(error, Diagnostic::at))
}
