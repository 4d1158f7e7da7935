//! Learning a model's parameters from examples.

use std::path::{Path, PathBuf};

use super::source::SourceInput;
use super::{Error, ErrorKind, Model, ModelBuilder};
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::{Halt, Store};
use crate::learn::{ExampleFile, Files, LearnOptions, Learner};
use crate::model::Mode;
use crate::plan::subsolve;
use crate::report::Learned;
use crate::task::RunContext;
use crate::term::Meter;
use crate::{executor, input};

/// The files and texts of some examples. One whose name ends in `.csv`, `.tsv` or `.xlsx` is a table.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Examples {
    training: Vec<SourceInput>,
    test: Vec<SourceInput>,
}

impl Examples {
    /// Adds a file.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Examples {
        self.training.push(SourceInput::File(path.into()));
        self
    }

    /// Adds a text, which messages call `name`.
    pub fn text(mut self, name: &str, text: &str) -> Examples {
        self.training.push(SourceInput::text(name, text));
        self
    }

    /// Adds all that a stream holds, in any encoding that a file may have.
    pub fn reader(mut self, name: &str, stream: impl std::io::Read) -> Examples {
        self.training.push(SourceInput::reader(name, stream));
        self
    }

    /// Adds examples that are not learned from, but scored under the result.
    pub fn held_out(mut self, others: Examples) -> Examples {
        self.test.extend(others.training.into_iter().chain(others.test));
        self
    }
}

fn load(inputs: &[SourceInput], sources: &mut Sources) -> Result<Vec<ExampleFile>, Diagnostic> {
    let load = |input: &SourceInput| {
        let name = input.name().into_owned();
        let ending = Path::new(&name).extension().unwrap_or_default().to_ascii_lowercase();
        let is_table = ["csv", "tsv", "xlsx"].iter().any(|&known| ending == known);
        let text = match input {
            SourceInput::File(path) if is_table => input::read_table(path, None)?,
            SourceInput::File(path) => input::read_text(path)?,
            SourceInput::Text { text, .. } => text.clone()?,
        };
        let file = sources.add(name, text);
        Ok(if is_table { ExampleFile::Table(file) } else { ExampleFile::Clauses(file) })
    };
    inputs.iter().map(load).collect()
}

impl ModelBuilder {
    /// Fits the model's `t(...)` parameters: by maximum likelihood to blocks of `evidence`, or by
    /// least squares to clauses `example(Goal, Probability)`.
    ///
    /// ```
    /// use sortes::{Examples, LearnOptions, Model};
    ///
    /// let tosses = Examples::default().text("tosses.csv", "heads\nyes\nno\nyes\nyes\n");
    /// let coin = Model::builder().text("coin.pl", "t(_)::heads.");
    /// let learned = coin.learn(&tosses, &LearnOptions::default())?;
    /// assert_eq!(learned.program, "0.75::heads.\n");
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn learn(&self, examples: &Examples, options: &LearnOptions) -> Result<Learned, Error> {
        let (mut model, files) = self.load_with(examples, Mode::Learning)?;
        executor::run_in_pool(options.threads, || model.learn(&files, options))?
            .map_err(|halt| Error::from_halt(halt, &model.sources))
    }

    /// Loads the model, and adds the texts of some examples to its sources.
    pub(super) fn load_with(
        &self,
        examples: &Examples,
        mode: Mode,
    ) -> Result<(Model, Files), Error> {
        let mut model = self.load(mode)?;
        let names = self.input_names();
        let own = model
            .sources
            .files()
            .filter(|&file| names.iter().any(|name| name == model.sources.name(file)));
        let own = own.collect();
        let files = load(&examples.training, &mut model.sources).and_then(|training| {
            Ok(Files { model: own, training, test: load(&examples.test, &mut model.sources)? })
        });
        let files =
            files.map_err(|error| Error::new(ErrorKind::Invalid, &[error], &model.sources))?;
        Ok((model, files))
    }
}

impl Model {
    fn learn(&mut self, files: &Files, options: &LearnOptions) -> Result<Learned, Halt> {
        let run_context =
            RunContext { limits: &self.limits, stop: &self.stop, subsolver: subsolve };
        self.terms.meter = Meter::allowing(self.limits.term_size);
        let mut store = Store::new(std::mem::take(&mut self.terms));
        let (program, warnings) = (&mut self.program, &mut self.warnings);
        let outcome = Learner {
            program,
            store: &mut store,
            sources: &self.sources,
            warnings,
            run_context,
            options,
        }
        .learn(files)?;
        self.terms = store.terms;
        Ok(Learned::new(self, outcome, options))
    }
}
