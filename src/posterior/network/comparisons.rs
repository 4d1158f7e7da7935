//! Brings the comparisons of a ground graph into the forms that a network can weigh.
//!
//! An observation of a clipped or rounded value is not a density. `min(X, 2) =:= 2` becomes `X >= 2`,
//! and `round(X) =:= 5` becomes two thresholds. What is left is a strict inequality, the observation
//! of a named variable, or an equation between smooth continuous expressions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::{Logic, constant};
use crate::algebra::{Expression, ExpressionId, Expressions, Inverse, VariableId};
use crate::ground::{Comparison, ComparisonId, Graph, Node, NodeId};
use crate::term::{Function, Relation};

/// Each split by cases doubles the comparisons, so only so many may nest. Chosen by hand.
const DEEPEST_SPLIT: usize = 6;

/// What a leaf of the logic says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Less(ExpressionId, ExpressionId),
    /// The sides are continuous, so this has a density.
    Equal(ExpressionId, ExpressionId),
    /// The variable has the value that the evidence gives to its name.
    Observed(VariableId),
}

impl Test {
    pub fn sides(self) -> impl Iterator<Item = ExpressionId> {
        let (Test::Less(left, right) | Test::Equal(left, right)) = self else {
            return None.into_iter().flatten();
        };
        Some([left, right]).into_iter().flatten()
    }
}

/// One function on the way from a side of a comparison down to a variable.
#[derive(Clone, Copy, Debug)]
pub struct PathStep {
    pub function: Function,
    /// The operand that holds the variable: 0 or 1.
    pub place: usize,
    pub operand: ExpressionId,
    pub other: Option<ExpressionId>,
}

/// What an expression reads, other than variables whose values are known.
#[derive(Clone, Copy, Default)]
struct Reads {
    latest: Option<VariableId>,
    is_continuous: bool,
}

/// The tests of a graph, and its expressions with those that the cases add.
pub struct Comparisons<'a> {
    pub graph: &'a Graph,
    pub expressions: Expressions,
    /// By variable, the value that the evidence gives to its name.
    pub known: Vec<Option<f64>>,
    /// By the [`ComparisonId`] of a leaf.
    pub tests: Vec<Test>,
    ids: FxHashMap<Test, ComparisonId>,
    reads: Vec<Reads>,
}

