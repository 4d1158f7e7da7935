//! What a snapshot holds, and its file format.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;

const HEADER: &str = "sortes snapshot, format ";
/// Format 2 adds the warnings and the quantiles of sampled values.
const VERSION: u32 = 2;

/// Two Gaussian estimates of one number differ by this many standard errors 7 times in a million.
pub const ERRORS_ALLOWED: f64 = 4.5;

/// The outputs of one model.
#[derive(Debug, PartialEq)]
pub struct Snapshot {
    pub version: u32,
    pub runs: Vec<StoredRun>,
}

/// One command and its output: either numbers or text.
#[derive(Debug, Default, PartialEq)]
pub struct StoredRun {
    pub command: String,
    pub method: Option<String>,
    /// Present if the numbers are sampled.
    pub effective_samples: Option<f64>,
    pub log_evidence: Option<Quantity>,
    pub answers: Vec<StoredAnswer>,
    pub text: Vec<String>,
    /// The warnings about the program, without their places.
    pub warnings: Vec<String>,
    /// The warnings about the results.
    pub doubts: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub struct StoredAnswer {
    pub query: String,
    pub probability: Quantity,
    pub statistics: Vec<Statistic>,
}

/// A mean, a variance or a quantile of a continuous value.
#[derive(Debug, PartialEq)]
pub struct Statistic {
    pub variable: String,
    pub name: String,
    pub measure: Quantity,
}

/// A number, and a standard error that is zero if it is exact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub error: f64,
}

impl Default for Snapshot {
    fn default() -> Snapshot {
        Snapshot { version: VERSION, runs: Vec::new() }
    }
}

impl Snapshot {
    /// Whether a text is a snapshot of any version.
    pub fn recognises(text: &str) -> bool {
        text.trim_start().starts_with(HEADER)
    }

    /// Leaves out what the format of this version did not hold.
    pub fn in_version(mut self, version: u32) -> Snapshot {
        self.version = version;
        for run in self.runs.iter_mut().filter(|_| version == 1) {
            (run.warnings, run.doubts) = Default::default();
            for answer in run.answers.iter_mut().filter(|_| run.effective_samples.is_some()) {
                answer.statistics.retain(|statistic| !statistic.is_quantile());
            }
        }
        self
    }

    /// The error says what is wrong with the file.
    pub fn parse(text: &str) -> Result<Snapshot, String> {
        let mut lines = (1..).zip(text.lines().map(str::trim_end)).filter(|(_, l)| !l.is_empty());
        let Some(stated) = lines.next().and_then(|(_, first)| first.strip_prefix(HEADER)) else {
            return Err(format!("it does not start with `{HEADER}{VERSION}`"));
        };
        let Ok(version @ 1..=VERSION) = stated.parse() else {
            return Err(format!(
                "it has format {stated}, and this sortes reads up to format {VERSION}"
            ));
        };
        let mut record = Snapshot { version, runs: Vec::new() };
        for (number, line) in lines {
            match line.strip_prefix("$ ") {
                Some(command) => record.runs.push(StoredRun::new(command)),
                None => record
                    .runs
                    .last_mut()
                    .and_then(|run| run.read_line(line))
                    .ok_or_else(|| format!("line {number} is damaged"))?,
            }
        }
        Ok(record)
    }
}

impl StoredRun {
    fn new(command: &str) -> StoredRun {
        StoredRun { command: command.to_owned(), ..StoredRun::default() }
    }

    pub fn of_text(command: &str, text: &str) -> StoredRun {
        StoredRun {
            text: text.lines().map(|line| line.trim_end().to_owned()).collect(),
            ..StoredRun::new(command)
        }
    }

    pub fn of_json(command: &str, json: &str) -> serde_json::Result<StoredRun> {
        let report: JsonReport = serde_json::from_str(json)?;
        let quadrature = report.error_estimate.unwrap_or(0.0);
        let answer = |row: JsonAnswer| row.into_answer(quadrature, report.effective_samples);
        Ok(StoredRun {
            method: Some(report.method),
            effective_samples: report.effective_samples,
            log_evidence: report.log_evidence.map(|value| Quantity {
                value,
                error: report.log_evidence_std_error.unwrap_or(quadrature),
            }),
            answers: report.results.into_iter().map(answer).collect(),
            ..StoredRun::new(command)
        })
    }

