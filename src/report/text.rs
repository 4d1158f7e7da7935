//! A report as text for people.

use std::fmt;

use super::histogram::Histogram;
use super::number::down_to;
use super::table::{Ink, InkedText, TextTable};
use super::wording::ProbabilityText;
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

impl Report {
    /// The report as a table, followed by how it was computed. `Display` gives the default style.
    pub fn to_text(&self, style: TextStyle) -> String {
        let facts = TextTable::of_facts(self.facts()).render(0, style.colour);
        match self.results.is_empty() {
            true => facts,
            false => format!("{}\n{facts}", self.answers(style).render(0, style.colour)),
        }
    }

    fn answers(&self, style: TextStyle) -> TextTable {
        let texts: Vec<_> = self.results.iter().map(|answer| self.rounded(answer)).collect();
        let width = texts.iter().map(|text| text.value.len()).max().unwrap_or(0);
        let mut table = TextTable::default();
        table.row(["query", self.heading()].map(|label| (Ink::Label, label.to_owned())));
        for (answer, ProbabilityText { value, error }) in self.results.iter().zip(texts) {
            let text = if error.is_empty() { value } else { format!("{value:width$} {error}") };
            let details = table.row([(Ink::Plain, answer.query.clone()), (Ink::Plain, text)]);
            self.add_details(details, answer, style);
        }
        let room = style.columns.unwrap_or(0).saturating_sub(table.width() + 1).min(LONGEST_BAR);
        if room >= SHORTEST_BAR && self.results.iter().any(|answer| answer.values.is_empty()) {
            table.column(self.bars(room));
        }
        table
    }

    fn add_details(&self, details: &mut TextTable, answer: &Answer, style: TextStyle) {
        if let Some(expression) = &answer.expression {
            details.row([(Ink::Label, "=".to_owned()), (Ink::Plain, expression.clone())]);
        }
        for (name, value) in &answer.values {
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
        let bars = self.results.iter().map(move |answer| {
            let eighths = (answer.probability / scale * (8 * room) as f64).round() as usize;
            let end = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
            (Ink::Plot, "█".repeat(eighths / 8) + end)
        });
        std::iter::once(axis).chain(bars)
    }
}

/// A histogram on one line, between the values at its ends.
fn histogram(value: &Value, columns: usize) -> Option<String> {
    let bins = columns.saturating_sub(HISTOGRAM_MARGIN).clamp(SHORTEST_BAR, LONGEST_BAR);
    let histogram = Histogram::of(value, bins)?;
    let peak = histogram.peak();
    let block = |mass: &f64| {
        // A thin tail still shows, and a gap does not.
        let height = (mass / peak * 8.0 - 0.02).ceil() as usize;
        [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][height.min(8)]
    };
    let Histogram { low, high, masses } = &histogram;
    let end = |x: f64| down_to(x, (high - low) / bins as f64, 2);
    Some(format!("{} {} {}", end(*low), masses.iter().map(block).collect::<String>(), end(*high)))
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.to_text(TextStyle::default()))
    }
}
