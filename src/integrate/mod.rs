//! Exact inference with continuous variables.
//!
//! The `model` restates a graph's expressions over variables of integration, and its comparisons
//! become `conditions` in normal form. Variables that only meet constants are `discretise`d. If that
//! leaves no others, the discrete solver answers. Otherwise evidence and queries are compiled to a
//! diagram whose `layers` are factors, and the `posterior` comes from `integrate`.

mod conditions;
mod density;
mod discretise;
mod elimination;
mod hazards;
mod hybrid;
mod layers;
mod likelihood;
mod model;
mod pins;
mod posterior;
mod stretch;
mod summary;
mod symbolic;
#[cfg(test)]
mod tests;

use smallvec::SmallVec;

use self::conditions::{Conditions, redirect};
use self::hazards::Readers;
use self::hybrid::Hybrid;
use self::likelihood::observations_as_facts;
use self::model::Model;
use crate::algebra::{Expression, ExpressionId};
use crate::diagnostic::{Diagnostic, Span};
use crate::exact::{Refusal, Solution, SolverOptions, is_discrete, roots, solve_discrete};
use crate::ground::{ChoiceId, Comparison, Graph, Node, NodeId, Problem, Query};
use crate::term::Relation;
use crate::work::Work;

/// Solves a problem with comparisons, computed weights or continuous answers.
pub fn solve(
    original: &Problem,
    options: &SolverOptions,
    work: &mut Work,
) -> Result<Solution, Refusal> {
    let mut problem = original.clone();
    let relevant = Relevant::new(&problem);
    let model = Model::new(&problem.graph, &relevant)?;
    let mut conditions = Conditions::default();
    ask_about_hazards(&mut problem, &relevant, &model, &mut conditions);
    for &node in &relevant.nodes {
        if let Node::Comparison(id) = problem.graph[node] {
            work.charge(20)?;
            let comparison = problem.graph.comparisons[id.index()];
            let normal = conditions.translate(&mut problem.graph, &model, comparison)?;
            redirect(&mut problem.graph, node, normal);
        }
    }
    let whole = options.symbolic.then(|| problem.clone());
    let read: Vec<_> =
        relevant.read_directly(&problem).flat_map(|id| model.expr(id).vars()).collect();
    let only_compares = read.is_empty();
    discretise::discretise(&mut problem.graph, &model, &conditions, read, work)?;
    let ln_scale = only_compares.then(|| observations_as_facts(&mut problem, &model, &conditions));
    let mut solution = if is_discrete(&problem) {
        solve_discrete(&problem, work)?
    } else {
        Hybrid::new(problem, &model, &conditions).solve(work)?
    };
    solution.log_evidence += ln_scale.flatten().unwrap_or(0.0);
    let checks = solution.answers.split_off(original.queries.len());
    if let Some((_, hazard)) = checks.iter().zip(&model.hazards).find(|(c, _)| c.probability > 0.0)
    {
        return Err(unsupported(&hazard.doubts.reason, Some(hazard.span)));
    }
    if let Some(problem) = whole {
        Hybrid::new(problem, &model, &conditions).add_formulas(&mut solution.answers, work)?;
    }
    Ok(solution)
}

fn unsupported(reason: &str, place: Option<Span>) -> Refusal {
    let error = Diagnostic::error(reason);
    Refusal::Unsupported(place.into_iter().fold(error, Diagnostic::at))
}

/// Adds a query for each hazard, which holds where an invalid value is read.
fn ask_about_hazards(
    problem: &mut Problem,
    relevant: &Relevant,
    model: &Model,
    conditions: &mut Conditions,
) {
    if model.hazards.is_empty() {
        return;
    }
    let readers = Readers::new(problem, relevant);
    let graph = &mut problem.graph;
    let zero = graph.expressions.constant(0.0);
    for hazard in &model.hazards {
        let like =
            Comparison { relation: Relation::Less, left: zero, right: zero, span: hazard.span };
        let ways = hazard.doubts.invalid.iter().cloned();
        let ways: Vec<NodeId> = ways
            .map(|(expr, window)| conditions.within(graph, model, expr, window, like))
            .collect();
        let invalid = graph.any(ways);
        let node = graph.and(readers.of(hazard.site), invalid);
        problem.queries.push(Query { node, alternatives: Vec::new() });
    }
}

/// What a problem's queries, evidence and faults depend on.
struct Relevant {
    nodes: Vec<NodeId>,
    choices: Vec<ChoiceId>,
    /// By id, for each relevant expression a place where it is used.
    expressions: Vec<Option<Span>>,
}

impl Relevant {
    fn new(problem: &Problem) -> Relevant {
        let graph = &problem.graph;
        let ways = || problem.queries.iter().flat_map(|query| &query.alternatives);
        let mut pending: Vec<NodeId> = roots(problem).chain(ways().map(|way| way.node)).collect();
        let mut seen = vec![false; graph.nodes().len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node.index()], true) {
                pending.extend(graph[node].children());
            }
        }
        let nodes: Vec<NodeId> = (0..seen.len()).filter(|&at| seen[at]).map(NodeId::new).collect();
        let (mut choices, mut expressions) =
            (Vec::new(), vec![None; graph.expressions.all().len()]);
        let mut mark = |id: ExpressionId, span: Span| expressions[id.index()] = Some(span);
        if let Some(variable) = graph.variables.first() {
            ways().flat_map(|way| &way.values).for_each(|&value| mark(value, variable.span));
        }
        for &node in &nodes {
            match graph[node] {
                Node::Outcome(choice, _) => choices.push(choice),
                Node::Comparison(id) => {
                    let Comparison { left, right, span, .. } = graph.comparisons[id.index()];
                    [left, right].into_iter().for_each(|side| mark(side, span));
                }
                _ => {}
            }
        }
        choices.sort_unstable();
        choices.dedup();
        for choice in choices.iter().map(|choice| &graph.choices[choice.index()]) {
            choice.outcomes.iter().for_each(|outcome| mark(outcome.weight, choice.span));
        }
        for index in (0..expressions.len()).rev() {
            let Some(span) = expressions[index] else { continue };
            for operand in operands(graph, ExpressionId::new(index)) {
                expressions[operand.index()] = Some(span);
            }
        }
        Relevant { nodes, choices, expressions }
    }

    /// The expressions that serve as weights or as the values of answers.
    fn read_directly<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = ExpressionId> + 'a {
        let outcomes =
            self.choices.iter().flat_map(|id| &problem.graph.choices[id.index()].outcomes);
        let ways = problem.queries.iter().flat_map(|query| &query.alternatives);
        outcomes
            .map(|outcome| outcome.weight)
            .chain(ways.flat_map(|way| way.values.iter().copied()))
    }
}

/// The operands of a function, or the parameters of a variable.
fn operands(graph: &Graph, id: ExpressionId) -> SmallVec<[ExpressionId; 3]> {
    match graph.expressions[id] {
        Expression::Constant(_) | Expression::Parameter(_) => SmallVec::new(),
        Expression::Variable(variable) => graph.variables[variable.index()].parameters.clone(),
        Expression::Apply(_, first, second) => [first].into_iter().chain(second).collect(),
    }
}
