//! Columns of text that line up on a terminal.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

/// A longer cell does not push the other rows to the right.
const WIDEST_COLUMN: usize = 56;
const GAP: usize = 2;

/// The part that a cell plays, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Plain,
    Label,
    Plot,
}

/// The text of a cell, with its colour.
pub(crate) type InkedText = (Ink, String);

/// Rows of cells. Each may have a table of details under it, which has columns of its own.
#[derive(Default)]
pub(crate) struct TextTable {
    rows: Vec<(Vec<InkedText>, TextTable)>,
}

impl TextTable {
    /// A table of labels and their texts.
    pub(crate) fn of_facts(
        facts: impl IntoIterator<Item = (impl Into<String>, String)>,
    ) -> TextTable {
        let mut table = TextTable::default();
        for (label, text) in facts {
            table.row([(Ink::Label, label.into()), (Ink::Plain, text)]);
        }
        table
    }

    /// Adds a row, and returns the table of its details.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = InkedText>) -> &mut TextTable {
        let index = self.rows.len();
        self.rows.push((cells.into_iter().collect(), TextTable::default()));
        &mut self.rows[index].1
    }

    /// The screen columns that the table takes, with a gap after it and without its details.
    pub(crate) fn width(&self) -> usize {
        self.column_widths().iter().map(|width| width + GAP).sum()
    }

    /// Adds a cell to the end of each row.
    pub(crate) fn column(&mut self, cells: impl IntoIterator<Item = InkedText>) {
        self.rows.iter_mut().zip(cells).for_each(|((row, _), cell)| row.push(cell));
    }

    fn column_widths(&self) -> Vec<usize> {
        let mut widths = Vec::new();
        for (cells, _) in &self.rows {
            widths.resize(widths.len().max(cells.len()), 0);
            for (width, (_, text)) in widths.iter_mut().zip(cells) {
                *width =
                    Some(text.width()).filter(|&own| own <= WIDEST_COLUMN).unwrap_or(0).max(*width);
            }
        }
        widths
    }

    /// The lines of the table, each indented by so many spaces.
    pub(crate) fn render(&self, indent: usize, colour: bool) -> String {
        let (widths, mut out) = (self.column_widths(), String::new());
        for (cells, details) in &self.rows {
            let mut padding = indent;
            let cells = widths.iter().zip(cells);
            for (width, (ink, text)) in cells.filter(|(w, cell)| **w > 0 || !cell.1.is_empty()) {
                if !text.is_empty() {
                    let style = if colour { ink.style() } else { Style::new() };
                    out.extend(std::iter::repeat_n(' ', std::mem::take(&mut padding)));
                    out += &format!("{style}{text}{style:#}");
                }
                padding += width.saturating_sub(text.width()) + GAP;
            }
            out.push('\n');
            out += &details.render(indent + 2, colour);
        }
        out
    }
}

impl Ink {
    fn style(self) -> Style {
        match self {
            Ink::Plain => Style::new(),
            Ink::Label => Style::new().dimmed(),
            Ink::Plot => AnsiColor::Cyan.on_default(),
        }
    }
}
