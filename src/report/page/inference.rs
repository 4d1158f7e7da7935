//! The page of a report: posteriors, the shapes of continuous values, and convergence.

use super::chart::{self, Chart, PlotAxis};
use super::{MOST_ROWS, Page, bar_rows, escape, facts_table, omission, paragraphs, section};
use crate::report::histogram::Histogram;
use crate::report::wording::{ProbabilityText, ValueRow, ValueTable};
use crate::report::{Answer, Report, Sampling, Value};

const MOST_TRACES: usize = 8;
/// More lines in one trace plot would hide each other.
const MOST_CHAINS: usize = 8;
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
            section("Continuous values", &(value_table(&self.sampled_values()) + &self.values())),
            section("Chains", &self.chains()),
            section("Convergence", &self.convergence()),
            section("Method and diagnostics", &diagnostics),
        ];
        Page::new("Results", parts.concat())
    }

    fn posteriors(&self) -> String {
        let answers: Vec<&Answer> = self.with_probability().collect();
        if answers.is_empty() {
            return String::new();
        }
        let (scale, mixes_methods) = (self.bar_scale(), self.mixes_methods());
        let rows = answers.iter().map(|answer| {
            let ProbabilityText { value, error } = self.rounded(answer);
            let around =
                |error| [-INTERVAL, INTERVAL].map(|side| answer.probability + side * error);
            let interval = answer.bounds.or(answer.std_error.map(around));
            let mut html = escape(format!("{value} {error}").trim_end());
            if answer.in_doubt {
                html = format!("<span class=\"doubt\">{html}</span>");
            }
            if mixes_methods {
                html += &format!(" <span class=\"remark\">{}</span>", answer.method.short_name());
            }
            if let Some(expression) = &answer.expression {
                html += &format!("<br><code>= {}</code>", escape(expression));
            }
            let interval = interval.map(|ends| ends.map(|end| end / scale));
            (&*answer.query, html, chart::bar(answer.probability / scale, interval))
        });
        let legend = match answers.iter().any(|answer| answer.is_sampled()) {
            true => "<p class=\"remark\">The line on a sampled bar is a 95% interval.</p>\n",
            false => "",
        };
        format!(
            "<table class=\"rows\" id=\"posteriors\">\n\
             <tr><th>query</th><th>{}</th><th class=\"plot\">0<span>{scale}</span></th></tr>\n\
             {}{legend}",
            self.heading(),
            bar_rows(rows, "answers"),
        )
    }

    /// Each continuous value, with its title.
    fn named_values(&self) -> impl Iterator<Item = (String, &Value)> + Clone {
        self.results.iter().flat_map(|answer| {
            answer.values.iter().map(|(name, value)| (format!("{name} in {}", answer.query), value))
        })
    }

    fn values(&self) -> String {
        let named = self.named_values();
        let panel = |(title, value): (String, &Value)| {
            let plot =
                shape(value).map(|chart| chart.to_svg(&format!("The distribution of {title}")));
            let (plot, facts) = (plot.unwrap_or_default(), facts_table(&self.value_facts(value)));
            format!("<div class=\"value\"><h3>{}</h3>\n{plot}{facts}</div>\n", escape(&title))
        };
        let left_out = named.clone().count().saturating_sub(MOST_VALUES);
        panels(named.take(MOST_VALUES).map(panel)) + &omission(left_out, "values")
    }

    /// The trace plots, of the values that mix worst first.
    fn chains(&self) -> String {
        let mut values: Vec<_> =
            self.named_values().filter(|(_, v)| !v.chains.is_empty()).collect();
        let size = |value: &Value| value.convergence.map_or(0.0, |c| c.bulk_effective_samples);
        values.sort_by(|(_, a), (_, b)| size(a).total_cmp(&size(b)));
        let figures = values.iter().take(MOST_TRACES).map(|(title, value)| {
            figure(title, &trace_plot(&value.chains).to_svg(&format!("The draws of {title}")))
        });
        match panels(figures) {
            none if none.is_empty() => none,
            html => {
                html + "<p class=\"remark\">Each line is one chain. Chains that have mixed cover \
                        each other, and none drifts or sticks. The values that mix worst come first.</p>\n"
                    + &omission(values.len().saturating_sub(MOST_TRACES), "values")
            }
        }
    }

    fn convergence(&self) -> String {
        let Some(run) = &self.sampling else { return String::new() };
        let varies = |answer: &&Answer| match answer.values.values().next() {
            Some(value) => value.chains.is_empty(),
            None => answer.bounds.is_none(),
        };
        let mut uncertain: Vec<&Answer> = self.results.iter().filter(varies).collect();
        uncertain.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let figures = uncertain.into_iter().filter_map(|answer| {
            let plot = trace(run, answer)?.to_svg(&format!("The estimate for {}", answer.query));
            Some(figure(&answer.query, &plot))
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

fn value_table(ValueTable { headings, rows }: &ValueTable<'_>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let headings: String = headings.iter().map(|heading| format!("<th>{heading}</th>")).collect();
    let row = |ValueRow { in_doubt, cells, .. }: &ValueRow<'_>| {
        let cells: String = cells.iter().map(|text| format!("<td>{}</td>", escape(text))).collect();
        format!("<tr{}>{cells}</tr>\n", if *in_doubt { " class=\"doubt\"" } else { "" })
    };
    format!(
        "<div class=\"wide\"><table class=\"rows\">\n<tr>{headings}</tr>\n{}</table></div>\n{}",
        rows.iter().take(MOST_ROWS).map(row).collect::<String>(),
        omission(rows.len().saturating_sub(MOST_ROWS), "values"),
    )
}

fn figure(caption: &str, plot: &str) -> String {
    format!("<figure><figcaption>{}</figcaption>{plot}</figure>\n", escape(caption))
}

/// The draws of each chain, in order.
fn trace_plot(chains: &[Vec<f64>]) -> Chart {
    let chains = &chains[..chains.len().min(MOST_CHAINS)];
    let x = PlotAxis::around("share of the run", [0.0, 1.0]);
    let y = PlotAxis::around("value", chains.iter().flatten().copied());
    chains.iter().enumerate().fold(Chart::new(x, y), |chart, (index, draws)| {
        let last = (draws.len().max(2) - 1) as f64;
        chart.chain(index, draws.iter().enumerate().map(|(at, &draw)| (at as f64 / last, draw)))
    })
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
