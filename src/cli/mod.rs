//! The command line: arguments in, results and messages out.

mod arguments;
mod check;
mod completions;
mod deadline;
mod draws;
mod exact;
mod explain;
mod files;
mod input;
mod learn;
mod merge;
mod output;
mod page;
mod progress;
mod sample;
mod snapshot;
mod terminal;
mod transform;
mod worlds;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use output::Failure;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::read();
    common.timeout.into_iter().for_each(deadline::enforce);
    progress::start();
    let outcome = match command {
        Command::Run(arguments) => sample::run_any(&arguments, &common),
        Command::Sample(arguments) => sample::run(&arguments, &common),
        Command::Worlds(arguments) => worlds::run(&arguments, &common),
        Command::Merge(arguments) => merge::run(&arguments, &common),
        Command::Exact(arguments) => exact::run(&arguments, &common),
        Command::Check(arguments) => check::run(&arguments, &common),
        Command::Explain(arguments) => explain::run(&arguments, &common),
        Command::Learn(arguments) => learn::run(&arguments, &common),
        Command::Transform(arguments) => transform::run(&arguments, &common),
        Command::Snapshot(arguments) => snapshot::run(&arguments, &common),
        Command::Completions(arguments) => completions::run(&arguments),
    };
    progress::finish();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
