//! `sortes merge`.

use std::path::PathBuf;

use clap::Args;
use sortes::Report;

use super::arguments::Common;
use super::output::Failure;
use super::page::PageFile;

#[derive(Debug, Args)]
pub struct Arguments {
    /// The outputs of `sample --shard`, one for each shard, in any order
    #[arg(required = true, value_name = "PART")]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    page: PageFile,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<(), Failure> {
    arguments.page.publish(&Report::merge(&arguments.parts)?, &[], common)
}
