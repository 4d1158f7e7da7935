//! Judges from a graph alone that its quadrature is not worth starting.
//!
//! No closed form removes a variable from a Gaussian's deviation, from a Student's t, or from inside
//! an exponential in a parameter or a weight. Each such place must be computed at every point.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::relevant::Relevant;
use crate::algebra::{Expression, ExpressionId, VariableId};
use crate::ground::Graph;
use crate::numeric::Family;
use crate::term::Function;

// The values below are rules of thumb: no measurement of them is on record.
/// The points of a quadrature over one variable, and the least work for one place at one point.
const POINTS: f64 = 250.0;
const UNITS_PER_PLACE: f64 = 20.0;
/// The search for the variables of one place visits at most so many expressions.
const MOST_VISITS: usize = 64;

/// About the least work that quadrature would take, counting at most two dimensions.
pub fn least_quadrature(graph: &Graph, relevant: &Relevant) -> f64 {
    let mut places = BTreeMap::<Vec<VariableId>, Vec<ExpressionId>>::new();
    let mut note = |id: ExpressionId, is_rough: bool| {
        let (variables, has_exponential) = variables_of(graph, id);
        if !variables.is_empty() && (is_rough || has_exponential) {
            places.entry(variables).or_default().push(id);
        }
    };
    for (&expression, _) in
        graph.expressions.all().iter().zip(&relevant.expressions).filter(|at| at.1.is_some())
    {
        let Expression::Variable(id) = expression else { continue };
        let variable = &graph.variables[id.index()];
        for (place, &parameter) in variable.parameters.iter().enumerate() {
            note(
                parameter,
                matches!((variable.family, place), (Family::Gaussian, 1) | (Family::StudentT, _)),
            );
        }
    }
    for choice in &relevant.choices {
        note(graph.choices[choice.index()].outcomes[0].weight, false);
    }
    let cost = |(variables, places): (&Vec<VariableId>, &Vec<ExpressionId>)| {
        // Variables that all places read through one expression may count as one.
        let is_plane = variables.len() > 1 && places.iter().any(|&other| other != places[0]);
        places.len() as f64 * UNITS_PER_PLACE * if is_plane { POINTS * POINTS } else { POINTS }
    };
    places.iter().map(cost).sum()
}

/// The continuous variables that an expression reads, and whether it holds an exponential.
fn variables_of(graph: &Graph, root: ExpressionId) -> (Vec<VariableId>, bool) {
    let (mut pending, mut seen) = (vec![root], FxHashSet::default());
    let (mut variables, mut has_exponential) = (Vec::new(), false);
    while let Some(id) = pending.pop().filter(|_| seen.len() < MOST_VISITS) {
        match graph.expressions[id] {
            Expression::Constant(_) | Expression::Parameter(_) => {}
            _ if !seen.insert(id) => {}
            Expression::Variable(id) if graph.variables[id.index()].family.is_discrete() => {}
            Expression::Variable(id) => variables.push(id),
            Expression::Apply(function, first, second) => {
                has_exponential |= matches!(function, Function::Exp | Function::Logistic);
                pending.extend([first].into_iter().chain(second));
            }
        }
    }
    variables.sort_unstable();
    (variables, has_exponential)
}
