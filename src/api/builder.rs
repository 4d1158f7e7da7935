//! Collects the files and texts of a model, and loads them.

use std::path::{Path, PathBuf};

use super::source::SourceInput;
use super::{Error, ErrorKind, Model};
use crate::diagnostic::Sources;
use crate::limits::{Limits, Stop};
use crate::model::{Loader, Mode};
use crate::term::Terms;
use crate::{executor, input};

/// The inputs of a [`Model`], and the bounds on its runs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    inputs: Vec<SourceInput>,
    limits: Limits,
    stop: Stop,
}

impl Model {
    /// A builder, for a model of several inputs or with other limits.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// Loads a file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Model, Error> {
        Model::builder().file(path.as_ref()).build()
    }

    /// Loads a program's text.
    pub fn from_text(text: &str) -> Result<Model, Error> {
        Model::builder().text("<model>", text).build()
    }
}

impl ModelBuilder {
    /// Adds a file.
    pub fn file(mut self, path: impl Into<PathBuf>) -> ModelBuilder {
        self.inputs.push(SourceInput::File(path.into()));
        self
    }

    /// Adds a text, which messages call `name`.
    pub fn text(mut self, name: &str, text: &str) -> ModelBuilder {
        self.inputs.push(SourceInput::text(name, text));
        self
    }

    /// Adds all that a stream holds, in any encoding that a file may have.
    pub fn reader(mut self, name: &str, stream: impl std::io::Read) -> ModelBuilder {
        self.inputs.push(SourceInput::reader(name, stream));
        self
    }

    /// Sets the bounds on size.
    pub fn limits(self, limits: Limits) -> ModelBuilder {
        ModelBuilder { limits, ..self }
    }

    /// Sets the signal that stops loading and every run.
    pub fn stop(self, stop: Stop) -> ModelBuilder {
        ModelBuilder { stop, ..self }
    }

    /// Reads and checks the inputs.
    pub fn build(&self) -> Result<Model, Error> {
        self.load(Mode::Inference)
    }

    /// What messages call the inputs.
    pub(super) fn input_names(&self) -> Vec<String> {
        self.inputs.iter().map(|input| input.name().into_owned()).collect()
    }

    pub(super) fn load(&self, mode: Mode) -> Result<Model, Error> {
        executor::run(|| {
            let (mut terms, mut sources) = (Terms::default(), Sources::default());
            let mut loader = Loader::new(&mut terms, &mut sources, &self.limits, &self.stop, mode);
            for input in &self.inputs {
                match input {
                    SourceInput::File(path) => loader.add_file(path),
                    SourceInput::Text { name, text: Ok(text) } => {
                        loader.add_text(name, text, Path::new(""))
                    }
                    SourceInput::Text { text: Err(error), .. } => {
                        return Err(Error::new(
                            ErrorKind::Invalid,
                            std::slice::from_ref(error),
                            &sources,
                        ));
                    }
                }
            }
            let (program, warnings) = loader.finish().map_err(|errors| {
                let kind = if self.stop.is_due() { ErrorKind::Stopped } else { ErrorKind::Invalid };
                Error::new(kind, &errors, &sources)
            })?;
            let (limits, stop, written) = (self.limits.clone(), self.stop.clone(), None);
            Ok(Model {
                program,
                terms,
                sources,
                warnings,
                limits,
                stop,
                has_run: false,
                written,
                profile: None,
            })
        })?
    }
}

/// The text of a file, in any encoding that a model may have.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    input::read_text(path.as_ref())
        .map_err(|error| Error::new(ErrorKind::Invalid, &[error], &Sources::default()))
}
