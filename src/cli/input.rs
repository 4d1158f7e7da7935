//! Loads the model that the command line names.

use std::io::{IsTerminal, Read};
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;

use clap::Args;
use sortes::{Model, ModelBuilder, Stop};

use super::arguments::Common;
use super::output::CommandError;
use super::progress;
use super::terminal::tell;

/// The files of a model, and changes to what it asks.
#[derive(Debug, Args)]
pub struct ModelFiles {
    /// The files of the model; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Ask this instead of the files' queries; may repeat
    #[arg(short, long, value_name = "GOAL")]
    pub query: Vec<String>,
    /// Add this evidence, such as `rain`, `\+rain` or `x ~= 2.5`; may repeat
    #[arg(short, long, value_name = "LITERAL")]
    pub evidence: Vec<String>,
    /// Print each predicate's calls, answers, work and time on standard error
    #[arg(long)]
    pub profile: bool,
}

/// Standard input. If it is a terminal, the spinner stops so that it does not garble the typing.
pub fn standard_input() -> impl Read {
    if std::io::stdin().is_terminal() {
        progress::finish();
    }
    std::io::stdin().lock()
}

/// A builder with these files and the common limits.
pub fn builder(files: &[PathBuf], common: &Common, stop: &Stop) -> ModelBuilder {
    let builder = Model::builder().limits(common.limits.to_limits()).stop(stop.clone());
    files.iter().fold(builder, |builder, path| match path.as_os_str() == "-" {
        true => builder.reader("<stdin>", standard_input()),
        false => builder.file(path),
    })
}

impl ModelFiles {
    /// Loads the model, and prints its warnings.
    pub fn load(&self, common: &Common, stop: &Stop) -> Result<Loaded, CommandError> {
        let mut model = builder(&self.files, common, stop).build()?;
        model.change_questions(&self.query, &self.evidence)?;
        if self.profile {
            model.start_profile();
        }
        let mut loaded = Loaded { model: ManuallyDrop::new(model), told: Vec::new() };
        loaded.tell_new_warnings();
        Ok(loaded)
    }
}

/// A model whose warnings are printed: the first ones at once, and those of its runs when it
/// is dropped, with the profile if one was asked for.
pub struct Loaded {
    /// Never freed: the process is about to end, and freeing a million facts takes a noticeable time.
    model: ManuallyDrop<Model>,
    told: Vec<String>,
}

impl Loaded {
    fn tell_new_warnings(&mut self) {
        let warnings = self.model.warnings();
        warnings.iter().filter(|new| !self.told.contains(new)).for_each(|new| tell(new));
        self.told = warnings;
    }
}

impl Deref for Loaded {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.model
    }
}

impl DerefMut for Loaded {
    fn deref_mut(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        self.tell_new_warnings();
        self.model.profile().iter().for_each(|table| tell(&format!("\n{table}")));
    }
}
