//! The ground problem of a task, with the row that each of its queries stands for.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::ground::{Alternative, NodeId, Problem, Prover, Query, Unexplored};
use crate::model::Root;
use crate::task::{GroundRow, RowShape, Task, check_open_answers, check_total_size, sort_by_term};

/// A problem, and what its queries mean.
pub struct Grounding {
    /// The graph. Its evidence has one node for each root of the task's evidence.
    pub problem: Problem,
    /// One for each query of the problem.
    pub rows: Vec<GroundRow>,
    /// What lies beyond the horizon, if there was one.
    pub unexplored: Unexplored,
}

/// How much of a task to ground. The default is all of it.
#[derive(Clone, Debug, Default)]
pub struct GroundingScope {
    /// The indexes of the queries to leave out.
    pub skipped: Vec<usize>,
    /// Unbounded counts are cut off where their tails have this mass.
    pub tail: Option<f64>,
    /// The horizon: recursion is cut off after so many levels.
    pub deepest: Option<u32>,
}

/// Where and why grounding ended early.
pub struct Stuck {
    /// The index of the query, unless it ended in the evidence.
    pub query: Option<usize>,
    /// The steps that were taken before that query.
    pub steps_before: u64,
    pub halt: Halt,
}

impl Grounding {
    /// The grounding of a task with only some of the queries, which are given in rising order.
    pub fn of_queries(self, kept: &[usize]) -> Grounding {
        let renumbered = |(row, query): (GroundRow, Query)| {
            Some((GroundRow { root: kept.binary_search(&row.root).ok()?, ..row }, query))
        };
        let all = self.rows.into_iter().zip(self.problem.queries);
        let (rows, queries) = all.filter_map(renumbered).unzip();
        Grounding { problem: Problem { queries, ..self.problem }, rows, ..self }
    }

    /// The indexes of the rows to show: each query's answers that pass a test, or else the query
    /// as written. An answer that an earlier query gave is not repeated.
    pub fn shown(rows: &[GroundRow], is_answer: impl Fn(usize) -> bool) -> Vec<usize> {
        let (all, mut shown): (Vec<usize>, Vec<usize>) = ((0..rows.len()).collect(), vec![]);
        for query in all.chunk_by(|&a, &b| rows[a].root == rows[b].root) {
            let has_answer = query.iter().any(|&row| is_answer(row));
            let is_shown = |row| if has_answer { is_answer(row) } else { rows[row].is_fallback };
            shown.extend(query.iter().filter(|&&row| is_shown(row)));
        }
        let mut seen = FxHashSet::default();
        shown.retain(|&row| seen.insert((&rows[row].shape.text, rows[row].shape.values.len())));
        shown
    }
}

/// Finds every proof of a task's queries and evidence.
pub fn ground(task: &Task<'_>, store: &mut Store) -> Result<Grounding, Halt> {
    ground_neglecting(task, store, None)
}

/// Like [`ground`], with unbounded counts cut off where their tails have this mass.
pub fn ground_neglecting(
    task: &Task<'_>,
    store: &mut Store,
    tail: Option<f64>,
) -> Result<Grounding, Halt> {
    let scope = GroundingScope { tail, ..GroundingScope::default() };
    ground_within(task, store, &scope).map_err(|stuck| stuck.halt)
}

/// Like [`ground`], for a part of the task.
pub fn ground_within(
    task: &Task<'_>,
    store: &mut Store,
    scope: &GroundingScope,
) -> Result<Grounding, Stuck> {
    let (plan, start) = (task.plan(), store.work);
    let mut prover = Prover::new(&plan, store).neglecting_tails(scope.tail).within(scope.deepest);
    let mut evidence = Vec::new();
    for root in &task.evidence {
        let answers = prover.prove(root.predicate);
        let answers = answers.map_err(|halt| Stuck { query: None, steps_before: 0, halt })?;
        evidence.push(answers.first().map_or(NodeId::FALSE, |answer| answer.tag));
    }
    let (mut rows, mut queries) = (Vec::new(), Vec::new());
    let skipped: FxHashSet<usize> = scope.skipped.iter().copied().collect();
    for index in (0..task.queries.len()).filter(|index| !skipped.contains(index)) {
        let steps_before = prover.steps() - start;
        let found = rows_of(task, &mut prover, index);
        for (row, query) in
            found.map_err(|halt| Stuck { query: Some(index), steps_before, halt })?
        {
            rows.push(row);
            queries.push(query);
        }
    }
    let horizon = prover.take_horizon();
    let mut problem = prover.finish(queries, evidence);
    let unexplored = match horizon {
        Some(horizon) => Unexplored::add(&mut problem.graph, &horizon),
        None => Unexplored::NOTHING,
    };
    Ok(Grounding { problem, rows, unexplored })
}

/// The answers to one query, and the query as written.
fn rows_of(
    task: &Task<'_>,
    prover: &mut Prover<'_>,
    index: usize,
) -> Result<Vec<(GroundRow, Query)>, Halt> {
    let root = task.queries[index];
    let fallback = RowShape::new(&task.plan(), prover.terms(), root, &root.variables)?;
    let mut found = answers(task, prover, root)?;
    if found.iter().all(|(shape, _)| shape.text != fallback.text) {
        found.push((fallback.clone(), Query { node: NodeId::FALSE, alternatives: Vec::new() }));
    }
    let row = |shape: RowShape| GroundRow {
        is_fallback: shape.text == fallback.text,
        shape,
        root: index,
    };
    Ok(found.into_iter().map(|(shape, query)| (row(shape), query)).collect())
}

fn answers(
    task: &Task<'_>,
    prover: &mut Prover<'_>,
    root: &Root,
) -> Result<Vec<(RowShape, Query)>, Halt> {
    let (mut rows, mut places) = (Vec::<(RowShape, Query)>::new(), FxHashMap::default());
    let answers = prover.prove(root.predicate)?;
    check_total_size(&task.plan(), prover.terms(), root, &answers)?;
    for answer in answers {
        let shape = RowShape::new(&task.plan(), prover.terms(), root, &answer.row)?;
        let discrete = shape.values.iter().find(|&&(_, value)| prover.terms().is_discrete(value));
        if let Some((name, _)) = discrete {
            let text =
                format!("exact inference cannot list the values of {name} in {}", shape.text);
            let hint = "ask for one value, or for a range of them";
            return Err(Halt::NotExact(Box::new(Diagnostic::error(text).at(root.span).hint(hint))));
        }
        let values: Vec<_> =
            shape.values.iter().map(|&(_, value)| prover.expression(value)).collect();
        let place = *places.entry((shape.text.clone(), values.len())).or_insert(rows.len());
        if place == rows.len() {
            rows.push((shape, Query { node: NodeId::FALSE, alternatives: Vec::new() }));
        }
        let query = &mut rows[place].1;
        query.node = prover.any([query.node, answer.tag]);
        if !values.is_empty() {
            query.alternatives.push(Alternative { node: answer.tag, values });
        }
    }
    let listed: Vec<_> =
        rows.iter().map(|(shape, query)| (shape, query.node == NodeId::TRUE)).collect();
    check_open_answers(prover.terms(), root, &listed)?;
    sort_by_term(&mut rows, |(shape, _)| &shape.text);
    Ok(rows)
}
