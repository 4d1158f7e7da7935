//! `sortes decide`.

use clap::Args;

use super::arguments::Common;
use super::output::CommandError;

/// Find the decisions with the highest expected utility
#[derive(Debug, Args)]
pub struct DecideArguments {}

pub fn run(_: &DecideArguments, _: &Common) -> Result<(), CommandError> {
    clap::Error::raw(clap::error::ErrorKind::InvalidSubcommand, "not available yet\n").exit()
}
