//! What the terminal can show, and the printing of messages in colour.

use std::io::{IsTerminal, Write, stderr, stdout};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use sortes::TextStyle;
use terminal_size::terminal_size_of;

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
    let mut style = TextStyle::default();
    style.colour = has_colour(AutoStream::choice(&stdout()));
    style.columns = stdout().is_terminal().then(|| {
        terminal_size_of(stdout()).map_or(USUAL_COLUMNS, |(width, _)| usize::from(width.0))
    });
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

/// Prints a message on standard error, in colour if that is wanted there.
pub fn tell(message: &str) {
    let mut text = printable(message.trim_end());
    if has_colour(AutoStream::choice(&stderr())) {
        text = text.lines().map(paint).collect::<Vec<_>>().join("\n");
    }
    // If standard error is closed there is no one left to tell.
    progress::aside(|| drop(writeln!(stderr(), "{text}")));
}

/// Colours a line's label, or its marker under a source line.
fn paint(line: &str) -> String {
    let bold = Style::new().bold();
    if let Some((gutter, rest)) = line.split_once(" |")
        && gutter.trim_start().bytes().all(|byte| byte.is_ascii_digit())
    {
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
