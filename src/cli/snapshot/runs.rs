//! Runs the commands that a model names in its comments.
//!
//! Each runs as a process of its own in the model's folder, so its output is what a user would see
//! there, wherever `sortes snapshot` itself was started.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;

use clap::ArgMatches;
use clap::parser::ValueSource;

use super::record::{Snapshot, StoredRun};
use crate::cli::arguments::command_first;
use crate::cli::process;

const MARKER: &str = "sortes";
/// The options that name a file to write. Checking someone's models must change nothing.
const WRITERS: [&str; 3] = ["report", "draws", "output"];

/// What a model's commands printed.
#[derive(Default)]
pub struct Recording {
    pub record: Snapshot,
    pub messages: Vec<String>,
}

/// None if the model asks to be skipped. The error is a message.
pub fn record(model: &Path, root: &clap::Command) -> Result<Option<Recording>, String> {
    let text = sortes::read_text(model).map_err(|error| error.to_string())?;
    let refusal = |line, reason: String| format!("{}:{line}:1: error: {reason}", model.display());
    let mut directives: Vec<(usize, &str)> = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let options = directive(line, root).map_err(|reason| refusal(number, reason))?;
        directives.extend(options.map(|options| (number, options)));
    }
    if directives.iter().any(|&(_, options)| options == "skip") {
        return Ok(None);
    }
    directives.extend(directives.is_empty().then_some((1, "")));
    let mut output = Recording::default();
    for (line, options) in directives {
        let refuse = |reason| refusal(line, reason);
        let call = Invocation::new(model, options, root).map_err(refuse)?;
        let (results, messages) = call.execute(model).map_err(refuse)?;
        let command = format!("sortes {options}");
        // A model with decisions answers with a strategy instead, which is kept as text.
        let report =
            call.gives_report.then(|| StoredRun::of_json(command.trim_end(), &results).ok());
        let mut run =
            report.flatten().unwrap_or_else(|| StoredRun::of_text(command.trim_end(), &results));
        run.note_warnings(&messages);
        output.record.runs.push(run);
        output.messages.extend(Some(messages).filter(|messages| !messages.is_empty()));
    }
    Ok(Some(output))
}

/// The options on a line, if it names a run. One that nearly does is an error, since the run that
/// its author wanted would silently not be tested.
fn directive<'a>(line: &'a str, root: &clap::Command) -> Result<Option<&'a str>, String> {
    let Some((_, comment)) = line.split_once('%').or_else(|| line.split_once("/*")) else {
        return Ok(None);
    };
    let comment = comment.trim_start_matches(|c: char| c == '%' || c.is_whitespace());
    let Some((label, options)) = comment.split_once(':') else { return Ok(None) };
    if label == MARKER && line.trim_start().starts_with('%') {
        return Ok(Some(options.trim()));
    }
    let is_near = strsim::osa_distance(&label.trim().to_lowercase(), MARKER) <= 1;
    let is_command = |word: &str| {
        word == "skip"
            || word.starts_with('-') && word.len() > 1
            || root.find_subcommand(word).is_some()
    };
    match is_near && options.split_whitespace().next().is_some_and(is_command) {
        true => Err(format!(
            "this comment looks like a run, but is none\nhint: write `% {MARKER}: ...` on a line of its own"
        )),
        false => Ok(None),
    }
}

/// The arguments of one command.
struct Invocation {
    words: Vec<OsString>,
    /// Whether it prints estimates as JSON, and not a text.
    gives_report: bool,
}

impl Invocation {
    fn new(model: &Path, options: &str, root: &clap::Command) -> Result<Invocation, String> {
        let own = shlex::split(options).ok_or("a quote in these options is not closed")?;
        let file = Path::new(".").join(model.file_name().unwrap_or_default());
        let words = ["sortes".into()].into_iter().chain(own.iter().map(OsString::from));
        let mut words = command_first(root, words.chain([file.into()]).collect());
        // The model comes before any other file, such as the examples of `learn`.
        let file = words.pop();
        words.splice(words.len().min(2)..words.len().min(2), file);

        let matches = root.clone().try_get_matches_from(&words).map_err(|error| {
            error.to_string().trim_start_matches("error: ").lines().take(1).collect::<String>()
        })?;
        let Some((name, matches)) = matches.subcommand().filter(|&(name, _)| name != "snapshot")
        else {
            return Err("a snapshot cannot be taken of `snapshot`".to_owned());
        };
        let is_given = |id: &str| is_given(matches, id);
        if let Some(writer) = WRITERS.into_iter().find(|id| is_given(id)) {
            return Err(format!("a snapshot cannot use --{writer}, which writes a file"));
        }
        let gives_report =
            matches!(name, "run" | "exact" | "sample") && !is_given("format") && !is_given("shard");
        words.splice(2..2, inherited(root, matches));
        words.splice(2..2, gives_report.then(|| "--format=json".into()));
        Ok(Invocation { words, gives_report })
    }

    /// The results and the messages.
    fn execute(&self, model: &Path) -> Result<(String, String), String> {
        let folder = model.parent().filter(|folder| !folder.as_os_str().is_empty());
        let output = process::again().and_then(|mut command| {
            command.args(&self.words[1..]).current_dir(folder.unwrap_or(Path::new(".")));
            command.env("NO_COLOR", "1").stdin(Stdio::null()).output()
        });
        let output = output.map_err(|error| format!("cannot start sortes: {error}"))?;
        let [results, messages] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        match output.status.success() {
            true => Ok((results, messages)),
            false => Err(format!("the run failed ({})\n{messages}", output.status)),
        }
    }
}

fn is_given(matches: &ArgMatches, id: &str) -> bool {
    matches.ids().any(|known| known == id)
        && matches.value_source(id) == Some(ValueSource::CommandLine)
}

/// The timeout and the limits that this process was given, except those that a run sets itself.
fn inherited(root: &clap::Command, run: &ArgMatches) -> Vec<OsString> {
    let own = root.clone().get_matches_from(command_first(root, process::words()));
    let options = root.get_arguments().filter_map(|option| {
        let id = option.get_id().as_str();
        let is_passed = id != "format" && is_given(&own, id) && !is_given(run, id);
        let value = is_passed.then(|| own.get_raw(id)?.next())??;
        Some(format!("--{}={}", option.get_long()?, value.display()).into())
    });
    options.collect()
}
