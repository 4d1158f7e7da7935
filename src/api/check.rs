//! The errors and warnings of a model that has not run.

use std::fmt;

use serde::Serialize;

use super::{Error, Model, ModelBuilder};
use crate::diagnostic::{Diagnostic, Sources};
use crate::lint::{self, Subject};
use crate::model::Mode;

/// More messages than this bury the first ones.
const MOST_MESSAGES: usize = 20;
/// A flood of one message must leave room for the others.
const MOST_REPEATS: usize = 5;

/// Changes to what a model asks, for [`ModelBuilder::check`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// If there are any, they replace the model's queries.
    pub queries: Vec<String>,
    /// Literals that are added to the model's evidence.
    pub evidence: Vec<String>,
}

/// The result of [`ModelBuilder::check`]. It displays as a count of errors and warnings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What would stop a run.
    pub errors: Vec<Message>,
    /// What may not mean what its author meant.
    pub warnings: Vec<Message>,
    /// How many further messages were left out.
    pub omitted: usize,
}

/// An error or a warning. It displays as the command line prints it, with its source line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// What is wrong, in one line.
    pub message: String,
    /// Where, if it has a place.
    #[serde(flatten)]
    pub place: Option<Place>,
    /// What to do about it.
    pub hints: Vec<String>,
    #[serde(skip)]
    text: String,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The file, as it was named.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
}

impl ModelBuilder {
    /// Finds errors and warnings without running anything. A model to learn is as welcome as one to query.
    pub fn check(&self, options: &CheckOptions) -> Check {
        let loaded = self.load(Mode::Learning).and_then(|mut model| -> Result<Model, Error> {
            model.change_questions(&options.queries, &options.evidence)?;
            Ok(model)
        });
        match loaded {
            Ok(model) => model.examine(),
            Err(error) => {
                Check { errors: error.messages().to_vec(), warnings: Vec::new(), omitted: 0 }
            }
        }
    }
}

impl Model {
    /// The warnings so far, as the command line prints them.
    ///
    /// An unknown predicate or variable that the queries lead to is an error of the run that reaches
    /// it. It joins these warnings, at their end, once a run has got by without reaching it.
    pub fn warnings(&self) -> Vec<String> {
        let mut findings = self.findings();
        let mut texts: Vec<String> =
            findings.warnings.iter().map(|warning| warning.render(&self.sources)).collect();
        texts.extend((findings.omitted > 0).then(|| omission(findings.omitted)));
        findings.errors.retain(|_| self.has_run);
        texts.extend(
            findings.errors.into_iter().map(|error| error.into_warning().render(&self.sources)),
        );
        texts
    }

    fn examine(&self) -> Check {
        let findings = self.findings();
        let [errors, warnings] = [findings.errors, findings.warnings].map(|found| {
            found.iter().map(|diagnostic| Message::new(diagnostic, &self.sources)).collect()
        });
        Check { errors, warnings, omitted: findings.omitted }
    }

    /// Those of loading and those of the checks, in the order of the text.
    fn findings(&self) -> lint::Findings {
        let mut findings = lint::examine(Subject {
            program: &self.program,
            terms: &self.terms,
            sources: &self.sources,
        });
        let mut all: Vec<&Diagnostic> = self.warnings.iter().chain(&findings.warnings).collect();
        all.sort_by_key(|warning| warning.places.first().map(|place| place.0));
        all.dedup();
        let mut shown: Vec<Diagnostic> = Vec::new();
        for &warning in &all {
            let repeats = shown.iter().filter(|other| other.message == warning.message);
            if shown.len() < MOST_MESSAGES && repeats.count() < MOST_REPEATS {
                shown.push(warning.clone());
            }
        }
        findings.omitted += all.len() - shown.len();
        findings.warnings = shown;
        findings
    }
}

fn omission(count: usize) -> String {
    format!(
        "note: {count} more {} not shown\n",
        if count == 1 { "message is" } else { "messages are" }
    )
}

impl Check {
    /// All messages as the command line prints them, the errors last.
    pub fn messages(&self) -> Vec<String> {
        let texts = self.warnings.iter().chain(&self.errors).map(Message::to_string);
        texts.chain((self.omitted > 0).then(|| omission(self.omitted))).collect()
    }

    /// The result as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}

impl fmt::Display for Check {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [(self.errors.len(), "error"), (self.warnings.len(), "warning")];
        let mut parts: Vec<String> = counts
            .iter()
            .filter(|&&(count, _)| count > 0)
            .map(|&(count, kind)| format!("{count} {kind}{}", if count == 1 { "" } else { "s" }))
            .collect();
        parts.extend((self.omitted > 0).then(|| format!("{} not shown", self.omitted)));
        writeln!(
            out,
            "{}",
            if parts.is_empty() { "no problems found".to_owned() } else { parts.join(", ") }
        )
    }
}

impl Message {
    pub(super) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let place = diagnostic.places.first().map(|&(span, _)| {
            let (line, column) = sources.position(span);
            Place { file: sources.name(span.file).to_owned(), line, column }
        });
        Message {
            message: diagnostic.message.clone(),
            place,
            hints: diagnostic.hints.clone(),
            text: diagnostic.render(sources),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.text.trim_end())
    }
}
