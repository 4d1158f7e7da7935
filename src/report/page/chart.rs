//! Plots as inline SVG.

use super::escape;
use crate::report::number::{down_to, significant};

const WIDTH: f64 = 460.0;
const HEIGHT: f64 = 220.0;
const LEFT: f64 = 72.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 42.0;

pub(super) type Xy = (f64, f64);

/// A range of numbers, and what they are.
pub(super) struct PlotAxis {
    label: &'static str,
    low: f64,
    high: f64,
    least_step: f64,
}

impl PlotAxis {
    /// The range of the finite ones among some values. It is never empty.
    pub fn around(label: &'static str, values: impl IntoIterator<Item = f64>) -> PlotAxis {
        let ends = values.into_iter().filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = ends.reduce(|(a, b), (c, d)| (a.min(c), b.max(d))).unwrap_or((0.0, 1.0));
        let is_flat = high - low <= high.abs() * 1e-12;
        let flat_margin = if high == 0.0 { 1.0 } else { high.abs() / 10.0 };
        let margin = if is_flat { flat_margin } else { 0.0 };
        PlotAxis { label, low: low - margin, high: high + margin, least_step: 0.0 }
    }

    /// The same range with ticks only at whole numbers.
    pub fn of_counts(self) -> PlotAxis {
        PlotAxis { least_step: 1.0, ..self }
    }

    fn place(&self, value: f64, from: f64, to: f64) -> f64 {
        from + (to - from) * ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Round numbers in the range, with their texts.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let rough = (self.high - self.low) / 5.5;
        let power = libm::pow(10.0, libm::log10(rough).floor());
        let step =
            [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= rough);
        let step = step.unwrap_or(10.0 * power).max(self.least_step);
        let first = (self.low / step).ceil();
        let values = (0..7).map(move |index| (first + f64::from(index)) * step);
        values.take_while(move |&value| value <= self.high + step * 1e-9).map(move |value| {
            let text = match step {
                _ if value == 0.0 => "0".to_owned(),
                1e6.. if self.least_step > 0.0 => format!("{}M", significant(value / 1e6, 6)),
                1e3.. if self.least_step > 0.0 => format!("{}k", significant(value / 1e3, 6)),
                _ => down_to(value, step, 1),
            };
            (value, text)
        })
    }
}

/// Two axes, and the marks between them.
pub(super) struct Chart {
    x: PlotAxis,
    y: PlotAxis,
    marks: String,
}

impl Chart {
    pub fn new(x: PlotAxis, y: PlotAxis) -> Chart {
        Chart { x, y, marks: String::new() }
    }

    pub fn line(self, points: impl IntoIterator<Item = Xy>) -> Chart {
        self.mark("polyline", "line", points)
    }

    /// A thin line in the colour of the Markov chain with this index.
    pub fn chain(self, index: usize, points: impl IntoIterator<Item = Xy>) -> Chart {
        const COLOURS: usize = 4;
        self.mark("polyline", &format!("line chain chain-{}", index % COLOURS), points)
    }

    /// A pale area inside an outline.
    pub fn band(self, outline: impl IntoIterator<Item = Xy>) -> Chart {
        self.mark("polygon", "band", outline)
    }

    /// A solid area inside an outline.
    pub fn bars(self, outline: impl IntoIterator<Item = Xy>) -> Chart {
        self.mark("polygon", "bar", outline)
    }

    fn mark(mut self, tag: &str, class: &str, points: impl IntoIterator<Item = Xy>) -> Chart {
        let finite = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite());
        let mut places: Vec<String> = finite
            .map(|(x, y)| {
                format!("{:.1},{:.1}", self.x.place(x, LEFT, RIGHT), self.y.place(y, BOTTOM, TOP))
            })
            .collect();
        // A line needs two ends, even to show one point.
        places.extend(places.last().cloned());
        self.marks += &format!(r#"<{tag} class="{class}" points="{}"/>"#, places.join(" "));
        self
    }

    /// The description is for those who cannot see the plot.
    pub fn to_svg(&self, description: &str) -> String {
        let mut svg = format!(
            r#"<svg class="chart" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{}">"#,
            escape(description)
        );
        let rule = |[x1, y1, x2, y2]: [f64; 4]| {
            format!(r#"<line class="grid" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#)
        };
        let text = |x: f64, y: f64, anchor: &str, text: &str| {
            format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
        };
        for (value, label) in self.x.ticks() {
            let x = self.x.place(value, LEFT, RIGHT);
            svg += &(rule([x, TOP, x, BOTTOM]) + &text(x, BOTTOM + 16.0, "middle", &label));
        }
        for (value, label) in self.y.ticks() {
            let y = self.y.place(value, BOTTOM, TOP);
            svg += &(rule([LEFT, y, RIGHT, y]) + &text(LEFT - 6.0, y + 4.0, "end", &label));
        }
        svg += &text(LEFT.midpoint(RIGHT), HEIGHT - 6.0, "middle", self.x.label);
        let upright = text(-TOP.midpoint(BOTTOM), 12.0, "middle", self.y.label);
        format!(r#"{svg}<g transform="rotate(-90)">{upright}</g>{}</svg>"#, self.marks)
    }
}

/// A bar that fills a share of its cell, with a line over an interval if there is one.
pub(super) fn bar(share: f64, interval: Option<[f64; 2]>) -> String {
    let percent = |share: f64| format!("{:.2}%", 100.0 * share.clamp(0.0, 1.0));
    let line = interval.map_or_else(String::new, |ends| {
        let [from, to] = ends.map(percent);
        format!(r#"<line class="interval" x1="{from}" x2="{to}" y1="8" y2="8"/>"#)
    });
    let width = percent(share);
    format!(
        r#"<svg aria-hidden="true"><rect class="bar" width="{width}" height="16"/>{line}</svg>"#
    )
}
