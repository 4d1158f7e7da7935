//! Adaptive Gauss-Kronrod quadrature of a function whose values are [`Measure`]s.
//!
//! A change of variable turns any interval into the real line, on which poles at the ends and heavy
//! tails decay exponentially. Four checks guard against what the usual error estimate misses: a
//! peak between nodes shows in the logarithms around it, a jump beyond the outermost node shows in
//! the value at the panel's edge, narrow features that the caller knows of get panels to fit, and
//! an [`IntegrandEnvelope`] bounds the mass of a panel on which the integrand could still hide something.

use std::sync::LazyLock;

use libm::{asinh, cosh, exp, log, sinh};

use super::Measure;
use super::envelope::IntegrandEnvelope;
use crate::algebra::Range;

/// The positive nodes of the 15-point Kronrod rule with their weights in it and in the 7-point Gauss
/// rule, from the outside in.
const RULE: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_225, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_18, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_7),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
    (0.0, 0.209_482_141_084_727_82, 0.417_959_183_673_469_4),
];
const NODES: usize = 15;
/// Enough for several jumps, each of which takes about forty splits to locate.
const MOST_SPLITS: usize = 400;
/// The further splits for an integrand with many peaks. A narrow one takes about ten.
const MOST_SEARCHING_SPLITS: usize = 40_000;
/// Of many panels, one in so many is split in each round, so that they do not take quadratic time.
const SPLIT_SHARE: usize = 32;
/// The first panels, which are narrowest around the bulk. Chosen by hand.
const FIRST_EDGES: [f64; 7] = [-7.0, -3.0, -1.5, 0.0, 1.5, 3.0, 7.0];
/// As far out as the change of variable stays within the floats, with room for a square.
const FARTHEST_EDGE: f64 = 300.0;

fn node(index: usize) -> (f64, f64, f64) {
    let (at, kronrod, gauss) = RULE[index.min(NODES - 1 - index)];
    (if index < NODES / 2 { -at } else { at }, kronrod, gauss)
}

/// What each node's value counts for in the polynomial through all of them, at a point.
fn interpolation(point: f64) -> [f64; NODES] {
    std::array::from_fn(|index| {
        let others = (0..NODES).filter(|&other| other != index).map(|other| node(other).0);
        others.map(|at| (point - at) / (node(index).0 - at)).product()
    })
}

static EXTRAPOLATION: LazyLock<[f64; NODES]> = LazyLock::new(|| interpolation(1.0));

/// Where most of something lies.
#[derive(Clone, Copy, Debug)]
pub struct Bulk {
    pub centre: f64,
    pub width: f64,
}

/// What is known of the integrand beforehand.
pub struct IntegrandShape {
    pub range: Range,
    pub bulk: Bulk,
    /// Points at which it may jump.
    pub breaks: Vec<f64>,
    /// Peaks and steps that it may have.
    pub features: Vec<Bulk>,
    /// Points around which it may have a bump of unknown width.
    pub bumps: Vec<f64>,
}

impl IntegrandShape {
    /// The shape of an integrand that is smooth, as far as is known.
    pub fn new(range: Range, bulk: Bulk) -> IntegrandShape {
        IntegrandShape { range, bulk, breaks: Vec::new(), features: Vec::new(), bumps: Vec::new() }
    }

    /// The distance from the only finite end at which the bulk lies.
    fn reach(&self) -> f64 {
        let Range { low, high } = self.range;
        let inwards =
            if low.is_finite() { self.bulk.centre - low } else { high - self.bulk.centre };
        inwards.max(self.bulk.width)
    }

