//! Solves comparisons for a variable that is not drawn yet, world by world.
//!
//! Functions that are one-to-one are peeled off the side that holds the variable and applied to the
//! other side, until what is left is linear in the variable.

use libm::{exp, log};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Mask, Worlds};
use crate::numeric::Family;
use crate::term::{Function, Real, Relation, Term, Terms};

/// A comparison that the evidence needs to be true, or to be false, in some worlds.
pub struct Constraint {
    pub comparison: (Relation, Term, Term),
    pub holds: bool,
    pub worlds: Mask,
}

/// What constraints leave of a variable in each world: `low < X <= high`, or a single point.
pub(super) struct Bounds {
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
    pub(super) pinned: Mask,
    /// NaN where the equation has no solution.
    pub(super) point: Vec<f64>,
    /// The logarithm of the Jacobian: how fast the variable moves with the observed value.
    pub(super) log_slope: Vec<f64>,
}

/// One function on the way from a side down to the variable.
struct Layer {
    function: Function,
    /// Its other operand, and whether the variable is in the first.
    other: Option<Term>,
    is_first: bool,
}

/// `layers(core) ~ target`, with `core` linear in the variable.
struct Equation {
    layers: Vec<Layer>,
    core: Term,
    target: Term,
    /// Whether the variable is on the right of the comparison.
    is_swapped: bool,
}

/// Which parts of an expression hold the variable, and which of those are linear in it.
struct Shape {
    holding: FxHashSet<Term>,
    linear: FxHashSet<Term>,
}

impl Shape {
    /// `parts` lists operands first.
    fn new(terms: &Terms, parts: &[Term], variable: Term, is_whole: bool) -> Shape {
        let mut shape = Shape {
            holding: [variable].into_iter().collect(),
            linear: [variable].into_iter().collect(),
        };
        for &part in parts {
            let Some(Real::Apply(function, first, second)) = terms.as_real(part) else { continue };
            let holds = [Some(first), second]
                .map(|operand| operand.is_some_and(|operand| shape.holding.contains(&operand)));
            let keeps_linear = match function {
                Function::Add
                | Function::Subtract
                | Function::Negate
                | Function::Identity
                | Function::Float => true,
                Function::Multiply => holds != [true, true],
                Function::Divide => !holds[1],
                Function::Floor => is_whole && first == variable,
                _ => false,
            };
            if holds.contains(&true) {
                shape.holding.insert(part);
                let is_linear = |operand: Term| {
                    !shape.holding.contains(&operand) || shape.linear.contains(&operand)
                };
                if keeps_linear && is_linear(first) && second.is_none_or(is_linear) {
                    shape.linear.insert(part);
                }
            }
        }
        shape
    }

    fn equation(&self, terms: &Terms, left: Term, right: Term) -> Option<Equation> {
        let is_swapped = !self.holding.contains(&left);
        let (mut core, target) = if is_swapped { (right, left) } else { (left, right) };
        if self.holding.contains(&target)
            && !(self.linear.contains(&core) && self.linear.contains(&target))
        {
            return None;
        }
        let mut layers = Vec::new();
        while !self.linear.contains(&core) {
            let Some(Real::Apply(function, first, second)) = terms.as_real(core) else {
                return None;
            };
            let is_first = self.holding.contains(&first);
            let other = if is_first { second } else { Some(first) };
            let exponent = other.and_then(|other| terms.as_float(other));
            let is_one_to_one = match function {
                Function::Power if is_first => {
                    exponent.is_some_and(|power| power > 0.0 && power % 2.0 != 0.0)
                }
                Function::Power => exponent.is_some_and(|base| base > 0.0 && base != 1.0),
                _ => INVERTIBLE.contains(&function),
            };
            if !is_one_to_one || other.is_some_and(|other| self.holding.contains(&other)) {
                return None;
            }
            layers.push(Layer { function, other, is_first });
            core = if is_first { first } else { second? };
        }
        Some(Equation { layers, core, target, is_swapped })
    }
}

const INVERTIBLE: &[Function] = &[
    Function::Add,
    Function::Subtract,
    Function::Multiply,
    Function::Divide,
    Function::Negate,
    Function::Identity,
    Function::Float,
    Function::Exp,
    Function::Log,
    Function::Log2,
    Function::Log10,
    Function::Sqrt,
    Function::Tanh,
    Function::Atan,
    Function::Sinh,
    Function::Asinh,
];

