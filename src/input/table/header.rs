//! Notices a first row that looks like the rows under it, and so may be no header.

use super::numeral::Numeral;
use super::{CellValue, Table, TableCell, quoted};
use crate::diagnostic::{Diagnostic, Span};

impl Table {
    /// The warning, if the header looks like data.
    pub fn doubt_header(&self) -> Option<Diagnostic> {
        let columns = 0..self.header.len();
        if self.cells.is_empty()
            || self.has_index
            || columns.clone().any(|column| self.names_numbers(column))
        {
            return None;
        }
        let reasons: Vec<String> = columns.filter_map(|column| self.likeness(column)).collect();
        let span = Span { end: self.header.last()?.span.end, ..self.header[0].span };
        // One heading among many may be a value too by chance.
        (3 * reasons.len() >= self.header.len()).then(|| {
            let message = format!("the first row is read as the header, but {}", reasons[0]);
            Diagnostic::warning(message)
                .at(span)
                .hint("give `csv` the option `header(false)` if it is data, or else `header(true)`")
        })
    }

    /// A word above numbers or truth values is surely a heading.
    fn names_numbers(&self, column: usize) -> bool {
        let is_word = |text: &str| {
            Numeral::read(text).is_none() && !["true", "false"].contains(&&*text.to_lowercase())
        };
        is_word(&self.header[column].name)
            && self.cells_of(column).any(|cell| cell.value != CellValue::Empty)
            && !self.cells_of(column).filter_map(TableCell::text).any(is_word)
    }

    /// How a heading resembles the values, if it does.
    fn likeness(&self, column: usize) -> Option<String> {
        let name = self.header[column].name.as_str();
        let shown = quoted(name);
        if Numeral::read(name).is_some() {
            let has_numbers =
                self.cells_of(column).any(|c| matches!(c.value, CellValue::Number(_)));
            return has_numbers.then(|| format!("{shown} is a number like those under it"));
        }
        if self.cells.iter().any(|cell| cell.text() == Some(name)) {
            return Some(format!("{shown} is also a value in the table"));
        }
        let own = stem(name)?;
        let is_alike = self.cells_of(column).all(|cell| cell.text().and_then(stem) == Some(own));
        is_alike.then(|| format!("{shown} has the form of the values under it"))
    }
}

/// What stands before the digits at the end of a name such as `p12`.
fn stem(name: &str) -> Option<&str> {
    Some(name.trim_end_matches(|c: char| c.is_ascii_digit())).filter(|stem| stem.len() < name.len())
}
