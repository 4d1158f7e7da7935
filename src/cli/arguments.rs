//! The commands, and the options that they share.

use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use sortes::Limits;

use super::{check, exact, transform};

/// Probabilistic logic programming with discrete and continuous variables.
#[derive(Debug, Parser)]
#[command(name = "sortes", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Compute the queries' probabilities exactly
    Exact(exact::Arguments),
    /// Print a stage of the program's transformation
    Transform(transform::Arguments),
    /// Find errors and likely mistakes, without running the program
    Check(check::Arguments),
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
    /// Atoms derived for one batch of worlds, or for the ground program
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().atoms)]
    max_atoms: usize,
    /// Calls nested within each other
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().depth)]
    max_depth: usize,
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
        Arguments::parse()
    }
}

impl LimitFlags {
    pub fn to_limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.nesting = self.max_nesting;
        limits.term_size = self.max_term_size;
        limits.atoms = self.max_atoms;
        limits.depth = self.max_depth;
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
