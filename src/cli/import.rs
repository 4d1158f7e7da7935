//! `sortes import`.

use std::path::PathBuf;

use clap::Args;
use sortes::Model;

use super::arguments::{Common, Format, examples};
use super::output::{CommandError, print};

/// Print a Bayesian network or Markov logic clauses as a program
#[derive(Debug, Args)]
#[command(after_help = examples(&["import alarm.bif > alarm.pl", "import smokers.mln > smokers.pl"]))]
pub struct ImportArguments {
    /// A Bayesian network (.bif), or Markov logic clauses (.mln)
    file: PathBuf,
}

pub fn run(arguments: &ImportArguments, common: &Common) -> Result<(), CommandError> {
    let text = Model::import_program(&arguments.file)?;
    match common.format {
        Format::Json => print(&format!("{:#}\n", serde_json::json!({ "text": text }))),
        _ => print(&text),
    }
}
