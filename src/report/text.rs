//! A report as text for people.

use std::fmt;

use super::histogram::Histogram;
use super::number::down_to;
use super::table::{Ink, InkedText, TextTable, USUAL_COLUMNS, fold};
use super::wording::{ProbabilityText, ValueTable};
use super::{Answer, Report, Value};

const LONGEST_BAR: usize = 32;
const SHORTEST_BAR: usize = 8;
/// The columns that a histogram leaves for its indent, its label and its ends.
const HISTOGRAM_MARGIN: usize = 40;

/// What the place where a text is shown can do. The default suits a file or a pipe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextStyle {
    /// Whether to use ANSI colours.
    pub colour: bool,
    /// The width of the terminal. With it come bars and histograms.
    pub columns: Option<usize>,
}

impl TextStyle {
    /// Breaks a line between words so that it fits the terminal, if there is one. The lines after
    /// the first are indented.
    pub fn fold(&self, line: &str) -> String {
        const INDENT: &str = "  ";
        let Some(columns) = self.columns.filter(|&columns| line.len() > columns) else {
            return line.to_owned();
        };
        fold(line, columns.saturating_sub(INDENT.len())).join(&format!("\n{INDENT}"))
    }
}

impl Report {
    /// The report as tables, followed by how it was computed. `Display` gives the default style.
    pub fn to_text(&self, style: TextStyle) -> String {
        let facts = Some(TextTable::of_facts(self.facts()));
        let tables = [self.answers(style), value_table(self.sampled_values(), style), facts];
        let columns = style.columns.unwrap_or(USUAL_COLUMNS);
        let text = |table: TextTable| table.render_within(columns, 0, style.colour);
        tables.into_iter().flatten().map(text).collect::<Vec<_>>().join("\n")
    }

    fn answers(&self, style: TextStyle) -> Option<TextTable> {
        self.with_probability().next()?;
        let texts: Vec<_> = self.with_probability().map(|answer| self.rounded(answer)).collect();
        let estimates = texts.iter().filter(|text| !text.error.is_empty());
        let width = estimates.map(|text| text.value.len()).max().unwrap_or(0);
        let mut table = TextTable::default();
        table.row(["query", self.heading()].map(|label| (Ink::Label, label.to_owned())));
        for (answer, ProbabilityText { value, error }) in self.with_probability().zip(texts) {
            let text = if error.is_empty() { value } else { format!("{value:width$} {error}") };
            let details =
                table.row([(Ink::Plain, answer.query.clone()), (ink(answer.in_doubt), text)]);
            self.add_details(details, answer, style);
        }
        if self.mixes_methods() {
            let names = self.with_probability().map(|answer| answer.method.short_name());
            table.column(["method"].into_iter().chain(names).map(|n| (Ink::Label, n.to_owned())));
        }
        let has_bars = self.with_probability().any(|answer| answer.values.is_empty());
        if let Some(room) = room_beside(&table, style).filter(|_| has_bars) {
            table.column(self.bars(room));
        }
        Some(table)
    }

    fn add_details(&self, details: &mut TextTable, answer: &Answer, style: TextStyle) {
        if let Some(expression) = &answer.expression {
            details.row([(Ink::Label, "=".to_owned()), (Ink::Plain, expression.clone())]);
        }
        for (name, value) in answer.values.iter().filter(|_| !answer.is_sampled()) {
            let facts = self.value_facts(value).into_iter();
            let cells = facts.map(|(label, text)| (label, (Ink::Plain, text)));
            let plot = style.columns.and_then(|columns| histogram(value, columns));
            let mut name = name.clone();
            for (label, cell) in cells.chain(plot.map(|plot| ("shape", (Ink::Plot, plot)))) {
                let name = (Ink::Plain, std::mem::take(&mut name));
                details.row([name, (Ink::Label, label.to_owned()), cell]);
            }
        }
    }

    /// An axis, and under it a bar for each answer.
    fn bars(&self, room: usize) -> impl Iterator<Item = InkedText> {
        let scale = self.bar_scale();
        let axis = (Ink::Label, format!("0{scale:>0$}", room - 1));
        let bars = self.with_probability().map(move |answer| {
            let eighths = (answer.probability / scale * (8 * room) as f64).round() as usize;
            let end = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
            (Ink::Plot, "█".repeat(eighths / 8) + end)
        });
        std::iter::once(axis).chain(bars)
    }
}

fn ink(in_doubt: bool) -> Ink {
    if in_doubt { Ink::Alert } else { Ink::Plain }
}

/// The width of a plot to the right of a table, if the terminal has room for one.
fn room_beside(table: &TextTable, style: TextStyle) -> Option<usize> {
    let room = style.columns?.saturating_sub(table.width() + 1).min(LONGEST_BAR);
    (room >= SHORTEST_BAR).then_some(room)
}

fn value_table(
    ValueTable { headings, rows }: ValueTable<'_>,
    style: TextStyle,
) -> Option<TextTable> {
    rows.first()?;
    let mut table = TextTable::default();
    table.row(headings.into_iter().map(|label| (Ink::Label, label.to_owned())));
    for row in &rows {
        table.row(row.cells.iter().map(|text| (ink(row.in_doubt), text.clone())));
    }
    if let Some(room) = room_beside(&table, style) {
        let shapes = rows.iter().map(|row| Histogram::of(row.value, room));
        let plots = shapes.map(|shape| (Ink::Plot, shape.as_ref().map(blocks).unwrap_or_default()));
        table.column([(Ink::Label, "shape".to_owned())].into_iter().chain(plots));
    }
    Some(table)
}

/// A histogram on one line, between the values at its ends.
fn histogram(value: &Value, columns: usize) -> Option<String> {
    let bins = columns.saturating_sub(HISTOGRAM_MARGIN).clamp(SHORTEST_BAR, LONGEST_BAR);
    let histogram @ Histogram { low, high, .. } = Histogram::of(value, bins)?;
    let end = |x: f64| down_to(x, (high - low) / bins as f64, 2);
    Some(format!("{} {} {}", end(low), blocks(&histogram), end(high)))
}

fn blocks(histogram: &Histogram) -> String {
    let peak = histogram.peak();
    let block = |mass: &f64| {
        // A thin tail still shows, and a gap does not.
        let height = (mass / peak * 8.0 - 0.02).ceil() as usize;
        [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][height.min(8)]
    };
    histogram.masses.iter().map(block).collect()
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.to_text(TextStyle::default()))
    }
}
