//! The result of learning, and its text, JSON and CSV forms.

use std::fmt;

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::csv::{csv_field, csv_number};
use super::number::significant;

/// The text form lists at most this many parameters.
const MOST_LISTED: usize = 40;
/// The text form shows at most this many characters of a clause.
const LONGEST_CLAUSE: usize = 140;

/// A fitted model, and how the fitting went.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Learned {
    /// The method that was used.
    pub method: Optimiser,
    /// How well the parameters, as they are written out, fit the examples.
    #[serde(flatten)]
    pub training: Score,
    /// How well they fit the held-out examples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<Score>,
    /// The approximation under which the scores were computed, if they are not exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approximation: Option<String>,
    /// The iterations of the best run.
    pub iterations: usize,
    /// Whether it ended by the stopping rule.
    pub converged: bool,
    /// The seed of the random starts.
    pub seed: u64,
    /// The trials that were imagined at each parameter's start.
    #[serde(skip_serializing_if = "is_zero")]
    pub prior_weight: f64,
    /// The numbers, in the order of the text.
    pub parameters: Vec<Parameter>,
    /// The score of the best run, at its start and after each iteration, with the prior's term.
    pub curve: Vec<f64>,
    /// The model's text with the numbers in the place of its markers.
    #[serde(skip)]
    pub program: String,
    /// The warnings, as the command line prints them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) sources: Vec<(String, String)>,
}

/// How well a model fits some examples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// For interpretations. Negative infinity, which is `null` in JSON, if one is ruled out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
    /// For goals with targets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_squared_error: Option<f64>,
    /// The examples that count.
    pub examples: usize,
    /// The impossible examples that were left out.
    pub skipped: usize,
}

/// One learned number.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// The atom whose probability it is, or a phrase such as `mean of height`.
    pub name: String,
    /// The number.
    pub value: f64,
    /// The line of its marker.
    pub line: usize,
    /// False if no example says anything about it, so that it has its starting value.
    pub touched: bool,
    /// The clause of its marker, on one line.
    pub clause: String,
    /// The values of its marker's keys, as in `W = offer, C = spam`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub key: String,
    /// For a probability learned from interpretations, how often its outcome is expected to have
    /// occurred among the `trials`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<f64>,
    /// How many of its choices or draws the interpretations are expected to depend on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trials: Option<f64>,
    /// Its standard error, unless it is at the edge of its range, or other values fit as well.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
    /// Whether the true error may be larger, because there are too many parameters to allow for
    /// what is not observed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub std_error_is_lower_bound: bool,
    #[serde(skip)]
    pub(crate) is_probability: bool,
    /// The part of the key that the name does not show.
    #[serde(skip)]
    pub(crate) unseen_key: String,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Parameter {
    /// The name, and as much of the key as it takes to tell the instances apart.
    pub(super) fn label(&self) -> String {
        match self.unseen_key.is_empty() {
            true => self.name.clone(),
            false => format!("{} for {}", self.name, self.unseen_key),
        }
    }

    pub(super) fn error_text(&self) -> String {
        let more = if self.std_error_is_lower_bound { " or more" } else { "" };
        self.std_error
            .map_or_else(String::new, |error| format!("± {}{more}", significant(error, 2)))
    }

    pub(super) fn count_text(&self) -> String {
        let rounded = |count: f64| significant((count * 10.0).round() / 10.0, 12);
        match (self.count, self.trials) {
            _ if !self.touched => "(its start)".to_owned(),
            (Some(count), Some(trials)) => format!("{} of {}", rounded(count), rounded(trials)),
            (None, Some(1.0)) => "1 value".to_owned(),
            (None, Some(trials)) => format!("{} values", rounded(trials)),
            (_, None) => String::new(),
        }
    }
}

/// A method that improves the parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimiser {
    /// Expectation maximisation, for interpretations.
    Em,
    /// The limited-memory quasi-Newton method.
    Lbfgs,
}

impl Learned {
    /// The result as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The names and texts of the model and the examples.
    pub fn sources(&self) -> Vec<(&str, &str)> {
        self.sources.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect()
    }

    /// The method, and whether it converged.
    pub(super) fn convergence(&self) -> String {
        let method = if self.method == Optimiser::Em { "EM" } else { "L-BFGS" };
        let ending = if self.converged { "converged" } else { "did not converge" };
        let plural = if self.iterations == 1 { "" } else { "s" };
        format!("{method} {ending} in {} iteration{plural}", self.iterations)
    }

    /// The parameters as CSV.
    pub fn to_csv(&self) -> String {
        let row = |one: &Parameter| {
            let Parameter { value, line, touched, std_error_is_lower_bound: is_bound, .. } = one;
            let [name, clause, key] =
                [&one.name, &one.clause, &one.key].map(|text| csv_field(text));
            let [count, trials, error] = [one.count, one.trials, one.std_error].map(csv_number);
            format!(
                "{name},{value:?},{line},{touched},{key},{count},{trials},{error},{is_bound},{clause}\n"
            )
        };
        "parameter,value,line,touched,key,count,trials,std_error,std_error_is_lower_bound,clause\n"
            .to_owned()
            + &self.parameters.iter().map(row).collect::<String>()
    }
}

impl fmt::Display for Score {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.log_likelihood.map_or(Ok(()), |score| write!(out, "log-likelihood {score:.6}"))?;
        self.mean_squared_error
            .map_or(Ok(()), |score| write!(out, "mean squared error {score:.4e}"))?;
        write!(out, " on {} example{}", self.examples, if self.examples == 1 { "" } else { "s" })?;
        if self.skipped > 0 { write!(out, ", {} skipped", self.skipped) } else { Ok(()) }
    }
}

impl fmt::Display for Learned {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = &self.parameters[..self.parameters.len().min(MOST_LISTED)];
        let cells = |parameter: &Parameter| {
            let value = match parameter.value {
                value if value == 0.0 || (1e-3..1e9).contains(&value.abs()) => {
                    format!("{value:.6}")
                }
                value => format!("{value:.4e}"),
            };
            [parameter.label(), value, parameter.error_text(), parameter.count_text()]
        };
        let (mut rows, mut last) = (aligned(listed.iter().map(cells).collect()).into_iter(), None);
        for Parameter { line, clause, .. } in listed {
            if last.replace((line, clause)) != Some((line, clause)) {
                let shown: String = clause.chars().take(LONGEST_CLAUSE).collect();
                let end = if shown.len() < clause.len() { " ..." } else { "." };
                writeln!(out, "line {line}: {shown}{end}")?;
            }
            writeln!(out, "  {}", rows.next().unwrap_or_default())?;
        }
        if listed.len() < self.parameters.len() {
            writeln!(out, "... and {} more", self.parameters.len() - listed.len())?;
        }
        writeln!(out, "\n{}", self.training)?;
        self.test.map_or(Ok(()), |test| writeln!(out, "held out: {test}"))?;
        if self.prior_weight > 0.0 {
            writeln!(out, "prior weight {}", self.prior_weight)?;
        }
        self.approximation.iter().try_for_each(|name| writeln!(out, "approximation: {name}"))?;
        writeln!(out, "{}", self.convergence())
    }
}

/// One line for each row, with the columns lined up. A column without any text takes no room.
pub(super) fn aligned<const COLUMNS: usize>(rows: Vec<[String; COLUMNS]>) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(width);
    let line = |row: &[String; COLUMNS]| {
        let cells = row.iter().zip(widths).filter(|&(_, width)| width > 0);
        let padded =
            cells.map(|(text, width)| format!("{text}{:1$}", "", width + 2 - text.width()));
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
