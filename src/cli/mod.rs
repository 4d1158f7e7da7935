//! The command line: arguments in, results and messages out.
//!
//! Each command has a file with its help, its flags and its `run`. A new one is named only here.

mod arguments;
mod check;
mod completions;
mod deadline;
mod decide;
pub mod draws;
mod exact;
mod explain;
mod files;
mod import;
mod input;
mod learn;
mod merge;
mod output;
mod page;
mod predict;
mod process;
mod progress;
mod run;
mod sample;
mod snapshot;
mod terminal;
mod transform;
mod worlds;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use Command::{Check, Completions, Snapshot, Transform};
use arguments::{Common, Format, command_first, examples};
use output::CommandError;
pub use process::Start;

/// Probabilistic logic programming with discrete and continuous variables.
#[derive(Debug, Parser)]
#[command(name = "sortes", version, max_term_width = 80)]
#[command(
    override_usage = "sortes [OPTIONS] <FILE>...\n       sortes <COMMAND> [OPTIONS] <FILE>..."
)]
#[command(after_help = examples(&["alarm.pl", "sample urn.pl -n 1e6", "help sample"]))]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Subcommand)]
enum Command {
    Run(run::RunArguments),
    Sample(sample::SampleArguments),
    Worlds(worlds::WorldsArguments),
    Merge(merge::MergeArguments),
    Exact(exact::ExactArguments),
    Explain(explain::ExplainArguments),
    Learn(learn::LearnArguments),
    Decide(decide::DecideArguments),
    Predict(predict::PredictArguments),
    Import(import::ImportArguments),
    Transform(transform::TransformArguments),
    Check(check::CheckArguments),
    Snapshot(snapshot::SnapshotArguments),
    Completions(completions::CompletionsArguments),
}

/// Runs the command that the process was started with.
pub fn main(start: Start) -> ExitCode {
    process::remember(start);
    let root = CommandLine::command();
    let words = command_first(&root, process::words());
    arguments::refuse_slips(&root, &words);
    let CommandLine { command, common } = CommandLine::parse_from(words);

    if common.format == Format::Csv
        && matches!(command, Transform(_) | Check(_) | Snapshot(_) | Completions(_))
    {
        let message =
            "this command's output is not a table: use `--format text` or `--format json`\n";
        clap::Error::raw(clap::error::ErrorKind::InvalidValue, message).exit();
    }
    common.timeout.into_iter().for_each(deadline::enforce);
    progress::start();
    let outcome = match command {
        Command::Run(arguments) => run::run(&arguments, &common),
        Command::Sample(arguments) => sample::run(&arguments, &common),
        Command::Worlds(arguments) => worlds::run(&arguments, &common),
        Command::Merge(arguments) => merge::run(&arguments, &common),
        Command::Exact(arguments) => exact::run(&arguments, &common),
        Command::Check(arguments) => check::run(&arguments, &common),
        Command::Explain(arguments) => explain::run(&arguments, &common),
        Command::Learn(arguments) => learn::run(&arguments, &common),
        Command::Decide(arguments) => decide::run(&arguments, &common),
        Command::Predict(arguments) => predict::run(&arguments, &common),
        Command::Import(arguments) => import::run(&arguments, &common),
        Command::Transform(arguments) => transform::run(&arguments, &common),
        Command::Snapshot(arguments) => snapshot::run(&arguments, &common, &root),
        Command::Completions(arguments) => completions::run(&arguments, root),
    };
    progress::finish();
    outcome.map_or_else(CommandError::report, |()| ExitCode::SUCCESS)
}
