//! The `sortes` command. It uses the library's public interface and nothing else.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main(cli::Start { words: std::env::args_os().collect(), launcher: Vec::new() })
}
