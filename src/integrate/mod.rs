//! Exact inference with continuous variables, by weighted model integration (Zuidberg Dos Martires,
//! Dries and De Raedt, on HAL-ProbLog) and symbolic elimination (Islam, Ramakrishnan and Ramakrishnan).
//!
//! The `model` restates a graph's expressions over variables of integration, and its comparisons
//! become `conditions` in normal form. Variables that only meet constants are `discretise`d. If that
//! leaves no others, the discrete solver answers. Otherwise evidence and queries are compiled to a
//! diagram whose `layers` are factors, and the `posterior` comes from `elimination`.

mod conditions;
mod counts;
mod density;
mod discretise;
mod domain_checks;
mod elimination;
mod equalities;
mod hybrid;
mod layers;
mod likelihood;
mod model;
mod posterior;
mod refusal;
mod relevant;
mod screen;
mod segment;
mod summary;
mod symbolic;

use self::conditions::{Conditions, redirect};
use self::domain_checks::Readers;
use self::hybrid::HybridSolver;
use self::likelihood::observations_as_facts;
use self::model::ContinuousModel;
use self::relevant::Relevant;
use crate::algebra::Var;
use crate::exact::{Refusal, Solution, SolverOptions, is_discrete, solve_discrete};
use crate::ground::{Comparison, Node, NodeId, Problem, Query};
use crate::term::Relation;
use crate::work::Work;

/// Solves a problem with comparisons, computed weights or continuous answers.
pub fn solve(
    original: &Problem,
    options: &SolverOptions,
    work: &mut Work,
) -> Result<Solution, Refusal> {
    let relevant = Relevant::new(original);
    if work.worth().is_some() {
        work.foresee(screen::least_quadrature(&original.graph, &relevant))?;
    }
    let mut problem = original.clone();
    let model = ContinuousModel::new(&problem.graph, &relevant)?;
    let mut conditions = Conditions::default();
    ask_about_domains(&mut problem, &relevant, &model, &mut conditions);
    normalise(&mut problem, &relevant, &model, &mut conditions, work)?;
    let whole = options.symbolic.then(|| problem.clone());
    let read = read_directly(&problem, &relevant, &model);
    let only_compares = read.is_empty();
    discretise::discretise(&mut problem.graph, &model, &conditions, read, work)?;
    let ln_scale = only_compares.then(|| observations_as_facts(&mut problem, &model, &conditions));
    let mut solution = if is_discrete(&problem) {
        solve_discrete(&problem, work)?
    } else {
        HybridSolver::new(problem, &model, &conditions).solve(work)?
    };
    solution.log_evidence += ln_scale.flatten().unwrap_or(0.0);
    let checks = solution.answers.split_off(original.queries.len());
    if let Some((found, check)) =
        checks.iter().zip(&model.domain_checks).find(|(c, _)| c.probability > 0.0)
    {
        return Err(Refusal::InvalidValue(check.error(found.probability)));
    }
    if let Some(problem) = whole {
        HybridSolver::new(problem, &model, &conditions)
            .add_formulas(&mut solution.answers, work)?;
    }
    Ok(solution)
}

/// Replaces each variable that only meets constants by a choice, below a problem's roots and some
/// more nodes. Leaves the problem as it is if that is too costly, or if a value may be invalid.
pub fn discretise_all(problem: &mut Problem, more: &[NodeId], work: &Work) {
    if problem.graph.comparisons.is_empty() {
        return;
    }
    let (mut extended, work) = (problem.clone(), &mut work.clone());
    extended.evidence.extend(more);
    let relevant = Relevant::new(&extended);
    let Ok(model) = ContinuousModel::new(&extended.graph, &relevant) else { return };
    let (conditions, read) =
        (&mut Conditions::default(), read_directly(problem, &relevant, &model));
    if model.domain_checks.is_empty()
        && normalise(&mut extended, &relevant, &model, conditions, work).is_ok()
        && discretise::discretise(&mut extended.graph, &model, conditions, read, work).is_ok()
    {
        problem.graph = extended.graph;
    }
}

/// Puts the normal form of each comparison in its place.
fn normalise(
    problem: &mut Problem,
    relevant: &Relevant,
    model: &ContinuousModel,
    conditions: &mut Conditions,
    work: &mut Work,
) -> Result<(), Refusal> {
    for &node in &relevant.nodes {
        if let Node::Comparison(id) = problem.graph[node] {
            work.charge(20)?;
            let comparison = problem.graph.comparisons[id.index()];
            let normal = conditions.translate(&mut problem.graph, model, comparison)?;
            redirect(&mut problem.graph, node, normal);
        }
    }
    Ok(())
}

fn read_directly(problem: &Problem, relevant: &Relevant, model: &ContinuousModel) -> Vec<Var> {
    relevant.read_directly(problem).flat_map(|id| model.expr(id).vars()).collect()
}

/// Adds a query for each check, which holds where an invalid value is read.
fn ask_about_domains(
    problem: &mut Problem,
    relevant: &Relevant,
    model: &ContinuousModel,
    conditions: &mut Conditions,
) {
    if model.domain_checks.is_empty() {
        return;
    }
    let readers = Readers::new(problem, relevant);
    let graph = &mut problem.graph;
    let zero = graph.expressions.constant(0.0);
    for check in &model.domain_checks {
        let like =
            Comparison { relation: Relation::Less, left: zero, right: zero, span: check.span };
        let ways = check.violations.invalid.iter().cloned();
        let ways: Vec<NodeId> = ways
            .map(|(expr, interval)| conditions.within(graph, model, expr, interval, like))
            .collect();
        let invalid = graph.any(ways);
        let node = graph.and(readers.of(check.site), invalid);
        problem.queries.push(Query { node, alternatives: Vec::new() });
    }
}
