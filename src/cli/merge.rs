//! `sortes merge`.

use std::path::PathBuf;

use clap::Args;
use sortes::Report;

use super::arguments::{Common, examples};
use super::output::{CommandError, print_report};
use super::page::PageFile;

/// Combine the parts of `sample --shard I/N` into the result of the whole run
#[derive(Debug, Args)]
#[command(after_help = examples(&["sample urn.pl -n 1e9 --shard 1/2 > 1.json", "sample urn.pl -n 1e9 --shard 2/2 > 2.json", "merge 1.json 2.json"]))]
pub struct MergeArguments {
    /// The outputs of `sample --shard`, one for each shard, in any order
    #[arg(required = true, value_name = "PART")]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    page: PageFile,
}

pub fn run(arguments: &MergeArguments, common: &Common) -> Result<(), CommandError> {
    let report = Report::merge(&arguments.parts)?;
    let printed = print_report(&report, common);
    arguments.page.write(|| report.to_page(), &[]).and(printed)
}
