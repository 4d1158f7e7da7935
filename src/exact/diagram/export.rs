//! Decision diagrams as flat lists, in the terms of the ground graph.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::{OrderPortfolio, Schedule};
use crate::exact::formula::{Formula, GateKind, RandomSource, SourceOrigin};
use crate::ground::{ChoiceId, ComparisonId, Graph, NodeId};
use crate::id::index_type;
use crate::work::{Cutoff, Work};

index_type! {
    /// A [`Decision`].
    pub struct DecisionId;
}

impl DecisionId {
    /// The id of [`Decision::False`].
    pub const FALSE: DecisionId = DecisionId::new(0);
    /// The id of [`Decision::True`].
    pub const TRUE: DecisionId = DecisionId::new(1);
}

/// A node of a [`Diagram`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// The root does not hold.
    False,
    /// The root holds.
    True,
    /// A branch on each outcome of a choice. One of constant weight zero leads to `False`.
    Choice { choice: ChoiceId, children: Vec<DecisionId> },
    /// A branch on a comparison, which is taken to be independent of all others.
    Comparison { comparison: ComparisonId, holds: DecisionId, fails: DecisionId },
}

/// A reduced diagram whose paths all meet choices and comparisons in one order.
#[derive(Clone, Debug)]
pub struct Diagram {
    /// By [`DecisionId`]. Children come before their parents.
    pub decisions: Vec<Decision>,
    /// The decisions at which the compiled functions start.
    pub roots: Vec<DecisionId>,
}

impl Diagram {
    /// One diagram with a root for each conjunction of nodes.
    pub fn compile(
        graph: &Graph,
        conjunctions: &[Vec<NodeId>],
        work: &mut Work,
    ) -> Result<Diagram, Cutoff> {
        let (mut formula, sources) = Formula::of_graph(graph, [], &conjunctions.concat(), work)?;
        let mut literals = std::mem::take(&mut formula.queries).into_iter();
        for conjunction in conjunctions {
            let root = formula.add(GateKind::And, literals.by_ref().take(conjunction.len()));
            formula.queries.push(root);
        }
        let schedule = Schedule::new(&formula, sources.len());
        let portfolio = OrderPortfolio::new(&formula, &schedule, &RandomSource::arities(&sources));
        let builder = portfolio.finish(work)?;
        let mut decisions = vec![Decision::False, Decision::True];
        let constants = [DecisionId::FALSE, DecisionId::TRUE];
        let mut roots = builder.fold(constants, work, |source, ranges| {
            let by_value = ranges.iter().flat_map(|(range, child)| range.clone().map(|_| *child));
            decisions.push(Decision::new(graph, &sources[source as usize], by_value));
            DecisionId::new(decisions.len() - 1)
        })?;
        // The builder's first root is the evidence, of which there is none.
        roots.remove(0);
        Ok(Diagram { decisions, roots })
    }

    /// By decision, its place in the order of tests. The constants come last.
    pub fn levels(&self) -> Vec<usize> {
        let (mut precedes, mut known) = (DiGraph::<(), ()>::new(), FxHashMap::default());
        let mut tests: Vec<Option<NodeIndex>> = Vec::new();
        for decision in &self.decisions {
            let (key, children) = match decision {
                Decision::False | Decision::True => (None, &[][..]),
                Decision::Choice { choice, children } => (Some(Ok(choice)), &children[..]),
                Decision::Comparison { comparison, holds, fails } => {
                    (Some(Err(comparison)), &[*fails, *holds][..])
                }
            };
            let test = key.map(|key| *known.entry(key).or_insert_with(|| precedes.add_node(())));
            for child in children {
                if let Some((upper, lower)) = test.zip(tests[child.index()]) {
                    precedes.add_edge(upper, lower, ());
                }
            }
            tests.push(test);
        }
        let mut places = vec![0; precedes.node_count()];
        let order = toposort(&precedes, None).expect("all paths meet the tests in one order");
        order.into_iter().enumerate().for_each(|(place, test)| places[test.index()] = place);
        tests.into_iter().map(|test| test.map_or(usize::MAX, |test| places[test.index()])).collect()
    }
}

impl Decision {
    fn new(
        graph: &Graph,
        source: &RandomSource,
        by_value: impl Iterator<Item = DecisionId>,
    ) -> Decision {
        let by_outcome = |count: usize| {
            let mut children = vec![DecisionId::FALSE; count];
            for (&outcome, child) in source.outcomes.iter().zip(by_value) {
                children[outcome as usize] = child;
            }
            children
        };
        match source.origin {
            SourceOrigin::Choice(choice) => {
                let children = by_outcome(graph.choices[choice.index()].outcomes.len());
                Decision::Choice { choice, children }
            }
            SourceOrigin::Comparison(comparison) => {
                let children = by_outcome(2);
                Decision::Comparison { comparison, holds: children[0], fails: children[1] }
            }
        }
    }
}
