//! A file or a named text, as callers give models and examples.

use std::borrow::Cow;
use std::path::PathBuf;

use crate::diagnostic::Diagnostic;
use crate::input;

/// A stream that could not be read keeps its error until loading, which can report it.
#[derive(Clone, Debug)]
pub(super) enum SourceInput {
    File(PathBuf),
    Text { name: String, text: Result<String, Diagnostic> },
}

impl SourceInput {
    pub(super) fn text(name: &str, text: &str) -> SourceInput {
        SourceInput::Text { name: name.to_owned(), text: Ok(text.to_owned()) }
    }

    pub(super) fn reader(name: &str, stream: impl std::io::Read) -> SourceInput {
        SourceInput::Text { name: name.to_owned(), text: input::read_all(name, stream) }
    }

    /// What messages call it.
    pub(super) fn name(&self) -> Cow<'_, str> {
        match self {
            SourceInput::File(path) => path.to_string_lossy(),
            SourceInput::Text { name, .. } => name.into(),
        }
    }
}
