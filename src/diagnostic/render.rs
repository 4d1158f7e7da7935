//! A diagnostic as text for a terminal.

use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Chars, Config};
use unicode_normalization::char::is_combining_mark;

use super::{Diagnostic, Severity, Sources, Span};

/// Characters of a long line that are shown before the start of a span.
const LEAD: usize = 30;
/// Characters of a line that fit in 80 columns beside its number.
const WIDTH: usize = 74;
const ELLIPSIS: &str = "...";

/// Whether a character would steer a terminal, or hide or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

/// The longest start of a text that has at most this many bytes.
pub fn prefix(text: &str, bytes: usize) -> &str {
    (0..=bytes.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or("")
}

/// The text with an escape in place of each unprintable character.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) && c != '\t' {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
    }
    shown
}

impl Diagnostic {
    /// The message after `FILE:LINE:COLUMN`, then each place in its source line, then the hints.
    pub fn render(&self, sources: &Sources) -> String {
        let severity = match self.severity {
            Severity::Warning => "warning",
            Severity::Error => "error",
        };
        let excerpts: Vec<_> =
            self.places.iter().map(|&(span, _)| QuotedLine::new(sources, span)).collect();
        let start = excerpts.first().map_or(String::new(), |main| format!("{}: ", main.position));
        let mut text = format!("{start}{severity}: {}\n", printable(&self.message));
        for (index, (excerpt, (_, remark))) in excerpts.iter().zip(&self.places).enumerate() {
            let label = match index {
                0 => Label::primary((), excerpt.marked.clone()),
                _ => Label::secondary((), excerpt.marked.clone()),
            };
            if index > 0 {
                text += &format!("  --> {}\n", excerpt.position);
            }
            text += &excerpt.draw(label.with_message(printable(remark)));
        }
        for hint in &self.hints {
            text += &format!("hint: {}\n", printable(hint));
        }
        text
    }
}

/// The line where a span starts, made printable and cut to a window around that start.
struct QuotedLine {
    /// `FILE:LINE:COLUMN`
    position: String,
    line: usize,
    text: String,
    marked: Range<usize>,
}

impl QuotedLine {
    fn new(sources: &Sources, span: Span) -> QuotedLine {
        let (line, column) = sources.position(span);
        let position = format!("{}:{line}:{column}", printable(sources.name(span.file)));
        let (before, after) = sources.text(span.file).split_at(span.start as usize);
        let before = before.rsplit('\n').next().unwrap_or(before);
        let after = after.lines().next().unwrap_or(after);

        let fits = before.chars().chain(after.chars()).nth(WIDTH).is_none();
        let lead_start = before.char_indices().nth_back(LEAD).filter(|_| !fits);
        let lead = &before[lead_start.map_or(0, |(index, _)| index)..];
        let room = if fits { WIDTH } else { WIDTH - 2 * ELLIPSIS.len() };
        let end = after.char_indices().nth(room - lead.chars().count());
        let shown = &after[..end.map_or(after.len(), |(index, _)| index)];
        let length = span.end.saturating_sub(span.start) as usize;
        let (inside, trail) = shown.split_at(prefix(shown, length).len());

        let ellipsis = |is_cut| if is_cut { ELLIPSIS } else { "" };
        let mut text = ellipsis(lead.len() < before.len()).to_owned() + &printable(lead);
        let start = text.len();
        // An accent on its own has no width to put a marker under.
        match inside.chars().all(is_combining_mark) {
            true => text.extend(inside.escape_default()),
            false => text += &printable(inside),
        }
        let marked = start..text.len();
        text += &printable(trail);
        text += ellipsis(shown.len() < after.len());
        QuotedLine { position, line, text, marked }
    }

    /// The numbered line and the marker under it.
    fn draw(&self, label: Label<()>) -> String {
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        let drawn = term::emit_into_string(&config, self, &Report::error().with_label(label));
        // The crate's own heading, position and empty gutter line come first.
        let drawn = drawn.unwrap_or_default();
        drawn.lines().skip(3).take(2).flat_map(|line| [line.trim_end(), "\n"]).collect()
    }
}

/// An excerpt is a file of one line, which keeps its number from the source.
impl<'a> Files<'a> for QuotedLine {
    type FileId = ();
    type Name = &'static str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'static str, Error> {
        Ok("")
    }

    fn source(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, (): (), _byte: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _index: usize) -> Result<usize, Error> {
        Ok(self.line)
    }

    fn line_range(&'a self, (): (), _index: usize) -> Result<Range<usize>, Error> {
        Ok(0..self.text.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A source, and the span of the first occurrence of a part of it.
    fn find(text: &str, part: &str) -> (Sources, Span) {
        let mut sources = Sources::default();
        let (file, start) = (sources.add("m.pl", text), text.find(part).unwrap());
        (sources, Span { file, start: start as u32, end: (start + part.len()) as u32 })
    }

    #[test]
    fn places_are_marked_in_their_lines() {
        let (sources, span) = find("a.\né :- b,\n  c.\n", "b,\n  c");
        let other = Span { start: 0, end: 1, ..span };
        let warning = Diagnostic::warning("odd").at(span).also(other, "see this").hint("mend it");
        let expected = [
            "m.pl:2:6: warning: odd",
            "2 | é :- b,",
            "  |      ^^",
            "  --> m.pl:1:1",
            "1 | a.",
            "  | - see this",
            "hint: mend it",
        ];
        assert_eq!(warning.render(&sources).lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_diagnostic_needs_no_place() {
        assert_eq!(Diagnostic::error("lost").render(&Sources::default()), "error: lost\n");
    }

    #[test]
    fn a_long_line_is_cut_around_the_span() {
        let (sources, span) = find(&format!("{0}here{0}", "é,".repeat(50_000)), "here");
        let text = Diagnostic::error("far").at(span).render(&sources);
        let lines: Vec<_> = text.lines().collect();
        let column = |line: &str, mark| line.chars().position(|c| c == mark);
        assert_eq!(lines[0], "m.pl:1:100001: error: far");
        assert!(
            lines[1].starts_with("1 | ...")
                && lines[1].ends_with("...")
                && lines[1].chars().count() <= 80
        );
        assert_eq!(column(lines[1], 'h'), column(lines[2], '^'));
    }

    #[test]
    fn control_characters_never_reach_the_terminal() {
        let nasty = "\x1b[2J\u{9b}\u{202e}\r!";
        let (sources, span) = find(nasty, "!");
        let text = Diagnostic::error(nasty).at(span).also(span, nasty).hint(nasty).render(&sources);
        assert!(!text.contains(['\x1b', '\u{9b}', '\u{202e}', '\r']), "{text:?}");
        assert_eq!(text.matches("\\u{1b}[2J").count(), 5);
    }
}
