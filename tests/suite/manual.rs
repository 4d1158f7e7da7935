//! The examples in the README and the manual run, and print what the pages show.
//!
//! A `prolog` block is a whole program, saved under the name in its first comment if it has one.
//! A `console` block runs in the folder of its page's programs.

use std::path::PathBuf;
use std::process::Command;

use crate::support::{Folder, Run, repository};

fn pages() -> Vec<PathBuf> {
    let mut pages: Vec<PathBuf> =
        std::fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.sort();
    pages.push(repository("README.md"));
    pages
}

fn folder_with_programs() -> Folder {
    let (folder, mut pending) = (Folder::new(), vec![PathBuf::from("programs")]);
    while let Some(path) = pending.pop() {
        let (name, source) = (path.to_str().unwrap(), repository(path.to_str().unwrap()));
        match std::fs::read_dir(&source) {
            Ok(entries) => {
                pending.extend(entries.map(|entry| path.join(entry.unwrap().file_name())))
            }
            Err(_) => folder.write(name, std::fs::read(source).unwrap()),
        }
    }
    folder
}

/// The commands of a console block, each followed by what it prints on both streams.
fn transcript(folder: &Folder, block: &str) -> String {
    let binary = PathBuf::from(env!("CARGO_BIN_EXE_sortes"));
    let search =
        format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let run = |command: &str| {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("exec 2>&1; {command}")])
            .current_dir(folder.path(""))
            .env("PATH", &search)
            .env("NO_COLOR", "1");
        format!("$ {command}\n{}", Run::from(shell.output().unwrap()).stdout)
    };
    block.lines().filter_map(|line| line.strip_prefix("$ ")).map(run).collect()
}

fn check_program(folder: &Folder, program: &str) {
    let named = program
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("% "))
        .filter(|name| name.ends_with(".pl") && !name.contains(' '));
    let name = named.unwrap_or("model.pl");
    folder.write(name, program);
    folder.run(&["check", name]).success();
}

#[test]
fn the_examples_run_and_print_what_is_shown() {
    let mut examples = 0;
    for page in pages() {
        let (text, folder) = (std::fs::read_to_string(&page).unwrap(), folder_with_programs());
        let mut pieces: Vec<String> = text.split("```").map(str::to_owned).collect();
        for piece in pieces.iter_mut().skip(1).step_by(2) {
            match piece.split_once('\n') {
                Some(("prolog", program)) => check_program(&folder, program),
                Some(("console", block)) => {
                    *piece = format!("console\n{}", transcript(&folder, block))
                }
                _ => continue,
            }
            examples += 1;
        }
        let current = pieces.join("```");
        if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
            std::fs::write(&page, &current).unwrap();
        } else if let Some((shown, printed)) =
            text.lines().zip(current.lines()).find(|(shown, printed)| shown != printed)
        {
            panic!("{} shows\n{shown}\nwhere the example prints\n{printed}", page.display());
        }
    }
    assert!(examples > 10);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.contains("://"))
        {
            assert!(page.with_file_name(target).exists(), "{} links to {target}", page.display());
        }
    }
}
