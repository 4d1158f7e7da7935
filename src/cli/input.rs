//! Loads the model that the command line names.

use std::path::PathBuf;

use clap::Args;
use sortes::{Model, Stop};

use super::arguments::Common;
use super::output::{Failure, tell};

/// The files of a model, and changes to what it asks.
#[derive(Debug, Args)]
pub struct ModelFiles {
    /// The files of the model; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Ask this instead of the files' queries; may repeat
    #[arg(short, long, value_name = "GOAL")]
    query: Vec<String>,
    /// Add this evidence, such as `rain`, `\+rain` or `x ~= 2.5`; may repeat
    #[arg(short, long, value_name = "LITERAL")]
    evidence: Vec<String>,
}

impl Common {
    /// The signal for `--timeout`, which counts from now.
    pub fn stop(&self) -> Stop {
        self.timeout.map_or_else(Stop::default, Stop::after)
    }
}

impl ModelFiles {
    /// Loads the model, and prints its warnings.
    pub fn load(&self, common: &Common, stop: &Stop) -> Result<Model, Failure> {
        let builder = Model::builder().limits(common.limits.to_limits()).stop(stop.clone());
        let builder =
            self.files.iter().fold(builder, |builder, path| match path.as_os_str() == "-" {
                true => builder.reader("<stdin>", std::io::stdin().lock()),
                false => builder.file(path),
            });
        let mut model = builder.build()?;
        if !self.query.is_empty() {
            model.clear_queries();
        }
        self.query.iter().try_for_each(|goal| model.add_query(goal))?;
        self.evidence.iter().try_for_each(|literal| model.add_evidence(literal))?;
        model.warnings().iter().for_each(|warning| tell(warning));
        Ok(model)
    }
}
