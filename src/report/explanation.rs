//! Proofs, likeliest worlds and values in a semiring, and their text and JSON forms.

use std::fmt;

use serde::Serialize;

use super::csv::{csv_field, csv_number};
use super::failure::{Failure, write_failures};
use super::number::{known_digits, probability, significant};
use super::table::TextTable;

/// Deeper steps show their depth as a number, so that the text of a long chain stays linear.
const DEEPEST_INDENT: usize = 24;

/// The likeliest proofs of a model's queries.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// One for each answer, in the order of a [`Report`](crate::Report).
    pub results: Vec<Explained>,
    #[serde(skip)]
    pub(crate) has_evidence: bool,
}

/// One answer to a query, with its likeliest proofs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explained {
    /// The query with its bindings.
    pub query: String,
    /// Its probability given the evidence, unless that takes more than a few seconds to compute.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// The likeliest first. Proofs overlap, so their probabilities do not add up.
    pub proofs: Vec<Proof>,
    /// If it has no proof: where each clause that could have given it fails.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub why_not: Vec<Failure>,
}

/// A set of outcomes that makes an answer hold, as the tree of a derivation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The product of its steps' probabilities. The evidence plays no part in it.
    pub probability: f64,
    /// The natural logarithm of that, which does not underflow.
    pub log_probability: f64,
    /// The tree, each step before those that support it. What holds in every world is left out.
    pub steps: Vec<Step>,
}

/// One line of a [`Proof`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// How many steps lie above it.
    pub depth: usize,
    /// What holds.
    pub goal: String,
    /// The probability of the random choice that is made here, if one is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// Where a probabilistic clause picks none of its heads: its body. Other clauses may still
    /// make those heads true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// Whether an earlier step already accounts for it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub repeated: bool,
}

/// One outcome of one random choice.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// The head that a probabilistic clause picks, `\+Heads` if it picks none, or `x~=Value`.
    pub goal: String,
    /// Its probability, where the choice is made.
    pub probability: f64,
    /// The body of the probabilistic clause, if it has one. This tells its instances apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
}

/// The most probable explanation: the likeliest outcomes of all choices that the queries and the
/// evidence depend on.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct World {
    /// The product of the choices' probabilities.
    pub probability: f64,
    /// The natural logarithm of that, which does not underflow.
    pub log_probability: f64,
    /// Its probability given the evidence, unless that takes more than a few seconds to compute.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub posterior: Option<f64>,
    /// The choices that are made. A clause whose body fails makes none.
    pub choices: Vec<Event>,
    /// The answers that hold in it, and the queries that have none.
    pub results: Vec<Truth>,
    /// Every reason not to trust it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Whether it fixes only some outcomes, with all others summed out.
    #[serde(skip)]
    is_partial: bool,
}

/// Whether an answer holds in a [`World`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Truth {
    /// The query with its bindings.
    pub query: String,
    /// Whether it holds.
    pub holds: bool,
}

/// The values of a model's queries in a [`Semiring`](crate::Semiring).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation<S> {
    /// Each answer, with the value of the worlds where both it and the evidence hold.
    pub results: Vec<(String, S)>,
    /// The value of the worlds where the evidence holds.
    pub evidence: S,
}

impl Explained {
    pub(crate) fn new(query: String, probability: Option<f64>, proofs: Vec<Proof>) -> Explained {
        Explained { query, probability, proofs, why_not: Vec::new() }
    }
}

impl Explanation {
    /// The explanation as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The explanation as CSV, with a row for each step of each proof.
    pub fn to_csv(&self) -> String {
        let mut text = "query,proof,proof_probability,depth,goal,probability\n".to_owned();
        for answer in &self.results {
            for (rank, proof) in (1..).zip(&answer.proofs) {
                let start = format!("{},{rank},{:?}", csv_field(&answer.query), proof.probability);
                text.extend(proof.steps.is_empty().then(|| format!("{start},,,\n")));
                text.extend(proof.steps.iter().map(|Step { depth, goal, probability, .. }| {
                    format!("{start},{depth},{},{}\n", csv_field(goal), csv_number(*probability))
                }));
            }
        }
        text
    }
}

