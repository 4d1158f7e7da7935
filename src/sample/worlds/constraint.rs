//! Solves comparisons for a variable that is not drawn yet, world by world.
//!
//! Functions are peeled off the side that holds the variable and undone on the other side, until what
//! is left is linear in the variable.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::bounds::{Bounds, whole_ends};
use super::preimage::{Piece, Preimage, Undo};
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

/// The solutions of a constraint, by world.
enum ConstraintRoots {
    /// Where all functions are one-to-one: the root, and the rate at which it moves with the right side of
    /// the comparison less the left.
    Roots(Vec<(f64, f64)>),
    /// Otherwise at most two pieces, in increasing order.
    Pieces(Vec<Preimage>),
}

/// One function on the way from a side down to the variable.
struct Layer {
    undo: Undo,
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
            let is_square = function == Function::Multiply && second == Some(first);
            let other = if is_first { second } else { Some(first) }.filter(|_| !is_square);
            let constant = other.and_then(|other| terms.as_float(other));
            if other.is_some_and(|other| self.holding.contains(&other)) {
                return None;
            }
            let undo = match is_square {
                true => Undo::Size(2.0),
                false => Undo::of(function, usize::from(!is_first), constant)?,
            };
            layers.push(Layer { undo, other });
            core = if is_first { first } else { second? };
        }
        Some(PeeledEquation { layers, core, target, is_swapped })
    }
}

impl PeeledEquation {
    /// None unless all layers are one-to-one.
    fn inverses(&self) -> Option<Vec<Inverse>> {
        let inverse = |layer: &Layer| match layer.undo {
            Undo::OneToOne(inverse) => Some(inverse),
            _ => None,
        };
        self.layers.iter().map(inverse).collect()
    }

    /// The values of the core that meet a constraint in one world. None if they are not known.
    fn pieces(
        &self,
        constraint: &Constraint,
        target: f64,
        others: impl Iterator<Item = f64>,
    ) -> Option<Preimage> {
        let (relation, holds) = (constraint.comparison.0, constraint.holds);
        let is_open = (relation == Relation::Less) == holds;
        let mut pieces: Preimage = smallvec![match relation {
            Relation::Equal => Piece::Point { at: target, rate: 1.0 },
            _ if holds == self.is_swapped =>
                Piece::Interval { low: target, high: f64::INFINITY, is_open },
            _ => Piece::Interval { low: f64::NEG_INFINITY, high: target, is_open },
        }];
        for (layer, other) in self.layers.iter().zip(others) {
            let mut inner = Preimage::new();
            for piece in pieces {
                inner.extend(layer.undo.preimage(piece, other)?);
            }
            pieces = inner;
        }
        Some(pieces)
    }
}

