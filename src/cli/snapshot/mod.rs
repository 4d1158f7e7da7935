//! `sortes snapshot`: regression tests for users' models.

mod compare;
mod record;
mod runs;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::arguments::{Common, Format, examples};
use super::deadline;
use super::files::write_file;
use super::output::{CommandError, print};
use super::terminal::{self, tell};
use compare::{differences, line_diff};
use record::Snapshot;

/// The folder, beside the models, that holds their snapshots.
const FOLDER: &str = "snapshots";
const ENDING: &str = "snapshot";

/// Compare models' outputs with their stored snapshots
#[derive(Debug, Args)]
#[command(after_help = examples(&["snapshot --update models/", "snapshot models/"]))]
pub struct SnapshotArguments {
    /// Models, or folders to search for `.pl` files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Store the present outputs
    #[arg(long)]
    update: bool,
    /// Compare every digit, with no allowance for rounding or sampling error
    #[arg(long, conflicts_with = "update")]
    strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Same,
    Stored,
    Removed,
    Skipped,
    Changed,
    Missing,
    Orphaned,
    Failed,
}

/// What became of one model.
#[derive(Serialize)]
struct Judgement {
    model: String,
    snapshot: String,
    status: Status,
    #[serde(skip_serializing_if = "String::is_empty")]
    diff: String,
}

pub fn run(
    arguments: &SnapshotArguments,
    common: &Common,
    root: &clap::Command,
) -> Result<(), CommandError> {
    // The timeout is for each model's runs, not for all of them together.
    deadline::lift();
    let (mut judgements, mut output) = (Vec::new(), Ok(()));
    // A closed pipe must not turn a difference into success, so printing fails last.
    let mut show = |text: &str| {
        if output.is_ok() {
            output = print(text);
        }
    };
    for model in find_models(&arguments.paths)? {
        let judgement = match model.symlink_metadata().is_ok() {
            true => judge(&model, arguments, root)?,
            false => judge_deleted(&model, arguments)?,
        };
        if common.format == Format::Text {
            show(&judgement.to_text());
        }
        judgements.push(judgement);
    }
    show(&match common.format {
        Format::Text => summary(&judgements),
        _ => format!("{:#}\n", serde_json::json!({ "models": judgements })),
    });
    let has = |status| judgements.iter().any(|judgement| judgement.status == status);
    let differs = has(Status::Changed) || has(Status::Missing) || has(Status::Orphaned);
    if differs {
        tell("hint: if the present output is right, store it with --update");
    }
    match differs || has(Status::Failed) {
        true => Err(CommandError::Reported),
        false => output,
    }
}

fn find_models(paths: &[PathBuf]) -> Result<Vec<PathBuf>, CommandError> {
    let mut models = Vec::new();
    for path in paths {
        let found = models_at(path).map_err(|error| {
            CommandError::Other(format!("cannot read {}: {error}", path.display()))
        })?;
        if found.is_empty() {
            return Err(CommandError::Other(format!("there is no .pl file in {}", path.display())));
        }
        models.extend(found);
    }
    Ok(models)
}

/// A file, or the `.pl` files below a folder and those of which only a snapshot is left. Hidden
/// folders and links to folders are left out.
fn models_at(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !fs::metadata(path)?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mut models, mut folders) = (Vec::new(), vec![path.to_owned()]);
    while let Some(folder) = folders.pop() {
        let holds_snapshots = folder != path && folder.ends_with(FOLDER);
        for entry in fs::read_dir(&folder)? {
            let entry = entry?;
            match entry.path() {
                _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                path if entry.file_type()?.is_dir() => folders.push(path),
                path if path.extension().is_some_and(|end| end == "pl") => models.push(path),
                path if holds_snapshots => models.extend(deleted_model(&path)),
                _ => {}
            }
        }
    }
    models.sort();
    Ok(models)
}

/// The model of a snapshot, if it is gone.
fn deleted_model(snapshot: &Path) -> Option<PathBuf> {
    let name =
        snapshot.file_stem().filter(|_| snapshot.extension().is_some_and(|e| e == ENDING))?;
    let model = snapshot.parent()?.with_file_name(name);
    let is_ours = || sortes::read_text(snapshot).is_ok_and(|text| Snapshot::recognises(&text));
    (model.symlink_metadata().is_err() && is_ours()).then_some(model)
}

