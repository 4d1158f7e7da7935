//! Turns a decision diagram into a chain of factors.
//!
//! A finite variable between two layers says which node a world has reached. Where all worlds pass
//! one node there is none, so a conjunction of independent parts falls apart by itself, and a short
//! [`Segment`] between two such nodes becomes a single factor.

use std::rc::Rc;

use super::conditions::Conditions;
use super::elimination::{Factor, FactorList, Measure, Primitive, Product};
use super::model::ContinuousModel;
use super::segment::{Branch, Segment};
use crate::algebra::Var;
use crate::exact::{Decision, DecisionId, Diagram};
use crate::ground::{Graph, Node, NodeId};
use crate::work::{Cutoff, Work};

/// Units of work for one edge of a layer; a rough estimate.
const EDGE_COST: u64 = 12;
/// The most decisions in a segment. Chosen by hand.
const LONGEST_SEGMENT: usize = 96;

/// A literal that depends on at most so many nodes is local. Chosen by hand: a few clauses fit.
const LARGEST_LOCAL_LITERAL: usize = 64;

/// FactorList whose product, summed over the variables between them, is one where all literals hold.
///
/// Local literals that branch get diagrams of their own, so that a switch which all of them read
/// stays one variable. The others share a diagram, as the steps of a chain must.
pub fn factors_of(
    graph: &Graph,
    conditions: &Conditions,
    literals: &[NodeId],
    model: &mut ContinuousModel,
    work: &mut Work,
) -> Result<FactorList, Cutoff> {
    let (apart, together): (Vec<NodeId>, Vec<NodeId>) =
        literals.iter().partition(|&&literal| branches_locally(graph, literal));
    let mut factors = FactorList::new();
    for event in apart.chunks(1).chain(Some(&together[..]).filter(|rest| !rest.is_empty())) {
        let diagram = Diagram::compile(graph, &[event.to_vec()], work)?;
        let layers = Layers { graph, conditions, levels: diagram.levels(), diagram };
        factors.extend(layers.factors(model, work)?);
    }
    Ok(factors)
}

fn branches_locally(graph: &Graph, literal: NodeId) -> bool {
    let (mut cone, mut visited, mut branches) = (vec![literal], 0, false);
    while let Some(&node) = cone.get(visited) {
        let children = graph[node].children();
        if cone.len() + children.len() > LARGEST_LOCAL_LITERAL {
            return false;
        }
        branches |= children.len() > 1 && matches!(graph[node], Node::Or(_));
        for child in children {
            if !cone.contains(child) {
                cone.push(*child);
            }
        }
        visited += 1;
    }
    branches
}

/// The diagram of one event.
struct Layers<'a> {
    graph: &'a Graph,
    conditions: &'a Conditions,
    diagram: Diagram,
    /// By decision, its place in the order of tests. The constants come last.
    levels: Vec<usize>,
}

/// The branches of a decision that do not lead to false.
fn branches(decision: &Decision) -> Vec<(Branch, DecisionId)> {
    let mut all = match *decision {
        Decision::False | Decision::True => Vec::new(),
        Decision::Choice { choice, ref children } => {
            let step = |(outcome, &child)| (Branch::Outcome(choice, outcome as u32), child);
            children.iter().enumerate().map(step).collect()
        }
        Decision::Comparison { comparison, holds, fails } => {
            vec![
                (Branch::Truth(comparison, false), fails),
                (Branch::Truth(comparison, true), holds),
            ]
        }
    };
    all.retain(|&(_, child)| child != DecisionId::FALSE);
    all
}

/// An edge from a place in one frontier to a node of the next. It has no step if it skips a level.
type LayerEdge = (usize, Option<Branch>, DecisionId);

fn targets(edges: &[LayerEdge]) -> Vec<DecisionId> {
    let mut targets: Vec<DecisionId> = edges.iter().map(|&(_, _, to)| to).collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

impl Layers<'_> {
    fn factors(&self, model: &mut ContinuousModel, work: &mut Work) -> Result<FactorList, Cutoff> {
        let (mut frontier, mut state) = (vec![self.diagram.roots[0]], None::<Var>);
        if frontier == [DecisionId::FALSE] {
            return Ok(vec![Rc::new(Product::from(Measure::ZERO).into())]);
        }
        let mut factors = FactorList::new();
        while frontier != [DecisionId::TRUE] {
            let products = match self.segment_from(&frontier) {
                Some((paths, end)) => {
                    frontier = vec![end];
                    paths.into_iter().map(|path| self.product(path, model)).collect()
                }
                None => self.layer(&mut frontier, &mut state, model),
            };
            work.charge(EDGE_COST * products.len() as u64)?;
            factors.push(Rc::new(Factor::sum(products)));
        }
        Ok(factors)
    }

    fn edges(&self, frontier: &[DecisionId]) -> Vec<LayerEdge> {
        let level = frontier.iter().map(|node| self.levels[node.index()]).min();
        let mut edges = Vec::new();
        for (place, &node) in frontier.iter().enumerate() {
            if Some(self.levels[node.index()]) == level {
                let live = branches(&self.diagram.decisions[node.index()]);
                edges.extend(live.into_iter().map(|(step, to)| (place, Some(step), to)));
            } else {
                edges.push((place, None, node));
            }
        }
        edges
    }

    /// The paths from a lone node to the next node that all worlds pass, if they are few.
    fn segment_from(&self, frontier: &[DecisionId]) -> Option<(Vec<Vec<Branch>>, DecisionId)> {
        let &[start] = frontier else { return None };
        let (mut frontier, mut members) = (vec![start], Vec::new());
        while members.len() < LONGEST_SEGMENT {
            let edges = self.edges(&frontier);
            members
                .extend(edges.iter().filter_map(|&(from, step, _)| step.map(|_| frontier[from])));
            members.dedup();
            frontier = targets(&edges);
            if let [end] = frontier[..] {
                return Some((Segment::new(&self.diagram, members, end).paths()?, end));
            }
        }
        None
    }

    /// Advances the frontier by one level.
    fn layer(
        &self,
        frontier: &mut Vec<DecisionId>,
        state: &mut Option<Var>,
        model: &mut ContinuousModel,
    ) -> Vec<Product> {
        let (edges, before) = (self.edges(frontier), *state);
        let next = targets(&edges);
        // While no paths part or join, the old variable still says where a world is.
        let runs_on = edges.len() == frontier.len() && next.len() == frontier.len();
        if runs_on {
            *frontier = edges.iter().map(|&(_, _, to)| to).collect();
        } else {
            *state = (next.len() > 1).then(|| model.variables.add_finite(next.len()));
            *frontier = next;
        }
        let product = |(from, step, to): LayerEdge| {
            let mut product = self.product(step, model);
            product.primitives.extend(before.map(|var| Primitive::Is(var, from as u32)));
            if let Some(var) = state.filter(|_| !runs_on) {
                product
                    .push(Primitive::Is(var, frontier.partition_point(|&node| node < to) as u32));
            }
            product
        };
        edges.into_iter().map(product).collect()
    }

    fn product(
        &self,
        steps: impl IntoIterator<Item = Branch>,
        model: &mut ContinuousModel,
    ) -> Product {
        Product::of(steps.into_iter().map(|step| match step {
            Branch::Outcome(choice, outcome) => {
                Primitive::Is(model.choice(self.graph, choice), outcome)
            }
            Branch::Truth(comparison, holds) => {
                self.conditions.meaning(comparison).indicator(holds)
            }
        }))
    }
}
