//! The goals that a proof search works on: the graph below one node, with negation pushed down to
//! the choices and every conjunction made binary.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::components::{self, Lists};
use crate::exact::Refusal;
use crate::exact::discrete::needs_constant_weights;
use crate::ground::{ChoiceId, Graph, Node, NodeId};
use crate::work::Work;

/// How a goal is reached.
#[derive(Clone, Debug)]
pub enum GoalRule {
    /// Without any condition.
    Given,
    /// By an outcome, whose cost is its negative log probability.
    Outcome { choice: ChoiceId, outcome: u32, cost: f64 },
    /// By both of two goals.
    Both([usize; 2]),
    /// By any of some goals.
    Any(SmallVec<[usize; 2]>),
}

impl GoalRule {
    /// The goals that it reads.
    pub fn premises(&self) -> &[usize] {
        match self {
            GoalRule::Given | GoalRule::Outcome { .. } => &[],
            GoalRule::Both(premises) => premises,
            GoalRule::Any(premises) => premises,
        }
    }
}

/// A node and the truth value that is to be shown for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub node: NodeId,
    pub holds: bool,
    /// For a false node on a cycle: no derivation passes at most this many of the cycle's
    /// disjunctions. It starts at their number, which no shortest derivation exceeds.
    fuel: u32,
}

/// A negation-free graph whose first goal is the one to prove.
#[derive(Default)]
pub struct Goals {
    /// By goal.
    pub rules: Vec<GoalRule>,
    /// What each goal shows, unless it is only a step within a node.
    pub claims: Vec<Option<Claim>>,
    /// The goals that read each goal.
    pub readers: Lists,
}

impl Goals {
    /// The goals of proving a node, under the given probability of each outcome.
    pub fn new(
        graph: &Graph,
        node: NodeId,
        weight: &dyn Fn(ChoiceId, u32) -> Option<f64>,
        work: &mut Work,
    ) -> Result<Goals, Refusal> {
        let mut unfolding = Unfolding {
            graph,
            weight,
            cycles: find_cycles(graph, node),
            goals: Goals::default(),
            by_claim: FxHashMap::default(),
            by_outcome: FxHashMap::default(),
            undefined: Vec::new(),
        };
        unfolding.goal(node, true, None);
        while let Some((goal, claim)) = unfolding.undefined.pop() {
            let rule = unfolding.rule(claim)?;
            work.charge(4 + rule.premises().len() as u64)?;
            work.hold(4 * unfolding.goals.rules.len())?;
            unfolding.goals.rules[goal] = rule;
        }
        let mut goals = unfolding.goals;
        let edges = goals.rules.iter().enumerate();
        let edges = edges.flat_map(|(goal, rule)| rule.premises().iter().map(move |&p| (p, goal)));
        goals.readers = Lists::grouped(goals.rules.len(), edges);
        Ok(goals)
    }
}

/// For each node on a cycle below a root, that cycle's index and number of disjunctions.
fn find_cycles(graph: &Graph, root: NodeId) -> FxHashMap<NodeId, (usize, u32)> {
    let mut nodes = vec![root];
    let mut indexes = FxHashMap::from_iter([(root, 0)]);
    let mut visited = 0;
    while let Some(&node) = nodes.get(visited) {
        visited += 1;
        for &child in graph[node].children() {
            indexes.entry(child).or_insert_with(|| {
                nodes.push(child);
                nodes.len() - 1
            });
        }
    }
    let children = |index: usize| graph[nodes[index]].children().iter().map(|child| indexes[child]);
    let mut cycles = FxHashMap::default();
    for (cycle, members) in components::strong(nodes.len(), [0], children).iter().enumerate() {
        if members.len() > 1 || children(members[0] as usize).any(|c| c == members[0] as usize) {
            let members = members.iter().map(|&member| nodes[member as usize]);
            let size = members.clone().filter(|&node| matches!(graph[node], Node::Or(_))).count();
            cycles.extend(members.map(|node| (node, (cycle, size as u32))));
        }
    }
    cycles
}

