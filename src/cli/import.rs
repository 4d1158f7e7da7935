//! `sortes import`.

use clap::Args;

use super::arguments::Common;
use super::output::CommandError;

/// Print a Bayesian network or Markov logic clauses as a program
#[derive(Debug, Args)]
pub struct ImportArguments {}

pub fn run(_: &ImportArguments, _: &Common) -> Result<(), CommandError> {
    clap::Error::raw(clap::error::ErrorKind::InvalidSubcommand, "not available yet\n").exit()
}
