//! The ground problem of a task, with the row that each of its queries stands for.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::ground::{Alternative, NodeId, Problem, Prover, Query};
use crate::model::Root;
use crate::task::{GroundRow, RowShape, Task, check_open_answers, check_total_size, sort_by_term};

/// A problem, and what its queries mean.
pub struct Grounding {
    /// The graph. Its evidence has one node for each root of the task's evidence.
    pub problem: Problem,
    /// One for each query of the problem.
    pub rows: Vec<GroundRow>,
}

impl Grounding {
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
    let plan = task.plan();
    let mut prover = Prover::new(&plan, store).neglecting_tails(tail);
    let mut evidence = Vec::new();
    for root in &task.evidence {
        let answers = prover.prove(root.predicate)?;
        evidence.push(answers.first().map_or(NodeId::FALSE, |answer| answer.tag));
    }
    let (mut rows, mut queries) = (Vec::new(), Vec::new());
    for (index, root) in task.queries.iter().enumerate() {
        let fallback = RowShape::new(&plan, prover.terms(), root, &root.variables)?;
        let mut found = answers(task, &mut prover, root)?;
        if found.iter().all(|(shape, _)| shape.text != fallback.text) {
            found.push((fallback.clone(), Query { node: NodeId::FALSE, alternatives: Vec::new() }));
        }
        for (shape, query) in found {
            rows.push(GroundRow { is_fallback: shape.text == fallback.text, shape, root: index });
            queries.push(query);
        }
    }
    Ok(Grounding { problem: prover.finish(queries, evidence), rows })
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
