//! `sortes merge`.

use std::path::PathBuf;

use clap::Args;
use serde::de::IgnoredAny;
use sortes::Report;

use super::arguments::{Common, examples};
use super::input::standard_input;
use super::output::{CommandError, print_report};
use super::page::PageFile;

/// Combine the parts of `sample --shard I/N` into the result of the whole run
#[derive(Debug, Args)]
#[command(after_help = examples(&["sample urn.pl -n 1e9 --shard 1/2 > 1.json", "sample urn.pl -n 1e9 --shard 2/2 > 2.json", "merge 1.json 2.json"]))]
pub struct MergeArguments {
    /// The outputs of `sample --shard`, one for each shard, in any order; `-` reads any number of them from standard input
    #[arg(required = true, value_name = "PART")]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    page: PageFile,
}

pub fn run(arguments: &MergeArguments, common: &Common) -> Result<(), CommandError> {
    let mut parts = Vec::new();
    for path in &arguments.parts {
        match path.as_os_str() == "-" {
            true => parts.extend(piped_parts()?),
            false => parts.push((path.display().to_string(), sortes::read_text(path)?)),
        }
    }
    let report = Report::merge_texts(&parts)?;
    let printed = print_report(&report, common);
    arguments.page.write(|| report.to_page(), &[]).and(printed)
}

/// The parts on standard input, one after the other. What is no part is kept, for the error about it.
fn piped_parts() -> Result<Vec<(String, String)>, CommandError> {
    let text = std::io::read_to_string(standard_input())
        .map_err(|error| CommandError::Other(format!("cannot read standard input: {error}")))?;
    let (mut rest, mut parts) = (text.trim_start_matches('\u{feff}').trim(), Vec::new());
    while !rest.is_empty() {
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        let end = if let Some(Ok(_)) = values.next() { values.byte_offset() } else { rest.len() };
        parts.push((format!("part {} of <stdin>", parts.len() + 1), rest[..end].to_owned()));
        rest = rest[end..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    }
    Ok(parts)
}
