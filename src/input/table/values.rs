//! Giving the cells of a table their types, which takes a look at the whole table.

use unicode_normalization::UnicodeNormalization;

use super::numeral::{DecimalMark, Numeral};
use super::{CellValue, Table};
use crate::diagnostic::Diagnostic;
use crate::term::Number;

const SPREADSHEET_ERRORS: &[&str] =
    &["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!"];

/// What other programs write for a number that is missing.
const MISSING: &[&str] = &["na", "n/a", "nan", "null", "inf", "-inf", "-", "?"];

/// A text in the form that programs use.
pub(super) fn text(text: &str) -> CellValue {
    // Spreadsheets write truth values in capitals.
    let truth = ["true", "false"].into_iter().find(|truth| truth.eq_ignore_ascii_case(text));
    CellValue::Text(match truth.unwrap_or(text) {
        text if text.is_ascii() => text.into(),
        text => text.nfc().collect(),
    })
}

/// The decimal marks that some cells leave no doubt about.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MarksSeen {
    point: bool,
    comma: bool,
}

impl MarksSeen {
    pub(super) fn note(&mut self, mark: DecimalMark) {
        match mark {
            DecimalMark::Point => self.point = true,
            DecimalMark::Comma => self.comma = true,
        }
    }

    fn is_empty(self) -> bool {
        !self.point && !self.comma
    }

    fn only(self) -> Option<DecimalMark> {
        (self.point != self.comma).then_some(if self.point {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        })
    }
}

impl Table {
    /// Reads the cells whose number depends on the decimal mark, by the marks seen in each column.
    pub(super) fn settle(
        &mut self,
        doubtful: &[(usize, Numeral)],
        columns: &[MarksSeen],
        separator: u8,
    ) -> Result<(), Diagnostic> {
        let anywhere = MarksSeen {
            point: columns.iter().any(|marks| marks.point),
            comma: columns.iter().any(|marks| marks.comma),
        };
        for &(index, numeral) in doubtful {
            let own = columns[index % columns.len()];
            let marks = if own.is_empty() { anywhere } else { own };
            let number = match numeral {
                Numeral::Grouped(mark, number) if marks.only() == Some(mark) => number,
                Numeral::Ambiguous { with_point, with_comma } => match marks.only() {
                    Some(DecimalMark::Point) => with_point,
                    Some(DecimalMark::Comma) => with_comma,
                    None => {
                        self.assume_fraction(index, [with_point, with_comma], marks, separator)?
                    }
                },
                _ => continue,
            };
            self.cells[index].value = CellValue::Number(number);
        }
        Ok(())
    }

    /// With no other cell to go by, `1.234` is a fraction, and between semicolons so is `1,234`.
    fn assume_fraction(
        &mut self,
        index: usize,
        readings: [Number; 2],
        marks: MarksSeen,
        separator: u8,
    ) -> Result<Number, Diagnostic> {
        let has_point = readings[0].to_f64().abs() < readings[1].to_f64().abs();
        let [fraction, grouped] = if has_point { readings } else { [readings[1], readings[0]] };
        let doubt = || format!("could mean {} or {}", fraction.to_f64(), grouped.to_f64());
        let hint = "save the table without marks between thousands, and with one decimal mark";
        if !marks.is_empty() || !(has_point || separator == b';') {
            return Err(self.about_cell(Diagnostic::error, index, &doubt()).hint(hint));
        }
        if separator == b';' && self.warnings.is_empty() {
            let assumed = format!("{}; such numbers are read as the smaller", doubt());
            self.warnings.push(self.about_cell(Diagnostic::warning, index, &assumed).hint(hint));
        }
        Ok(fraction)
    }

    /// Refuses a failed formula, and warns of what looks like a number in a column of numbers.
    pub(super) fn check_column(&mut self, column: usize) -> Result<(), Diagnostic> {
        let (mut numbers, mut words, mut suspect) = (0, 0, None);
        for index in (column..self.cells.len()).step_by(self.header.len()) {
            match &self.cells[index].value {
                CellValue::Empty => {}
                CellValue::Number(_) => numbers += 1,
                CellValue::Text(text) if SPREADSHEET_ERRORS.contains(&&**text) => {
                    let error = self.about_cell(Diagnostic::error, index, "is a failed formula");
                    return Err(error.hint("mend it in the spreadsheet and save the table again"));
                }
                CellValue::Text(text) if stands_for_number(text) => {
                    suspect = suspect.or(Some(index))
                }
                CellValue::Text(_) => words += 1,
            }
        }
        if let Some(index) = suspect.filter(|_| numbers > words) {
            let warning = self.about_cell(Diagnostic::warning, index, "is text among numbers");
            self.warnings.push(warning.hint("write a bare number, or leave the cell empty"));
        }
        Ok(())
    }

    /// Warns of a last row that sums up the others.
    pub(super) fn check_total(&mut self) {
        let Some(first) = self.cells.len().checked_sub(self.header.len()) else { return };
        let row = &self.cells[first..];
        let is_total =
            matches!(&row[0].value, CellValue::Text(text) if text.eq_ignore_ascii_case("total"));
        if is_total && row[1..].iter().all(|cell| !matches!(cell.value, CellValue::Text(_))) {
            let warning = self.about_cell(Diagnostic::warning, first, "is read as one more row");
            self.warnings.push(warning.hint("remove the row if it sums up the others"));
        }
    }
}

/// `n/a`, `12 kg` or `(3)`, but not an identifier such as `007` or `a12`.
fn stands_for_number(text: &str) -> bool {
    let is_identifier = text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
        || (!is_identifier && text.contains(char::is_numeric))
}
