//! Why an answer has no proof, and its text.

use std::fmt;

use serde::Serialize;

use super::table::{USUAL_COLUMNS, fold};

/// The first goal that fails in one clause. A list of them is a tree, each before its own reasons.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// How many failures lie above it.
    pub depth: usize,
    /// The clause. None for the query itself, and for a branch of the clause above.
    #[serde(flatten)]
    pub clause: Option<QuotedClause>,
    /// The goal, with the values that the goals before it gave to its variables.
    pub goal: String,
    /// Those values, as in `X = a`.
    pub bindings: Vec<String>,
    /// A few other instances of the goal that were tried, and fail too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_instances: Vec<String>,
    /// Why it fails.
    pub cause: Cause,
    /// If no clause matches it: the heads that come closest.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nearest: Vec<String>,
    #[serde(skip)]
    pub(crate) further_clauses: usize,
}

/// A clause as it was written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct QuotedClause {
    /// The file, as it was named.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// The start of its text, on one line.
    #[serde(rename = "clause")]
    pub text: String,
}

/// Why a goal fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// No clause has a head that matches it.
    NoClause,
    /// Some clauses match, and the failures under this one say where each of them fails.
    EveryClauseFails,
    /// It holds in some worlds, but in none where the goals before it hold.
    Conflict,
    /// It is a negation of something that holds wherever the goals before it do.
    Negation,
    /// A cut in an earlier clause, a better answer in a table, or an intervention takes its place.
    Overruled,
    /// It is an outcome that the random choice cannot have there.
    NeverDrawn,
    /// It is examined elsewhere in the tree.
    Repeated,
    /// It is a built-in that is false, or a goal that was not examined further.
    False,
}

impl Failure {
    /// What there is to say about it, line by line.
    fn sentences(&self) -> Vec<String> {
        let mut first = format!("{} fails", self.goal);
        if !self.bindings.is_empty() {
            first += &format!(", with {}", self.bindings.join(", "));
        }
        let mut rest = Vec::new();
        if !self.other_instances.is_empty() {
            rest.push(format!("also tried: {}", self.other_instances.join(", ")));
        }
        rest.extend(self.reason());
        [first].into_iter().chain(rest).collect()
    }

    fn reason(&self) -> Option<String> {
        let text = match self.cause {
            Cause::NoClause if self.nearest.is_empty() => "it has no clauses",
            Cause::NoClause => {
                return Some(format!(
                    "no clause matches it; the nearest: {}",
                    self.nearest.join(", ")
                ));
            }
            Cause::EveryClauseFails if self.further_clauses > 0 => {
                return Some(format!("{} more of its clauses are not shown", self.further_clauses));
            }
            Cause::Conflict => "it can hold, but never together with the goals before it",
            Cause::Negation => "what it negates holds in every world that gets this far",
            Cause::Overruled => "an earlier cut, a better answer or an intervention overrules it",
            Cause::NeverDrawn => "this outcome has probability 0 here",
            Cause::Repeated => "it is examined elsewhere in this tree",
            Cause::EveryClauseFails | Cause::False => return None,
        };
        Some(text.to_owned())
    }
}

/// Writes the tree of an answer's failures.
pub(super) fn write_failures(
    out: &mut fmt::Formatter<'_>,
    query: &str,
    failures: &[Failure],
) -> fmt::Result {
    let mut paragraph = |indent: usize, text: &str| {
        let lines = fold(
            text,
            if indent + text.len() <= USUAL_COLUMNS {
                USUAL_COLUMNS
            } else {
                USUAL_COLUMNS - indent - 4
            },
        );
        writeln!(out, "{:indent$}{}", "", lines.join(&format!("\n{:1$}", "", indent + 4)))
    };
    // For each depth, the indent of what stands under the latest failure above it.
    let mut indents = vec![2];
    for failure in failures {
        indents.truncate(failure.depth + 1);
        let mut indent = indents[failure.depth];
        if let Some(QuotedClause { file, line, text }) = &failure.clause {
            paragraph(indent, &format!("{file}:{line}: {text}"))?;
            indent += 2;
        }
        let sentences = failure.sentences();
        // That the query fails has just been said.
        if failure.depth > 0 || failure.goal != query {
            paragraph(indent, &sentences[0])?;
            indent += 2;
        }
        sentences[1..].iter().try_for_each(|text| paragraph(indent, text))?;
        indents.push(indent);
    }
    Ok(())
}