fn snapshot_of(model: &Path) -> PathBuf {
    let mut name = model.file_name().unwrap_or_default().to_owned();
    name.push(format!(".{ENDING}"));
    model.with_file_name(FOLDER).join(name)
}

fn judge_deleted(model: &Path, arguments: &SnapshotArguments) -> Result<Judgement, CommandError> {
    let path = snapshot_of(model);
    if arguments.update {
        fs::remove_file(&path).map_err(|error| CommandError::File(path.clone(), error))?;
    }
    let status = if arguments.update { Status::Removed } else { Status::Orphaned };
    let [model, snapshot] = [model, &path].map(|path| path.display().to_string());
    Ok(Judgement { model, snapshot, status, diff: String::new() })
}

fn judge(
    model: &Path,
    arguments: &SnapshotArguments,
    root: &clap::Command,
) -> Result<Judgement, CommandError> {
    let path = snapshot_of(model);
    let outcome = match runs::record(model, root) {
        Ok(Some(output)) if arguments.update => Ok((store(&output, &path)?, String::new())),
        Ok(Some(output)) => compare(output.record, &path, arguments.strict),
        Ok(None) => Ok((Status::Skipped, String::new())),
        Err(message) => Err(message),
    };
    let (status, diff) = outcome.unwrap_or_else(|message| {
        tell(&message);
        (Status::Failed, String::new())
    });
    let [model, snapshot] = [model, &path].map(|path| path.display().to_string());
    Ok(Judgement { model, snapshot, status, diff })
}

fn store(output: &runs::Recording, path: &Path) -> Result<Status, CommandError> {
    let text = output.record.to_string();
    if fs::read(path).is_ok_and(|stored| stored == text.as_bytes()) {
        return Ok(Status::Same);
    }
    // Whoever stores an output should see the doubts about it.
    output.messages.iter().for_each(|message| tell(message));
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).map_err(|error| CommandError::File(folder.to_owned(), error))?;
    write_file(path, &text).map(|()| Status::Stored)
}

fn compare(present: Snapshot, path: &Path, is_strict: bool) -> Result<(Status, String), String> {
    let unreadable = |reason: String| {
        let path = path.display();
        format!("error: cannot read the snapshot {path}: {reason}\nhint: --update replaces it")
    };
    if !path.exists() {
        return Ok((Status::Missing, line_diff("", &present.to_string())));
    }
    let text = sortes::read_text(path).map_err(|error| unreadable(error.summary().to_owned()))?;
    let stored = Snapshot::parse(&text).map_err(unreadable)?;
    // Both sides are rounded alike once both have been through the text.
    let present = Snapshot::parse(&present.in_version(stored.version).to_string())?;
    let diff = match is_strict {
        true => line_diff(&stored.to_string(), &present.to_string()),
        false => differences(&stored, &present),
    };
    Ok((if diff.is_empty() { Status::Same } else { Status::Changed }, diff))
}

impl Status {
    const ALL: [(Status, &str); 8] = [
        (Status::Same, "same"),
        (Status::Stored, "stored"),
        (Status::Removed, "removed"),
        (Status::Skipped, "skipped"),
        (Status::Changed, "changed"),
        (Status::Missing, "missing"),
        (Status::Orphaned, "orphaned"),
        (Status::Failed, "failed"),
    ];

    fn word(self) -> &'static str {
        Status::ALL[self as usize].1
    }
}

impl Judgement {
    fn to_text(&self) -> String {
        let Judgement { model, snapshot, status, diff } = self;
        let line = terminal::printable(&format!("{:7}  {model}\n", status.word()));
        match diff.is_empty() {
            true => line,
            false => line + &terminal::diff(&format!("--- {snapshot}\n+++ {model}\n{diff}\n")),
        }
    }
}

fn summary(judgements: &[Judgement]) -> String {
    let counts = Status::ALL.iter().filter_map(|&(status, word)| {
        let count = judgements.iter().filter(|judgement| judgement.status == status).count();
        (count > 0).then(|| format!("{count} {word}"))
    });
    counts.collect::<Vec<_>>().join(", ") + "\n"
}
