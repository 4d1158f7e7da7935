//! Tells the marks of missing values, such as `NA`, from names that look the same.

use super::{CellValue, Gaps, Table, TableCell};

/// What other programs write in the place of a number or a truth value, in any letter case.
const MARKS: &[&str] = &["na", "n/a", "#n/a", "<na>", "nan", "null", "?"];
/// What R and pandas write in the place of a word.
const MARKS_AMONG_WORDS: &[&str] = &["NA", "NaN", "<NA>"];

pub(super) fn is_gap_mark(text: &str) -> bool {
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

impl Table {
    /// Empties the cells of a column that mark a gap. Returns the first that may mark one and is kept.
    pub(super) fn open_gaps(&mut self, column: usize, gaps: Gaps) -> Option<usize> {
        let is_marked = |cell: &TableCell| cell.text().is_some_and(is_gap_mark);
        self.cells_of(column).find(|cell| is_marked(cell))?;
        let is_word = |text: &str| !is_gap_mark(text) && !matches!(text, "true" | "false");
        let words = || self.cells_of(column).filter(|cell| cell.text().is_some_and(is_word));
        let has_words = words().next().is_some();
        // R quotes every word, and so leaves no doubt about a bare `NA`.
        let is_certain = words().all(|cell| cell.is_quoted);
        // Among codes such as `US`, it is Namibia or North America.
        let is_code = |text: &str| text.len() == 2 && text.bytes().all(|b| b.is_ascii_uppercase());
        if !is_certain && words().filter_map(TableCell::text).all(is_code) {
            return None;
        }
        let is_gap = |cell: &TableCell| match has_words {
            true => !cell.is_quoted && cell.text().is_some_and(|t| MARKS_AMONG_WORDS.contains(&t)),
            false => is_marked(cell),
        };
        let found: Vec<usize> =
            self.places_of(column).filter(|&at| is_gap(&self.cells[at])).collect();
        match gaps {
            Gaps::None => return found.first().copied(),
            Gaps::Certain if !is_certain => {}
            _ => found.into_iter().for_each(|index| self.cells[index].value = CellValue::Empty),
        }
        None
    }
}