/// How easily a comparison of two sides with these unknown parts is solved for a continuous variable: none
/// if it cannot be, and zero if it has one root.
pub(super) fn difficulty(
    terms: &Terms,
    parts: &[Term],
    sides: &[Term],
    variable: Term,
) -> Option<u8> {
    let equation =
        Dependence::new(terms, parts, variable, false).equation(terms, sides[0], sides[1])?;
    Some(u8::from(equation.inverses().is_none()))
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
        let (mut bounds, width, is_whole) = (None, self.width, family.is_discrete());
        for constraint in constraints {
            let Some((worlds, solved)) = self.solve(terms, variable, family, constraint) else {
                continue;
            };
            let bounds = bounds.get_or_insert_with(|| Bounds::new(width));
            let (relation, left, right) = constraint.comparison;
            let is_observed = relation == Relation::Equal && !is_whole;
            let mut pinned = if is_observed { worlds.and_not(&bounds.pinned) } else { Mask::Empty };
            match solved {
                ConstraintRoots::Roots(roots) if is_observed => {
                    pinned.worlds(width).for_each(|world| bounds.pin(world, roots[world]));
                }
                ConstraintRoots::Roots(roots) => worlds.worlds(width).for_each(|world| {
                    let (low, high) = interval(roots[world], constraint, is_whole);
                    bounds.narrow(world, low, high);
                }),
                ConstraintRoots::Pieces(pieces) => {
                    let has_mass = |&world: &usize| {
                        !is_observed || matches!(pieces[world][..], [Piece::Interval { .. }, ..])
                    };
                    let narrowed = Mask::of(width, worlds.worlds(width).filter(has_mass));
                    narrowed
                        .worlds(width)
                        .for_each(|world| bounds.narrow_to(world, &pieces[world], is_whole));
                    bounds.censored = bounds.censored.or(&pinned.and(&narrowed));
                    pinned = pinned.and_not(&narrowed);
                    pinned.worlds(width).for_each(|world| bounds.pin_any(world, &pieces[world]));
                }
            }
            if !pinned.is_empty() {
                bounds.pinned = bounds.pinned.or(&pinned);
                self.note_solved(terms, variable, [left, right], &pinned);
            }
        }
        bounds
    }

    /// For each world, the values at which some comparisons change their truth, in increasing order. Empty if
    /// there are none in any world.
    pub(super) fn thresholds(
        &mut self,
        terms: &Terms,
        (variable, family): (Term, Family),
        comparisons: &[(Relation, Term, Term)],
        worlds: &Mask,
    ) -> Vec<Vec<f64>> {
        let mut cuts: Vec<Vec<f64>> = Vec::new();
        for &comparison in comparisons {
            let constraint = Constraint { comparison, holds: true, worlds: worlds.clone() };
            let Some((worlds, solved)) = self.solve(terms, variable, family, &constraint) else {
                continue;
            };
            cuts.resize(self.width, Vec::new());
            for world in worlds.worlds(self.width) {
                let mut add = |(low, high)| {
                    let ends =
                        if family.is_discrete() { whole_ends(low, high) } else { (low, high) };
                    cuts[world].extend([ends.0, ends.1].into_iter().filter(|end| end.is_finite()));
                };
                match &solved {
                    ConstraintRoots::Roots(roots) => add((roots[world].0, roots[world].0)),
                    ConstraintRoots::Pieces(pieces) => {
                        pieces[world].iter().for_each(|piece| add(piece.ends()))
                    }
                }
            }
        }
        for cuts in &mut cuts {
            cuts.sort_unstable_by(f64::total_cmp);
            cuts.dedup();
        }
        cuts
    }

    /// Where a constraint can be solved, and its solutions there.
    fn solve(
        &mut self,
        terms: &Terms,
        variable: Term,
        family: Family,
        constraint: &Constraint,
    ) -> Option<(Mask, ConstraintRoots)> {
        let (relation, left, right) = constraint.comparison;
        let parts = self.unknown_parts(terms, &[left, right], &constraint.worlds);
        let dependence = Dependence::new(terms, &parts, variable, family.is_discrete());
        let equation = dependence.equation(terms, left, right)?;
        let mut worlds = constraint.worlds.clone();
        if let Some(flat) = equation.layers.iter().rposition(|layer| layer.undo.is_flat())
            && relation == Relation::Equal
        {
            // Where the function is flat, only another variable could take the observed value, and that is
            // drawn already. So those worlds would be missed.
            let outer = equation.layers[..=flat].iter().filter_map(|layer| layer.other);
            for other in outer {
                worlds = worlds.and_not(&self.where_random(terms, [other; 2], None, &worlds));
            }
            worlds = worlds.and_not(&self.where_random(terms, [equation.target; 2], None, &worlds));
        }
        let (worlds, columns) =
            self.operands(terms, variable, (&parts, &dependence), &equation, worlds);
        let (solved, solvable) = match equation.inverses() {
            Some(inverses) => {
                if relation != Relation::Equal
                    && !inverses.iter().all(|inverse| inverse.is_monotone())
                {
                    return None;
                }
                let root = |world| columns.root(world, &inverses, equation.is_swapped);
                let roots: Vec<(f64, f64)> = (0..self.width).map(root).collect();
                // Where the variable has no effect, as under a factor of zero, there is nothing to solve.
                let has_effect =
                    |&world: &usize| !roots[world].1.is_infinite() || roots[world].0.is_finite();
                let solvable = Mask::of(self.width, worlds.worlds(self.width).filter(has_effect));
                (ConstraintRoots::Roots(roots), solvable)
            }
            None => {
                let mut all = vec![Preimage::new(); self.width];
                let is_solved = |&world: &usize| {
                    columns
                        .pieces(world, &equation, constraint)
                        .map(|pieces| all[world] = pieces)
                        .is_some()
                };
                let solvable = Mask::of(self.width, worlds.worlds(self.width).filter(is_solved));
                (ConstraintRoots::Pieces(all), solvable)
            }
        };
        (!solvable.is_empty()).then_some((solvable, solved))
    }

    /// The columns of an equation, and the part of some worlds where they are all known.
    fn operands(
        &mut self,
        terms: &Terms,
        variable: Term,
        (parts, dependence): (&[Term], &Dependence),
        equation: &PeeledEquation,
        mut worlds: Mask,
    ) -> (Mask, EquationColumns) {
        let mut lines = FxHashMap::default();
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
        (worlds, EquationColumns { core, target, others })
    }
}

