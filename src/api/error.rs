//! The one error type of the library.

use std::fmt;

use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::Halt;

/// Why a model could not be loaded or run. It displays as the messages that the command line prints.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    summary: String,
    text: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model, its data or its evidence is at fault.
    Invalid,
    /// The run outgrew one of its [`Limits`](crate::Limits).
    Limit,
    /// Exact inference cannot solve this model, although sampling may.
    NotExact,
    /// The time ran out, or the run was told to stop, before there was a result.
    Stopped,
}

impl Error {
    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The first message in one line, without its place.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    pub(super) fn new(kind: ErrorKind, diagnostics: &[Diagnostic], sources: &Sources) -> Error {
        let text: Vec<String> =
            diagnostics.iter().map(|diagnostic| diagnostic.render(sources)).collect();
        Error {
            kind,
            summary: diagnostics.first().map(|first| first.message.clone()).unwrap_or_default(),
            text: text.join("\n"),
        }
    }

    pub(super) fn from_halt(halt: Halt, sources: &Sources) -> Error {
        let (kind, diagnostic) = match halt {
            Halt::Invalid(error) => (ErrorKind::Invalid, *error),
            Halt::Limit(error) => (ErrorKind::Limit, *error),
            Halt::NotExact(error) => (ErrorKind::NotExact, *error),
            Halt::OverBudget => (
                ErrorKind::Limit,
                Diagnostic::error("exact inference needs more work than its budget allows"),
            ),
            Halt::Stopped => (
                ErrorKind::Stopped,
                Diagnostic::error("the run was stopped before it had a result")
                    .hint("give it more time with --timeout"),
            ),
        };
        Error::new(kind, &[diagnostic], sources)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Error {
        Error::new(
            ErrorKind::Limit,
            &[Diagnostic::error(format!("the system refused: {error}"))],
            &Sources::default(),
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.text.trim_end())
    }
}

impl std::error::Error for Error {}
