//! Decides which choices are summed out, and sums them.
//!
//! Every choice is summed if that is cheap. Where it is not, only those that one literal reads are, and
//! failing that none. The others become part of the sampler's state.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::diagram::{DiagramBuilder, FreeDiagram};
use super::logic::Logic;
use super::lowering::{NoisyTape, TapeLowering};
use super::splits::{Split, Splitter};
use super::usage::{ReachedBy, Usage};
use crate::ground::{ChoiceId, Node, NodeId};
use crate::posterior::obstacle::Obstacle;

/// The literals of a stratum, once all that can be summed is.
pub struct Summation {
    pub diagrams: Vec<FreeDiagram>,
    /// The literals that the sampler's state decides.
    pub constraints: Vec<NodeId>,
    /// The choices of the state.
    pub sampled: Vec<ChoiceId>,
}

impl Summation {
    /// `kept` are choices to sample in any case. Each sampled choice gets an input in `lowering`.
    pub fn new(
        logic: &mut Logic,
        lowering: &mut TapeLowering<'_>,
        out: &mut NoisyTape,
        usage: &Usage,
        kept: &[ChoiceId],
    ) -> Result<Summation, Obstacle> {
        let mut summation =
            Summation { diagrams: Vec::new(), constraints: Vec::new(), sampled: Vec::new() };
        let mut literals = lowering.roles.literals.clone();
        let tiers: [fn(ReachedBy) -> bool; 3] = [
            |by| matches!(by, ReachedBy::One(_) | ReachedBy::Several),
            |by| matches!(by, ReachedBy::One(_)),
            |_| false,
        ];
        let mut failure = None;
        for is_summed in tiers {
            let mut summed: Vec<bool> = usage.choices.iter().map(|&by| is_summed(by)).collect();
            kept.iter().for_each(|choice| summed[choice.index()] = false);
            for (node, _) in logic
                .nodes()
                .iter()
                .zip(logic.reach(literals.iter().copied()))
                .filter(|pair| pair.1)
            {
                if let Node::Outcome(choice, _) = *node
                    && !summed[choice.index()]
                    && lowering.choices[choice.index()].is_none()
                {
                    lowering.choices[choice.index()] = Some(out.tape.input());
                    summation.sampled.push(choice);
                }
            }
            let mut builder = DiagramBuilder::new(Splitter::new(logic, lowering, out, summed));
            summation
                .constraints
                .extend(literals.extract_if(.., |literal| !builder.splitter.is_open(*literal)));
            for group in independent_groups(&builder.splitter, &std::mem::take(&mut literals)) {
                match builder.build(&group) {
                    Ok(diagram) => summation.diagrams.push(diagram),
                    Err(obstacle) => (failure = Some(obstacle), literals.extend(group)).1,
                }
            }
            if literals.is_empty() {
                return Ok(summation);
            }
        }
        Err(failure.expect("a literal is left only if its diagram failed"))
    }
}

/// Groups of literals that share nothing that is summed, each in the order of its latest choice.
fn independent_groups(splitter: &Splitter<'_, '_>, literals: &[NodeId]) -> Vec<Vec<NodeId>> {
    let nodes = splitter.logic.nodes();
    let (mut sets, mut first_leaves) =
        (UnionFind::<usize>::new(nodes.len()), FxHashMap::<Split, usize>::default());
    let mut latest: Vec<Option<ChoiceId>> = vec![None; nodes.len()];
    let reached = splitter.logic.reach(literals.iter().copied());
    for index in
        (0..nodes.len()).filter(|&index| reached[index] && splitter.is_open(NodeId::new(index)))
    {
        if let Some(split) = splitter.split_of(&nodes[index]) {
            sets.union(index, *first_leaves.entry(split).or_insert(index));
            latest[index] = if let Split::Summed(choice) = split { Some(choice) } else { None };
        }
        for child in nodes[index].children().iter().filter(|&&child| splitter.is_open(child)) {
            sets.union(index, child.index());
            latest[index] = latest[index].max(latest[child.index()]);
        }
    }
    let (mut groups, mut places) = (Vec::<Vec<NodeId>>::new(), FxHashMap::default());
    for &literal in literals {
        let place = *places.entry(sets.find_mut(literal.index())).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(literal);
    }
    groups.iter_mut().for_each(|group| group.sort_by_key(|literal| latest[literal.index()]));
    groups
}