/// The numbers of a [`PeeledEquation`] in each world.
struct EquationColumns {
    core: AffineColumn,
    target: AffineColumn,
    /// The other operand of each layer.
    others: Vec<Option<AffineColumn>>,
}

impl EquationColumns {
    #[inline]
    fn others(&self, world: usize) -> impl Iterator<Item = f64> {
        self.others.iter().map(move |other| other.as_ref().map_or(0.0, |other| other.offset[world]))
    }

    #[inline]
    fn root(&self, world: usize, inverses: &[Inverse], is_swapped: bool) -> (f64, f64) {
        let start = (self.target.offset[world], if is_swapped { -1.0 } else { 1.0 });
        let (value, rate) = inverses.iter().zip(self.others(world)).fold(
            start,
            |(value, rate), (inverse, other)| {
                let inner = inverse.at(value, other);
                (inner, rate * inverse.slope(inner, other))
            },
        );
        let slope = self.core.slope[world] - self.target.slope[world];
        ((value - self.core.offset[world]) / slope, rate / slope)
    }

    /// None if the solutions are unknown, more than two, or of two kinds, or if a density there is infinite.
    fn pieces(
        &self,
        world: usize,
        equation: &PeeledEquation,
        constraint: &Constraint,
    ) -> Option<Preimage> {
        let (slope, offset) = (self.core.slope[world], self.core.offset[world]);
        let mut pieces =
            equation.pieces(constraint, self.target.offset[world], self.others(world))?;
        pieces.iter_mut().for_each(|piece| *piece = piece.before_line(slope, offset));
        pieces.sort_by(|a, b| a.ends().0.total_cmp(&b.ends().0));
        let is_regular = |piece: &Piece| match (piece, &pieces[0]) {
            (Piece::Point { rate, .. }, Piece::Point { .. }) => rate.is_finite(),
            (Piece::Interval { low, high, .. }, Piece::Interval { .. }) => low <= high,
            _ => false,
        };
        (slope.abs() > 0.0 && pieces.len() <= 2 && pieces.iter().all(is_regular)).then_some(pieces)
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

/// The values `low < X <= high` that meet a constraint with this root.
#[inline]
fn interval((root, rate): (f64, f64), constraint: &Constraint, is_whole: bool) -> (f64, f64) {
    if !root.is_finite() || rate.is_nan() || rate == 0.0 {
        return (f64::NEG_INFINITY, f64::INFINITY);
    }
    let relation = constraint.comparison.0;
    let is_strict = relation != Relation::Equal && (relation == Relation::Less) == constraint.holds;
    let (low, high) = match is_whole {
        false => (root, root),
        true if is_strict && root.fract() == 0.0 && rate.abs() == 1.0 => (root, root - 1.0),
        true => whole_ends(root, root),
    };
    match (relation, (rate > 0.0) == constraint.holds) {
        (Relation::Equal, _) => (low, high),
        (_, true) => (f64::NEG_INFINITY, high),
        (_, false) => (low, f64::INFINITY),
    }
}