    /// Keeps the warnings among what a run printed on standard error. Only those about the program
    /// have a place, which would change with every line that is added above it.
    pub fn note_warnings(&mut self, messages: &str) {
        let ends_place =
            |text: &str| text.ends_with(|c: char| c.is_ascii_digit()) && !text.contains(" | ");
        for line in messages.lines().map(str::trim_end) {
            self.doubts.extend(line.strip_prefix("warning: ").map(str::to_owned));
            let placed = line.split_once(": warning: ").filter(|(place, _)| ends_place(place));
            self.warnings.extend(placed.map(|(_, message)| message.to_owned()));
        }
    }

    fn read_line(&mut self, line: &str) -> Option<()> {
        for (label, list) in [("warning: ", &mut self.warnings), ("doubt: ", &mut self.doubts)] {
            if let Some(message) = line.strip_prefix(label) {
                list.push(message.to_owned());
                return Some(());
            }
        }
        if let Some(text) = line.strip_prefix('|') {
            self.text.push(text.strip_prefix(' ').unwrap_or(text).to_owned());
            return Some(());
        }
        let (label, value) = line.rsplit_once(": ")?;
        match label {
            "method" => self.method = Some(value.to_owned()),
            "effective samples" => self.effective_samples = Some(value.parse().ok()?),
            "log evidence" => self.log_evidence = Some(Quantity::parse(value)?),
            _ => self.read_measure(label, Quantity::parse(value)?)?,
        }
        Some(())
    }

    fn read_measure(&mut self, label: &str, measure: Quantity) -> Option<()> {
        if let Some(query) = label.strip_prefix("P(").and_then(|rest| rest.strip_suffix(')')) {
            let query = query.to_owned();
            self.answers.push(StoredAnswer { query, probability: measure, statistics: Vec::new() });
            return Some(());
        }
        let (variable, name) = label.strip_prefix("  ")?.rsplit_once(' ')?;
        let statistic = Statistic { variable: variable.to_owned(), name: name.to_owned(), measure };
        self.answers.last_mut()?.statistics.push(statistic);
        Some(())
    }
}

impl Statistic {
    pub fn is_quantile(&self) -> bool {
        self.name.ends_with('%')
    }
}

impl Quantity {
    fn parse(text: &str) -> Option<Quantity> {
        let (value, error) = text.split_once(" ± ").unwrap_or((text, "0"));
        Some(Quantity { value: value.parse().ok()?, error: error.parse().ok()? })
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{HEADER}{}", self.version)?;
        self.runs.iter().try_for_each(|run| write!(out, "\n{run}"))
    }
}

impl fmt::Display for StoredRun {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "$ {}", self.command)?;
        self.warnings.iter().try_for_each(|message| writeln!(out, "warning: {message}"))?;
        self.doubts.iter().try_for_each(|message| writeln!(out, "doubt: {message}"))?;
        self.method.iter().try_for_each(|method| writeln!(out, "method: {method}"))?;
        self.effective_samples
            .iter()
            .try_for_each(|n| writeln!(out, "effective samples: {n:.0}"))?;
        self.log_evidence.iter().try_for_each(|log| writeln!(out, "log evidence: {log}"))?;
        self.answers.iter().try_for_each(|answer| write!(out, "{answer}"))?;
        self.text.iter().try_for_each(|line| match line.is_empty() {
            true => writeln!(out, "|"),
            false => writeln!(out, "| {line}"),
        })
    }
}

impl fmt::Display for StoredAnswer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "P({}): {}", self.query, self.probability)?;
        self.statistics.iter().try_for_each(|Statistic { variable, name, measure }| {
            writeln!(out, "  {variable} {name}: {measure}")
        })
    }
}

/// An exact number gets twelve digits, and an estimate three more than its error warrants, so
/// that a change in rounding seldom changes the file.
impl fmt::Display for Quantity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let round = |value: f64, digits: usize| {
            format!("{value:.*e}", digits - 1).parse::<f64>().unwrap_or(value) + 0.0
        };
        if self.error > self.value.abs() * 1e-12 {
            let digits = libm::log10(self.value.abs() / self.error).max(0.0) as usize + 4;
            write!(out, "{:?} ± {:?}", round(self.value, digits), round(self.error, 2))
        } else {
            write!(out, "{:?}", round(self.value, 12))
        }
    }
}

