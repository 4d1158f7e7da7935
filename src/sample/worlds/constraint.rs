//! Solves comparisons for a variable that is not drawn yet, world by world.
//!
//! Functions that are one-to-one are peeled off the side that holds the variable and applied to the
//! other side, until what is left is linear in the variable.

use libm::log;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Mask, WorldBatch};
use crate::algebra::{Inverse, tangent};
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
    inverse: Inverse,
    other: Option<Term>,
}

/// `layers(core) ~ target`, with `core` linear in the variable.
struct PeeledEquation {
    layers: Vec<Layer>,
    core: Term,
    target: Term,
    /// Whether the variable is on the right of the comparison.
    is_swapped: bool,
}

/// Which parts of an expression hold the variable, and which of those are linear in it.
struct Dependence {
    holding: FxHashSet<Term>,
    linear: FxHashSet<Term>,
}

impl Dependence {
    /// `parts` lists operands first.
    fn new(terms: &Terms, parts: &[Term], variable: Term, is_whole: bool) -> Dependence {
        let mut dependence = Dependence {
            holding: [variable].into_iter().collect(),
            linear: [variable].into_iter().collect(),
        };
        for &part in parts {
            let Some(Real::Apply(function, first, second)) = terms.as_real(part) else { continue };
            let holds = [Some(first), second].map(|operand| {
                operand.is_some_and(|operand| dependence.holding.contains(&operand))
            });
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
                dependence.holding.insert(part);
                let is_linear = |operand: Term| {
                    !dependence.holding.contains(&operand) || dependence.linear.contains(&operand)
                };
                if keeps_linear && is_linear(first) && second.is_none_or(is_linear) {
                    dependence.linear.insert(part);
                }
            }
        }
        dependence
    }

    fn equation(&self, terms: &Terms, left: Term, right: Term) -> Option<PeeledEquation> {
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
            let constant = other.and_then(|other| terms.as_float(other));
            if other.is_some_and(|other| self.holding.contains(&other)) {
                return None;
            }
            let inverse = Inverse::of(function, usize::from(!is_first), constant)?;
            layers.push(Layer { inverse, other });
            core = if is_first { first } else { second? };
        }
        Some(PeeledEquation { layers, core, target, is_swapped })
    }
}

/// Whether a comparison of two sides with these unknown parts can be solved for a continuous variable.
pub(super) fn is_solvable(terms: &Terms, parts: &[Term], sides: &[Term], variable: Term) -> bool {
    Dependence::new(terms, parts, variable, false).equation(terms, sides[0], sides[1]).is_some()
}

/// `slope * variable + offset` in each world.
#[derive(Clone)]
struct AffineColumn {
    slope: Vec<f64>,
    offset: Vec<f64>,
}

impl WorldBatch<'_> {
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
        let dependence = Dependence::new(terms, &parts, variable, family.is_discrete());
        let equation = dependence.equation(terms, left, right)?;
        if relation != Relation::Equal
            && !equation.layers.iter().all(|layer| layer.inverse.is_monotone())
        {
            return None;
        }
        let (mut worlds, mut lines) = (constraint.worlds.clone(), FxHashMap::default());
        lines.insert(
            variable,
            AffineColumn { slope: vec![1.0; self.width], offset: vec![0.0; self.width] },
        );
        let mut line_of = |term: Term, lines: &FxHashMap<Term, AffineColumn>| {
            lines.get(&term).cloned().unwrap_or_else(|| {
                let known = self.compute(terms, term, &worlds);
                worlds = worlds.and(&known.worlds);
                AffineColumn { slope: vec![0.0; self.width], offset: known.values.to_vec() }
            })
        };
        for &part in parts.iter().filter(|part| dependence.linear.contains(part)) {
            if let Some(Real::Apply(function, first, second)) = terms.as_real(part) {
                let line = line_of(first, &lines)
                    .apply(function, second.map(|second| line_of(second, &lines)));
                lines.insert(part, line);
            }
        }
        let others: Vec<Option<AffineColumn>> = equation
            .layers
            .iter()
            .map(|layer| layer.other.map(|other| line_of(other, &lines)))
            .collect();
        let (core, target) = (line_of(equation.core, &lines), line_of(equation.target, &lines));
        let root = |world: usize| {
            let start = (target.offset[world], if equation.is_swapped { -1.0 } else { 1.0 });
            let (value, rate) =
                equation.layers.iter().zip(&others).fold(start, |(value, rate), (layer, other)| {
                    let other = other.as_ref().map_or(0.0, |other| other.offset[world]);
                    let inner = layer.inverse.at(value, other);
                    (inner, rate * layer.inverse.slope(inner, other))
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

impl AffineColumn {
    fn apply(mut self, function: Function, other: Option<AffineColumn>) -> AffineColumn {
        // The engine marks a whole variable by rounding it, which changes nothing.
        let function = if function == Function::Floor { Function::Identity } else { function };
        for world in 0..self.slope.len() {
            let (a, b) = (self.slope[world], self.offset[world]);
            let (c, d) = other
                .as_ref()
                .map_or((0.0, 0.0), |other| (other.slope[world], other.offset[world]));
            // An affine form is its own tangent at zero.
            self.slope[world] = tangent(function, [b, d], [a, c]).unwrap_or(f64::NAN);
            self.offset[world] = function.on_floats(b, d);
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
                (if root.is_finite() && rate.is_finite() { root } else { f64::NAN }, last.1);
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
