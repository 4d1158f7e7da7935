//! The commands, and the options that they share.

use std::ffi::OsString;
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use sortes::Limits;

use super::{
    check, completions, exact, explain, learn, merge, sample, snapshot, transform, worlds,
};

/// Probabilistic logic programming with discrete and continuous variables.
#[derive(Debug, Parser)]
#[command(name = "sortes", version)]
#[command(
    override_usage = "sortes [OPTIONS] <FILE>...\n       sortes <COMMAND> [OPTIONS] <FILE>..."
)]
#[command(after_help = examples(&["alarm.pl", "sample urn.pl -n 1e6", "help sample"]))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Answer the queries exactly if that is quick, and else by sampling; `sortes FILE` does this
    #[command(after_help = examples(&["alarm.pl", "alarm.pl -q burglary -e 'calls(john)' --report alarm.html"]))]
    Run(sample::Shared),
    /// Estimate the queries' probabilities by sampling
    #[command(after_help = examples(&["sample urn.pl -n 1e6 --seed 7", "sample urn.pl --precision 0.001 --format csv"]))]
    Sample(sample::Arguments),
    /// Print sampled worlds
    #[command(after_help = examples(&["worlds alarm.pl -n 1000 --as-evidence > examples.pl"]))]
    Worlds(worlds::Arguments),
    /// Combine the parts of `sample --shard I/N` into the result of the whole run
    #[command(after_help = examples(&["sample urn.pl -n 1e9 --shard 1/2 > 1.json", "sample urn.pl -n 1e9 --shard 2/2 > 2.json", "merge 1.json 2.json"]))]
    Merge(merge::Arguments),
    /// Compute the queries' probabilities exactly
    #[command(after_help = examples(&["exact roads.pl -q 'path(a,X)'", "exact roads.pl --k-best 10"]))]
    Exact(exact::Arguments),
    /// Show the likeliest proofs of each query, or the likeliest world
    #[command(after_help = examples(&["explain roads.pl -q 'path(a,d)' -k 2", "explain alarm.pl --mpe"]))]
    Explain(explain::Arguments),
    /// Fit the t(...) parameters of a model to examples
    #[command(after_help = examples(&["learn model.pl examples.csv --output fitted.pl"]))]
    Learn(learn::Arguments),
    /// Print a stage of the program's transformation
    #[command(after_help = examples(&["transform urn.pl --stage pmagic", "transform alarm.pl --stage bdd > alarm.dot"]))]
    Transform(transform::Arguments),
    /// Find errors and likely mistakes, without running the program
    #[command(after_help = examples(&["check model.pl"]))]
    Check(check::Arguments),
    /// Compare models' outputs with their stored snapshots
    #[command(after_help = examples(&["snapshot --update models/", "snapshot models/"]))]
    Snapshot(snapshot::Arguments),
    /// Print a script that completes commands and options in a shell
    #[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/sortes"]))]
    Completions(completions::Arguments),
}

/// The options of every command.
#[derive(Debug, Args)]
pub struct Common {
    /// How to print the results
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    pub format: Format,
    /// Stop after this long; a sampler prints its estimate so far
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub limits: LimitFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people
    Text,
    /// For programs
    Json,
    /// For spreadsheets, pandas and R
    Csv,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// How deep a term may nest in a program's text
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().nesting)]
    max_nesting: usize,
    /// Nodes in one term
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().term_size)]
    max_term_size: usize,
    /// Atoms derived for one query or one literal of evidence
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().atoms)]
    max_atoms: usize,
    /// Levels of recursion
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().depth)]
    max_depth: usize,
    /// Steps in one search for the instances of a rule, and steps spent on large terms
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().steps)]
    max_steps: usize,
    /// Nodes of the decision diagrams and tables of exact inference
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().nodes)]
    max_nodes: usize,
    /// Bytes in one printed answer
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().printed_size)]
    max_printed_size: usize,
}

impl Arguments {
    /// Exits with status 2 on wrong usage.
    pub fn read() -> Arguments {
        let arguments = Arguments::parse_from(command_first(std::env::args_os().collect()));
        if arguments.common.format == Format::Csv && !arguments.command.has_table() {
            let message =
                "this command's output is not a table: use `--format text` or `--format json`\n";
            clap::Error::raw(clap::error::ErrorKind::InvalidValue, message).exit();
        }
        arguments
    }
}

impl Command {
    fn has_table(&self) -> bool {
        use Command::{Check, Completions, Snapshot, Transform};
        !matches!(self, Transform(_) | Check(_) | Snapshot(_) | Completions(_))
    }
}

/// The end of a command's help.
fn examples(lines: &[&str]) -> String {
    let style = *clap::builder::Styles::default().get_header();
    let lines: String = lines.iter().map(|line| format!("\n  sortes {line}")).collect();
    format!("{style}Examples:{style:#}{lines}")
}

/// Moves the command before any options, and supplies `run` if the first word is a file instead.
pub fn command_first(mut words: Vec<OsString>) -> Vec<OsString> {
    let root = Arguments::command();
    let options = || root.get_subcommands().chain([&root]).flat_map(clap::Command::get_arguments);
    let takes_value = |word: &str| {
        options().filter(|option| option.get_action().takes_values()).any(|option| {
            option.get_long().is_some_and(|long| word == format!("--{long}"))
                || option.get_short().is_some_and(|short| word == format!("-{short}"))
        })
    };
    let mut place = 1;
    while let Some(word) = words.get(place).map(|word| word.to_string_lossy().into_owned()) {
        if word.starts_with('-') && word.len() > 1 && word != "--" {
            place += 1 + usize::from(takes_value(&word));
        } else {
            let is_command = word == "help" || root.find_subcommand(&word).is_some();
            let command = if is_command { words.remove(place) } else { "run".into() };
            words.insert(1, command);
            break;
        }
    }
    words
}

impl LimitFlags {
    pub fn to_limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.nesting = self.max_nesting;
        limits.term_size = self.max_term_size;
        limits.atoms = self.max_atoms;
        limits.depth = self.max_depth;
        limits.steps = self.max_steps;
        limits.nodes = self.max_nodes;
        limits.printed_size = self.max_printed_size;
        limits
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "expected a positive number of seconds".to_owned())
}
