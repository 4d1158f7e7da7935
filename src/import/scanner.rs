//! The tokens of both formats: words, marks and quoted texts, between comments as C writes them.

use crate::diagnostic::{Diagnostic, FileId, Span};

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// Without its quotes. It is empty at the end of the text.
    pub(super) text: &'a str,
    pub(super) span: Span,
    pub(super) is_mark: bool,
    pub(super) starts_line: bool,
}

pub(super) struct Scanner<'a> {
    words: Vec<Word<'a>>,
    next: usize,
}

impl<'a> Scanner<'a> {
    /// A word ends at a space or at one of the marks, of which the first that fits is taken.
    pub(super) fn new(file: FileId, text: &'a str, marks: &[&str]) -> Scanner<'a> {
        let (mut words, mut rest) = (Vec::new(), text);
        loop {
            let (gap, start) = (rest, skip_layout(rest));
            let mark = marks.iter().find(|mark| start.starts_with(**mark));
            let (word, length) = match (mark, start.strip_prefix('"')) {
                (Some(mark), _) => (&start[..mark.len()], mark.len()),
                (_, Some(inner)) => {
                    inner.find('"').map_or((inner, start.len()), |end| (&inner[..end], end + 2))
                }
                _ => {
                    let ends = |&(at, c): &(usize, char)| {
                        c.is_whitespace()
                            || marks
                                .iter()
                                .chain(&["//", "/*"])
                                .any(|mark| start[at..].starts_with(mark))
                    };
                    let end = start.char_indices().find(ends).map_or(start.len(), |found| found.0);
                    (&start[..end], end)
                }
            };
            let at = (text.len() - start.len()) as u32;
            let starts_line = start.is_empty() || gap[..gap.len() - start.len()].contains('\n');
            words.push(Word {
                text: word,
                span: Span { file, start: at, end: at + length as u32 },
                is_mark: mark.is_some() || start.is_empty(),
                starts_line,
            });
            if start.is_empty() {
                return Scanner { words, next: 0 };
            }
            rest = &start[length..];
        }
    }

    pub(super) fn peek(&self, ahead: usize) -> Word<'a> {
        self.words[(self.next + ahead).min(self.words.len() - 1)]
    }

    pub(super) fn is_done(&self) -> bool {
        self.next + 1 >= self.words.len()
    }

    pub(super) fn take(&mut self) -> Word<'a> {
        let word = self.peek(0);
        self.next += 1;
        word
    }

    /// Takes the next word if it is this one.
    pub(super) fn accept(&mut self, text: &str) -> bool {
        let is_next = self.peek(0).text == text;
        self.next += usize::from(is_next);
        is_next
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.accept(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub(super) fn name(&mut self) -> Result<Word<'a>, Diagnostic> {
        if self.peek(0).is_mark { Err(self.unexpected("a name")) } else { Ok(self.take()) }
    }

    /// The names up to a closing mark, with or without commas between them.
    pub(super) fn names(&mut self, closer: &str) -> Result<Vec<Word<'a>>, Diagnostic> {
        let mut names = Vec::new();
        while !self.accept(closer) {
            names.push(self.name().map_err(|_| self.unexpected(&format!("`{closer}`")))?);
            self.accept(",");
        }
        Ok(names)
    }

    pub(super) fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = if self.is_done() {
            "the end of the file".to_owned()
        } else {
            format!("`{:.40}`", self.peek(0).text)
        };
        Diagnostic::error(format!("expected {wanted}, found {found}")).at(self.peek(0).span)
    }
}

fn skip_layout(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let closer = match text.get(..2) {
            Some("//") => "\n",
            Some("/*") => "*/",
            _ => return text,
        };
        text = text[2..].split_once(closer).map_or("", |(_, after)| after);
    }
}
