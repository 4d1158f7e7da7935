//! `--report PAGE.html`.

use std::path::{Path, PathBuf};

use clap::Args;
use sortes::{Model, Page, Report};

use super::arguments::Common;
use super::files::{NewFile, refuse_if_input, write_file};
use super::output::{CommandError, print_report};
use super::process;

/// The option of the commands whose results can be plotted.
#[derive(Debug, Args)]
pub struct PageFile {
    /// Also write the results as one HTML page with plots
    #[arg(long, value_name = "PAGE.html", value_parser = page_name)]
    report: Option<PathBuf>,
}

impl PageFile {
    /// Finds an unwritable path before the work is done.
    pub fn check(&self) -> Result<(), CommandError> {
        let is_plain = |path: &&PathBuf| !path.exists() || path.is_file() || path.is_dir();
        self.report.iter().filter(is_plain).try_for_each(|path| NewFile::create(path).map(drop))
    }

    /// Prints a model's report, and writes its page with the model's evidence and texts. If one fails
    /// the other is still done.
    pub fn show(
        &self,
        report: &Report,
        model: &Model,
        common: &Common,
    ) -> Result<(), CommandError> {
        let printed = print_report(report, common);
        self.write(|| report.to_page().evidence(&model.evidence()), &model.sources()).and(printed)
    }

    /// Writes a page, if one was asked for, with the command line and these named texts.
    pub fn write(
        &self,
        page: impl FnOnce() -> Page,
        sources: &[(&str, &str)],
    ) -> Result<(), CommandError> {
        let Some(path) = &self.report else { return Ok(()) };
        refuse_if_input(path, sources.iter().map(|(name, _)| name))?;
        let page = sources.iter().take(1).fold(page(), |page, (name, _)| page.title(name));
        let page = page.command(&command_line()).sources(sources.iter().copied());
        write_file(path, &page.to_string())
    }
}

/// As a shell would read it.
fn command_line() -> String {
    let quote = |word: std::ffi::OsString| {
        let word = word.to_string_lossy();
        shlex::try_quote(&word).unwrap_or_default().into_owned()
    };
    let words = process::words().into_iter().skip(1).map(quote);
    ["sortes".to_owned()].into_iter().chain(words).collect::<Vec<_>>().join(" ")
}

/// Refuses a model's name, since `--report model.pl` would overwrite the model.
fn page_name(text: &str) -> Result<PathBuf, String> {
    let is_input = |end: &std::ffi::OsStr| {
        ["pl", "csv", "tsv", "xlsx"].iter().any(|known| end.eq_ignore_ascii_case(known))
    };
    match Path::new(text).extension().is_some_and(is_input) {
        true => Err("this names a model or a table; expected a name such as page.html".to_owned()),
        false => Ok(text.into()),
    }
}
