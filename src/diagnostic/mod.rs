//! Errors and warnings, with the places in the source that they speak of.

mod render;
mod source;

use std::sync::Arc;

pub use render::{is_unprintable, prefix};
pub use source::{FileId, Sources, Span};

/// Whether a diagnostic stops the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// The run goes on, but its result may not be what the author meant.
    Warning,
    /// The run stops.
    Error,
}

/// One message to the author of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// What is wrong, in one line that names the thing involved.
    pub message: String,
    /// The main place first, then related ones, each with a remark that may be empty.
    pub places: Vec<(Span, String)>,
    pub hints: Vec<String>,
    pub cause: Option<HostError>,
}

/// The error of a host program's function. It equals only its own clones.
#[derive(Clone, Debug)]
pub struct HostError(pub Arc<dyn std::error::Error + Send + Sync>);

impl PartialEq for HostError {
    fn eq(&self, other: &HostError) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for HostError {}

// Released code may rely on these for an `Error`. What is inside is only ever read.
impl std::panic::UnwindSafe for HostError {}
impl std::panic::RefUnwindSafe for HostError {}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Diagnostic {
        let (message, places, hints) = (message.into(), Vec::new(), Vec::new());
        Diagnostic { severity: Severity::Error, message, places, hints, cause: None }
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message) }
    }

    #[must_use]
    pub fn into_warning(self) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    #[must_use]
    pub fn at(mut self, span: Span) -> Diagnostic {
        self.places.insert(0, (span, String::new()));
        self
    }

    #[must_use]
    pub fn also(mut self, span: Span, remark: impl Into<String>) -> Diagnostic {
        self.places.push((span, remark.into()));
        self
    }

    #[must_use]
    pub fn caused_by(self, cause: Box<dyn std::error::Error + Send + Sync>) -> Diagnostic {
        Diagnostic { cause: Some(HostError(cause.into())), ..self }
    }

    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Diagnostic {
        self.hints.push(hint.into());
        self
    }
}

/// The candidate that is most like a misspelt name, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = name.chars().count().div_ceil(4).min(3);
    let scored = candidates.into_iter().map(|other| (strsim::osa_distance(name, other), other));
    scored.filter(|&(distance, _)| distance <= allowed).min().map(|(_, other)| other)
}
