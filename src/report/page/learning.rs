//! The page of a fitted model: its parameters, and how the score improved.

use super::chart::{self, Axis, Chart};
use super::{Page, escape, facts_table, omission, section};
use crate::report::number::significant;
use crate::report::wording::Fact;

const MOST_ROWS: usize = 2000;

/// One learned number.
pub(crate) struct Fitted<'a> {
    pub name: &'a str,
    pub value: f64,
    pub is_probability: bool,
    pub is_touched: bool,
}

/// What learning found.
pub(crate) struct Fit<'a> {
    pub parameters: Vec<Fitted<'a>>,
    /// The name of the score.
    pub score: &'static str,
    /// The score at the start and after each iteration.
    pub curve: &'a [f64],
    pub facts: Vec<Fact>,
    pub warnings: &'a [String],
}

impl Fit<'_> {
    pub(crate) fn to_page(&self) -> Page {
        let warning = |text: &String| format!("<pre class=\"warning\">{}</pre>\n", escape(text));
        let parts = [
            self.warnings.iter().map(warning).collect(),
            section("Parameters", &self.parameters()),
            section("Learning curve", &self.curve()),
            section("Method and diagnostics", &facts_table(&self.facts)),
        ];
        Page::new("Learned parameters", parts.concat())
    }

    fn parameters(&self) -> String {
        let row = |fitted: &Fitted<'_>| {
            format!(
                "<tr><td class=\"term\">{}</td><td>{}{}</td><td class=\"plot\">{}</td></tr>\n",
                escape(fitted.name),
                significant(fitted.value, 6),
                if fitted.is_touched { "" } else { " (its start)" },
                if fitted.is_probability { chart::bar(fitted.value, None) } else { String::new() },
            )
        };
        format!(
            "<table class=\"rows\">\n\
             <tr><th>parameter</th><th>value</th><th class=\"plot\">0<span>1</span></th></tr>\n\
             {}</table>\n{}",
            self.parameters.iter().take(MOST_ROWS).map(row).collect::<String>(),
            omission(self.parameters.len().saturating_sub(MOST_ROWS), "parameters"),
        )
    }

    fn curve(&self) -> String {
        let points = self.curve.iter().enumerate().map(|(index, &score)| (index as f64, score));
        let x = Axis::around("iteration", [0.0, (self.curve.len().max(2) - 1) as f64]).of_counts();
        let y = Axis::around(self.score, self.curve.iter().copied());
        Chart::new(x, y).line(points).to_svg(&format!("The {} at each iteration", self.score))
    }
}
