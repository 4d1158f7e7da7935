//! The one error type of the library, and the messages that errors and warnings consist of.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, HostError, Sources};
use crate::engine::Halt;

/// Why a model could not be loaded or run. It displays as the messages that the command line prints.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    messages: Vec<Message>,
    cause: Option<HostError>,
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
        let cause = diagnostics.iter().find_map(|diagnostic| diagnostic.cause.clone());
        Error { kind, messages: messages.collect(), cause }
    }

    /// An error that has no place.
    pub(super) fn invalid(error: Diagnostic) -> Error {
        Error::new(ErrorKind::Invalid, &[error], &Sources::default())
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

impl std::error::Error for Error {
    /// The error of a [predicate's function](crate::ModelBuilder::predicate), if that ended the run.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_ref().map(|cause| &*cause.0 as _)
    }
}

/// An error or a warning. It displays as the command line prints it, with its source line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// What is wrong, in one line.
    pub message: String,
    /// Where, if it has a place.
    #[serde(flatten)]
    pub place: Option<Place>,
    /// What to do about it.
    pub hints: Vec<String>,
    #[serde(skip)]
    text: String,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The file, as it was named.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
}

impl Message {
    pub(super) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let place = diagnostic.places.first().map(|&(span, _)| {
            let (line, column) = sources.position(span);
            Place { file: sources.name(span.file).to_owned(), line, column }
        });
        Message {
            message: diagnostic.message.clone(),
            place,
            hints: diagnostic.hints.clone(),
            text: diagnostic.render(sources),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.text.trim_end())
    }
}
