//! Results go to standard output, and everything else to standard error.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use sortes::Report;

use super::arguments::{Common, Format};
use super::terminal::{self, tell};
use super::{deadline, progress};

/// Why a command ends early.
pub enum CommandError {
    /// The model or its data is at fault, or a limit was reached.
    Model(sortes::Error),
    /// The results have already said what is wrong.
    Reported,
    /// Standard output would not take the results.
    Output(std::io::Error),
    /// A file could not be written.
    File(PathBuf, std::io::Error),
    /// Anything else, in one line.
    Other(String),
}

impl From<sortes::Error> for CommandError {
    fn from(error: sortes::Error) -> CommandError {
        CommandError::Model(error)
    }
}

impl CommandError {
    pub fn report(self) -> ExitCode {
        match self {
            // A reader such as `head` closed the pipe because it has enough.
            CommandError::Output(error) if error.kind() == ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            CommandError::Output(error) => {
                tell(&format!("error: cannot write the results: {error}"))
            }
            CommandError::File(path, error) => {
                tell(&format!("error: cannot write {}: {error}", path.display()))
            }
            CommandError::Other(message) => tell(&format!("error: {message}")),
            CommandError::Reported => {}
            CommandError::Model(error) => tell(&error.to_string()),
        }
        ExitCode::FAILURE
    }
}

pub fn print(text: &str) -> Result<(), CommandError> {
    deadline::lift();
    progress::finish();
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(CommandError::Output)
}

pub fn print_report(report: &Report, common: &Common) -> Result<(), CommandError> {
    report.notes.iter().for_each(|note| tell(&format!("note: {note}")));
    let printed = print(&match common.format {
        Format::Text => report.to_text(terminal::output_style()),
        Format::Json => report.to_json(),
        Format::Csv => report.to_csv(),
    });
    // A reader who took only the first lines needs the warnings as much.
    report.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    printed
}