struct Unfolding<'a> {
    graph: &'a Graph,
    weight: &'a dyn Fn(ChoiceId, u32) -> Option<f64>,
    cycles: FxHashMap<NodeId, (usize, u32)>,
    goals: Goals,
    by_claim: FxHashMap<Claim, usize>,
    by_outcome: FxHashMap<(ChoiceId, u32), usize>,
    undefined: Vec<(usize, Claim)>,
}

impl Unfolding<'_> {
    fn add(&mut self, rule: GoalRule, claim: Option<Claim>) -> usize {
        self.goals.rules.push(rule);
        self.goals.claims.push(claim);
        self.goals.rules.len() - 1
    }

    /// The goal for a node, read from within a cycle that has some fuel left or from outside.
    fn goal(&mut self, node: NodeId, holds: bool, within: Option<(usize, u32)>) -> usize {
        let fuel = match (self.cycles.get(&node).filter(|_| !holds), within) {
            (Some(&(own, _)), Some((cycle, left))) if own == cycle => left,
            (Some(&(_, size)), _) => size,
            (None, _) => 0,
        };
        let claim = Claim { node, holds, fuel };
        if let Some(&goal) = self.by_claim.get(&claim) {
            return goal;
        }
        let goal = self.add(GoalRule::Given, Some(claim));
        self.by_claim.insert(claim, goal);
        self.undefined.push((goal, claim));
        goal
    }

    fn rule(&mut self, Claim { node, holds, fuel }: Claim) -> Result<GoalRule, Refusal> {
        let graph = self.graph;
        let (children, is_or) = match &graph[node] {
            Node::And(children) => (children, false),
            Node::Or(children) => (children, true),
            &Node::Not(child) => {
                return Ok(GoalRule::Any([self.goal(child, !holds, None)][..].into()));
            }
            &Node::Outcome(choice, outcome) => {
                let count = graph.choices[choice.index()].outcomes.len() as u32;
                let candidates = if holds { outcome..outcome + 1 } else { 0..count };
                let outcomes = candidates.filter(|&other| holds || other != outcome);
                let goals = outcomes.map(|outcome| self.outcome(choice, outcome));
                return goals.collect::<Result<_, _>>().map(GoalRule::Any);
            }
            Node::Comparison(id) => {
                return Err(needs_constant_weights(graph.comparisons[id.index()].span));
            }
        };
        let within = match self.cycles.get(&node).filter(|_| !holds) {
            Some(_) if is_or && fuel == 0 => return Ok(GoalRule::Given),
            Some(&(cycle, _)) => Some((cycle, fuel - u32::from(is_or))),
            None => None,
        };
        let premises: SmallVec<[usize; 2]> =
            children.iter().map(|&child| self.goal(child, holds, within)).collect();
        Ok(match premises[..] {
            _ if is_or == holds || premises.len() == 1 => GoalRule::Any(premises),
            [first, ref middle @ .., last] => {
                let join = |left, &right| self.add(GoalRule::Both([left, right]), None);
                GoalRule::Both([middle.iter().fold(first, join), last])
            }
            _ => GoalRule::Given,
        })
    }

    fn outcome(&mut self, choice: ChoiceId, outcome: u32) -> Result<usize, Refusal> {
        if let Some(&goal) = self.by_outcome.get(&(choice, outcome)) {
            return Ok(goal);
        }
        let rule = match (self.weight)(choice, outcome) {
            None => return Err(needs_constant_weights(self.graph.choices[choice.index()].span)),
            Some(0.0) => GoalRule::Any(SmallVec::new()),
            Some(1.0..) => GoalRule::Given,
            Some(weight) => GoalRule::Outcome { choice, outcome, cost: -libm::log(weight) },
        };
        let goal = self.add(rule, None);
        self.by_outcome.insert((choice, outcome), goal);
        Ok(goal)
    }
}