    /// The point that `u` stands for, and the derivative of that.
    fn point(&self, u: f64) -> (f64, f64) {
        let (Range { low, high }, Bulk { centre, width }) = (self.range, self.bulk);
        match (low.is_finite(), high.is_finite()) {
            (true, true) => {
                let share = 1.0 / (1.0 + exp(u.abs()));
                let gap = (high - low) * share;
                (if u < 0.0 { low + gap } else { high - gap }, gap * (1.0 - share))
            }
            (true, false) => (low + self.reach() * exp(u), self.reach() * exp(u)),
            (false, true) => (high - self.reach() * exp(-u), self.reach() * exp(-u)),
            (false, false) => (centre + width * sinh(u), width * cosh(u)),
        }
    }

    /// The inverse of [`IntegrandShape::point`]; not finite outside the range.
    fn place(&self, x: f64) -> f64 {
        let (Range { low, high }, Bulk { centre, width }) = (self.range, self.bulk);
        match (low.is_finite(), high.is_finite()) {
            (true, true) => log(x - low) - log(high - x),
            (true, false) => log((x - low) / self.reach()),
            (false, true) => -log((high - x) / self.reach()),
            (false, false) => asinh((x - centre) / width),
        }
    }

    /// How far out on one side the points are still distinct from the end of the range.
    fn frontier(&self, side: f64) -> f64 {
        let end = if side < 0.0 { self.range.low } else { self.range.high };
        let last = self.place(end - side * end.abs() * 1e-13) * side;
        side * if last.is_finite() { last.clamp(1.0, FARTHEST_EDGE) } else { FARTHEST_EDGE }
    }

    /// The first edges, each with whether the integrand may jump there.
    fn edges(&self) -> Vec<(f64, bool)> {
        let (first, last) = (self.frontier(-1.0), self.frontier(1.0));
        let breaks = self.breaks.iter().map(|&x| self.place(x)).filter(|u| first < *u && *u < last);
        let mut edges: Vec<(f64, bool)> = breaks.map(|u| (u, true)).collect();
        edges.extend(FIRST_EDGES.map(|u| (u.clamp(first, last), false)));
        let bumps = self.bumps.iter().map(|&x| self.place(x)).filter(|u| first < *u && *u < last);
        edges.extend(bumps.map(|u| (u, false)));
        edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        edges.dedup_by(|next, kept| next.0 - kept.0 < 1e-13);
        for feature in &self.features {
            for side in [-1.0, 1.0] {
                let centre = self.place(feature.centre);
                let at = edges.partition_point(|edge| edge.0 < centre);
                let edge = self.place(feature.centre + side * 6.0 * feature.width);
                let around = at.checked_sub(1).and_then(|before| edges.get(before..=at));
                let room = around.map_or(f64::INFINITY, |pair| pair[1].0 - pair[0].0);
                if first < edge && edge < last && room > 4.0 * (edge - centre).abs() {
                    edges.insert(edges.partition_point(|other| other.0 < edge), (edge, false));
                }
            }
        }
        edges.dedup_by(|next, kept| next.0 == kept.0);
        edges
    }
}

/// An edge of a panel, with the integrand's value unless it may jump there.
type PanelEdge = (f64, Option<Measure>);

struct Panel {
    edges: [PanelEdge; 2],
    values: [Measure; NODES],
    integral: Measure,
    /// The integral of the absolute value.
    size: Measure,
    error: Measure,
    /// If the nodes may have missed something: the logarithm of the envelope's bound on its mass.
    ln_hidden: Option<f64>,
}

