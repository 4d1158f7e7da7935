//! The page of a report: posteriors, the shapes of continuous values, and convergence.

use super::chart::{self, Chart, PlotAxis};
use super::{Page, bar_rows, escape, facts_table, omission, paragraphs, section};
use crate::report::histogram::Histogram;
use crate::report::wording::ProbabilityText;
use crate::report::{Answer, Report, Sampling, Value};

const MOST_TRACES: usize = 8;
const MOST_VALUES: usize = 100;
/// The standard errors on each side of a 95% interval.
const INTERVAL: f64 = 1.96;
const DENSITY_POINTS: usize = 240;
const HISTOGRAM_BINS: usize = 40;

impl Report {
    /// The report as a page with plots.
    pub fn to_page(&self) -> Page {
        let diagnostics = facts_table(&self.facts()) + &paragraphs("remark", &self.notes);
        let parts = [
            paragraphs("warning", &self.warnings),
            section("Probabilities", &self.posteriors()),
            section("Continuous values", &self.values()),
            section("Convergence", &self.convergence()),
            section("Method and diagnostics", &diagnostics),
        ];
        Page::new("Results", parts.concat())
    }

    fn posteriors(&self) -> String {
        let scale = self.bar_scale();
        let rows = self.results.iter().map(|answer| {
            let ProbabilityText { value, error } = self.rounded(answer);
            let around =
                |error| [-INTERVAL, INTERVAL].map(|side| answer.probability + side * error);
            let interval = answer.bounds.or(answer.std_error.map(around));
            let mut html = escape(format!("{value} {error}").trim_end());
            if let Some(expression) = &answer.expression {
                html += &format!("<br><code>= {}</code>", escape(expression));
            }
            let interval = interval.map(|ends| ends.map(|end| end / scale));
            (&*answer.query, html, chart::bar(answer.probability / scale, interval))
        });
        let legend = match self.sampling {
            Some(_) => "<p class=\"remark\">The line on each bar is a 95% interval.</p>\n",
            None => "",
        };
        format!(
            "<table class=\"rows\" id=\"posteriors\">\n\
             <tr><th>query</th><th>{}</th><th class=\"plot\">0<span>{scale}</span></th></tr>\n\
             {}{legend}",
            self.heading(),
            bar_rows(rows, "answers"),
        )
    }

    fn values(&self) -> String {
        let named = self.results.iter().flat_map(|answer| {
            answer.values.iter().map(|(name, value)| (format!("{name} in {}", answer.query), value))
        });
        let panel = |(title, value): (String, &Value)| {
            let plot =
                shape(value).map(|chart| chart.to_svg(&format!("The distribution of {title}")));
            let (plot, facts) = (plot.unwrap_or_default(), facts_table(&self.value_facts(value)));
            format!("<div class=\"value\"><h3>{}</h3>\n{plot}{facts}</div>\n", escape(&title))
        };
        let left_out = named.clone().count().saturating_sub(MOST_VALUES);
        panels(named.take(MOST_VALUES).map(panel)) + &omission(left_out, "values")
    }

    fn convergence(&self) -> String {
        let Some(run) = &self.sampling else { return String::new() };
        let varies = |answer: &&Answer| answer.bounds.is_none() || !answer.values.is_empty();
        let mut uncertain: Vec<&Answer> = self.results.iter().filter(varies).collect();
        uncertain.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let figures = uncertain.into_iter().filter_map(|answer| {
            let plot = trace(run, answer)?.to_svg(&format!("The estimate for {}", answer.query));
            let caption = escape(&answer.query);
            Some(format!("<figure><figcaption>{caption}</figcaption>{plot}</figure>\n"))
        });
        match panels(figures.take(MOST_TRACES)) {
            none if none.is_empty() => none,
            html => {
                html + "<p class=\"remark\">Each band is a 95% interval. An estimate that keeps \
                            jumping out of its earlier band needs more samples.</p>\n"
            }
        }
    }
}

/// The estimate for an answer as the samples came in. None if it was recorded only once.
fn trace(run: &Sampling, answer: &Answer) -> Option<Chart> {
    let is_mean = !answer.values.is_empty();
    let points = run.trace.iter().filter_map(|point| {
        let &(_, estimate, error) =
            point.estimates.iter().find(|(text, ..)| *text == answer.query)?;
        Some((point.samples as f64, estimate, INTERVAL * error))
    });
    let points = Some(points.collect::<Vec<_>>()).filter(|points| points.len() > 1)?;
    let side = |sign: f64| {
        points.iter().map(move |&(samples, estimate, reach)| {
            let end = estimate + sign * reach;
            (samples, if is_mean { end } else { end.clamp(0.0, 1.0) })
        })
    };
    let outline = || side(1.0).chain(side(-1.0).rev());
    // The wide start of the band would squash the rest.
    let last = points[points.len() - 1].0;
    let settled = outline().filter(|&(samples, _)| samples >= last / 30.0).map(|(_, end)| end);
    let x = PlotAxis::around("samples", [0.0, last]).of_counts();
    let y = PlotAxis::around(if is_mean { "mean" } else { "probability" }, settled);
    Some(Chart::new(x, y).band(outline()).line(side(0.0)))
}

fn panels(panels: impl Iterator<Item = String>) -> String {
    let html: String = panels.collect();
    if html.is_empty() { html } else { format!("<div class=\"panels\">\n{html}</div>\n") }
}

/// The density as a curve where it has a closed form, and a histogram of the samples otherwise.
fn shape(value: &Value) -> Option<Chart> {
    let is_sampled = value.density.is_empty();
    let histogram = Histogram::of(value, if is_sampled { HISTOGRAM_BINS } else { DENSITY_POINTS })?;
    let Histogram { low, high, ref masses } = histogram;
    let width = (high - low) / masses.len() as f64;
    let chart = Chart::new(
        PlotAxis::around("value", [low, high]),
        PlotAxis::around("density", [0.0, 1.05 * histogram.peak() / width]),
    );
    let bins =
        (0..).zip(masses).map(|(index, mass)| (low + f64::from(index) * width, mass / width));
    let floor = [(high, 0.0), (low, 0.0)];
    Some(if is_sampled {
        chart.bars(bins.flat_map(|(x, y)| [(x, y), (x + width, y)]).chain(floor))
    } else {
        let curve = bins.map(|(x, y)| (x + width / 2.0, y));
        chart.band(curve.clone().chain(floor)).line(curve)
    })
}