/// The parts of `--format json` that a snapshot keeps.
#[derive(Deserialize)]
struct JsonReport {
    method: String,
    results: Vec<JsonAnswer>,
    log_evidence: Option<f64>,
    log_evidence_std_error: Option<f64>,
    error_estimate: Option<f64>,
    effective_samples: Option<f64>,
}

#[derive(Deserialize)]
struct JsonAnswer {
    query: String,
    probability: f64,
    std_error: Option<f64>,
    bounds: Option<[f64; 2]>,
    #[serde(default)]
    values: BTreeMap<String, JsonValue>,
}

#[derive(Deserialize)]
struct JsonValue {
    mean: Option<f64>,
    variance: Option<f64>,
    std_error: Option<f64>,
    #[serde(default)]
    quantiles: Vec<JsonQuantile>,
    #[serde(default)]
    quantile_std_errors: Vec<Option<f64>>,
    effective_samples: Option<f64>,
    tail_effective_samples: Option<f64>,
}

#[derive(Deserialize)]
struct JsonQuantile {
    level: f64,
    value: Option<f64>,
}

impl JsonAnswer {
    fn into_answer(self, quadrature: f64, effective_samples: Option<f64>) -> StoredAnswer {
        // If all n samples agree, the bounds are 3/n apart (the rule of three), and the error is 1/n.
        // Guaranteed bounds get the error that lets them reach from end to end.
        let parts = if self.std_error.is_some() { 3.0 } else { 2.0 * ERRORS_ALLOWED };
        let bounded = self.bounds.map(|[low, high]| (high - low) / parts);
        let error = bounded.or(self.std_error).unwrap_or(quadrature * self.probability);
        let samples = effective_samples.map_or(f64::INFINITY, |count| count * self.probability);
        let values = self.values.iter();
        StoredAnswer {
            statistics: values
                .flat_map(|(name, value)| value.statistics(name, quadrature, samples))
                .collect(),
            query: self.query,
            probability: Quantity { value: self.probability, error },
        }
    }
}

impl JsonValue {
    /// `samples` is the effective number of those in which the answer holds.
    fn statistics(&self, variable: &str, quadrature: f64, samples: f64) -> Vec<Statistic> {
        let deviation = self.variance.unwrap_or(0.0).sqrt();
        let statistic = |name: &str, value: Option<f64>, error: Option<f64>, scale: f64| {
            let value = value.unwrap_or(f64::NAN);
            let error = error.unwrap_or(quadrature * value.abs().max(scale));
            let measure = Quantity { value, error };
            Statistic { variable: variable.to_owned(), name: name.to_owned(), measure }
        };
        let widening = self.quantile_widening(samples);
        let quantiles = self.quantiles.iter().enumerate().filter_map(|(index, quantile)| {
            let error = match self.std_error {
                Some(_) => Some((*self.quantile_std_errors.get(index)?)? * widening),
                None => None,
            };
            let name = format!("{:.0}%", quantile.level * 100.0);
            Some(statistic(&name, quantile.value, error, deviation))
        });
        let mean = statistic("mean", self.mean, self.std_error, deviation);
        let variance = statistic("variance", self.variance, self.variance_error(), 0.0);
        [mean, variance].into_iter().chain(quantiles).collect()
    }

    /// The errors of the quantiles assume as many samples as the mean has, but the tails may have
    /// fewer. The further margin is set by judgement.
    fn quantile_widening(&self, samples: f64) -> f64 {
        const MARGIN: f64 = 1.5;
        let fewest = samples.min(self.tail_effective_samples.unwrap_or(samples)).max(1.0);
        MARGIN * (self.effective_samples.unwrap_or(fewest) / fewest).max(1.0).sqrt()
    }

    /// A generous standard error for a sampled variance. The true one depends on the kurtosis, which
    /// is taken to be 9, and far more where the variance is large for the range of the quantiles.
    fn variance_error(&self) -> Option<f64> {
        /// From the 5% to the 95% quantile of a Gaussian, in standard deviations.
        const GAUSSIAN_RANGE: f64 = 3.29;
        let (mean_error, variance) = (self.std_error?, self.variance?);
        let range = self.quantiles.last()?.value? - self.quantiles.first()?.value?;
        let heaviness = (variance * (GAUSSIAN_RANGE / range).powi(2)).max(1.0);
        Some((mean_error * (8.0 * variance).sqrt() * heaviness.powi(3)).min(variance))
    }
}