impl Panel {
    fn new<E>(
        edges: [PanelEdge; 2],
        integrand: &mut impl FnMut(f64) -> Result<Measure, E>,
    ) -> Result<Panel, E> {
        let (middle, half) = (edges[0].0.midpoint(edges[1].0), (edges[1].0 - edges[0].0) / 2.0);
        let mut values = [Measure::ZERO; NODES];
        for (index, value) in values.iter_mut().enumerate() {
            *value = integrand(middle + half * node(index).0)?;
        }
        // Plain floats in units of the largest value are precise enough for the estimates.
        let unit = values.iter().map(|value| value.abs()).sum::<Measure>();
        let plain = values.map(|value| value.over(unit));
        let weighted = |by: &dyn Fn(usize) -> f64| -> Measure {
            unit * plain.iter().enumerate().map(|(index, value)| value * by(index)).sum::<f64>()
        };
        let mut error = weighted(&|index| node(index).1 - node(index).2).abs();
        for (side, (_, value)) in edges.into_iter().enumerate() {
            let Some(value) = value else { continue };
            let from_side = |index: usize| if side == 1 { index } else { NODES - 1 - index };
            let miss = weighted(&|index| -EXTRAPOLATION[from_side(index)]) + value;
            error += miss.abs() * (1.0 - RULE[0].0);
        }
        Ok(Panel {
            edges,
            values,
            integral: (0..NODES).map(|index| values[index] * (node(index).1 * half)).sum(),
            size: weighted(&|index| node(index).1 * half * plain[index].signum()),
            error: (error + hidden_peak(&values)) * half,
            ln_hidden: None,
        })
    }

    /// Its error, with all the mass that it may hide.
    fn doubt(&self, ln_margin: f64) -> Measure {
        let ln_hidden = self.ln_hidden.map_or(f64::NEG_INFINITY, |ln| ln.min(1e200) + ln_margin);
        let mut hidden = Measure::from_ln(ln_hidden);
        hidden.densities = self.size.densities;
        self.error + hidden
    }

    fn can_split(&self) -> bool {
        let [(from, _), (to, _)] = self.edges;
        to - from > 1e-13 * from.abs().max(1.0)
    }
}

/// How high a peak could be that the nodes see only as a steep rise and fall of the logarithm.
fn hidden_peak(values: &[Measure; NODES]) -> Measure {
    let logarithms = values.map(Measure::ln);
    let top = (0..NODES).max_by(|&a, &b| logarithms[a].total_cmp(&logarithms[b])).unwrap_or(0);
    let inner = top.clamp(1, NODES - 2);
    let steps = [inner - 1, inner + 1].map(|next| (logarithms[inner] - logarithms[next]).abs());
    match steps.into_iter().filter(|step| step.is_finite()).fold(0.0, f64::max) {
        ..4.0 => Measure::ZERO,
        step => values[top].abs() * Measure::from_ln(if top == inner { step } else { step / 2.0 }),
    }
}

/// An integral, and the panels that it is made of.
pub struct Area {
    pub weight: Measure,
    /// Whether the panels ran out before the tolerance was met.
    pub is_exhausted: bool,
    panels: Vec<Panel>,
}

impl Area {
    /// The share of the integral that lies below a point.
    pub fn share_below(&self, shape: &IntegrandShape, x: f64) -> f64 {
        let u = shape.place(x.max(shape.range.low).min(shape.range.high));
        let share = |panel: &Panel| {
            let [(from, _), (to, _)] = panel.edges;
            if u <= from || u >= to {
                return f64::from(u >= to) * panel.integral.over(self.weight);
            }
            let (part, values) =
                ((u - from) / (to - from), panel.values.map(|v| v.over(self.weight)));
            let weighted = (0..NODES).map(node).map(|(at, weight, _)| {
                let shares = interpolation(part * (at + 1.0) - 1.0);
                weight * shares.iter().zip(values).map(|(share, value)| share * value).sum::<f64>()
            });
            weighted.sum::<f64>() * (u - from) / 2.0
        };
        self.panels.iter().map(share).sum()
    }
}

/// A function to integrate, times a polynomial, as seen through the change of variable.
struct Mapped<'a, 'b, F> {
    shape: &'a IntegrandShape,
    envelope: &'a mut IntegrandEnvelope<'b>,
    /// It must be largest in size at one end of any interval.
    multiplier: &'a dyn Fn(f64) -> Measure,
    integrand: F,
}

