//! Turns a decision diagram into a chain of factors, one for each choice or comparison it tests.
//!
//! A finite variable between two layers says which node a world has reached. Where all worlds pass
//! one node there is none, so a conjunction of independent parts falls apart by itself.

use std::rc::Rc;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::algebra::Var;
use super::conditions::Conditions;
use super::integrate::{Atom, Factor, Factors, Product, Weight};
use super::model::Model;
use crate::exact::{Decision, DecisionId, Diagram, Halt, Work};
use crate::ground::{Graph, NodeId};

/// Units of work for one edge of a layer.
const EDGE_COST: u64 = 12;

pub struct Layers<'a> {
    graph: &'a Graph,
    conditions: &'a Conditions,
    diagram: Diagram,
    /// By decision, its place in the order of tests. The constants come last.
    levels: Vec<usize>,
}

fn children(decision: &Decision) -> Vec<DecisionId> {
    match decision {
        Decision::False | Decision::True => Vec::new(),
        Decision::Choice { children, .. } => children.clone(),
        Decision::Comparison { holds, fails, .. } => vec![*fails, *holds],
    }
}

impl<'a> Layers<'a> {
    /// Compiles each conjunction of nodes, all in one order.
    pub fn compile(
        graph: &'a Graph,
        conditions: &'a Conditions,
        conjunctions: &[Vec<NodeId>],
        work: &mut Work,
    ) -> Result<Layers<'a>, Halt> {
        let diagram = Diagram::compile(graph, conjunctions, work)?;
        let test = |decision: &Decision| match decision {
            Decision::False | Decision::True => None,
            Decision::Choice { choice, .. } => Some(choice.index()),
            Decision::Comparison { comparison, .. } => {
                Some(graph.choices.len() + comparison.index())
            }
        };
        let mut precedes = DiGraph::<(), ()>::new();
        (0..graph.choices.len() + graph.comparisons.len()).for_each(|_| _ = precedes.add_node(()));
        for decision in &diagram.decisions {
            for child in children(decision) {
                if let Some((upper, lower)) =
                    test(decision).zip(test(&diagram.decisions[child.index()]))
                {
                    precedes.add_edge(NodeIndex::new(upper), NodeIndex::new(lower), ());
                }
            }
        }
        let mut places = vec![0; precedes.node_count()];
        let order = toposort(&precedes, None).expect("all paths meet the tests in one order");
        order.into_iter().enumerate().for_each(|(place, test)| places[test.index()] = place);
        let level = |decision| test(decision).map_or(usize::MAX, |test| places[test]);
        let levels = diagram.decisions.iter().map(level).collect();
        Ok(Layers { graph, conditions, diagram, levels })
    }

    /// Factors whose product, summed over the variables between them, is one where the conjunction
    /// with this index holds.
    pub fn factors(
        &self,
        root: usize,
        model: &mut Model,
        work: &mut Work,
    ) -> Result<Factors, Halt> {
        let (mut frontier, mut state) = (vec![self.diagram.roots[root]], None::<Var>);
        if frontier == [DecisionId::FALSE] {
            return Ok(vec![Rc::new(Product::from(Weight::ZERO).into())]);
        }
        let mut factors = Factors::new();
        while frontier != [DecisionId::TRUE] {
            let level = frontier.iter().map(|node| self.levels[node.index()]).min();
            let mut edges: Vec<(Product, DecisionId)> = Vec::new();
            for (place, &node) in frontier.iter().enumerate() {
                let start = Product::of(state.map(|var| Atom::Is(var, place as u32)));
                if Some(self.levels[node.index()]) == level {
                    edges.extend(
                        self.branches(node, model).map(|(to, test)| (start.times(&test), to)),
                    );
                } else {
                    edges.push((start, node));
                }
            }
            work.charge(EDGE_COST * edges.len() as u64)?;
            frontier = edges.iter().map(|&(_, to)| to).collect();
            frontier.sort_unstable();
            frontier.dedup();
            state = (frontier.len() > 1).then(|| model.variables.add_finite(frontier.len()));
            let arrive = |(edge, to): (Product, DecisionId)| match state {
                Some(var) => edge.with(Atom::Is(var, frontier.partition_point(|&n| n < to) as u32)),
                None => edge,
            };
            factors.push(Rc::new(Factor::sum(edges.into_iter().map(arrive).collect())));
        }
        Ok(factors)
    }

    /// The children of a decision other than false, each with the function that selects it.
    fn branches(
        &self,
        node: DecisionId,
        model: &mut Model,
    ) -> impl Iterator<Item = (DecisionId, Product)> {
        let decision = &self.diagram.decisions[node.index()];
        let live = children(decision).into_iter().enumerate();
        live.filter(|&(_, child)| child != DecisionId::FALSE).map(move |(index, child)| {
            let test = match *decision {
                Decision::Choice { choice, .. } => {
                    Product::of([Atom::Is(model.choice(self.graph, choice), index as u32)])
                }
                Decision::Comparison { comparison, .. } => {
                    self.conditions.meaning(comparison).indicator(index == 1)
                }
                Decision::False | Decision::True => Weight::ONE.into(),
            };
            (child, test)
        })
    }
}
