//! `sortes completions`.

use clap::Args;
use clap_complete::Shell;

use super::arguments::examples;
use super::output::{CommandError, print};

/// Print a script that completes commands and options in a shell
#[derive(Debug, Args)]
#[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/sortes"]))]
pub struct CompletionsArguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: &CompletionsArguments, mut root: clap::Command) -> Result<(), CommandError> {
    let mut script = Vec::new();

    clap_complete::generate(arguments.shell, &mut root, "sortes", &mut script);
    print(&String::from_utf8_lossy(&script))
}
