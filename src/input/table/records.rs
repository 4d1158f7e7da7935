//! Splitting a text into rows of fields, each with its place.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::diagnostic::{FileId, Span, is_unprintable};

/// One cell's text, without its quotes and the spaces around it.
#[derive(Clone, Debug)]
pub(super) struct Field<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) span: Span,
    pub(super) quoting: Quoting,
    /// The text with the spaces that stand inside its quotes, if there are any.
    pub(super) padded: Option<Box<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    Bare,
    Quoted,
    /// The closing quote is missing, or text follows it.
    Broken,
}

/// A row with at least one field that is not empty.
#[derive(Clone, Debug)]
pub(super) struct RawRow<'a> {
    /// From 1 and counting blank rows, as a spreadsheet shows it.
    pub(super) number: usize,
    pub(super) fields: Vec<Field<'a>>,
}

impl<'a> Field<'a> {
    pub(super) fn bare(text: Cow<'a, str>, span: Span) -> Field<'a> {
        Field { text, span, quoting: Quoting::Bare, padded: None }
    }

    pub(super) fn is_quoted(&self) -> bool {
        self.quoting == Quoting::Quoted
    }

    /// Whether it could be the number of a row.
    pub(super) fn is_count(&self) -> bool {
        !self.text.is_empty() && self.text.bytes().all(|byte| byte.is_ascii_digit())
    }
}

impl RawRow<'_> {
    pub(super) fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.text.is_empty()).count()
    }

    pub(super) fn span(&self) -> Span {
        Span { end: self.fields[self.fields.len() - 1].span.end, ..self.fields[0].span }
    }
}

/// The rows of a text that are not blank.
pub(super) struct RawRows<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    rows: usize,
    separator: char,
    reader: csv_core::Reader,
    content: Vec<u8>,
}

impl<'a> RawRows<'a> {
    /// Reads from byte `at`, which is the start of a line. The separator is ASCII.
    pub(super) fn new(file: FileId, text: &'a str, at: usize, separator: u8) -> RawRows<'a> {
        let reader =
            ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        let rows = text[..at].matches('\n').count();
        RawRows { file, text, at, rows, separator: separator.into(), reader, content: vec![0; 256] }
    }

    /// Another reader of the rows that are left.
    pub(super) fn again(&self) -> RawRows<'a> {
        RawRows::new(self.file, self.text, self.at, self.separator as u8)
    }

    /// Spaces go before the field is read, so that a quote after them still opens it.
    fn skip_spaces(&mut self) -> &'a str {
        let is_space = |c| is_padding(c) && c != '\n' && c != self.separator;
        let rest = self.text[self.at..].trim_start_matches(is_space);
        self.at = self.text.len() - rest.len();
        rest
    }

    /// The next field, and whether it ends its row.
    fn field(&mut self) -> (Field<'a>, bool) {
        self.skip_spaces();
        let (start, mut length) = (self.at, 0);
        let (end, ends_row) = loop {
            let input = &self.text.as_bytes()[self.at..];
            let (result, read, written) =
                self.reader.read_field(input, &mut self.content[length..]);
            self.at += read;
            length += written;
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull => self.content.resize(2 * length, 0),
                ReadFieldResult::Field { record_end } => break (self.at - read.min(1), record_end),
                ReadFieldResult::End => break (self.at, true),
            }
        };
        let source = self.text[start..end].trim_end_matches(is_padding);
        let span =
            Span { file: self.file, start: start as u32, end: (start + source.len()) as u32 };
        let Some(inside) = source.strip_prefix('"') else {
            return (Field::bare(source.into(), span), ends_row);
        };
        let is_closed = inside
            .strip_suffix('"')
            .is_some_and(|inside| inside.split("\"\"").all(|part| !part.contains('"')));
        let content = String::from_utf8_lossy(&self.content[..length]);
        if !is_closed {
            return (
                Field { quoting: Quoting::Broken, ..Field::bare(source.into(), span) },
                ends_row,
            );
        }
        // The reader also copies the spaces after the closing quote.
        let content = &content[..content.len().saturating_sub(end - start - source.len())];
        let text = content.trim_matches(is_padding);
        let padded = (text.len() < content.len()).then(|| content.into());
        (Field { text: text.to_owned().into(), span, quoting: Quoting::Quoted, padded }, ends_row)
    }
}

impl<'a> Iterator for RawRows<'a> {
    type Item = RawRow<'a>;

    fn next(&mut self) -> Option<RawRow<'a>> {
        loop {
            self.rows += 1;
            if self.skip_spaces().chars().next()? == '\n' {
                self.at += 1;
                continue;
            }
            let mut record = RawRow { number: self.rows, fields: Vec::new() };
            loop {
                let (field, ends_row) = self.field();
                record.fields.push(field);
                if ends_row {
                    break;
                }
            }
            if record.filled() > 0 {
                return Some(record);
            }
        }
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || (!c.is_ascii() && is_unprintable(c))
}
