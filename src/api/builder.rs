//! Collects the files and texts of a model, and loads them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source::SourceInput;
use super::{Error, ErrorKind, Facts, Model};
use crate::diagnostic::Sources;
use crate::limits::{Limits, Stop};
use crate::model::{HostPredicate, Loader, Mode, Supplied};
use crate::term::{Datum, Terms};
use crate::{executor, input};

/// The inputs of a [`Model`], and the bounds on its runs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    inputs: Vec<SourceInput>,
    pub(super) supplied: Vec<Supplied>,
    stand_ins: Vec<(PathBuf, Arc<str>)>,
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

    /// Adds facts that are given as values. They come after the clauses of all files and texts.
    pub fn facts(mut self, facts: &Facts) -> ModelBuilder {
        self.supplied.push(Supplied::Facts(Arc::clone(&facts.table)));
        self
    }

    /// Defines a predicate by a function. Its first arguments are the inputs, which must be bound at
    /// the call. The function gives the outputs of each solution, so none for a call that fails.
    ///
    /// Its answers are tabled, so it must give the same ones whenever it gets the same inputs. If
    /// its error ends a run, that is the [`source`](std::error::Error::source) of the run's.
    ///
    /// ```
    /// use sortes::{Datum, Model};
    ///
    /// let mut model = Model::builder()
    ///     .text("words.pl", "0.25::word(tea). short :- word(W), letters(W, 3). query(short).")
    ///     .predicate("letters", 1, 1, |inputs| match inputs {
    ///         [Datum::Atom(word)] => Ok(vec![vec![Datum::Integer(word.chars().count() as i64)]]),
    ///         _ => Err("expected a name".into()),
    ///     })
    ///     .build()?;
    /// assert_eq!(model.exact(&Default::default())?.results[0].probability, 0.25);
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn predicate<F>(mut self, name: &str, inputs: usize, outputs: usize, function: F) -> Self
    where
        F: Fn(&[Datum]) -> Result<Vec<Vec<Datum>>, Box<dyn std::error::Error + Send + Sync>>
            + Send
            + Sync
            + 'static,
    {
        let (name, function) = (name.to_owned(), Arc::new(function));
        self.supplied.push(Supplied::Predicate(HostPredicate { name, inputs, outputs, function }));
        self
    }

    /// Takes a text in the place of a file that the model names, which then need not exist. With the
    /// [`Model::sources`] of an earlier load, this loads the same model later or on another machine.
    pub fn stand_in(mut self, path: impl Into<PathBuf>, text: &str) -> ModelBuilder {
        self.stand_ins.push((path.into(), text.into()));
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
            loader.stand_in(&self.stand_ins);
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
            self.supplied.iter().for_each(|supplied| loader.add_supplied(supplied));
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
    input::read_text(path.as_ref()).map_err(Error::invalid)
}
