//! Reads a table's rows under its header, and refuses those that do not fit it.

use unicode_normalization::UnicodeNormalization;

use super::layout::TableLayout;
use super::numeral::Numeral;
use super::records::{Field, Quoting, RawRow};
use super::values::{self, MarksSeen};
use super::{CellValue, Column, Table, TableCell, quoted};
use crate::diagnostic::{Diagnostic, FileId};

impl Table {
    /// Reads a text that came from [`read_text`](crate::input::read_text).
    pub fn read(file: FileId, text: &str) -> Result<Table, Diagnostic> {
        let TableLayout { separator, header, rows } = TableLayout::detect(file, text)?;
        let mut table = Table::with_header(&header)?;
        let width = table.header.len();
        let (mut marks, mut doubtful) = (vec![MarksSeen::default(); width], Vec::new());
        for record in rows {
            check_row(&record, &header)?;
            table.row_numbers.push(record.number);
            for (column, field) in named_fields(&record, &header).enumerate() {
                let value = match Numeral::read(&field.text) {
                    None if field.text.is_empty() => CellValue::Empty,
                    None => values::text(&field.text),
                    Some(Numeral::Plain(number)) => CellValue::Number(number),
                    Some(Numeral::Marked(mark, number)) => {
                        marks[column].note(mark);
                        CellValue::Number(number)
                    }
                    Some(numeral) => {
                        doubtful.push((table.cells.len(), numeral));
                        values::text(&field.text)
                    }
                };
                let is_percentage = field.text.ends_with('%');
                table.cells.push(TableCell { value, span: field.span, is_percentage });
            }
        }
        table.settle(&doubtful, &marks, separator)?;
        (0..width).try_for_each(|column| table.check_column(column))?;
        table.check_total();
        Ok(table)
    }

    fn with_header(header: &RawRow<'_>) -> Result<Table, Diagnostic> {
        check_quotes(header)?;
        let numerals = || named_fields(header, header).map(|field| Numeral::read(&field.text));
        if numerals().all(|numeral| numeral.is_some())
            || numerals().any(|numeral| matches!(numeral, Some(Numeral::Marked(..))))
        {
            let row = header.number;
            return Err(Diagnostic::error(format!(
                "row {row} holds numbers where the header should be"
            ))
            .at(header.span())
            .hint("add a first row that names every column")
            .hint("if this is one column with decimal commas, make `sep=;` the first line"));
        }
        let column =
            |field: &Field<'_>| Column { name: field.text.nfc().collect(), span: field.span };
        let header = named_fields(header, header).map(column).collect();
        Ok(Table { header, cells: Vec::new(), row_numbers: Vec::new(), warnings: Vec::new() })
    }
}

/// The fields that stand under a heading.
fn named_fields<'r, 'a>(
    record: &'r RawRow<'a>,
    header: &'r RawRow<'a>,
) -> impl Iterator<Item = &'r Field<'a>> {
    let pairs = record.fields.iter().zip(&header.fields);
    pairs.filter(|(_, heading)| !heading.text.is_empty()).map(|(field, _)| field)
}

fn check_quotes(record: &RawRow<'_>) -> Result<(), Diagnostic> {
    let broken = record.fields.iter().position(|field| field.quoting == Quoting::Broken);
    broken.map_or(Ok(()), |index| {
        let (row, column) = (record.number, index + 1);
        Err(Diagnostic::error(format!("row {row}, column {column}: the quotes do not match"))
            .at(record.fields[index].span)
            .hint("a cell that starts with \" must end with one; write a quote inside as \"\""))
    })
}

/// A row must have a field under each heading, and nothing elsewhere.
fn check_row(record: &RawRow<'_>, header: &RawRow<'_>) -> Result<(), Diagnostic> {
    check_quotes(record)?;
    let row = record.number;
    let heading = |index: usize| header.fields.get(index).filter(|field| !field.text.is_empty());
    if let Some(missing) = (record.fields.len()..header.fields.len()).find_map(heading) {
        let column = quoted(&missing.text);
        return Err(Diagnostic::error(format!("row {row} ends before column {column}"))
            .at(record.span())
            .also(missing.span, "the header has this column")
            .hint("an empty cell still needs its separator"));
    }
    for (index, field) in record.fields.iter().enumerate() {
        if heading(index).is_none() && !field.text.is_empty() {
            let (column, content) = (index + 1, quoted(&field.text));
            let message = format!("row {row}, column {column}: {content} has no heading above it");
            return Err(Diagnostic::error(message)
                .at(field.span)
                .also(header.span(), "this is the header")
                .hint(
                    "name the column, or quote a cell that holds the separator or a decimal comma",
                ));
        }
    }
    if named_fields(record, header).zip(named_fields(header, header)).all(|(a, b)| a.text == b.text)
    {
        return Err(Diagnostic::error(format!("row {row} repeats the header"))
            .at(record.span())
            .hint("remove it; it is often left where two tables were joined"));
    }
    Ok(())
}
