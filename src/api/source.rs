//! A file or a named text, as callers give models and examples.

use std::borrow::Cow;
use std::path::PathBuf;

use crate::diagnostic::Diagnostic;
use crate::input;

/// A stream that could not be read keeps its error until loading, which can report it.
#[derive(Clone, Debug)]
pub(super) enum Input {
    File(PathBuf),
    Text { name: String, text: Result<String, Diagnostic> },
}

impl Input {
    pub(super) fn text(name: &str, text: &str) -> Input {
        Input::Text { name: name.to_owned(), text: Ok(text.to_owned()) }
    }

    pub(super) fn reader(name: &str, stream: impl std::io::Read) -> Input {
        Input::Text { name: name.to_owned(), text: input::read_all(name, stream) }
    }

    /// What messages call it.
    pub(super) fn name(&self) -> Cow<'_, str> {
        match self {
            Input::File(path) => path.to_string_lossy(),
            Input::Text { name, .. } => name.into(),
        }
    }
}