/// Whether a comparison of two sides with these unknown parts can be solved for a continuous variable.
pub(super) fn is_solvable(terms: &Terms, parts: &[Term], sides: &[Term], variable: Term) -> bool {
    Shape::new(terms, parts, variable, false).equation(terms, sides[0], sides[1]).is_some()
}

impl Layer {
    /// The operand that gives this result, NaN if none does, and its derivative by the result.
    fn invert(&self, y: f64, other: f64) -> (f64, f64) {
        let with_slope = |x: f64, slope: fn(f64) -> f64| (x, slope(x));
        match (self.function, self.is_first) {
            (Function::Add, _) => (y - other, 1.0),
            (Function::Subtract, true) => (y + other, 1.0),
            (Function::Subtract, false) => (other - y, -1.0),
            (Function::Multiply, _) => (y / other, 1.0 / other),
            (Function::Divide, true) => (y * other, other),
            (Function::Divide, false) => (other / y, -other / (y * y)),
            (Function::Negate, _) => (-y, -1.0),
            (Function::Exp, _) => (log(y), 1.0 / y),
            (Function::Log, _) => with_slope(exp(y), |x| x),
            (Function::Log2, _) => with_slope(libm::exp2(y), |x| x * std::f64::consts::LN_2),
            (Function::Log10, _) => with_slope(libm::exp10(y), |x| x * std::f64::consts::LN_10),
            (Function::Sqrt, _) => (if y < 0.0 { f64::NAN } else { y * y }, 2.0 * y),
            (Function::Tanh, _) => (libm::atanh(y), 1.0 / (1.0 - y * y)),
            (Function::Atan, _) if y.abs() >= std::f64::consts::FRAC_PI_2 => (f64::NAN, 1.0),
            (Function::Atan, _) => with_slope(libm::tan(y), |x| 1.0 + x * x),
            (Function::Sinh, _) => (libm::asinh(y), 1.0 / (1.0 + y * y).sqrt()),
            (Function::Asinh, _) => (libm::sinh(y), libm::cosh(y)),
            (Function::Power, true) if y < 0.0 && other.fract() != 0.0 => (f64::NAN, 1.0),
            (Function::Power, true) => {
                let x = libm::pow(y.abs(), 1.0 / other).copysign(y);
                (x, x / (other * y))
            }
            (Function::Power, false) => (log(y) / log(other), 1.0 / (y * log(other))),
            _ => (y, 1.0),
        }
    }

    /// A quotient jumps where its divisor changes sign, so it keeps equations but not order.
    fn is_monotone(&self) -> bool {
        self.is_first || self.function != Function::Divide
    }
}

/// `slope * variable + offset` in each world.
#[derive(Clone)]
struct Line {
    slope: Vec<f64>,
    offset: Vec<f64>,
}

