//! The part of a ground graph that a problem's answers depend on.

use crate::algebra::ExpressionId;
use crate::diagnostic::Span;
use crate::exact::roots;
use crate::ground::{ChoiceId, Comparison, Node, NodeId, Problem};

/// What a problem's queries, evidence and faults depend on.
pub struct Relevant {
    pub nodes: Vec<NodeId>,
    pub choices: Vec<ChoiceId>,
    /// By id, for each relevant expression a place where it is used.
    pub expressions: Vec<Option<Span>>,
}

impl Relevant {
    pub fn new(problem: &Problem) -> Relevant {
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
            for operand in graph.operands(ExpressionId::new(index)) {
                expressions[operand.index()] = Some(span);
            }
        }
        Relevant { nodes, choices, expressions }
    }

    /// The expressions that serve as weights or as the values of answers.
    pub fn read_directly<'a>(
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
