//! The result of learning, and its text, JSON and CSV forms.

use std::fmt;

use serde::Serialize;

use super::csv::csv_field;
use super::table::TextTable;

/// The text form lists at most this many parameters.
const MOST_LISTED: usize = 40;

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
    /// The numbers, in the order of the text.
    pub parameters: Vec<Parameter>,
    /// The score of the best run, at its start and after each iteration.
    pub curve: Vec<f64>,
    /// The model's text with the numbers in the place of its markers.
    #[serde(skip)]
    pub program: String,
    /// The warnings, as the command line prints them.
    #[serde(skip)]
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
    #[serde(skip)]
    pub(crate) is_probability: bool,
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
        let row = |Parameter { name, value, line, touched, .. }: &Parameter| {
            format!("{},{value:?},{line},{touched}\n", csv_field(name))
        };
        "parameter,value,line,touched\n".to_owned()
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
        let rows = listed.iter().map(|Parameter { name, value, touched, .. }| {
            let remark = if *touched { "" } else { "  (its start)" };
            match *value == 0.0 || (1e-3..1e9).contains(&value.abs()) {
                true => (name, format!("{value:.6}{remark}")),
                false => (name, format!("{value:.4e}{remark}")),
            }
        });
        out.write_str(&TextTable::of_facts(rows).render(0, false))?;
        if listed.len() < self.parameters.len() {
            writeln!(out, "... and {} more", self.parameters.len() - listed.len())?;
        }
        writeln!(out, "\n{}", self.training)?;
        self.test.map_or(Ok(()), |test| writeln!(out, "held out: {test}"))?;
        self.approximation.iter().try_for_each(|name| writeln!(out, "approximation: {name}"))?;
        writeln!(out, "{}", self.convergence())
    }
}