impl<E, F: FnMut(f64) -> Result<Measure, E>> Mapped<'_, '_, F> {
    fn at(&mut self, u: f64) -> Result<Measure, E> {
        let (x, slope) = self.shape.point(u);
        let value = (self.integrand)(x)?;
        self.envelope.observe(x, value);
        Ok(value * (self.multiplier)(x) * slope)
    }

    fn panel(&mut self, edges: [PanelEdge; 2]) -> Result<Panel, E> {
        let mut panel = Panel::new(edges, &mut |u| self.at(u))?;
        let piece = Range::around(edges.map(|(u, _)| self.shape.point(u).0));
        let is_resolved = self.envelope.is_resolved(piece);
        // An error above the size comes from a steep slope, which the bound often shows to be harmless.
        let is_steep = self.envelope.is_strict() && panel.error.ln() > panel.size.ln();
        if !is_resolved || is_steep {
            let [low, high] = [piece.low, piece.high].map(|x| (self.multiplier)(x).ln());
            let ln_mass =
                self.envelope.ln_ceiling(piece) + low.max(high) + log(piece.high - piece.low);
            if is_steep && ln_mass < panel.error.ln() {
                panel.error = panel.size;
            } else if is_resolved {
                return Ok(panel);
            }
            panel.ln_hidden = Some(ln_mass);
        }
        Ok(panel)
    }
}

/// The integral of a product to a relative tolerance, or as near as the panels allow. Its error
/// bound says which.
pub fn integrate<E>(
    shape: &IntegrandShape,
    envelope: &mut IntegrandEnvelope<'_>,
    tolerance: f64,
    multiplier: &dyn Fn(f64) -> Measure,
    integrand: impl FnMut(f64) -> Result<Measure, E>,
) -> Result<Area, E> {
    let mut mapped = Mapped { shape, envelope, multiplier, integrand };
    let mut edges: Vec<PanelEdge> = Vec::new();
    for (u, jumps) in shape.edges() {
        edges.push((u, if jumps { None } else { Some(mapped.at(u)?) }));
    }
    let mut panels = Vec::new();
    for pair in edges.windows(2) {
        panels.push(mapped.panel([pair[0], pair[1]])?);
    }
    let mut outermost = [(edges[0], -1.0), (edges[edges.len() - 1], 1.0)];
    let (mut most, mut is_exhausted) = (panels.len() + MOST_SPLITS, false);
    while !is_exhausted {
        let size: Measure = panels.iter().map(|panel| panel.size).sum();
        let matters =
            |part: Measure| !part.is_zero() && (size.is_zero() || part.over(size) > tolerance);
        let open = outermost.iter_mut().find(|((u, value), side)| {
            let unknown = value.is_none_or(|value| matters(value.abs() * 100.0));
            (unknown || (size.is_zero() && u.abs() < 40.0)) && *u != shape.frontier(*side)
        });
        if let Some((edge, side)) = open {
            let u = (edge.0.abs() * 2.5).min(shape.frontier(*side).abs()) * *side;
            let next = (u, Some(mapped.at(u)?));
            panels.push(mapped.panel(if *side < 0.0 { [next, *edge] } else { [*edge, next] })?);
            *edge = next;
            continue;
        }
        let (worst, error) = worst_panels(&panels, mapped.envelope.ln_margin(), size);
        if !matters(error) || !size.is_finite() {
            break;
        }
        for at in worst {
            let Panel { edges: [from, to], values, ln_hidden, .. } = panels.swap_remove(at);
            let middle = (from.0.midpoint(to.0), Some(values[NODES / 2]));
            panels.extend([mapped.panel([from, middle])?, mapped.panel([middle, to])?]);
            // A peak that the search finds takes some ordinary splits too.
            most = (most + 4 * usize::from(ln_hidden.is_some())).min(MOST_SEARCHING_SPLITS);
        }
        is_exhausted = panels.len() > most;
    }
    let ln_margin = mapped.envelope.ln_margin();
    let beyond = outermost.into_iter().filter_map(|((_, value), _)| Some(value?.abs() * 10.0));
    let integral: Measure = panels.iter().map(|panel| panel.integral).sum();
    let doubts = panels.iter().map(|panel| like(panel.doubt(ln_margin), integral));
    let weight = integral.give_or_take(doubts.chain(beyond).sum());
    // On an endless range the panels may as well have run out because the integral is infinite.
    is_exhausted &= shape.range.is_finite() || most == MOST_SEARCHING_SPLITS;
    Ok(Area { weight, is_exhausted, panels })
}

