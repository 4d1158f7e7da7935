//! Lists the paths through a small part of a diagram with its choices decided first.
//!
//! A diagram may test the comparisons of all branches of a mixture before the choice that selects
//! one. Its paths would then tie together variables of which each world reads only one.

use rustc_hash::FxHashMap;

use crate::exact::{Decision, DecisionId, Diagram};
use crate::ground::{ChoiceId, ComparisonId};

/// A segment is listed only if its choices have at most so many joint outcomes, and it has at most so
/// many paths. Chosen by hand: eight coins fit.
const MOST_ASSIGNMENTS: usize = 256;
const MOST_PATHS: usize = 128;

/// One step of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Branch {
    Outcome(ChoiceId, u32),
    Truth(ComparisonId, bool),
}

/// The branches of a reordered decision. The first two in [`Segment::nodes`] are the constants.
type Branches = Vec<(Branch, usize)>;

const FAILS: usize = 0;
const ARRIVES: usize = 1;

pub struct Segment<'a> {
    diagram: &'a Diagram,
    /// Its decisions, each before its children.
    members: Vec<DecisionId>,
    end: DecisionId,
    nodes: Vec<Branches>,
    known: FxHashMap<Branches, usize>,
}

impl<'a> Segment<'a> {
    pub fn new(diagram: &'a Diagram, members: Vec<DecisionId>, end: DecisionId) -> Segment<'a> {
        Segment { diagram, members, end, nodes: vec![Vec::new(); 2], known: FxHashMap::default() }
    }

    /// The paths from the first member to the end; none if there are many.
    pub fn paths(mut self) -> Option<Vec<Vec<Branch>>> {
        let arity = |member: &DecisionId| match &self.diagram.decisions[member.index()] {
            Decision::Choice { choice, children } => Some((*choice, children.len())),
            _ => None,
        };
        let mut choices: Vec<(ChoiceId, usize)> = self.members.iter().filter_map(arity).collect();
        // A choice is grounded after those that guard it, so this puts the guards first.
        choices.sort_unstable();
        choices.dedup();
        let assignments = choices.iter().fold(1_usize, |all, choice| all.saturating_mul(choice.1));
        if assignments > MOST_ASSIGNMENTS {
            return None;
        }
        let mut pending = vec![(self.decide(&choices, &mut Vec::new()), Vec::new())];
        let mut paths = Vec::new();
        while let Some((node, path)) = pending.pop() {
            let longer = |&(step, child): &(Branch, usize)| (child, [&path[..], &[step]].concat());
            pending.extend(self.nodes[node].iter().map(longer));
            paths.extend((node == ARRIVES).then_some(path));
            if paths.len() > MOST_PATHS.min(4 * self.members.len().max(assignments)) {
                return None;
            }
        }
        Some(paths)
    }

    fn decide(&mut self, open: &[(ChoiceId, usize)], made: &mut Vec<(ChoiceId, usize)>) -> usize {
        let [(choice, arity), rest @ ..] = open else { return self.restrict(made) };
        let branch = |outcome: usize| {
            made.push((*choice, outcome));
            let child = self.decide(rest, made);
            made.pop();
            (Branch::Outcome(*choice, outcome as u32), child)
        };
        let branches = (0..*arity).map(branch).collect();
        self.node(branches)
    }

    /// What is left of the segment when all its choices are made.
    fn restrict(&mut self, made: &[(ChoiceId, usize)]) -> usize {
        let mut images = FxHashMap::from_iter([(DecisionId::FALSE, FAILS), (self.end, ARRIVES)]);
        for at in (0..self.members.len()).rev() {
            let image = match self.diagram.decisions[self.members[at].index()] {
                Decision::Choice { choice, ref children } => {
                    let outcome =
                        made.iter().find(|made| made.0 == choice).map_or(0, |made| made.1);
                    images[&children[outcome]]
                }
                Decision::Comparison { comparison, holds, fails } => self.node(vec![
                    (Branch::Truth(comparison, false), images[&fails]),
                    (Branch::Truth(comparison, true), images[&holds]),
                ]),
                Decision::False | Decision::True => continue,
            };
            images.insert(self.members[at], image);
        }
        images[&self.members[0]]
    }

    fn node(&mut self, branches: Branches) -> usize {
        if branches.iter().all(|&(_, child)| child == branches[0].1) {
            return branches[0].1;
        }
        *self.known.entry(branches).or_insert_with_key(|branches| {
            self.nodes.push(branches.clone());
            self.nodes.len() - 1
        })
    }
}
