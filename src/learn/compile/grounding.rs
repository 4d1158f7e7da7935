//! Builds one ground graph for all the examples that have the same clauses of their own.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Halt, Store, Wanted};
use crate::ground::{NodeId, Problem, Prover};
use crate::learn::examples::{Example, ExampleScope};
use crate::model::{Program, Role, Root};
use crate::task::{RunContext, Task};
use crate::term::Term;

#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub node: NodeId,
    /// Whether the node is an explanation graph of a PRISM program, and no formula.
    pub is_sum_of_products: bool,
    pub goal: Term,
    /// Whether the goal is said to hold.
    pub holds: bool,
    /// Where this example says so.
    pub span: Span,
}

/// The graph of some examples, which all have the same clauses, and the literals of each. Unless
/// it `needs_formulas`, examples of one literal may get explanation graphs.
pub fn ground(
    model: &Program,
    store: &mut Store,
    warnings: &mut Vec<Diagnostic>,
    examples: &[&Example],
    needs_formulas: bool,
    run_context: RunContext<'_>,
) -> Result<(Problem, Vec<Vec<Observation>>), Halt> {
    let mut scope = ExampleScope::new(model, &examples[0].clauses, store, warnings, run_context)?;
    let (mut roots, mut ranges) = (Vec::<Root>::new(), FxHashMap::default());
    for statement in examples.iter().flat_map(|example| &example.evidence) {
        if let Entry::Vacant(range) = ranges.entry(statement.term) {
            let first = roots.len();
            roots.extend(scope.roots(statement)?);
            range.insert(first..roots.len());
        }
    }
    let program = scope.program;
    let task = Task::new(&program, &store.terms, &roots, run_context);
    let plan = task.plan();
    let is_single = |example: &&Example| matches!(&example.evidence[..], [only] if ranges[&only.term].len() == 1);
    if !needs_formulas && examples.iter().all(is_single) {
        store.wanted = Wanted::Likelihoods;
    }
    let (mut prover, mut nodes) = (Prover::new(&plan, store), Vec::new());
    for root in &roots {
        nodes
            .push(prover.prove(root.predicate)?.first().map_or(NodeId::FALSE, |answer| answer.tag));
    }
    let observations = |example: &&Example| {
        let statements = example.evidence.iter();
        let places = statements.flat_map(|s| ranges[&s.term].clone().map(|root| (root, s.span)));
        let observation = |(root, span): (usize, Span)| {
            let Root { goal, role, .. } = roots[root];
            let (node, holds) = (nodes[root], role == Role::Evidence(true));
            Observation {
                node,
                is_sum_of_products: prover.is_sum_of_products(node),
                goal,
                holds,
                span,
            }
        };
        places.map(observation).collect()
    };
    let observations = examples.iter().map(observations).collect();
    let problem = prover.finish(Vec::new(), Vec::new());
    store.wanted = Wanted::Worlds;
    Ok((problem, observations))
}
