//! A report as CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;

use super::{Answer, Convergence, Report, Value};

/// A term's text as one field of a CSV file.
///
/// A number stays as it is. Anything else is quoted, and if a spreadsheet would take it for a
/// formula it gets an apostrophe in front.
///
/// ```
/// assert_eq!(sortes::csv_field("-2.5"), "-2.5");
/// assert_eq!(sortes::csv_field("edge(a,b)"), "\"edge(a,b)\"");
/// assert_eq!(sortes::csv_field("-a+1"), "\"'-a+1\"");
/// ```
pub fn csv_field(text: &str) -> Cow<'_, str> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    if digits.starts_with(|c: char| c.is_ascii_digit()) && text.parse::<f64>().is_ok() {
        return Cow::Borrowed(text);
    }
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    Cow::Owned(format!("\"{guard}{}\"", text.replace('"', "\"\"")))
}

/// A number with all its digits. The field is empty if there is no number.
pub(crate) fn csv_number(number: Option<f64>) -> String {
    number
        .filter(|number| !number.is_nan())
        .map_or_else(String::new, |number| format!("{number:?}"))
}

/// An answer, with one of its continuous values if it has any.
struct CsvRow<'a> {
    answer: &'a Answer,
    value: Option<(&'a String, &'a Value)>,
}

impl CsvRow<'_> {
    fn convergence(&self) -> Option<Convergence> {
        self.value.map_or(self.answer.convergence, |(_, value)| value.convergence)
    }

    fn number(&self, read: impl Fn(&Value) -> Option<f64>) -> String {
        csv_number(self.value.and_then(|(_, value)| read(value)))
    }
}

impl Report {
    /// The report as CSV, with a row for each answer, or for each of its continuous values.
    pub fn to_csv(&self) -> String {
        let rows = self.rows();
        let mut columns: Vec<(String, Vec<String>)> = Vec::new();
        let mut add = |name: &str, is_present: bool, field: &dyn Fn(&CsvRow<'_>) -> String| {
            columns.extend(is_present.then(|| (name.to_owned(), rows.iter().map(field).collect())));
        };
        let text =
            |text: Option<&String>| text.map(|t| csv_field(t).into_owned()).unwrap_or_default();
        let is_sampled = self.sampling.is_some();
        let has_values = rows.iter().any(|row| row.value.is_some());
        let has_expressions = self.results.iter().any(|answer| answer.expression.is_some());

        add("query", true, &|row| text(Some(&row.answer.query)));
        let probability = if self.k_best.is_some() { "lower_bound" } else { "probability" };
        add(probability, true, &|row| csv_number(Some(row.answer.probability)));
        add("std_error", is_sampled, &|row| csv_number(row.answer.std_error));
        let has_bounds = is_sampled || self.results.iter().any(|answer| answer.bounds.is_some());
        add("low", has_bounds, &|row| csv_number(row.answer.bounds.map(|[low, _]| low)));
        add("high", has_bounds, &|row| csv_number(row.answer.bounds.map(|[_, high]| high)));
        add("expression", has_expressions, &|row| text(row.answer.expression.as_ref()));
        add("variable", has_values, &|row| text(row.value.map(|(name, _)| name)));
        add("mean", has_values, &|row| row.number(|value| Some(value.mean)));
        add("mean_std_error", has_values && is_sampled, &|row| row.number(|value| value.std_error));
        add("variance", has_values, &|row| row.number(|value| Some(value.variance)));
        for level in self.quantile_levels() {
            add(&format!("quantile_{level}"), true, &|row| {
                row.number(|value| value.quantile(level))
            });
        }
        let has_chains = rows.iter().any(|row| row.convergence().is_some());
        let mut diagnostic = |name: &str, read: fn(Convergence) -> f64| {
            add(name, has_chains, &|row| csv_number(row.convergence().map(read)));
        };
        diagnostic("r_hat", |found| found.r_hat);
        diagnostic("bulk_effective_samples", |found| found.bulk_effective_samples);
        diagnostic("tail_effective_samples", |found| found.tail_effective_samples);
        add("method", self.mixes_methods(), &|row| row.answer.method.short_name().to_owned());
        let has_doubts = self.results.iter().any(|answer| answer.in_doubt);
        add("in_doubt", has_doubts, &|row| row.answer.in_doubt.to_string());

        let line = |fields: Vec<&str>| fields.join(",") + "\n";
        let header = line(columns.iter().map(|(name, _)| name.as_str()).collect());
        let row = |index: usize| line(columns.iter().map(|(_, all)| all[index].as_str()).collect());
        std::iter::once(header).chain((0..rows.len()).map(row)).collect()
    }

    fn rows(&self) -> Vec<CsvRow<'_>> {
        let mut rows = Vec::new();
        for answer in &self.results {
            rows.extend(answer.values.is_empty().then_some(CsvRow { answer, value: None }));
            rows.extend(answer.values.iter().map(|value| CsvRow { answer, value: Some(value) }));
        }
        rows
    }

    fn quantile_levels(&self) -> Vec<f64> {
        let values = self.results.iter().flat_map(|answer| answer.values.values());
        let mut levels: Vec<f64> =
            values.flat_map(|value| &value.quantiles).map(|quantile| quantile.level).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }
}