impl<'a> Comparisons<'a> {
    pub fn new(graph: &'a Graph, known: Vec<Option<f64>>) -> Comparisons<'a> {
        let (expressions, ids) = (graph.expressions.clone(), FxHashMap::default());
        let mut all =
            Comparisons { graph, expressions, known, tests: Vec::new(), ids, reads: Vec::new() };
        all.add(Expression::Constant(0.0));
        all
    }

    fn add(&mut self, expression: Expression) -> ExpressionId {
        let id = self.expressions.add(expression);
        for &expression in &self.expressions.all()[self.reads.len()..] {
            self.reads.push(match expression {
                Expression::Variable(id) if self.known[id.index()].is_none() => Reads {
                    latest: Some(id),
                    is_continuous: !self.graph.variables[id.index()].family.is_discrete(),
                },
                Expression::Apply(function, first, second) => {
                    let [a, b] =
                        [first, second.unwrap_or(first)].map(|operand| self.reads[operand.index()]);
                    let is_stepwise = function.rounds() || function == Function::FloorDivide;
                    Reads {
                        latest: a.latest.max(b.latest),
                        is_continuous: !is_stepwise && (a.is_continuous || b.is_continuous),
                    }
                }
                _ => Reads::default(),
            });
        }
        id
    }

    /// The unknown variable that was drawn last among those that a test reads.
    pub fn latest(&self, test: Test) -> Option<VariableId> {
        test.sides().filter_map(|side| self.reads[side.index()].latest).max()
    }

    fn mentions(&self, root: ExpressionId, variable: VariableId) -> bool {
        let (mut pending, mut seen) =
            (smallvec::SmallVec::<[_; 8]>::from_slice(&[root]), FxHashSet::default());
        while let Some(id) = pending.pop() {
            match (self.reads[id.index()].latest.cmp(&Some(variable)), self.expressions[id]) {
                (std::cmp::Ordering::Equal, _) => return true,
                (std::cmp::Ordering::Greater, Expression::Apply(_, first, second))
                    if seen.insert(id) =>
                {
                    pending.extend([first].into_iter().chain(second));
                }
                _ => {}
            }
        }
        false
    }

    /// The way from a side down to a variable, as far as only one operand holds it, and whether that
    /// is all the way.
    fn path(&self, mut side: ExpressionId, variable: VariableId) -> (Vec<PathStep>, bool) {
        let mut steps = Vec::new();
        while let Expression::Apply(function, first, second) = self.expressions[side] {
            let in_second = second.is_some_and(|second| self.mentions(second, variable));
            let (place, operand, other) = match second {
                Some(_) if in_second && self.mentions(first, variable) => return (steps, false),
                Some(second) if in_second => (1, second, Some(first)),
                _ => (0, first, second),
            };
            steps.push(PathStep { function, place, operand, other });
            side = operand;
        }
        (steps, true)
    }

    /// The side of a test that alone holds a variable, the other side, and whether the first is the left.
    fn side_with(
        &self,
        test: Test,
        variable: VariableId,
    ) -> Option<(ExpressionId, ExpressionId, bool)> {
        let (Test::Less(left, right) | Test::Equal(left, right)) = test else { return None };
        match [left, right].map(|side| self.mentions(side, variable)) {
            [true, false] => Some((left, right, true)),
            [false, true] => Some((right, left, false)),
            _ => None,
        }
    }

    /// A test, solved for a variable that it reads once and through one-to-one functions.
    pub fn isolate(&self, test: Test, variable: VariableId) -> Option<Isolated> {
        let (side, target, is_left) = self.side_with(test, variable)?;
        let (path, true) = self.path(side, variable) else { return None };
        let is_positive = self.graph.variables[variable.index()].family.support().0 >= 0.0;
        let (mut steps, mut slope, mut is_affine) =
            (Vec::new(), Some(if is_left { 1.0 } else { -1.0 }), true);
        for step in path {
            use Function as F;
            let other = step.other.and_then(|other| self.expressions.as_constant(other));
            let inverse = Inverse::of(step.function, step.place, other)?;
            let is_bare = matches!(self.expressions[step.operand], Expression::Variable(_));
            let own = match step.function {
                F::Add | F::Subtract | F::Negate | F::Identity | F::Float => {
                    Some(1.0 / inverse.slope(1.0, 1.0))
                }
                F::Multiply | F::Divide if inverse.is_monotone() => {
                    other.map(|other| 1.0 / inverse.slope(1.0, other))
                }
                // These rise, and only the sign of the slope counts once a step is not affine.
                F::Exp | F::Tanh | F::Atan | F::Sinh | F::Asinh | F::Logistic => {
                    (is_affine = false, Some(1.0)).1
                }
                F::Log | F::Sqrt if is_positive && is_bare => (is_affine = false, Some(1.0)).1,
                _ => None,
            };
            slope =
                slope.zip(own).map(|(outer, own)| outer * own).filter(|slope| slope.is_normal());
            steps.push((inverse, step));
        }
        Some(Isolated { target, steps, slope, is_affine: is_affine && slope.is_some() })
    }

    fn leaf(&mut self, logic: &mut Logic, test: Test) -> NodeId {
        let id = *self.ids.entry(test).or_insert_with(|| {
            self.tests.push(test);
            ComparisonId::new(self.tests.len() - 1)
        });
        logic.share(Node::Comparison(id))
    }

    /// A node that holds where a comparison of the graph does.
    pub fn translate(&mut self, logic: &mut Logic, id: ComparisonId) -> NodeId {
        let Comparison { relation, left, right, .. } = self.graph.comparisons[id.index()];
        if let (Relation::Equal, Expression::Variable(variable), Some(value)) =
            (relation, self.expressions[left], self.expressions.as_constant(right))
            && let Some(known) = self.known[variable.index()]
        {
            return if known == value {
                self.leaf(logic, Test::Observed(variable))
            } else {
                NodeId::FALSE
            };
        }
        self.relate(logic, relation, [left, right], 0)
    }

    fn relate(
        &mut self,
        logic: &mut Logic,
        relation: Relation,
        [left, right]: [ExpressionId; 2],
        depth: usize,
    ) -> NodeId {
        if let Some((x, y)) =
            self.expressions.as_constant(left).zip(self.expressions.as_constant(right))
        {
            return constant(x.partial_cmp(&y).is_some_and(|order| relation.accepts(order)));
        }
        if relation == Relation::LessOrEqual {
            let above = self.relate(logic, Relation::Less, [right, left], depth);
            return logic.not(above);
        }
        let test = if relation == Relation::Less {
            Test::Less(left, right)
        } else {
            Test::Equal(left, right)
        };
        let may_split = (relation == Relation::Equal || depth > 0) && depth < DEEPEST_SPLIT;
        if let Some(node) =
            may_split.then(|| self.by_cases(logic, relation, test, depth + 1)).flatten()
        {
            return node;
        }
        if relation == Relation::Less
            || test.sides().any(|side| self.reads[side.index()].is_continuous)
        {
            return self.leaf(logic, test);
        }
        let differs = [[left, right], [right, left]]
            .map(|[low, high]| self.leaf(logic, Test::Less(low, high)));
        let differs = logic.or(&differs);
        logic.not(differs)
    }

    /// Takes apart the outermost clipping or rounding above the latest variable of a test.
    fn by_cases(
        &mut self,
        logic: &mut Logic,
        relation: Relation,
        test: Test,
        depth: usize,
    ) -> Option<NodeId> {
        let variable = self.latest(test)?;
        let (side, target, is_left) = self.side_with(test, variable)?;
        let path = self.path(side, variable).0;
        let is_kink = |function| matches!(function, Function::Min | Function::Max | Function::Abs);
        let at = path.iter().position(|step| is_kink(step.function) || step.function.rounds())?;
        let (outer, PathStep { function, operand, other, .. }) = (&path[..at], path[at]);
        if !is_kink(function) {
            let is_observed =
                relation == Relation::Equal && self.reads[operand.index()].is_continuous;
            return is_observed.then(|| self.unround(logic, outer, path[at], target, depth))?;
        }
        let (pivot, otherwise) = match other {
            Some(other) => (other, other),
            None => (
                self.add(Expression::Constant(0.0)),
                self.add(Expression::Apply(Function::Negate, operand, None)),
            ),
        };
        let order = if function == Function::Min { [operand, pivot] } else { [pivot, operand] };
        let keeps = self.relate(logic, Relation::Less, order, depth);
        let cases = [(keeps, operand), (logic.not(keeps), otherwise)].map(|(guard, inner)| {
            let side = outer.iter().rev().fold(inner, |inner, step| self.reapply(step, inner));
            let holds = self.relate(
                logic,
                relation,
                if is_left { [side, target] } else { [target, side] },
                depth,
            );
            logic.and(&[guard, holds])
        });
        Some(logic.or(&cases))
    }

    fn reapply(&mut self, step: &PathStep, inner: ExpressionId) -> ExpressionId {
        let (first, second) = match step.other {
            Some(other) if step.place == 1 => (other, Some(inner)),
            other => (inner, other),
        };
        let constants = self
            .expressions
            .as_constant(first)
            .zip(self.expressions.as_constant(second.unwrap_or(first)));
        self.add(match constants {
            Some((x, y)) => Expression::Constant(step.function.on_floats(x, y)),
            None => Expression::Apply(step.function, first, second),
        })
    }

    /// The thresholds between which a value gives `target` when it is rounded and then put through `outer`.
    fn unround(
        &mut self,
        logic: &mut Logic,
        outer: &[PathStep],
        rounding: PathStep,
        target: ExpressionId,
        depth: usize,
    ) -> Option<NodeId> {
        let undo = |value: f64, step: &PathStep| {
            let other =
                step.other.map_or(Some(0.0), |other| self.expressions.as_constant(other))?;
            Some(Inverse::of(step.function, step.place, Some(other))?.at(value, other))
        };
        let wanted = self.expressions.as_constant(target)?;
        let whole = outer.iter().try_fold(wanted, undo)?.round();
        let start = self.add(Expression::Constant(whole));
        let shown = outer.iter().rev().fold(start, |inner, step| self.reapply(step, inner));
        let (below, above) = match rounding.function {
            _ if self.expressions.as_constant(shown) != Some(wanted) => return Some(NodeId::FALSE),
            Function::Round => (0.5, 0.5),
            Function::Floor => (0.0, 1.0),
            Function::Ceiling => (1.0, 0.0),
            Function::Truncate => (f64::from(whole <= 0.0), f64::from(whole >= 0.0)),
            _ => return None,
        };
        let ends = [(whole - below, true), (whole + above, false)].map(|(end, is_low)| {
            // An end matters where a clipped value sits on it.
            let is_closed = rounding.function.on_floats(end, 0.0) == whole;
            let relation = if is_closed { Relation::LessOrEqual } else { Relation::Less };
            let end = self.add(Expression::Constant(end));
            self.relate(
                logic,
                relation,
                if is_low { [end, rounding.operand] } else { [rounding.operand, end] },
                depth,
            )
        });
        Some(logic.and(&ends))
    }
}

/// A test as a threshold on one variable: the inverses, applied in turn to `target`.
#[derive(Clone, Debug)]
pub struct Isolated {
    pub target: ExpressionId,
    pub steps: Vec<(Inverse, PathStep)>,
    /// How the left side less the right moves with the variable, if it always moves one way. Only its
    /// sign counts unless the test is affine.
    pub slope: Option<f64>,
    pub is_affine: bool,
}

impl Isolated {
    /// The expressions that the threshold is computed from.
    pub fn reads(&self) -> impl Iterator<Item = ExpressionId> + '_ {
        self.steps.iter().filter_map(|step| step.1.other).chain([self.target])
    }

    /// Whether an inequality holds below the threshold rather than above it.
    pub fn holds_below(&self) -> bool {
        self.slope.is_some_and(|slope| slope > 0.0)
    }
}
