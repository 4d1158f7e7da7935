//! `sortes check`.

use clap::Args;
use sortes::CheckOptions;

use super::arguments::{Common, Format};
use super::input::ModelFiles;
use super::output::{Failure, print, tell};

#[derive(Debug, Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFiles,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<(), Failure> {
    let mut options = CheckOptions::default();
    options.queries.clone_from(&arguments.model.query);
    options.evidence.clone_from(&arguments.model.evidence);
    let check = arguments.model.builder(common, &common.stop()).check(&options);
    if common.format == Format::Json {
        print(&check.to_json())?;
    } else {
        check.messages().iter().for_each(|message| tell(message));
        print(&check.to_string())?;
    }
    if check.errors.is_empty() { Ok(()) } else { Err(Failure::Reported) }
}
