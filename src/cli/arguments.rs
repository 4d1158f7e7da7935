//! What all commands share of the command line: their common options, and where the command stands.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueEnum};
use sortes::{Limits, Stop};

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

/// The end of a command's help.
pub fn examples(lines: &[&str]) -> String {
    let style = *clap::builder::Styles::default().get_header();
    let lines: String = lines.iter().map(|line| format!("\n  sortes {line}")).collect();
    format!("{style}Examples:{style:#}{lines}")
}

/// Moves the command before any options, and supplies `run` if the first word is a file instead.
pub fn command_first(root: &clap::Command, mut words: Vec<OsString>) -> Vec<OsString> {
    let options = || root.get_subcommands().chain([root]).flat_map(clap::Command::get_arguments);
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
            let is_command = word == "help"
                || root.find_subcommand(&word).is_some()
                || is_misspelt_command(root, &word);
            let command = if is_command { words.remove(place) } else { "run".into() };
            words.insert(1, command);
            break;
        }
    }
    words
}

/// A word that names no file and is close to a command. Left in a command's place, it gets clap's tip.
fn is_misspelt_command(root: &clap::Command, word: &str) -> bool {
    let lower = word.to_lowercase();
    let is_close = |name: &str| {
        strsim::osa_distance(&lower, name) <= name.len().div_ceil(4)
            || lower.len() > 2 && name.starts_with(&lower)
    };
    !word.contains(['.', '/'])
        && !Path::new(word).exists()
        && root.get_subcommands().any(|command| is_close(command.get_name()))
}

/// Ends the process if an option belongs to another command, where clap would suggest a similar one.
pub fn refuse_slips(root: &clap::Command, words: &[OsString]) {
    let Some(command) = words.get(1).and_then(|name| root.find_subcommand(name)) else { return };
    let has = |command: &clap::Command, name: &str| {
        command.get_arguments().any(|o| o.get_long() == Some(name))
    };
    let given = words.iter().filter_map(|word| word.to_str()).take_while(|&word| word != "--");
    for name in given.filter_map(|word| word.strip_prefix("--")?.split('=').next()) {
        let owners = root.get_subcommands().filter(|other| has(other, name));
        let owners: Vec<String> =
            owners.map(|other| format!("`sortes {}`", other.get_name())).collect();
        if !owners.is_empty() && !has(command, name) {
            let used = if command.get_name() == "run" { "FILE" } else { command.get_name() };
            let message = format!(
                "`sortes {used}` has no option --{name}\nhint: it belongs to {}\n",
                owners.join(" and ")
            );
            clap::Error::raw(clap::error::ErrorKind::UnknownArgument, message).exit();
        }
    }
}

impl Common {
    /// The signal for `--timeout`, which counts from now.
    pub fn stop(&self) -> Stop {
        self.timeout.map_or_else(Stop::default, Stop::after)
    }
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