impl World {
    pub(crate) fn new(
        log_probability: f64,
        posterior: Option<f64>,
        choices: Vec<Event>,
        results: Vec<Truth>,
    ) -> World {
        let probability = libm::exp(log_probability);
        World {
            probability,
            log_probability,
            posterior,
            choices,
            results,
            warnings: Vec::new(),
            is_partial: false,
        }
    }

    pub(crate) fn partial(self, warnings: Vec<String>) -> World {
        World { warnings, is_partial: true, ..self }
    }

    /// The world's choices as CSV.
    pub fn to_csv(&self) -> String {
        let row = |Event { goal, probability, condition }: &Event| {
            let condition = condition.as_deref().map(csv_field).unwrap_or_default();
            format!("{},{probability:?},{condition}\n", csv_field(goal))
        };
        "goal,probability,condition\n".to_owned()
            + &self.choices.iter().map(row).collect::<String>()
    }

    /// The world as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}

/// A probability with the digits of an exact result.
pub(crate) fn short_number(value: f64) -> String {
    probability(value, known_digits(None))
}

/// A probability from its logarithm, however small it is.
fn from_logarithm(log: f64) -> String {
    if log > -700.0 {
        return short_number(libm::exp(log));
    }
    let decimal = log / std::f64::consts::LN_10;
    format!("{}e{}", significant(libm::pow(10.0, decimal - decimal.floor()), 6), decimal.floor())
}

fn weight(probability: f64, condition: Option<&String>) -> String {
    let source = condition.map(|body| format!("by the clause for {body}"));
    format!("{:6}  {}", short_number(probability), source.unwrap_or_default())
}

/// Lines of two columns, indented.
fn columns(out: &mut fmt::Formatter<'_>, indent: &str, lines: &[(String, String)]) -> fmt::Result {
    let rows = lines.iter().map(|(left, right)| (left, right.trim_end().to_owned()));
    out.write_str(&TextTable::of_facts(rows).render(indent.len(), false))
}

impl Step {
    fn line(&self) -> (String, String) {
        let indent = "  ".repeat(self.depth.min(DEEPEST_INDENT));
        let left = match self.depth > DEEPEST_INDENT {
            true => format!("{indent}[{}] {}", self.depth, self.goal),
            false => format!("{indent}{}", self.goal),
        };
        let remark = if self.repeated { "(as above)" } else { "" };
        (left, self.probability.map_or(remark.to_owned(), |p| weight(p, self.condition.as_ref())))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (given, before) = match self.has_evidence {
            true => (" given the evidence", " before the evidence"),
            false => ("", ""),
        };
        for (index, answer) in self.results.iter().enumerate() {
            write!(out, "{}{}", if index > 0 { "\n" } else { "" }, answer.query)?;
            match answer.probability {
                Some(total) => writeln!(out, ": probability {}{given}", short_number(total))?,
                None => writeln!(out)?,
            }
            if answer.proofs.is_empty() {
                writeln!(out, "  it has no proof")?;
                write_failures(out, &answer.query, &answer.why_not)?;
            } else if self.has_evidence && answer.probability == Some(0.0) {
                writeln!(out, "  the evidence rules out each of its proofs")?;
            }
            for (rank, proof) in (1..).zip(&answer.proofs) {
                if proof.steps.is_empty() {
                    writeln!(out, "  it holds in every world")?;
                    continue;
                }
                let probability = from_logarithm(proof.log_probability);
                writeln!(out, "  proof {rank}: probability {probability}{before}")?;
                columns(out, "    ", &proof.steps.iter().map(Step::line).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for World {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let probability = from_logarithm(self.log_probability);
        let subject = if self.is_partial { "outcomes" } else { "world" };
        write!(out, "the most likely {subject}: probability {probability}")?;
        match self.posterior.filter(|&posterior| posterior > self.probability) {
            Some(posterior) => {
                writeln!(out, ", or {} given the evidence", short_number(posterior))?
            }
            None => writeln!(out)?,
        }
        let choice = |event: &Event| {
            (event.goal.clone(), weight(event.probability, event.condition.as_ref()))
        };
        columns(out, "  ", &self.choices.iter().map(choice).collect::<Vec<_>>())?;
        if !self.results.is_empty() {
            writeln!(out, "\nthe queries{}", if self.is_partial { "" } else { " in that world" })?;
        }
        let truth = |truth: &Truth| (truth.query.clone(), truth.holds.to_string());
        columns(out, "  ", &self.results.iter().map(truth).collect::<Vec<_>>())
    }
}
