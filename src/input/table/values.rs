//! Giving the cells of a table their types, which takes a look at the whole table.

use unicode_normalization::UnicodeNormalization;

use super::gaps::is_gap_mark;
use super::numeral::{DecimalMark, Numeral};
use super::{CellValue, ColumnReading, Table, TableCell};
use crate::diagnostic::Diagnostic;
use crate::term::Number;

const SPREADSHEET_ERRORS: &[&str] =
    &["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!"];

/// What other programs write for a number that is missing.
const MISSING: &[&str] = &["na", "n/a", "nan", "null", "inf", "-inf", "-", "?"];

const SKIP: &str = "`missing(skip)` leaves out the rows with a gap; the type `atom` keeps the text";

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
struct MarksSeen {
    point: bool,
    comma: bool,
}

impl MarksSeen {
    fn note(&mut self, mark: DecimalMark) {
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

/// What the numbers of a table show, and the cells whose reading depends on that.
pub(super) struct Numerals {
    /// By column.
    marks: Vec<MarksSeen>,
    doubtful: Vec<(usize, Numeral)>,
}

impl Numerals {
    pub(super) fn new(columns: usize) -> Numerals {
        Numerals { marks: vec![MarksSeen::default(); columns], doubtful: Vec::new() }
    }

    /// The number in the cell with this index, if it is one whatever the other cells hold.
    pub(super) fn read(
        &mut self,
        index: usize,
        text: &str,
        reading: ColumnReading,
    ) -> Option<Number> {
        let column = index % self.marks.len();
        match Numeral::read(text)? {
            Numeral::Plain(number)
                if reading == ColumnReading::Numeric || !could_be_identifier(text) =>
            {
                return Some(number);
            }
            Numeral::Marked(mark, number) => {
                self.marks[column].note(mark);
                return Some(number);
            }
            numeral => self.doubtful.push((index, numeral)),
        }
        None
    }
}

/// `1E5`. A program that writes a float gives it a point, or its exponent a sign.
fn could_be_identifier(text: &str) -> bool {
    text.contains(['e', 'E']) && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// What the other cells of a column say about one such as `1E5`.
#[derive(Clone, Copy, Default)]
struct Company {
    fractions: bool,
    words: bool,
    /// Words with digits in them, such as `2B7`.
    codes: bool,
}

impl Table {
    fn company(&self, column: usize) -> Company {
        let words = self.cells_of(column).filter_map(TableCell::text);
        let mut words = words.filter(|text| Numeral::read(text).is_none() && !is_gap_mark(text));
        let is_fraction =
            |cell: &TableCell| matches!(cell.value, CellValue::Number(Number::Float(_)));
        Company {
            fractions: self.cells_of(column).any(is_fraction),
            words: words.clone().next().is_some(),
            codes: words.any(|word| word.contains(|c: char| c.is_ascii_digit())),
        }
    }

    fn is_identifier(&self, index: usize, company: Company) -> bool {
        /// People write a large round number with a short mantissa.
        const LONGEST_MANTISSA: usize = 3;
        let cell = &self.cells[index];
        let is_long = cell.text().and_then(|text| text.find(['e', 'E'])) > Some(LONGEST_MANTISSA);
        !company.fractions && (cell.is_quoted || company.codes || company.words && is_long)
    }

    /// Reads the cells that wait for the rest: for the decimal mark, or for the kind of their column.
    pub(super) fn settle(&mut self, numerals: &Numerals, separator: u8) -> Result<(), Diagnostic> {
        let Numerals { marks: columns, doubtful } = numerals;
        let mut companies: Vec<Option<Company>> = vec![None; columns.len()];
        let anywhere = MarksSeen {
            point: columns.iter().any(|marks| marks.point),
            comma: columns.iter().any(|marks| marks.comma),
        };
        for &(index, numeral) in doubtful {
            let own = columns[index % columns.len()];
            let marks = if own.is_empty() { anywhere } else { own };
            let number = match numeral {
                Numeral::Plain(number) => {
                    let column = index % columns.len();
                    let company = *companies[column].get_or_insert_with(|| self.company(column));
                    if self.is_identifier(index, company) {
                        continue;
                    }
                    number
                }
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

    /// Refuses a failed formula, and warns of text that may have been meant otherwise.
    pub(super) fn check_column(
        &mut self,
        column: usize,
        suspected_gap: Option<usize>,
    ) -> Result<(), Diagnostic> {
        let (mut numbers, mut words, mut suspect) = (0, 0, None);
        for index in self.places_of(column) {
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
        let mut warn = |index, cause: &str, hint: &str| {
            self.warnings.push(self.about_cell(Diagnostic::warning, index, cause).hint(hint));
        };
        let among_numbers = suspect.filter(|_| numbers > words);
        match (suspected_gap, among_numbers) {
            (Some(gap), Some(first)) if gap == first => warn(gap, "is text among numbers", SKIP),
            (_, Some(first)) => {
                warn(first, "is text among numbers", "write a bare number, or leave the cell empty")
            }
            (Some(gap), None) => warn(gap, "is read as text, but may mark a gap", SKIP),
            (None, None) => {}
        }
        let is_padded = |&index: &usize| self.cells[index].text().is_some_and(|t| t.trim() != t);
        if let Some(index) = self.places_of(column).find(is_padded) {
            let warning =
                self.about_cell(Diagnostic::warning, index, "keeps the spaces inside its quotes");
            self.warnings.push(
                warning.hint("remove them, or give the column the type `atom` if they are meant"),
            );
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
