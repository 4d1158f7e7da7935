//! `sortes check`.

use clap::Args;
use sortes::CheckOptions;

use super::arguments::{Common, Format, examples};
use super::input::{ModelFiles, builder};
use super::output::{CommandError, print};
use super::terminal::tell;

/// Find errors and likely mistakes, without running the program
#[derive(Debug, Args)]
#[command(after_help = examples(&["check model.pl"]))]
#[command(mut_arg("profile", |option| option.hide(true)))]
pub struct CheckArguments {
    #[command(flatten)]
    model: ModelFiles,
}

pub fn run(arguments: &CheckArguments, common: &Common) -> Result<(), CommandError> {
    if arguments.model.profile {
        return Err(CommandError::Other("`check` runs nothing, so it has no profile".to_owned()));
    }
    let mut options = CheckOptions::default();
    options.queries.clone_from(&arguments.model.query);
    options.evidence.clone_from(&arguments.model.evidence);
    let check = builder(&arguments.model.files, common, &common.stop()).check(&options);
    if common.format == Format::Json {
        print(&check.to_json())?;
    } else {
        check.messages().iter().for_each(|message| tell(message));
        print(&check.to_string())?;
    }
    if check.errors.is_empty() { Ok(()) } else { Err(CommandError::Reported) }
}
