//! The one error type of the library.

use std::fmt;

use super::Message;
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::Halt;

/// Why a model could not be loaded or run. It displays as the messages that the command line prints.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    messages: Vec<Message>,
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
        self.messages.first().map_or("", |first| &first.message)
    }

    /// Each message with its place and its hints.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    pub(super) fn new(kind: ErrorKind, diagnostics: &[Diagnostic], sources: &Sources) -> Error {
        let messages = diagnostics.iter().map(|diagnostic| Message::new(diagnostic, sources));
        Error { kind, messages: messages.collect() }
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
        let texts: Vec<String> = self.messages.iter().map(Message::to_string).collect();
        out.write_str(&texts.join("\n\n"))
    }
}

impl std::error::Error for Error {}
