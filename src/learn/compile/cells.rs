//! Turns the comparisons of one example into choices among the cells of single variables.
//!
//! Comparisons that share a variable are not independent. Its thresholds cut the line into
//! intervals, and each value that it is said to equal is a further cell, weighted by its density.

use rustc_hash::FxHashMap;

use super::grounding::Observation;
use crate::algebra::{Expression, ExpressionId, Expressions, VariableId};
use crate::ground::{Comparison, Graph};
use crate::learn::weights::Cell;
use crate::term::{Function, Relation, Symbol, Term, Terms};

/// The numbers that an example gives to random variables by name, with the index for a component.
#[derive(Debug, Default)]
pub struct Pins(FxHashMap<(Term, Option<i64>), f64>);

impl Pins {
    /// Finds the literals of the form `Name ~= Number` and `Name ~= [Number, ...]`.
    pub fn of(terms: &Terms, observations: &[Observation]) -> Pins {
        let mut pins = FxHashMap::default();
        let held = observations.iter().filter(|observation| observation.holds);
        let mut goals: Vec<Term> = held.map(|observation| observation.goal).collect();
        while let Some(goal) = goals.pop() {
            match terms.shape(goal) {
                Some((",", both @ [_, _])) => goals.extend(both),
                Some(("~=", &[name, value])) => {
                    pins.extend(terms.as_float(value).map(|number| ((name, None), number)));
                    for (index, item) in (1..).zip(terms.items(value).unwrap_or_default()) {
                        pins.extend(
                            terms.as_float(item).map(|number| ((name, Some(index)), number)),
                        );
                    }
                }
                _ => {}
            }
        }
        Pins(pins)
    }

    /// The value that a variable has wherever it is read in a world that explains the example.
    pub fn value(&self, terms: &Terms, graph: &Graph, id: VariableId) -> Option<f64> {
        let name = graph.variables[id.index()].name;
        let key = match terms.shape(name) {
            Some(("$component", &[whole, index])) => (whole, terms.as_integer(index)),
            _ if matches!(terms.callable(name), Some((Symbol::CHOICE, _))) => return None,
            _ => (name, None),
        };
        self.0.get(&key).copied()
    }
}

/// Computes something for an expression from what was computed for its operands.
pub fn fold<T: Copy>(
    expressions: &Expressions,
    root: ExpressionId,
    mut combine: impl FnMut(ExpressionId, [Option<T>; 2]) -> T,
) -> T {
    let (mut done, mut pending) = (FxHashMap::default(), vec![root]);
    while let Some(&id) = pending.last() {
        let operands = match expressions[id] {
            Expression::Apply(_, first, second) => [Some(first), second],
            _ => [None, None],
        };
        if let Some(missing) = operands.into_iter().flatten().find(|id| !done.contains_key(id)) {
            pending.push(missing);
        } else {
            done.insert(id, combine(id, operands.map(|operand| operand.map(|id| done[&id]))));
            pending.pop();
        }
    }
    done[&root]
}

/// `slope * variable + offset`.
#[derive(Clone, Copy)]
struct Line {
    variable: Option<VariableId>,
    slope: f64,
    offset: f64,
}

impl Line {
    fn constant(offset: f64) -> Line {
        Line { variable: None, slope: 0.0, offset }
    }

    fn scaled(self, factor: f64) -> Line {
        Line { slope: self.slope * factor, offset: self.offset * factor, ..self }
    }

    fn plus(self, other: Line) -> Option<Line> {
        let variable = self.variable.or(other.variable);
        let (slope, offset) = (self.slope + other.slope, self.offset + other.offset);
        (variable == other.variable.or(self.variable)).then_some(Line { variable, slope, offset })
    }

    fn apply(function: Function, x: Line, y: Line) -> Option<Line> {
        match (function, x.variable, y.variable) {
            (_, None, None) => Some(Line::constant(function.on_floats(x.offset, y.offset))),
            (Function::Add, ..) => x.plus(y),
            (Function::Subtract, ..) => x.plus(y.scaled(-1.0)),
            (Function::Multiply, None, _) => Some(y.scaled(x.offset)),
            (Function::Multiply, _, None) => Some(x.scaled(y.offset)),
            (Function::Divide, _, None) => Some(x.scaled(1.0 / y.offset)),
            (Function::Negate, ..) => Some(x.scaled(-1.0)),
            (Function::Identity | Function::Float, ..) => Some(x),
            _ => None,
        }
    }
}

