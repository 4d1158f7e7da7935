//! The page of a fitted model: its parameters, and how the score improved.

use super::chart::{self, Chart, PlotAxis};
use super::{MOST_ROWS, Page, escape, facts_table, omission, section};
use crate::report::number::significant;
use crate::report::{Learned, Parameter};

impl Learned {
    /// The result as a page with the learning curve.
    pub fn to_page(&self) -> Page {
        let mut facts = vec![("method", self.convergence()), ("score", self.training.to_string())];
        facts.extend(self.test.map(|test| ("held out", test.to_string())));
        facts.extend(
            (self.prior_weight > 0.0).then(|| ("prior weight", self.prior_weight.to_string())),
        );
        facts.extend(self.approximation.clone().map(|name| ("approximation", name)));
        let warning = |text: &String| format!("<pre class=\"warning\">{}</pre>\n", escape(text));
        let parts = [
            self.warnings.iter().map(warning).collect(),
            section("Parameters", &self.parameter_table()),
            section("Learning curve", &self.curve_plot()),
            section("Method and diagnostics", &facts_table(&facts)),
        ];
        Page::new("Learned parameters", parts.concat())
    }

    fn parameter_table(&self) -> String {
        let row = |parameter: &Parameter| {
            let Parameter { value, std_error, line, clause, .. } = parameter;
            let interval = std_error.map(|error| [value - 2.0 * error, value + 2.0 * error]);
            let bar = parameter.is_probability.then(|| chart::bar(*value, interval));
            format!(
                "<tr><td class=\"term\">{}</td><td>{} {}</td><td>{}</td><td class=\"plot\">{}</td>\
                 <td class=\"term\">line {line}: {}</td></tr>\n",
                escape(&parameter.label()),
                significant(*value, 6),
                parameter.error_text(),
                parameter.count_text(),
                bar.unwrap_or_default(),
                escape(clause),
            )
        };
        format!(
            "<table class=\"rows\">\n<tr><th>parameter</th><th>value</th><th>expected count</th>\
             <th class=\"plot\">0<span>1</span></th><th>clause</th></tr>\n{}</table>\n{}",
            self.parameters.iter().take(MOST_ROWS).map(row).collect::<String>(),
            omission(self.parameters.len().saturating_sub(MOST_ROWS), "parameters"),
        )
    }

    fn curve_plot(&self) -> String {
        let has_targets = self.training.mean_squared_error.is_some();
        let score = if has_targets { "mean squared error" } else { "log-likelihood" };
        let points = self.curve.iter().enumerate().map(|(index, &score)| (index as f64, score));
        let x =
            PlotAxis::around("iteration", [0.0, (self.curve.len().max(2) - 1) as f64]).of_counts();
        let y = PlotAxis::around(score, self.curve.iter().copied());
        Chart::new(x, y).line(points).to_svg(&format!("The {score} at each iteration"))
    }
}
