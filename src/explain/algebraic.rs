//! Algebraic model counting: the sum over worlds of the product of their outcomes' labels, in any
//! commutative semiring (Kimmig, Van den Broeck and De Raedt 2011, "An algebraic Prolog").
//!
//! A path through a diagram skips the choices that do not matter on it. Probabilities can ignore
//! those, but other labels need not sum to one, so each skipped choice contributes that sum.

use std::collections::BTreeMap;

use super::Captions;
use crate::diagnostic::{Diagnostic, Span};
use crate::exact::{self, Decision, Diagram, Refusal, SolverOptions};
use crate::ground::{ChoiceId, Graph, Grounding, Node, NodeId};
use crate::numeric::Semiring;
use crate::report::{Evaluation, Event};

/// The label of each outcome of each choice; none for an outcome of probability zero.
type Labels<S> = BTreeMap<ChoiceId, Vec<Option<S>>>;

/// The value of the evidence, and of each answer together with the evidence.
pub fn evaluate<S: Semiring>(
    ground: &Grounding,
    captions: &mut Captions<'_>,
    mut label: impl FnMut(&Event) -> S,
    options: &SolverOptions,
) -> Result<Evaluation<S>, Refusal> {
    let (problem, work) = (&ground.problem, &mut options.work());
    let queries: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
    let mut labels = Labels::new();
    for id in choices_below(&problem.graph, [&queries[..], &problem.evidence].concat())? {
        let choice = &problem.graph.choices[id.index()];
        for outcome in 0..choice.outcomes.len() as u32 {
            let event = captions.event(id, outcome).ok_or_else(|| continuous(choice.span))?;
            labels.entry(id).or_default().push((event.probability > 0.0).then(|| label(&event)));
        }
    }
    exact::check_faults(problem, work)?;
    let possible = exact::satisfiable(&problem.graph, &queries, work)?;
    let shown = Grounding::shown(&ground.rows, |index| possible[index]);
    let with_evidence = |&index: &usize| [&problem.evidence[..], &[queries[index]]].concat();
    let mut conjunctions: Vec<Vec<NodeId>> = shown.iter().map(with_evidence).collect();
    conjunctions.push(problem.evidence.clone());
    let mut values = count(&Diagram::compile(&problem.graph, &conjunctions, work)?, &labels);
    let evidence = values.pop().unwrap_or_else(S::one);
    let texts = shown.iter().map(|&index| ground.rows[index].shape.text.clone());
    Ok(Evaluation { results: texts.zip(values).collect(), evidence })
}

fn continuous(span: Span) -> Refusal {
    let message = "a continuous variable has no list of outcomes to label";
    Refusal::Unsupported(Diagnostic::error(message).at(span))
}

fn choices_below(graph: &Graph, roots: Vec<NodeId>) -> Result<Vec<ChoiceId>, Refusal> {
    let mut choices = Vec::new();
    for node in exact::nodes_below(graph, roots) {
        match *node {
            Node::Comparison(id) => return Err(continuous(graph.comparisons[id.index()].span)),
            Node::Outcome(choice, _) => choices.push(choice),
            _ => {}
        }
    }
    choices.sort_unstable();
    choices.dedup();
    Ok(choices)
}

fn count<S: Semiring>(diagram: &Diagram, labels: &Labels<S>) -> Vec<S> {
    let order = order_of_choices(diagram, labels);
    let levels: BTreeMap<ChoiceId, usize> = order.iter().copied().zip(0..).collect();
    let sum = |choice| labels[choice].iter().flatten().fold(S::zero(), |sum, x| sum.plus(x));
    let skipped = Products::new(order.iter().map(sum).collect());
    // For each decision: its level, and its value over the choices from that level down.
    let mut values: Vec<(usize, S)> = Vec::new();
    let seen_from = |level, (own, value): &(usize, S)| skipped.of(level..*own).times(value);
    for decision in &diagram.decisions {
        values.push(match decision {
            Decision::False => (order.len(), S::zero()),
            Decision::True => (order.len(), S::one()),
            Decision::Choice { choice, children } => {
                let terms = labels[choice].iter().zip(children).filter_map(|(label, child)| {
                    let label = label.as_ref()?;
                    Some(label.times(&seen_from(levels[choice] + 1, &values[child.index()])))
                });
                (levels[choice], terms.fold(S::zero(), |sum, term| sum.plus(&term)))
            }
            Decision::Comparison { .. } => unreachable!("the leaves were checked"),
        });
    }
    diagram.roots.iter().map(|root| seen_from(0, &values[root.index()])).collect()
}

/// The choices in an order that every path follows.
fn order_of_choices<S>(diagram: &Diagram, labels: &Labels<S>) -> Vec<ChoiceId> {
    let level_of = |(decision, level): (&Decision, usize)| match decision {
        Decision::Choice { choice, .. } => Some((*choice, level)),
        _ => None,
    };
    let levels: BTreeMap<_, _> =
        diagram.decisions.iter().zip(diagram.levels()).filter_map(level_of).collect();
    let mut order: Vec<ChoiceId> = labels.keys().copied().collect();
    order.sort_by_key(|choice| levels.get(choice));
    order
}

/// Products of ranges without division: a segment tree in an array, with the factors as its leaves.
struct Products<S>(Vec<S>);

impl<S: Semiring> Products<S> {
    fn new(factors: Vec<S>) -> Products<S> {
        let count = factors.len();
        let mut tree = [vec![S::one(); count], factors].concat();
        for index in (1..count).rev() {
            tree[index] = tree[2 * index].times(&tree[2 * index + 1]);
        }
        Products(tree)
    }

    fn of(&self, range: std::ops::Range<usize>) -> S {
        let (mut low, mut high) = (range.start + self.0.len() / 2, range.end + self.0.len() / 2);
        let mut product = S::one();
        while low < high {
            if low % 2 == 1 {
                product = product.times(&self.0[low]);
            }
            if high % 2 == 1 {
                product = product.times(&self.0[high - 1]);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        product
    }
}
