//! Bayesian networks and Markov logic clauses as programs.

use std::path::Path;

use super::{Error, ErrorKind, Model, read_text};
use crate::diagnostic::Sources;
use crate::import::import;

impl Model {
    /// The text of a program for a Bayesian network (`.bif`) or for Markov logic clauses (`.mln`).
    pub fn import_program(path: impl AsRef<Path>) -> Result<String, Error> {
        let (path, mut sources) = (path.as_ref(), Sources::default());
        let text = read_text(path)?;
        let file = sources.add(path.to_string_lossy(), text.as_str());
        import(&path.extension().unwrap_or_default().to_string_lossy(), file, &text)
            .map_err(|error| Error::new(ErrorKind::Invalid, &[error], &sources))
    }
}
