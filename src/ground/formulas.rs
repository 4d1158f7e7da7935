//! The expressions and comparisons of a ground graph as terms of the language.

use crate::algebra::Expression;
use crate::ground::{Comparison, Graph};
use crate::term::{Relation, Symbol, Term, Terms};

/// Every whole float below this is an integer that reads back in as the same number.
const LARGEST_WHOLE: f64 = 1e15;

/// A term for each expression, given the name of each variable. `share` sees each compound formula
/// with its index, and may put something shorter in its place.
pub fn formulas(
    graph: &Graph,
    terms: &mut Terms,
    names: &[Term],
    mut share: impl FnMut(&mut Terms, usize, Term) -> Term,
) -> Vec<Term> {
    let mut all: Vec<Term> = Vec::new();
    for (index, &expression) in graph.expressions.all().iter().enumerate() {
        all.push(match expression {
            Expression::Constant(value) => constant(terms, value),
            Expression::Variable(id) => terms.compound(Symbol::OUTCOME, &[names[id.index()]]),
            Expression::Parameter(id) => graph.parameters[id.index()],
            Expression::Apply(function, first, second) => {
                let operands = [first].into_iter().chain(second).map(|id| all[id.index()]);
                let formula = terms.structure(function.name(), &operands.collect::<Vec<_>>());
                share(terms, index, formula)
            }
        });
    }
    all
}

fn constant(terms: &mut Terms, value: f64) -> Term {
    if value.is_infinite() {
        let infinity = terms.atom("inf");
        if value > 0.0 { infinity } else { terms.structure("-", &[infinity]) }
    } else if value.fract() == 0.0 && value.abs() < LARGEST_WHOLE {
        terms.integer(value as i64)
    } else {
        terms.float(value)
    }
}

/// A comparison as people write it: with the number on the right, and `x ~= 2.5` for an observation.
pub fn comparison_goal(
    graph: &Graph,
    terms: &mut Terms,
    formulas: &[Term],
    Comparison { relation, left, right, .. }: Comparison,
) -> Term {
    let (first, second) = (formulas[left.index()], formulas[right.index()]);
    match (relation, graph.expressions[left], graph.expressions[right]) {
        (Relation::Equal, Expression::Variable(_), Expression::Constant(value))
            if value.is_finite() =>
        {
            let name = terms.arguments(first)[0];
            terms.compound(Symbol::OUTCOME, &[name, second])
        }
        (Relation::Less, Expression::Constant(_), _) => terms.structure(">", &[second, first]),
        (Relation::LessOrEqual, Expression::Constant(_), _) => {
            terms.structure(">=", &[second, first])
        }
        _ => terms.structure(relation.operator(), &[first, second]),
    }
}
