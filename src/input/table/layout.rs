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
    /// Whether the first column holds numbers or names for the rows, as pandas and R write them.
    pub(super) has_index: bool,
    /// The rows under the header.
    pub(super) rows: RawRows<'a>,
    pub(super) warning: Option<Diagnostic>,
}

impl<'a> TableLayout<'a> {
    pub(super) fn detect(
        file: FileId,
        text: &'a str,
        has_header: bool,
    ) -> Result<TableLayout<'a>, Diagnostic> {
        let sample = |start, separator| -> Vec<RawRow<'a>> {
            let records = RawRows::new(file, text, start, separator).take(SAMPLE_ROWS);
            records.map(|record| join_terms(record, text)).collect()
        };
        let (start, separator) =
            declared_separator(text).or_else(|| spaces(text)).unwrap_or_else(|| {
                let agreement = |&separator: &u8| match usual_width(&sample(0, separator)) {
                    (1, _) => (0, separator == b','),
                    (_, rows) => (rows, false),
                };
                (0, SEPARATORS.into_iter().max_by_key(agreement).unwrap_or(b','))
            });
        let sample = sample(start, separator);
        if sample.is_empty() {
            return Err(Diagnostic::error("the table is empty")
                .at(Span { file, start: 0, end: 0 })
                .hint("its first row names the columns"));
        }
        let mut rows = RawRows::new(file, text, start, separator);
        if !has_header {
            let remarks =
                sample.iter().take_while(|row| row.fields[0].text.starts_with("# ")).count();
            let remarks = remarks.min(sample.len() - 1);
            rows.by_ref().take(remarks).for_each(drop);
            let header = numbered_header(&sample[remarks..]);
            return Ok(TableLayout { separator, header, has_index: false, rows, warning: None });
        }
        let index = header_index(&sample)?;
        rows.nth(index);
        let warning = sample[..index].last().and_then(|title| doubt_title(title, &sample[index]));
        let (mut header, body) = (sample[index].clone(), &sample[index + 1..]);
        if omits_index(&header, body) {
            let span = Span { end: header.span().start, ..header.span() };
            header.fields.insert(0, Field::bare("".into(), span));
        }
        let is_filled = |row: &RawRow<'_>| !row.fields[0].text.is_empty();
        let has_index = !is_filled(&header) && !body.is_empty() && body.iter().all(is_filled);
        Ok(TableLayout { separator, header, has_index, rows, warning })
    }
}

/// Headings from `1` on, for the columns that hold anything.
fn numbered_header<'a>(rows: &[RawRow<'a>]) -> RawRow<'a> {
    let mut count = 0;
    let heading = |(index, first): (usize, &Field<'_>)| {
        let is_used =
            rows.iter().any(|row| row.fields.get(index).is_some_and(|f| !f.text.is_empty()));
        count += usize::from(is_used);
        Field::bare(if is_used { count.to_string().into() } else { "".into() }, first.span)
    };
    RawRow {
        number: rows[0].number,
        fields: rows[0].fields.iter().enumerate().map(heading).collect(),
    }
}

/// R's `write.table` gives the quoted names of the rows not even an empty heading.
fn omits_index(header: &RawRow<'_>, body: &[RawRow<'_>]) -> bool {
    let has_one_more =
        |row: &RawRow<'_>| row.fields.len() == header.fields.len() + 1 && row.fields[0].is_quoted();
    let counts_up =
        (1..).zip(body).all(|(count, row): (u32, _)| row.fields[0].text == count.to_string());
    header.fields.iter().all(Field::is_quoted)
        && !body.is_empty()
        && body.iter().all(has_one_more)
        && counts_up
}

/// R's `write.table` puts a space between its quoted headings.
fn spaces(text: &str) -> Option<(usize, u8)> {
    let headings = text.lines().next()?.strip_prefix('"')?.strip_suffix('"')?;
    let is_spaced = headings.contains("\" \"") && !headings.replace("\" \"", "").contains('"');
    is_spaced.then_some((0, b' '))
}

/// Whether a row has the form `,name`: one heading, beside none for the column before it.
fn lacks_first_heading(record: &RawRow<'_>, next: &RawRow<'_>) -> bool {
    matches!((&record.fields[..], &next.fields[..]), ([first, _], [name, _])
        if first.text.is_empty() && !name.text.is_empty())
}

fn doubt_title(title: &RawRow<'_>, header: &RawRow<'_>) -> Option<Diagnostic> {
    let row = title.number;
    (lacks_first_heading(title, header) && header.number == row + 1).then(|| {
        Diagnostic::warning(format!("row {row} is skipped as a title, but may be the header"))
            .at(title.span())
            .hint("name the first column, or leave a blank row under the title")
    })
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
        let heads_index = lacks_first_heading(record, next)
            && (is_numeric(next) || record.fields[0].is_quoted() && !stands_apart);
        let is_title = if heads_index || omits_index(record, &records[index + 1..]) {
            false
        } else if is_remark(record) && (is_remark(next) || record.filled() < width) {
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
