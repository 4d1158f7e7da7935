//! Finding the separator and the header of a table.

use super::numeral::Numeral;
use super::records::{Field, Quoting, RawRow, RawRows};
use crate::diagnostic::{Diagnostic, FileId, Span};

/// The rows that decide the layout. Set by judgement.
const SAMPLE_ROWS: usize = 200;

/// In a tie the later one wins, since a comma may also be a decimal mark.
const SEPARATORS: [u8; 3] = *b",;\t";

pub(super) struct TableLayout<'a> {
    pub(super) separator: u8,
    pub(super) header: RawRow<'a>,
    /// The rows under the header.
    pub(super) rows: RawRows<'a>,
}

impl<'a> TableLayout<'a> {
    pub(super) fn detect(file: FileId, text: &'a str) -> Result<TableLayout<'a>, Diagnostic> {
        let sample = |start, separator| -> Vec<RawRow<'a>> {
            let records = RawRows::new(file, text, start, separator).take(SAMPLE_ROWS);
            records.map(|record| join_terms(record, text)).collect()
        };
        let (start, separator) = declared_separator(text).unwrap_or_else(|| {
            let agreement = |&separator: &u8| match usual_width(&sample(0, separator)) {
                (1, _) => (0, separator == b','),
                (_, rows) => (rows, false),
            };
            (0, SEPARATORS.into_iter().max_by_key(agreement).unwrap_or(b','))
        });
        let mut sample = sample(start, separator);
        if sample.is_empty() {
            return Err(Diagnostic::error("the table is empty")
                .at(Span { file, start: 0, end: 0 })
                .hint("its first row names the columns"));
        }
        let index = header_index(&sample)?;
        let mut rows = RawRows::new(file, text, start, separator);
        rows.nth(index);
        Ok(TableLayout { separator, header: sample.swap_remove(index), rows })
    }
}

/// Excel's `sep=;` on the first line: where the table starts, and its separator.
fn declared_separator(text: &str) -> Option<(usize, u8)> {
    let line = text.split_inclusive('\n').next()?;
    let (key, value) = line.trim_start_matches('"').split_at_checked(4)?;
    let separator = *value.as_bytes().first()?;
    let is_usable = separator == b'\t' || (separator.is_ascii_punctuation() && separator != b'"');
    let is_alone =
        value.chars().all(|c| c == char::from(separator) || c == '"' || c.is_whitespace());
    (key.eq_ignore_ascii_case("sep=") && is_usable && is_alone).then_some((line.len(), separator))
}

/// The most common number of fields, and how many rows have it.
fn usual_width(records: &[RawRow<'_>]) -> (usize, usize) {
    let rows_of = |width| records.iter().filter(|record| record.fields.len() == width).count();
    let widths = records.iter().map(|record| (record.fields.len(), rows_of(record.fields.len())));
    widths.max_by_key(|&(width, rows)| (rows, width)).unwrap_or((1, 0))
}

/// Mends the fields that a comma inside brackets split, as in a heading `edge(a,b)`.
fn join_terms<'a>(record: RawRow<'a>, text: &'a str) -> RawRow<'a> {
    let mut fields: Vec<Field<'a>> = Vec::new();
    let (mut depth, mut first) = (0, 0);
    for field in record.fields {
        let continues = depth > 0 && field.quoting == Quoting::Bare;
        if !continues {
            (depth, first) = (0, fields.len());
        }
        if field.quoting == Quoting::Bare {
            depth += field.text.matches(['(', '[']).count();
            depth = depth.saturating_sub(field.text.matches([')', ']']).count());
        }
        let end = field.span.end;
        fields.push(field);
        if continues && depth == 0 {
            fields.truncate(first + 1);
            let whole = &mut fields[first];
            whole.span.end = end;
            whole.text = text[whole.span.start as usize..end as usize].into();
        }
    }
    RawRow { fields, ..record }
}

/// The first row that is not a title or a remark.
fn header_index(records: &[RawRow<'_>]) -> Result<usize, Diagnostic> {
    let (width, _) = usual_width(records);
    let is_single_column = width == 1 || records.iter().all(|record| record.filled() == 1);
    let is_remark = |record: &RawRow<'_>| record.fields[0].text.starts_with('#');
    let is_numeric = |record: &RawRow<'_>| {
        record.fields.iter().any(|field| Numeral::read(&field.text).is_some())
    };
    for (index, (record, next)) in records.iter().zip(records.iter().skip(1)).enumerate() {
        let stands_apart = next.number > record.number + 1;
        let is_title = if is_remark(record) && (is_remark(next) || record.filled() < width) {
            true
        } else if !is_single_column {
            record.filled() == 1
                || (stands_apart && record.fields.len() < width && !is_numeric(next))
        } else if is_numeric(next) || !(stands_apart || is_remark(record)) {
            false
        } else if is_remark(record) || records.get(index + 2).is_some_and(is_numeric) {
            true
        } else {
            return Err(title_or_header(record));
        };
        if !is_title {
            return Ok(index);
        }
    }
    Ok(records.len() - 1)
}

fn title_or_header(record: &RawRow<'_>) -> Diagnostic {
    let row = record.number;
    Diagnostic::error(format!("row {row} could be a title or the header of the only column"))
        .at(record.span())
        .hint("remove the title, or the blank row under the header")
}
