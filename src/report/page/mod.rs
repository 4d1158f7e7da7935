//! Results as one HTML page that needs no network and runs no script.

mod chart;
mod inference;
mod learning;
mod prediction;

use std::fmt;

use super::number::grouped;
use super::wording::Detail;
use crate::diagnostic::{is_unprintable, prefix};

const STYLE: &str = include_str!("style.css");
/// Bytes of one source that are shown. A table of a million rows would bury the results.
const LONGEST_SOURCE: usize = 100_000;
/// The literals of evidence that are shown.
const MOST_LITERALS: usize = 40;
/// The rows of a table that are shown.
const MOST_ROWS: usize = 2000;

/// A page with tables and plots. `Display` writes its HTML.
///
/// ```
/// let mut model = sortes::Model::from_text("0.3::rain. query(rain).")?;
/// let report = model.exact(&Default::default())?;
/// let html = report.to_page().sources(model.sources()).to_string();
/// assert!(html.contains("<svg") && html.contains("0.3::rain."));
/// # Ok::<(), sortes::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Page {
    title: String,
    evidence: String,
    results: String,
    command: String,
    sources: String,
}

impl Page {
    fn new(title: &str, results: String) -> Page {
        let (evidence, command, sources) = Default::default();
        Page { title: escape(title), evidence, results, command, sources }
    }

    /// Replaces the title.
    pub fn title(self, title: &str) -> Page {
        Page { title: escape(title), ..self }
    }

    /// Shows the evidence on which the results are conditioned, above them.
    pub fn evidence(self, literals: &[String]) -> Page {
        if literals.is_empty() {
            return self;
        }
        let shown = literals.iter().take(MOST_LITERALS);
        let list: String = shown.map(|text| format!(" <code>{}</code>", escape(text))).collect();
        let left_out = omission(literals.len().saturating_sub(MOST_LITERALS), "literals");
        Page { evidence: format!("<p id=\"evidence\">Given{list}</p>\n{left_out}"), ..self }
    }

    /// Shows the command, or the options, that gave the results.
    pub fn command(self, command: &str) -> Page {
        Page { command: format!("<pre id=\"command\">{}</pre>\n", escape(command)), ..self }
    }

    /// Shows the texts of the program, each under its name.
    pub fn sources<'a>(mut self, sources: impl IntoIterator<Item = (&'a str, &'a str)>) -> Page {
        for (name, text) in sources {
            let shown = prefix(text, LONGEST_SOURCE);
            let state = if shown.lines().count() <= 200 { " open" } else { "" };
            // The parser drops one line break after the opening tag.
            self.sources += &format!(
                "<details{state}><summary>{}</summary><pre class=\"source\">\n{}</pre>{}</details>\n",
                escape(name),
                escape(shown),
                omission(text.len() - shown.len(), "bytes"),
            );
        }
        self
    }

    /// The evidence and the results as one element for another page, such as a notebook. Its styles
    /// apply only within it.
    pub fn to_fragment(&self) -> String {
        let style = STYLE.replace(":root {", "& {").replace("\nbody {", "\n& {");
        let Page { evidence, results, .. } = self;
        format!(
            "<div class=\"sortes\"><style>\n.sortes {{\n{style}& {{ margin: 0; }}\n}}\n</style>\n{evidence}{results}</div>\n"
        )
    }
}

impl fmt::Display for Page {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Page { title, evidence, results, command, sources } = self;
        write!(
            out,
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{evidence}{results}{origin}<p class="remark">Made by sortes {version}.</p>
</body>
</html>
"#,
            style = STYLE,
            origin = section("Program and options", &format!("{command}{sources}")),
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}

/// A text as the content of an element or of a quoted attribute.
fn escape(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => html += "&amp;",
            '<' => html += "&lt;",
            '>' => html += "&gt;",
            '"' => html += "&quot;",
            '\r' => {}
            _ if is_unprintable(c) && !matches!(c, '\n' | '\t') => html.extend(c.escape_default()),
            _ => html.push(c),
        }
    }
    html
}

/// Some HTML under a heading, or nothing if there is none.
fn section(heading: &str, html: &str) -> String {
    if html.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n{html}") }
}

fn facts_table(facts: &[Detail]) -> String {
    let row = |(label, text): &Detail| {
        // A quantile stays on the line of its level.
        let text = &text.replace("%: ", "%:\u{a0}");
        format!("<tr><th scope=\"row\">{}</th><td>{}</td></tr>\n", escape(label), escape(text))
    };
    format!("<table>\n{}</table>\n", facts.iter().map(row).collect::<String>())
}

/// The first rows of a table, and its end. A row is a term, and the HTML of its value and its bar.
fn bar_rows<'a>(
    rows: impl ExactSizeIterator<Item = (&'a str, String, String)>,
    of: &str,
) -> String {
    let left_out = omission(rows.len().saturating_sub(MOST_ROWS), of);
    let rows = rows.take(MOST_ROWS).map(|(term, value, bar)| {
        let term = escape(term);
        format!(
            "<tr><td class=\"term\">{term}</td><td>{value}</td><td class=\"plot\">{bar}</td></tr>\n"
        )
    });
    rows.collect::<String>() + "</table>\n" + &left_out
}

fn paragraphs(class: &str, texts: &[String]) -> String {
    texts.iter().map(|text| format!("<p class=\"{class}\">{}</p>\n", escape(text))).collect()
}

/// Says that so many things are left out, if any are.
fn omission(count: usize, things: &str) -> String {
    let text = format!("Further {things} not shown: {}.", grouped(count as u64));
    if count == 0 { String::new() } else { paragraphs("remark", &[text]) }
}
