//! The errors and warnings of a model that has not run.

use std::fmt;

use serde::Serialize;

use super::{Error, Message, Model, ModelBuilder};
use crate::diagnostic::Diagnostic;
use crate::lint::{self, Subject};
use crate::model::Mode;

/// The messages that are shown in all. Both bounds are chosen for readability.
const MOST_MESSAGES: usize = 20;
/// The copies of one message that are shown.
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

impl ModelBuilder {
    /// Finds errors and warnings without running anything. The model may have parameters to learn.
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
    /// it. If a run succeeds without reaching it, it is listed after the other warnings.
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

    /// The messages of loading and of the lints, in the order of the text.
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
