//! What the terminal can show, and the printing of messages in colour.

use std::io::{IsTerminal, Write, stderr, stdout};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use sortes::TextStyle;
use terminal_size::{Height, Width, terminal_size_of};

use super::progress;

/// The width of a terminal that does not tell its own.
const USUAL_COLUMNS: usize = 80;

const LABELS: [(&str, AnsiColor); 4] = [
    ("error:", AnsiColor::Red),
    ("warning:", AnsiColor::Yellow),
    ("hint:", AnsiColor::Cyan),
    ("note:", AnsiColor::Cyan),
];

/// The style for standard output. Colour follows `NO_COLOR`, `CLICOLOR` and `CLICOLOR_FORCE`.
pub fn output_style() -> TextStyle {
    let size = || terminal_size_of(stdout());
    style(AutoStream::choice(&stdout()), stdout().is_terminal().then(size))
}

fn style(colour: ColorChoice, terminal: Option<Option<(Width, Height)>>) -> TextStyle {
    let mut style = TextStyle::default();
    style.colour = has_colour(colour);
    style.columns =
        terminal.map(|size| size.map_or(USUAL_COLUMNS, |(width, _)| usize::from(width.0)));
    style
}

fn has_colour(choice: ColorChoice) -> bool {
    // Windows consoles take escape sequences only once they are asked to.
    choice != ColorChoice::Never && anstyle_query::windows::enable_ansi_colors().unwrap_or(true)
}

/// Escapes control characters, so that a file's name or contents cannot steer the terminal. The
/// library does the same to its own messages, but keeps that function private.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c.is_control() && !matches!(c, '\n' | '\t') {
            true => shown.extend(c.escape_default()),
            false => shown.push(c),
        }
    }
    shown
}

/// Prints a message on standard error. A terminal gets it in colour and broken between words, and a
/// log gets each sentence on one line, where a search finds it.
pub fn tell(message: &str) {
    let size = || terminal_size_of(stderr());
    let style = style(AutoStream::choice(&stderr()), stderr().is_terminal().then(size));
    let show = |line: &str| {
        let text = if source_line(line).is_some() { line.to_owned() } else { style.fold(line) };
        if style.colour { paint(&text) } else { text }
    };
    let text = printable(message.trim_end()).lines().map(show).collect::<Vec<_>>().join("\n");
    // If standard error is closed there is no one left to tell.
    progress::aside(|| drop(writeln!(stderr(), "{text}")));
}

/// The gutter and the rest of a quoted line of source, or of the marker under it.
fn source_line(line: &str) -> Option<(&str, &str)> {
    let is_gutter = |text: &str| text.trim_start().bytes().all(|byte| byte.is_ascii_digit());
    line.split_once(" |").filter(|(gutter, _)| is_gutter(gutter))
}

/// Colours a line's label, or its marker under a source line.
fn paint(line: &str) -> String {
    let bold = Style::new().bold();
    if let Some((gutter, rest)) = source_line(line) {
        let style = if gutter.trim().is_empty() { bold } else { Style::new() };
        return format!("{gutter} |{style}{rest}{style:#}");
    }
    let labels =
        LABELS.iter().filter_map(|&(label, colour)| Some((line.find(label)?, label, colour)));
    let Some((start, label, colour)) = labels.min() else { return line.to_owned() };
    let (place, rest) = (&line[..start], &line[start + label.len()..]);
    let style = colour.on_default().bold();
    format!("{bold}{place}{bold:#}{style}{label}{style:#}{rest}")
}

/// A diff for standard output, in colour if that is wanted there.
pub fn diff(text: &str) -> String {
    let has_colour = output_style().colour;
    let paint = |line: &str| {
        let style = match line.as_bytes().first().filter(|_| has_colour) {
            Some(b'-') => AnsiColor::Red.on_default(),
            Some(b'+') => AnsiColor::Green.on_default(),
            _ => Style::new(),
        };
        format!("{style}{line}{style:#}\n")
    };
    printable(text).lines().map(paint).collect()
}
