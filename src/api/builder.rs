//! Collects the files and texts of a model, and loads them.

use std::path::{Path, PathBuf};

use super::source::Input;
use super::{Error, ErrorKind, Model};
use crate::diagnostic::Sources;
use crate::limits::{Limits, Stop};
use crate::model::{Loader, Mode};
use crate::term::Terms;
use crate::{input, stack};

/// The inputs of a [`Model`], and the bounds on its runs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    inputs: Vec<Input>,
    limits: Limits,
    stop: Stop,
}

impl ModelBuilder {
    /// Adds a file.
    pub fn file(mut self, path: impl Into<PathBuf>) -> ModelBuilder {
        self.inputs.push(Input::File(path.into()));
        self
    }

    /// Adds a text, which messages call `name`.
    pub fn text(mut self, name: &str, text: &str) -> ModelBuilder {
        self.inputs.push(Input::text(name, text));
        self
    }

    /// Adds all that a stream holds, in any encoding that a file may have.
    pub fn reader(mut self, name: &str, stream: impl std::io::Read) -> ModelBuilder {
        self.inputs.push(Input::reader(name, stream));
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
        stack::with_room(|| {
            let (mut terms, mut sources) = (Terms::default(), Sources::default());
            let mut loader = Loader::new(&mut terms, &mut sources, &self.limits, &self.stop, mode);
            for input in &self.inputs {
                match input {
                    Input::File(path) => loader.add_file(path),
                    Input::Text { name, text: Ok(text) } => {
                        loader.add_text(name, text, Path::new(""))
                    }
                    Input::Text { text: Err(error), .. } => {
                        return Err(Error::new(
                            ErrorKind::Invalid,
                            std::slice::from_ref(error),
                            &sources,
                        ));
                    }
                }
            }
            match loader.finish() {
                Ok((program, warnings)) => Ok(Model::new(
                    program,
                    terms,
                    sources,
                    warnings,
                    self.limits.clone(),
                    self.stop.clone(),
                )),
                Err(errors) => Err(Error::new(
                    if self.stop.is_due() { ErrorKind::Stopped } else { ErrorKind::Invalid },
                    &errors,
                    &sources,
                )),
            }
        })?
    }
}

/// The text of a file, in any encoding that a model may have.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    input::read_text(path.as_ref())
        .map_err(|error| Error::new(ErrorKind::Invalid, &[error], &Sources::default()))
}
