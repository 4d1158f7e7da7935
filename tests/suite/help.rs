//! Help, completions and the reference of the commands.

use crate::support::{Folder, repository, run_on};

fn help(arguments: &[&str]) -> String {
    Folder::new().run(&[arguments, &["--help"]].concat()).success()
}

fn commands() -> Vec<String> {
    let help = help(&[]);
    let lines = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    // A long description goes on in lines that are indented further.
    let lines = lines.filter(|line| !line.starts_with("   "));
    let names = lines.map_while(|line| line.split_whitespace().next());
    let names: Vec<String> = names.filter(|&name| name != "help").map(str::to_owned).collect();
    assert!(names.len() >= 10, "{help}");
    names
}

#[test]
fn every_command_has_examples_that_are_correct_usage() {
    for command in commands() {
        let help = help(&[&command]);
        let (_, examples) = help.split_once("Examples:\n").unwrap();
        assert!(!examples.trim().is_empty());
        for example in examples.lines() {
            let words = shlex::split(example.split(" > ").next().unwrap()).unwrap();
            let words: Vec<&str> = words.iter().map(String::as_str).collect();
            let run = Folder::new().run(&words[1..]);
            assert!(run.status == 0 || run.stderr.contains("cannot read"), "{example}: {run:?}");
        }
    }
}

#[test]
fn the_reference_names_every_command_and_option() {
    let reference = std::fs::read_to_string(repository("docs/commands.md")).unwrap();
    for command in commands() {
        assert!(reference.contains(&format!("`sortes {command}")), "{command}");
        let help = help(&[&command]);
        let options = help.split([' ', '\n', ',', '`']).filter(|word| word.starts_with("--"));
        for option in options {
            assert!(reference.contains(option), "{command} {option}");
        }
    }
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&["completions", shell]).success();
        assert!(script.contains("snapshot") && script.contains("lookahead"), "{shell}");
    }
}

#[test]
fn a_format_is_honoured_or_refused() {
    let model = "0.5::a. query(a).";
    for command in ["run", "sample", "exact", "worlds", "explain", "transform", "check"] {
        assert!(!run_on(model, &[command, "--format", "json"]).json().is_null());
    }
    for command in ["transform", "check", "snapshot"] {
        assert!(run_on(model, &[command, "--format", "csv"]).failure(2).contains("not a table"));
    }
}
