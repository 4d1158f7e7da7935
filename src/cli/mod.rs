//! The command line: arguments in, results and messages out.

mod arguments;
mod check;
mod exact;
#[allow(dead_code)]
mod files;
mod input;
mod output;
#[allow(dead_code)]
mod progress;
#[allow(dead_code)]
mod terminal;
mod transform;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use output::Failure;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::read();
    progress::start();
    let outcome = match command {
        Command::Exact(arguments) => exact::run(&arguments, &common),
        Command::Check(arguments) => check::run(&arguments, &common),
        Command::Transform(arguments) => transform::run(&arguments, &common),
    };
    progress::finish();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
