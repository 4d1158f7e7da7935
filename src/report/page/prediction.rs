//! The page of some predictions: their scores, their precision-recall and calibration plots, and the rows.

use super::chart::{Chart, PlotAxis};
use super::{MOST_ROWS, Page, escape, omission, paragraphs, section};
use crate::report::predicted::{Predicted, calibration, precision_recall};

/// Half the side of the square that marks a point, as a share of the axes.
const MARK: (f64, f64) = (0.006, 0.013);
/// A curve is thinned out to about so many points, which is more than its plot is wide.
const MOST_POINTS: usize = 1000;

impl Predicted {
    /// The result as a page with plots.
    pub fn to_page(&self) -> Page {
        let warning = |text: &String| format!("<pre class=\"warning\">{}</pre>\n", escape(text));
        let left_out = omission(self.predictions.len().saturating_sub(MOST_ROWS), "predictions");
        let parts = [
            self.warnings.iter().map(warning).collect(),
            section("Scores", &table(&self.score_rows())),
            section("Precision and recall", &self.precision_plot()),
            section("Calibration", &self.calibration_plot()),
            section("Predicted and observed numbers", &self.number_plot()),
            section("Predictions", &(table(&self.prediction_rows(MOST_ROWS)) + &left_out)),
            paragraphs("remark", &self.notes),
        ];
        Page::new("Predictions", parts.concat())
    }

    fn precision_plot(&self) -> String {
        if self.scores.auc_pr.is_none() {
            return String::new();
        }
        let corners = precision_recall(&self.predictions);
        let stairs = corners.chunks(2).step_by(corners.len().div_ceil(MOST_POINTS).max(1));
        let points = stairs.flatten().chain(corners.last()).copied();
        unit_square("recall", "precision").line(points).to_svg("The precision at each recall")
    }

    fn calibration_plot(&self) -> String {
        let points = calibration(&self.predictions);
        if points.is_empty() {
            return String::new();
        }
        let chart = unit_square("predicted probability", "share that holds");
        scatter(chart, [0.0, 1.0], &points)
            .to_svg("How often the goals hold, against their predicted probability")
    }

    fn number_plot(&self) -> String {
        let known = self.predictions.iter().filter_map(|row| row.mean.zip(row.truth));
        let points: Vec<_> = known.take(MOST_ROWS).collect();
        let numbers = || points.iter().flat_map(|&(mean, truth)| [mean, truth]);
        let Some((low, high)) = numbers().reduce(f64::min).zip(numbers().reduce(f64::max)) else {
            return String::new();
        };
        let [x, y] = ["predicted mean", "observed"].map(|label| PlotAxis::around(label, numbers()));
        scatter(Chart::new(x, y), [low, high], &points)
            .to_svg("Each number against its predicted mean")
    }
}

fn unit_square(x: &'static str, y: &'static str) -> Chart {
    Chart::new(PlotAxis::around(x, [0.0, 1.0]), PlotAxis::around(y, [0.0, 1.0]))
}

/// Marks some points, and the diagonal on which perfect predictions would lie.
fn scatter(chart: Chart, [low, high]: [f64; 2], points: &[(f64, f64)]) -> Chart {
    let (across, up) = (MARK.0 * (high - low), MARK.1 * (high - low));
    points.iter().fold(chart.line([(low, low), (high, high)]), |chart, &(x, y)| {
        chart.bars([
            (x - across, y - up),
            (x + across, y - up),
            (x + across, y + up),
            (x - across, y + up),
        ])
    })
}

/// A table whose first row has the headings. A column without text is left out.
fn table<const COLUMNS: usize>(rows: &[[String; COLUMNS]]) -> String {
    let is_shown = |&column: &usize| rows.iter().any(|row| !row[column].is_empty());
    let columns: Vec<usize> = (0..COLUMNS).filter(is_shown).collect();
    let row = |(index, cells): (usize, &[String; COLUMNS])| {
        let tag = if index == 0 { "th" } else { "td" };
        let cell = |&column: &usize| format!("<{tag}>{}</{tag}>", escape(&cells[column]));
        format!("<tr>{}</tr>\n", columns.iter().map(cell).collect::<String>())
    };
    let rows: String = rows.iter().enumerate().map(row).collect();
    if rows.is_empty() { rows } else { format!("<table>\n{rows}</table>\n") }
}