/// A bound with as many densities as the integral that it is part of.
fn like(mut bound: Measure, whole: Measure) -> Measure {
    bound.densities = bound.densities.max(whole.densities);
    bound
}

/// The indexes of the panels to split next, from the last, and the error of all that can be split.
fn worst_panels(panels: &[Panel], ln_margin: f64, size: Measure) -> (Vec<usize>, Measure) {
    let splittable = panels.iter().enumerate().filter(|(_, panel)| panel.can_split());
    let doubts: Vec<(usize, Measure)> =
        splittable.map(|(at, panel)| (at, like(panel.doubt(ln_margin), size))).collect();
    let error: Measure = doubts.iter().map(|&(_, doubt)| doubt).sum();
    let mut shares: Vec<(usize, f64)> =
        doubts.into_iter().map(|(at, doubt)| (at, doubt.over(error))).collect();
    let count = (1 + panels.len().saturating_sub(MOST_SPLITS) / SPLIT_SHARE).min(shares.len());
    if count > 0 {
        shares.select_nth_unstable_by(count - 1, |a, b| b.1.total_cmp(&a.1));
    }
    let mut worst: Vec<usize> = shares[..count].iter().map(|&(at, _)| at).collect();
    worst.sort_unstable_by_key(|&at| std::cmp::Reverse(at));
    (worst, error)
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;
    use std::f64::consts::PI;

    use super::*;

    /// The value and its error bound.
    fn area(range: Range, ln_integrand: impl Fn(f64) -> f64) -> (f64, f64) {
        let bulk = Bulk { centre: 0.0, width: 1.0 };
        let (shape, envelope) =
            (IntegrandShape::new(range, bulk), &mut IntegrandEnvelope::default());
        let integrand = |x| Ok::<_, Infallible>(Measure::from_ln(ln_integrand(x)));
        let Ok(Area { weight: integral, .. }) =
            integrate(&shape, envelope, 1e-10, &|_| Measure::ONE, integrand);
        (integral.over(Measure::ONE), integral.error().over(Measure::ONE))
    }

    #[track_caller]
    fn assert_area((found, error): (f64, f64), expected: f64) {
        assert!((found - expected).abs() <= error.max(1e-12 * expected), "{found} ± {error}");
        assert!(error < 1e-8 * expected, "{found} ± {error}");
    }

    #[test]
    fn finds_a_narrow_peak_far_from_the_bulk() {
        let found = area(Range::ALL, |x| -0.5 * ((x - 321.0) / 1e-2).powi(2));
        assert_area(found, 1e-2 * (2.0 * PI).sqrt());
    }

    #[test]
    fn copes_with_poles_and_heavy_tails() {
        assert_area(area(Range::ALL, |x| -log(1.0 + x * x)), PI);
        assert_area(area(Range { low: 0.0, high: 1.0 }, |x| -0.8 * log(x)), 5.0);
    }

    #[test]
    fn sees_a_jump_wherever_it_is() {
        for step in 1..200 {
            let cut = f64::from(step) * 0.004_999;
            let found = area(Range { low: 0.0, high: 1.0 }, |x| log(f64::from(x < cut)));
            assert!((found.0 - cut).abs() < 1e-9, "{found:?} is not {cut}");
        }
    }

    #[test]
    fn a_divergent_integral_has_a_large_error() {
        let (found, error) = area(Range::ALL, |x| -log(1.0 + x.abs()));
        assert!(error > 0.01 * found);
    }
}