/// `Variable relation bound`, or its negation.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    relation: Relation,
    bound: f64,
    is_negated: bool,
}

/// What a comparison comes to in one example.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    /// The observed values decide it.
    Decided(bool),
    /// It tests one variable.
    Test(VariableId, Test),
    /// It needs an integral.
    Coupled,
}

impl Reading {
    /// Reads a comparison, given the values of the observed variables.
    pub fn of(
        graph: &Graph,
        Comparison { relation, left, right, .. }: Comparison,
        pinned: impl Fn(VariableId) -> Option<f64>,
    ) -> Reading {
        let line =
            |root| {
                fold(&graph.expressions, root, |id, [x, y]| match graph.expressions[id] {
                    Expression::Constant(value) => Some(Line::constant(value)),
                    Expression::Variable(id) => Some(pinned(id).map_or(
                        Line { variable: Some(id), slope: 1.0, offset: 0.0 },
                        Line::constant,
                    )),
                    Expression::Parameter(_) => None,
                    Expression::Apply(function, ..) => Line::apply(function, x??, y.or(x)??),
                })
            };
        let test = |id, relation, bound: f64, is_negated| match bound.is_nan() {
            true => Reading::Coupled,
            false => Reading::Test(id, Test { relation, bound, is_negated }),
        };
        let (Some(first), Some(second)) = (line(left), line(right)) else {
            return Reading::Coupled;
        };
        // The comparison that observes a variable brings its density, so it stays a test.
        if let (Relation::Equal, Expression::Variable(id), Some(bound)) =
            (relation, graph.expressions[left], graph.expressions.as_constant(right))
        {
            return test(id, relation, bound, false);
        }
        let Some(Line { variable, slope, offset }) = first.plus(second.scaled(-1.0)) else {
            return Reading::Coupled;
        };
        let Some(id) = variable.filter(|_| slope != 0.0) else {
            let order = first.offset.partial_cmp(&second.offset);
            return order
                .map_or(Reading::Coupled, |order| Reading::Decided(relation.accepts(order)));
        };
        let has_masses = graph.variables[id.index()].family.is_discrete();
        match relation {
            // A scaled value has another density, which a cell cannot express.
            Relation::Equal if slope.abs() != 1.0 && !has_masses => Reading::Coupled,
            Relation::Less if slope < 0.0 => test(id, Relation::LessOrEqual, -offset / slope, true),
            Relation::LessOrEqual if slope < 0.0 => test(id, Relation::Less, -offset / slope, true),
            _ => test(id, relation, -offset / slope, false),
        }
    }
}

impl Test {
    /// Whether it holds in one of the cells that [`cells`] made with it.
    pub fn holds_in(self, cell: Cell, has_masses: bool) -> bool {
        let holds_at =
            |value: f64| value.partial_cmp(&self.bound).is_some_and(|o| self.relation.accepts(o));
        self.is_negated
            != match cell {
                Cell::Point(value) => holds_at(value),
                Cell::Between(_, high) if has_masses => high.is_finite() && holds_at(high),
                Cell::Between(_, high) => self.relation != Relation::Equal && high <= self.bound,
            }
            .max(self.bound == f64::INFINITY && self.relation != Relation::Equal)
    }
}

/// The coarsest cells of a variable in each of which every test holds or fails throughout.
pub fn cells(tests: impl Iterator<Item = Test>, has_masses: bool) -> Vec<Cell> {
    let (mut cuts, mut points) = (vec![f64::NEG_INFINITY, f64::INFINITY], Vec::new());
    for Test { relation, bound, .. } in tests {
        match relation {
            Relation::Equal if has_masses => cuts.extend([bound.ceil() - 1.0, bound.floor()]),
            Relation::Less if has_masses => cuts.push(bound.ceil() - 1.0),
            Relation::LessOrEqual if has_masses => cuts.push(bound.floor()),
            Relation::Equal => points.push(bound),
            Relation::Less | Relation::LessOrEqual => cuts.push(bound),
        }
    }
    for marks in [&mut cuts, &mut points] {
        marks.sort_by(f64::total_cmp);
        marks.dedup();
    }
    let intervals = cuts.windows(2).map(|pair| Cell::Between(pair[0], pair[1]));
    intervals.chain(points.into_iter().map(Cell::Point)).collect()
}
