//! Columns of text that line up on a terminal.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

/// A longer cell does not push the other rows to the right.
const WIDEST_COLUMN: usize = 56;
/// A first column gives way to the others only down to this width.
const NARROWEST_COLUMN: usize = 12;
const GAP: usize = 2;
/// The width that text keeps to where no terminal gives another.
pub(crate) const USUAL_COLUMNS: usize = 80;

/// The part that a cell plays, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Plain,
    Label,
    Plot,
    Alert,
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

    /// The lines of the table, each indented by so many spaces, in the usual width.
    pub(crate) fn render(&self, indent: usize, colour: bool) -> String {
        self.render_within(USUAL_COLUMNS, indent, colour)
    }

    /// The same in this width. A first cell that is too long gets a line of its own, and a last one
    /// breaks between words. A term is never broken.
    pub(crate) fn render_within(&self, columns: usize, indent: usize, colour: bool) -> String {
        let (starts, mut out) = (self.column_starts(columns, indent), String::new());
        for (cells, details) in &self.rows {
            let last = cells.iter().rposition(|(_, text)| !text.is_empty());
            let mut used = 0;
            for (index, (ink, text)) in cells.iter().enumerate().filter(|(_, c)| !c.1.is_empty()) {
                let mut start = starts[index].max(if used > 0 { used + GAP } else { 0 });
                let rest: usize = cells[index..].iter().map(|(_, text)| text.width() + GAP).sum();
                let is_pushed = start > starts[index];
                if index == 1 && is_pushed && (cells.len() > 3 || start + rest > columns + GAP) {
                    out.push('\n');
                    (start, used) = (starts[index].max(indent + GAP), 0);
                }
                let may_break = Some(index) == last && index > 0 && *ink != Ink::Plot;
                let lines = match may_break {
                    true => fold(text, columns.saturating_sub(start).max(NARROWEST_COLUMN)),
                    false => vec![text.as_str()],
                };
                let style = if colour { ink.style() } else { Style::new() };
                let joined = lines.join(&format!("\n{:start$}", ""));
                out += &format!("{:1$}{style}{joined}{style:#}", "", start - used);
                used = start + text.width();
            }
            out.push('\n');
            out += &details.render_within(columns, indent + 2, colour);
        }
        out
    }

    /// Where each column starts. The first is as wide as those of its cells that leave the others room.
    fn column_starts(&self, columns: usize, indent: usize) -> Vec<usize> {
        let mut widths = self.column_widths();
        let others: usize = widths.iter().skip(1).filter(|&&w| w > 0).map(|w| w + GAP).sum();
        let least = if widths.len() > 3 { NARROWEST_COLUMN } else { 2 * NARROWEST_COLUMN };
        let room = columns.saturating_sub(indent + others).max(least);
        if let Some(first) = widths.first_mut().filter(|first| **first > room) {
            let own = self.rows.iter().filter_map(|(cells, _)| Some(cells.first()?.1.width()));
            *first = own.filter(|&width| width <= room).max().unwrap_or(0);
        }
        let advance = |next: &mut usize, width: usize| {
            Some(std::mem::replace(next, *next + if width > 0 { width + GAP } else { 0 }))
        };
        widths.into_iter().scan(indent, advance).collect()
    }
}

/// Breaks a line between words into lines of this width. A longer word stays whole, and a label
/// such as `5%:` stays with what it labels.
pub(crate) fn fold(line: &str, width: usize) -> Vec<&str> {
    let breaks = line.match_indices(' ').map(|(index, _)| index);
    let breaks = breaks.filter(|&index| !line[..index].ends_with("%:"));
    let (mut lines, mut start, mut end, mut used) = (Vec::new(), 0, 0, 0);
    for next in breaks.chain([line.len()]) {
        used += line[end..next].width();
        if used > width && !line[start..end].trim().is_empty() {
            lines.push(line[start..end].trim_end());
            start = end + 1;
            used = line[start..next].width();
        }
        end = next;
    }
    lines.push(&line[start..]);
    lines
}

impl Ink {
    fn style(self) -> Style {
        match self {
            Ink::Plain => Style::new(),
            Ink::Label => Style::new().dimmed(),
            Ink::Plot => AnsiColor::Cyan.on_default(),
            Ink::Alert => AnsiColor::Yellow.on_default(),
        }
    }
}