impl Worlds<'_> {
    /// None if no constraint can be solved.
    pub(super) fn bounds(
        &mut self,
        terms: &Terms,
        variable: Term,
        family: Family,
        constraints: &[Constraint],
    ) -> Option<Bounds> {
        let mut bounds = None;
        for constraint in constraints {
            let Some((worlds, roots)) = self.solve(terms, variable, family, constraint) else {
                continue;
            };
            let bounds = bounds.get_or_insert_with(|| Bounds {
                low: vec![f64::NEG_INFINITY; self.width],
                high: vec![f64::INFINITY; self.width],
                pinned: Mask::Empty,
                point: vec![0.0; self.width],
                log_slope: vec![0.0; self.width],
            });
            let (relation, left, right) = constraint.comparison;
            if relation == Relation::Equal && !family.is_discrete() {
                let worlds = worlds.and_not(&bounds.pinned);
                bounds.pin(&worlds, &roots);
                self.note_solved(terms, variable, [left, right], &worlds);
            } else {
                worlds.worlds(self.width).for_each(|world| {
                    bounds.narrow(world, roots[world], constraint, family.is_discrete())
                });
            }
        }
        bounds
    }

    /// Where a constraint can be solved, and for each world the root and the rate at which it moves
    /// with the right side of the comparison less the left.
    fn solve(
        &mut self,
        terms: &Terms,
        variable: Term,
        family: Family,
        constraint: &Constraint,
    ) -> Option<(Mask, Vec<(f64, f64)>)> {
        let (relation, left, right) = constraint.comparison;
        let parts = self.unknown_parts(terms, &[left, right], &constraint.worlds);
        let shape = Shape::new(terms, &parts, variable, family.is_discrete());
        let equation = shape.equation(terms, left, right)?;
        if relation != Relation::Equal && !equation.layers.iter().all(Layer::is_monotone) {
            return None;
        }
        let (mut worlds, mut lines) = (constraint.worlds.clone(), FxHashMap::default());
        lines
            .insert(variable, Line { slope: vec![1.0; self.width], offset: vec![0.0; self.width] });
        let mut line_of = |term: Term, lines: &FxHashMap<Term, Line>| {
            lines.get(&term).cloned().unwrap_or_else(|| {
                let known = self.compute(terms, term, &worlds);
                worlds = worlds.and(&known.worlds);
                Line { slope: vec![0.0; self.width], offset: known.values.to_vec() }
            })
        };
        for &part in parts.iter().filter(|part| shape.linear.contains(part)) {
            if let Some(Real::Apply(function, first, second)) = terms.as_real(part) {
                let line = line_of(first, &lines)
                    .apply(function, second.map(|second| line_of(second, &lines)));
                lines.insert(part, line);
            }
        }
        let others: Vec<Option<Line>> = equation
            .layers
            .iter()
            .map(|layer| layer.other.map(|other| line_of(other, &lines)))
            .collect();
        let (core, target) = (line_of(equation.core, &lines), line_of(equation.target, &lines));
        let root = |world: usize| {
            let start = (target.offset[world], if equation.is_swapped { -1.0 } else { 1.0 });
            let (value, rate) =
                equation.layers.iter().zip(&others).fold(start, |(value, rate), (layer, other)| {
                    let (inner, slope) = layer
                        .invert(value, other.as_ref().map_or(0.0, |other| other.offset[world]));
                    (inner, rate * slope)
                });
            let slope = core.slope[world] - target.slope[world];
            ((value - core.offset[world]) / slope, rate / slope)
        };
        let roots: Vec<(f64, f64)> = (0..self.width).map(root).collect();
        // Where the variable has no effect, as under a factor of zero, there is nothing to solve.
        let solvable = Mask::of(
            self.width,
            worlds
                .worlds(self.width)
                .filter(|&world| !roots[world].1.is_infinite() || roots[world].0.is_finite()),
        );
        (!solvable.is_empty()).then_some((solvable, roots))
    }
}

impl Line {
    fn apply(mut self, function: Function, other: Option<Line>) -> Line {
        for world in 0..self.slope.len() {
            let (a, b) = (self.slope[world], self.offset[world]);
            let (c, d) = other
                .as_ref()
                .map_or((0.0, 0.0), |other| (other.slope[world], other.offset[world]));
            (self.slope[world], self.offset[world]) = match function {
                Function::Add => (a + c, b + d),
                Function::Subtract => (a - c, b - d),
                Function::Multiply => (a * d + b * c, b * d),
                Function::Divide => (a / d, b / d),
                Function::Negate => (-a, -b),
                _ => (a, b),
            };
        }
        self
    }
}

/// A whole variable's bound is widened by this much, so that rounding never cuts off a value.
const SLACK: f64 = 1e-9;

impl Bounds {
    fn pin(&mut self, worlds: &Mask, roots: &[(f64, f64)]) {
        let mut last = (1.0, 0.0);
        for world in worlds.worlds(roots.len()) {
            let (root, rate) = roots[world];
            if rate.abs() != last.0 {
                last = (rate.abs(), log(rate.abs()));
            }
            (self.point[world], self.log_slope[world]) =
                (if root.is_finite() && !rate.is_nan() { root } else { f64::NAN }, last.1);
        }
        self.pinned = self.pinned.or(worlds);
    }

    /// The comparison itself still decides each world, so a bound may be too wide but never too narrow.
    #[inline]
    fn narrow(
        &mut self,
        world: usize,
        (root, rate): (f64, f64),
        constraint: &Constraint,
        is_whole: bool,
    ) {
        if !root.is_finite() || rate.is_nan() || rate == 0.0 {
            return;
        }
        let relation = constraint.comparison.0;
        let is_upper = (rate > 0.0) == constraint.holds;
        let is_strict =
            relation != Relation::Equal && (relation == Relation::Less) == constraint.holds;
        let (low, high) = match is_whole {
            false => (root, root),
            true if is_strict && root.fract() == 0.0 && rate.abs() == 1.0 => (root, root - 1.0),
            true => (
                (root - SLACK * (1.0 + root.abs())).ceil() - 1.0,
                (root + SLACK * (1.0 + root.abs())).floor(),
            ),
        };
        if is_upper || relation == Relation::Equal {
            self.high[world] = self.high[world].min(high);
        }
        if !is_upper || relation == Relation::Equal {
            self.low[world] = self.low[world].max(low);
        }
    }
}
