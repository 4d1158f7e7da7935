//! Reads a table's rows under its header, and refuses those that do not fit it.

use unicode_normalization::UnicodeNormalization;

use super::layout::TableLayout;
use super::numeral::Numeral;
use super::records::{Field, Quoting, RawRow};
use super::values::{self, Numerals};
use super::{CellValue, Column, ColumnReading, Gaps, Table, TableCell, TableOptions, quoted};
use crate::diagnostic::{Diagnostic, FileId};

/// The heading that a column of row names is given.
const ROW_NAMES: &str = "row";

impl Table {
    /// Reads a text that came from [`read_table`](crate::input::read_table). `choose` sees the table
    /// without its rows, and says how to read each column.
    pub fn read(
        file: FileId,
        text: &str,
        options: TableOptions,
        choose: impl FnOnce(&mut Table) -> Result<Vec<ColumnReading>, Diagnostic>,
    ) -> Result<Table, Diagnostic> {
        let has_header = options.header != Some(false);
        let TableLayout { separator, mut header, has_index, rows, warning } =
            TableLayout::detect(file, text, has_header)?;
        check_quotes(&header)?;
        if options.header.is_none() {
            check_headings(&header, has_index)?;
        }
        // Numbers for the rows are no data, but names for them may be.
        let skipped = usize::from(has_index && rows.again().all(|row| row.fields[0].is_count()));
        let names_rows = has_index && skipped == 0;
        if has_index {
            header.fields[0].text = ROW_NAMES.into();
        }
        let mut table = Table::with_header(named_fields(&header, &header).skip(skipped), has_index);
        table.header[0].names_rows = names_rows;
        table.warnings.extend(warning);
        let readings = choose(&mut table)?;
        let mut numerals = Numerals::new(readings.len());
        for record in rows {
            check_row(&record, &header, has_header)?;
            table.row_numbers.push(record.number);
            for (column, field) in named_fields(&record, &header).skip(skipped).enumerate() {
                table.push(field, readings[column], &mut numerals);
            }
        }
        table.settle(&numerals, separator)?;
        for (column, &reading) in readings.iter().enumerate() {
            table.finish_column(column, reading, options.gaps)?;
        }
        table.check_total();
        Ok(table)
    }

    fn with_header<'a>(headings: impl Iterator<Item = &'a Field<'a>>, has_index: bool) -> Table {
        let column = |field: &Field<'_>| Column {
            name: field.text.nfc().collect(),
            span: field.span,
            names_rows: false,
        };
        let header = headings.map(column).collect();
        Table {
            header,
            cells: Vec::new(),
            row_numbers: Vec::new(),
            warnings: Vec::new(),
            has_index,
        }
    }

    fn push(&mut self, field: &Field<'_>, reading: ColumnReading, numerals: &mut Numerals) {
        let written = field.padded.as_deref().unwrap_or(&field.text);
        let value = match reading {
            _ if field.text.is_empty() => CellValue::Empty,
            ColumnReading::Guessed | ColumnReading::Numeric => numerals
                .read(self.cells.len(), &field.text, reading)
                .map_or_else(|| values::text(written), CellValue::Number),
            ColumnReading::Verbatim | ColumnReading::Unused => {
                CellValue::Text(written.nfc().collect())
            }
        };
        let (is_percentage, is_quoted) = (field.text.ends_with('%'), field.is_quoted());
        self.cells.push(TableCell { value, span: field.span, is_percentage, is_quoted });
    }

    fn finish_column(
        &mut self,
        column: usize,
        reading: ColumnReading,
        gaps: Gaps,
    ) -> Result<(), Diagnostic> {
        if reading == ColumnReading::Unused {
            return Ok(());
        }
        let suspected_gap = self.open_gaps(column, gaps);
        if reading == ColumnReading::Guessed {
            self.check_column(column, suspected_gap)?;
        }
        Ok(())
    }
}

fn check_headings(header: &RawRow<'_>, has_index: bool) -> Result<(), Diagnostic> {
    let headings = || named_fields(header, header);
    let numerals = || headings().map(|field| Numeral::read(&field.text));
    // pandas counts the columns that have no names.
    let is_counted = has_index && (0u32..).zip(headings()).all(|(n, h)| h.text == n.to_string());
    let has_numbers = numerals().all(|numeral| numeral.is_some())
        || numerals().any(|numeral| matches!(numeral, Some(Numeral::Marked(..))));
    if is_counted || !has_numbers {
        return Ok(());
    }
    let row = header.number;
    Err(Diagnostic::error(format!("row {row} holds numbers where the header should be"))
        .at(header.span())
        .hint("add a first row that names every column, or give `csv` the option `header(false)`")
        .hint("if this is one column with decimal commas, make `sep=;` the first line"))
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
fn check_row(record: &RawRow<'_>, header: &RawRow<'_>, has_header: bool) -> Result<(), Diagnostic> {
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
    if has_header
        && named_fields(record, header)
            .zip(named_fields(header, header))
            .all(|(a, b)| a.text == b.text)
    {
        return Err(Diagnostic::error(format!("row {row} repeats the header"))
            .at(record.span())
            .hint("remove it; it is often left where two tables were joined"));
    }
    Ok(())
}
