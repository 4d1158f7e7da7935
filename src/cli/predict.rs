//! `sortes predict`.

use clap::Args;

use super::arguments::Common;
use super::output::CommandError;

/// Predict a target of each example from the rest, and score the predictions
#[derive(Debug, Args)]
pub struct PredictArguments {}

pub fn run(_: &PredictArguments, _: &Common) -> Result<(), CommandError> {
    clap::Error::raw(clap::error::ErrorKind::InvalidSubcommand, "not available yet\n").exit()
}
