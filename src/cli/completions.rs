//! `sortes completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::output::{Failure, print};

#[derive(Debug, Args)]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut script = Vec::new();
    let mut command = super::arguments::Arguments::command();
    clap_complete::generate(arguments.shell, &mut command, "sortes", &mut script);
    print(&String::from_utf8_lossy(&script))
}
