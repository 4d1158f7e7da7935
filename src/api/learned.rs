//! The result of learning, as data, as JSON and as text.

use std::fmt;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Model;
use super::model::own_sources;
use crate::diagnostic::{Sources, Span};
use crate::learn::{Instance, LearnOptions, Optimiser, Outcome, ParameterStatus};
use crate::model::{Marker, MarkerRole};
use crate::report::{Fit, Fitted, Page, Table, csv_field};
use crate::syntax::Writer;
use crate::term::Term;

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
    sources: Sources,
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
    is_probability: bool,
}

impl Learned {
    pub(super) fn new(model: &mut Model, outcome: Outcome, options: &LearnOptions) -> Learned {
        let score = |ParameterStatus { score, used, skipped }| Score {
            log_likelihood: (!outcome.has_targets).then_some(score),
            mean_squared_error: outcome.has_targets.then_some(score),
            examples: used,
            skipped,
        };
        let approximation = match options.k_best {
            Some(count) => Some(format!("{count}-best proofs")),
            None => options.assume_observed.then(|| "observed atoms assumed in bodies".to_owned()),
        };
        Learned {
            method: outcome.optimiser,
            training: score(outcome.training),
            test: outcome.test.map(score),
            approximation,
            iterations: outcome.curve.len() - 1,
            converged: outcome.converged,
            seed: options.seed,
            parameters: parameters(model, &outcome.instances),
            curve: outcome.curve,
            program: outcome.text,
            warnings: model.warnings(),
            sources: model.sources.clone(),
        }
    }

    /// The result as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The names and texts of the model and the examples.
    pub fn sources(&self) -> Vec<(&str, &str)> {
        own_sources(&self.sources)
    }

    /// The result as a page with the learning curve.
    pub fn to_page(&self) -> Page {
        let parameters = self.parameters.iter().map(|parameter| Fitted {
            name: &parameter.name,
            value: parameter.value,
            is_probability: parameter.is_probability,
            is_touched: parameter.touched,
        });
        let mut facts = vec![("method", self.verdict()), ("score", self.training.to_string())];
        facts.extend(self.test.map(|test| ("held out", test.to_string())));
        facts.extend(self.approximation.clone().map(|name| ("approximation", name)));
        let has_targets = self.training.mean_squared_error.is_some();
        let score = if has_targets { "mean squared error" } else { "log-likelihood" };
        let (curve, warnings) = (&self.curve[..], &self.warnings[..]);
        Fit { parameters: parameters.collect(), score, curve, facts, warnings }.to_page()
    }

    fn verdict(&self) -> String {
        let method = if self.method == Optimiser::Em { "EM" } else { "L-BFGS" };
        let verdict = if self.converged { "converged" } else { "did not converge" };
        let plural = if self.iterations == 1 { "" } else { "s" };
        format!("{method} {verdict} in {} iteration{plural}", self.iterations)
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

fn parameters(model: &mut Model, instances: &[Vec<Instance>]) -> Vec<Parameter> {
    let Model { program, terms, sources, .. } = model;
    let mut markers: Vec<(&Marker, &Vec<Instance>)> =
        program.markers.iter().zip(instances).collect();
    markers.sort_by_key(|(marker, _)| marker.span);
    let (mut parameters, mut counted, mut line) = (Vec::new(), None::<Span>, 1);
    let mut coefficients = FxHashMap::default();
    for (marker, instances) in markers {
        let earlier =
            counted.replace(marker.span).filter(|earlier| earlier.file == marker.span.file);
        let from = earlier.map_or(0, |earlier| earlier.start as usize);
        let passed =
            sources.text(marker.span.file)[from..marker.span.start as usize].matches('\n').count();
        line = passed + if earlier.is_some() { line } else { 1 };
        let names: Vec<String> = program[marker.clause]
            .variables
            .iter()
            .map(|&name| terms.name(name).to_owned())
            .collect();
        let number = coefficients.entry(marker.clause).or_insert(0);
        *number += usize::from(marker.role == MarkerRole::Coefficient);
        for instance in instances {
            let subject = terms.substitute(marker.subject, |index| {
                let variable = Term::variable(index);
                marker
                    .keys
                    .iter()
                    .position(|&key| key == variable)
                    .map_or(variable, |at| instance.keys[at])
            });
            let subject = Writer::new(terms).variables(&names).at_most(200).write(subject);
            let name = match marker.role {
                MarkerRole::Probability => subject,
                MarkerRole::Coefficient => format!("{} {number} of {subject}", marker.name),
                _ => format!("{} of {subject}", marker.name),
            };
            parameters.push(Parameter {
                name,
                value: instance.value,
                line,
                touched: instance.is_touched,
                is_probability: marker.role == MarkerRole::Probability,
            });
        }
    }
    parameters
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
        out.write_str(&Table::of_facts(rows).render(0, false))?;
        if listed.len() < self.parameters.len() {
            writeln!(out, "... and {} more", self.parameters.len() - listed.len())?;
        }
        writeln!(out, "\n{}", self.training)?;
        self.test.map_or(Ok(()), |test| writeln!(out, "held out: {test}"))?;
        self.approximation.iter().try_for_each(|name| writeln!(out, "approximation: {name}"))?;
        writeln!(out, "{}", self.verdict())
    }
}
