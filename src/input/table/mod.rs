//! Tables as spreadsheets save them. What can be read in two ways is reported, never guessed silently.

mod gaps;
mod header;
mod layout;
mod numeral;
mod read;
mod records;
#[cfg(test)]
mod tests;
mod values;

use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::term::Number;

/// Characters of a cell or a heading that a message quotes.
const QUOTED_LENGTH: usize = 40;

/// What the reader of a table knows about it.
#[derive(Clone, Copy, Debug, Default)]
pub struct TableOptions {
    /// Whether the first row names the columns, if the user has said so.
    pub header: Option<bool>,
    pub gaps: Gaps,
}

/// Which marks such as `NA` are read as empty cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Gaps {
    /// None. Those that look like gaps get a warning.
    #[default]
    None,
    /// Those that can mean nothing else.
    Certain,
    /// Also a bare `NA` among words.
    Likely,
}

/// How the cells of one column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnReading {
    /// As numbers where they look like numbers.
    Guessed,
    /// As numbers wherever they can be.
    Numeric,
    /// As text, exactly as written.
    Verbatim,
    /// As text, and without any check.
    Unused,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CellValue {
    /// Nothing but spaces, or the mark of a gap.
    Empty,
    /// A number. A percentage is already divided by 100.
    Number(Number),
    /// Anything else, including digits with a leading zero.
    Text(Box<str>),
}

#[derive(Clone, Debug)]
pub struct TableCell {
    pub value: CellValue,
    /// Its place, with any quotes.
    pub span: Span,
    is_percentage: bool,
    is_quoted: bool,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// The heading, which is never empty.
    pub name: String,
    /// Its place, with any quotes.
    pub span: Span,
    /// Whether it holds the names of the rows, and has no heading in the file.
    pub names_rows: bool,
}

/// A header, and rows with a cell for each of its columns.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<Column>,
    /// Row by row.
    cells: Vec<TableCell>,
    /// The number that a spreadsheet shows for each row.
    row_numbers: Vec<usize>,
    warnings: Vec<Diagnostic>,
    /// Whether the file has an index column, which shows that its first row is a header.
    has_index: bool,
}

impl Table {
    /// The columns, of which there is at least one.
    pub fn header(&self) -> &[Column] {
        &self.header
    }

    /// The rows under the header that are not blank.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[TableCell]> {
        self.cells.chunks_exact(self.header.len())
    }

    pub fn cell(&self, row: usize, column: usize) -> &TableCell {
        &self.cells[row * self.header.len() + column]
    }

    /// The cells of one column, from the top.
    pub fn cells_of(&self, column: usize) -> impl Iterator<Item = &TableCell> + Clone {
        self.cells.iter().skip(column).step_by(self.header.len())
    }

    /// Where in `cells` those of one column are.
    fn places_of(&self, column: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (column..self.cells.len()).step_by(self.header.len())
    }

    /// Gives the columns other headings.
    pub fn rename(&mut self, names: impl IntoIterator<Item = String>) {
        self.header.iter_mut().zip(names).for_each(|(column, name)| column.name = name);
    }

    /// What was read in one way, but may have been meant in another.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The index of the column with this heading, whatever its case, spaces and punctuation.
    pub fn column(&self, name: &str) -> Result<usize, Diagnostic> {
        let matching = |form: fn(&str) -> String| -> Vec<usize> {
            let wanted = form(name);
            (0..self.header.len())
                .filter(|&index| form(&self.header[index].name) == wanted)
                .collect()
        };
        let exact = matching(str::to_owned);
        match (if exact.is_empty() { matching(loose_form) } else { exact })[..] {
            [index] => Ok(index),
            [first, second, ..] => {
                Err(Diagnostic::error(format!("two columns are named `{name}`"))
                    .at(self.header[second].span)
                    .also(self.header[first].span, "the other one")
                    .hint("rename one of them"))
            }
            [] => Err(self.unknown_column(name)),
        }
    }

    fn unknown_column(&self, name: &str) -> Diagnostic {
        let names = || self.header.iter().map(|column| column.name.as_str());
        let hint = match nearest(name, names().filter(|_| name.len() > 1)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => {
                let listed: Vec<_> = names().take(20).map(quoted).collect();
                let more = if listed.len() < self.header.len() { ", ..." } else { "" };
                format!("its columns are {}{more}", listed.join(", "))
            }
        };
        let span = Span { end: self.header[self.header.len() - 1].span.end, ..self.header[0].span };
        Diagnostic::error(format!("the table has no column `{name}`")).at(span).hint(hint)
    }

    /// A cell as a probability. Under a heading with `%`, a bare number is a percentage too.
    pub fn probability(&self, row: usize, column: usize) -> Result<f64, Diagnostic> {
        let index = row * self.header.len() + column;
        let cell = &self.cells[index];
        let value = match cell.value {
            CellValue::Number(number)
                if self.header[column].name.contains('%') && !cell.is_percentage =>
            {
                format!("{}e-2", number.to_f64()).parse().ok()
            }
            CellValue::Number(number) => Some(number.to_f64()),
            CellValue::Empty | CellValue::Text(_) => None,
        };
        value.filter(|value| (0.0..=1.0).contains(value)).ok_or_else(|| {
            self.about_cell(Diagnostic::error, index, "is not a probability")
                .hint("write a number from 0 to 1, or a percentage such as `35%`")
        })
    }

    /// The error that a cell does not suit its column, for the reason given.
    pub fn complain(&self, row: usize, column: usize, cause: &str) -> Diagnostic {
        self.about_cell(Diagnostic::error, row * self.header.len() + column, cause)
    }

    /// A message that names the row, the column and the content of a cell.
    fn about_cell(&self, new: fn(String) -> Diagnostic, index: usize, cause: &str) -> Diagnostic {
        let row = self.row_numbers[index / self.header.len()];
        let column = quoted(&self.header[index % self.header.len()].name);
        let content = match &self.cells[index].value {
            CellValue::Empty => "an empty cell".to_owned(),
            CellValue::Number(Number::Integer(value)) => value.to_string(),
            CellValue::Number(Number::Float(value)) => format!("{value:?}"),
            CellValue::Text(text) => quoted(text),
        };
        new(format!("row {row}, column {column}: {content} {cause}")).at(self.cells[index].span)
    }
}

impl TableCell {
    pub fn text(&self) -> Option<&str> {
        if let CellValue::Text(text) = &self.value { Some(text) } else { None }
    }
}

fn loose_form(name: &str) -> String {
    name.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(QUOTED_LENGTH).collect();
    format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
}
