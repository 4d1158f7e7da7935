//! How this process was started. An interpreter may host the command, and has words of its own.

use std::ffi::OsString;
use std::process::Command;
use std::sync::OnceLock;

/// The start of the command.
pub struct Start {
    /// The command's name and its arguments.
    pub words: Vec<OsString>,
    /// The program and the first arguments that run the command again. Empty if this executable does.
    pub launcher: Vec<OsString>,
}

static START: OnceLock<Start> = OnceLock::new();

pub fn remember(start: Start) {
    START.get_or_init(|| start);
}

/// The command's name and its arguments.
pub fn words() -> Vec<OsString> {
    START.get().map_or_else(Vec::new, |start| start.words.clone())
}

/// Another `sortes` process, still without arguments.
pub fn again() -> std::io::Result<Command> {
    let Some((program, arguments)) = START.get().and_then(|start| start.launcher.split_first())
    else {
        return std::env::current_exe().map(Command::new);
    };
    let mut command = Command::new(program);
    command.args(arguments);
    Ok(command)
}
