//! The weight of some literals that depend on hidden continuous variables.
//!
//! Exact inference integrates them anew for each value of the parameters, so learning covers the
//! models that it covers. The derivatives are central differences.

use libm::exp;
use rayon::iter::{IntoParallelRefIterator, ParallelIterator};
use smallvec::SmallVec;

use super::parameters::Simplex;
use crate::algebra::{Expression, ExpressionId, Expressions};
use crate::diagnostic::Diagnostic;
use crate::exact::{Refusal, SolverOptions};
use crate::ground::{Graph, Problem};
use crate::model::MarkerRole;
use crate::numeric::{Distribution, Family};
use crate::plan::solve;
use crate::term::Function;

/// The relative step of a difference. Its own error is about the square of this, and it leaves
/// several digits where quadrature gives nine.
const STEP: f64 = 1e-4;

/// A parameter that an integral depends on.
#[derive(Debug)]
pub struct Argument {
    pub parameter: usize,
    pub role: MarkerRole,
    /// For a probability, its group. Each of the other members is an argument too.
    pub group: Option<Simplex>,
}

#[derive(Debug)]
pub struct Integral {
    /// The literals as evidence, over the parameters of all examples.
    pub problem: Problem,
    pub options: SolverOptions,
    /// In the order of their parameters.
    pub arguments: Vec<Argument>,
    /// Whether it observes the value of a continuous variable.
    pub is_density: bool,
    /// Its distributions over the expressions of the weights, with 1 for each random value that
    /// they read. They say what its parameters mean.
    pub laws: Vec<(Family, SmallVec<[ExpressionId; 3]>)>,
}

impl Integral {
    /// The logarithm of its probability or density, given the value of each parameter.
    pub fn ln_weight(&self, value: impl Fn(usize) -> f64) -> Result<f64, Refusal> {
        let mut problem = self.problem.clone();
        put_in(&mut problem.graph, value);
        if !is_valid(&problem.graph) {
            let message = "the parameters' values make a distribution invalid";
            return Err(Refusal::Fault(Diagnostic::error(message)));
        }
        match solve(&problem, &self.options) {
            Err(Refusal::ImpossibleEvidence(_)) => Ok(f64::NEG_INFINITY),
            other => other.map(|solution| solution.log_evidence),
        }
    }

    /// The derivative of that logarithm by each argument. Those of a group of probabilities are
    /// right up to one constant, like those of a circuit.
    pub fn slopes(&self, values: &[f64]) -> Vec<f64> {
        let slope = |argument: &Argument| {
            let value = values[argument.parameter];
            let unit = match argument.role {
                MarkerRole::Location | MarkerRole::Coefficient => 1.0 + value.abs(),
                MarkerRole::Fraction => value.min(1.0 - value),
                _ => value,
            };
            let [low, high] = [-STEP, STEP].map(|step| {
                self.ln_weight(|at| argument.moved(values, at, step, unit)).unwrap_or(f64::NAN)
            });
            Some((high - low) / (2.0 * STEP * unit)).filter(|slope| slope.is_finite())
        };
        self.arguments.par_iter().map(|argument| slope(argument).unwrap_or(0.0)).collect()
    }

    /// The observed values and the thresholds.
    pub fn marks(&self) -> impl Iterator<Item = f64> {
        let Graph { comparisons, expressions, .. } = &self.problem.graph;
        let sides = comparisons.iter().flat_map(|comparison| [comparison.left, comparison.right]);
        sides.filter_map(|side| expressions.as_constant(side))
    }
}

impl Argument {
    /// The value of the parameter `at` after a step of this one, which keeps the sum of its group.
    fn moved(&self, values: &[f64], at: usize, step: f64, unit: f64) -> f64 {
        let is_own = at == self.parameter;
        match &self.group {
            Some(group) if group.mass > 0.0 && group.members().any(|member| member == at) => {
                let total = group.mass + values[self.parameter] * (exp(step) - 1.0);
                values[at] * if is_own { exp(step) } else { 1.0 } * group.mass / total
            }
            None if is_own => values[at] + step * unit,
            _ => values[at],
        }
    }
}

/// Puts numbers in the place of the parameters, and of all that follows from those alone.
fn put_in(graph: &mut Graph, value: impl Fn(usize) -> f64) {
    let (mut numbers, mut images) = (Expressions::default(), Vec::<ExpressionId>::new());
    for &expression in graph.expressions.all() {
        images.push(match expression {
            Expression::Parameter(id) => numbers.constant(value(id.index())),
            Expression::Apply(function, first, second) => {
                let second = second.map(|id| images[id.index()]);
                apply(&mut numbers, function, images[first.index()], second)
            }
            other => numbers.add(other),
        });
    }
    graph.expressions = numbers;
    redirect_expressions(graph, |id| images[id.index()]);
}

/// A function of one or two expressions, as a number if they are numbers.
pub fn apply(
    expressions: &mut Expressions,
    function: Function,
    first: ExpressionId,
    second: Option<ExpressionId>,
) -> ExpressionId {
    match expressions.as_constant(first).zip(expressions.as_constant(second.unwrap_or(first))) {
        Some((x, y)) => expressions.constant(function.on_floats(x, y)),
        None => expressions.add(Expression::Apply(function, first, second)),
    }
}

/// Replaces each expression that the choices, variables and comparisons of a graph refer to.
fn redirect_expressions(graph: &mut Graph, image: impl Fn(ExpressionId) -> ExpressionId) {
    let outcomes = graph.choices.iter_mut().flat_map(|choice| &mut choice.outcomes);
    let parameters = graph.variables.iter_mut().flat_map(|variable| &mut variable.parameters);
    let sides = graph.comparisons.iter_mut().flat_map(|one| [&mut one.left, &mut one.right]);
    for id in outcomes.map(|outcome| &mut outcome.weight).chain(parameters).chain(sides) {
        *id = image(*id);
    }
}

/// Makes the checks on numbers that grounding would have made, had it known them.
fn is_valid(graph: &Graph) -> bool {
    let number = |&id: &ExpressionId| graph.expressions.as_constant(id);
    let mut weights = graph.choices.iter().flat_map(|choice| &choice.outcomes);
    let is_nan = |one: &Expression| matches!(one, Expression::Constant(value) if value.is_nan());
    !graph.expressions.all().iter().any(is_nan)
        && weights.all(|outcome| number(&outcome.weight).is_none_or(|p| (0.0..=1.0).contains(&p)))
        && graph.variables.iter().all(|variable| {
            let numbers: Option<Vec<f64>> = variable.parameters.iter().map(number).collect();
            numbers.is_none_or(|numbers| Distribution::new(variable.family, &numbers).is_ok())
        })
}
