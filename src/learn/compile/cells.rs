//! Reads the comparisons of one example as tests of single variables, which can be discretised.

use rustc_hash::FxHashMap;

use super::grounding::Observation;
use crate::algebra::{
    Domain, Expr, Expression, ExpressionId, Interval, Partition, Range, Var, VariableId,
    forbidden_operands,
};
use crate::ground::{CellTest, Comparison, Graph};
use crate::numeric::Family;
use crate::term::{Relation, Symbol, Term, Terms};

/// The numbers that an example gives to random variables by name, with the index for a component.
#[derive(Debug, Default)]
pub struct ObservedValues(FxHashMap<(Term, Option<i64>), f64>);

impl ObservedValues {
    /// Finds the literals of the form `Name ~= Number` and `Name ~= [Number, ...]`.
    pub fn of(terms: &Terms, observations: &[Observation]) -> ObservedValues {
        let mut observed = FxHashMap::default();
        let held = observations.iter().filter(|observation| observation.holds);
        let mut goals: Vec<Term> = held.map(|observation| observation.goal).collect();
        while let Some(goal) = goals.pop() {
            match terms.shape(goal) {
                Some((",", both @ [_, _])) => goals.extend(both),
                Some(("~=", &[name, value])) => {
                    observed.extend(terms.as_float(value).map(|number| ((name, None), number)));
                    for (index, item) in (1..).zip(terms.items(value).unwrap_or_default()) {
                        observed.extend(
                            terms.as_float(item).map(|number| ((name, Some(index)), number)),
                        );
                    }
                }
                _ => {}
            }
        }
        ObservedValues(observed)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The value that a variable has wherever it is read in a world that explains the example.
    pub fn value(&self, terms: &Terms, graph: &Graph, id: VariableId) -> Option<f64> {
        let name = graph.variables[id.index()].name;
        let key = match terms.shape(name) {
            _ if is_share(terms, graph, id) => return None,
            Some(("$component", &[whole, index])) => (whole, terms.as_integer(index)),
            _ if matches!(terms.callable(name), Some((Symbol::CHOICE, _))) => return None,
            _ => (name, None),
        };
        self.0.get(&key).copied()
    }
}

/// Whether a variable is a Dirichlet's share of what its earlier items left. The items of an observed
/// list are no such shares, and changing from one to the other takes the integrator.
pub fn is_share(terms: &Terms, graph: &Graph, id: VariableId) -> bool {
    let variable = &graph.variables[id.index()];
    variable.family == Family::Beta && matches!(terms.shape(variable.name), Some(("$component", _)))
}

/// What a comparison comes to in one example.
#[derive(Clone, Debug)]
pub enum ComparisonReading {
    /// The observed values decide it.
    Decided(bool),
    /// It tests one variable.
    Test(VariableId, CellTest),
}

impl ComparisonReading {
    /// Reads a comparison, given the values of the observed variables. None if it needs an integral.
    pub fn of(
        graph: &Graph,
        Comparison { relation, left, right, .. }: Comparison,
        observed: &impl Fn(VariableId) -> Option<f64>,
    ) -> Option<ComparisonReading> {
        // The comparison that observes a variable brings its density, so it stays a test.
        let is_observation = relation == Relation::Equal
            && matches!(graph.expressions[left], Expression::Variable(_))
            && graph.expressions.as_constant(right).is_some();
        let side = |id| normal_form(graph, id, |id| observed(id).filter(|_| !is_observation));
        let (left, right) = (side(left)?, side(right)?);
        let decided =
            |x: f64, y: f64| Some(ComparisonReading::Decided(relation.accepts(x.partial_cmp(&y)?)));
        if let Some((x, y)) = left.as_constant().zip(right.as_constant()) {
            return decided(x, y);
        }
        let difference = left.minus(right);
        let [var] = difference.vars()[..] else { return decided(difference.as_constant()?, 0.0) };
        let test = if relation == Relation::Equal && !difference.is_stepwise() {
            // A scaled value has another density, which a cell cannot express.
            let form = difference.as_affine().filter(|form| form.coefficient(var).abs() == 1.0)?;
            CellTest::Equals(form.root(var).offset() + 0.0)
        } else {
            let (expr, interval) = Interval::of_difference(relation).normalise(difference);
            let partition = Partition::solve(&expr, var, interval, support(graph, var), &mut 0)?;
            CellTest::Within(expr, interval, partition)
        };
        Some(ComparisonReading::Test(VariableId::new(var.index()), test))
    }
}

/// An expression as a function of at most one unobserved variable, if it is one and is defined
/// wherever that variable may lie.
fn normal_form(
    graph: &Graph,
    root: ExpressionId,
    observed: impl Fn(VariableId) -> Option<f64>,
) -> Option<Expr> {
    graph.expressions.fold(root, |expression, [first, second]| match expression {
        Expression::Constant(value) => Some(value.into()),
        Expression::Parameter(_) => None,
        Expression::Variable(id) => {
            let is_discrete = graph.variables[id.index()].family.is_discrete();
            let domain = if is_discrete { Domain::Integer } else { Domain::Continuous };
            Some(observed(id).map_or(Var::new(id.index(), domain).into(), Expr::from))
        }
        Expression::Apply(function, ..) => {
            let operands: [Expr; 2] = [first??, second.unwrap_or(Some(0.0.into()))?];
            let may_be_invalid = |(place, forbidden): (usize, Interval)| {
                let operand: &Expr = &operands[place];
                let overlap = forbidden.meet(operand.range(&|var| support(graph, var)).into());
                let is_diffuse = !operand.is_stepwise() && !operand.has_plateaus();
                !(overlap.is_empty() || (is_diffuse && overlap.low.at >= overlap.high.at))
            };
            let is_defined =
                !forbidden_operands(function, &operands).into_iter().any(may_be_invalid);
            let [first, second] = operands;
            let expr = Expr::binary(function, first, second);
            (is_defined && expr.vars().len() <= 1 && expr.size() <= Expr::LARGEST).then_some(expr)
        }
    })
}

fn support(graph: &Graph, var: Var) -> Range {
    let (low, high) = graph.variables[var.index()].family.support();
    Range { low, high }
}
