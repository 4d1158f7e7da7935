//! Decides whether a node holds in any world, while the graph is still being built.
//!
//! Each node becomes an ordered binary decision diagram (Bryant, 1986). The latest choice is tested
//! first, so one more step of a chain adds only a few branches. Comparisons count as free choices, and
//! once the budget is spent every node counts as possible. Both can only make the answer "yes".

use rustc_hash::FxHashMap;

use crate::components;
use crate::ground::{ChoiceId, Graph, Node, NodeId};

/// The conditionals that one grounding may compute: about 100 MB of tables. Set by judgement.
const BUDGET: usize = 1 << 21;
/// The depth of a diagram bounds that of the stack. Set by judgement.
const MOST_TESTS: u32 = 100_000;

/// An index into [`Possibility::branches`], after the two constants.
type TestDiagram = u32;
const NEVER: TestDiagram = 0;
const ALWAYS: TestDiagram = 1;

#[derive(Default)]
pub(super) struct Possibility {
    /// A test from 1, and the formulas where it fails and where it holds.
    branches: Vec<(u32, TestDiagram, TestDiagram)>,
    ids: FxHashMap<(u32, TestDiagram, TestDiagram), TestDiagram>,
    conditionals: FxHashMap<[TestDiagram; 3], TestDiagram>,
    formulas: FxHashMap<NodeId, TestDiagram>,
    outcomes: FxHashMap<ChoiceId, Vec<TestDiagram>>,
    tests: u32,
}

impl Possibility {
    /// No node below this one may get further children.
    pub(super) fn admits(&mut self, graph: &Graph, node: NodeId) -> bool {
        node != NodeId::FALSE && self.translate(graph, node) != Some(NEVER)
    }

    fn is_spent(&self) -> bool {
        self.conditionals.len() > BUDGET || self.tests > MOST_TESTS
    }

    /// The nodes of a cycle start false, and grow to their least fixpoint.
    fn translate(&mut self, graph: &Graph, root: NodeId) -> Option<TestDiagram> {
        if self.is_spent() {
            return None;
        }
        let (mut nodes, mut places, mut next) = (vec![root], FxHashMap::from_iter([(root, 0)]), 0);
        while let Some(&node) = nodes.get(next) {
            for &child in
                graph[node].children().iter().filter(|child| !self.formulas.contains_key(child))
            {
                if *places.entry(child).or_insert(nodes.len()) == nodes.len() {
                    nodes.push(child);
                }
            }
            next += 1;
        }
        let children = |place: usize| {
            graph[nodes[place]].children().iter().filter_map(|child| places.get(child).copied())
        };
        for component in components::strong(nodes.len(), [0], children).iter() {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for node in component.iter().map(|&place| nodes[place as usize]) {
                    let formula = self.formula(graph, node)?;
                    has_grown |=
                        self.formulas.insert(node, formula) != Some(formula) && component.len() > 1;
                }
            }
        }
        self.formulas.get(&root).copied()
    }

    fn formula(&mut self, graph: &Graph, node: NodeId) -> Option<TestDiagram> {
        let known = |this: &Self, child| this.formulas.get(child).copied().unwrap_or(NEVER);
        match &graph[node] {
            Node::And(children) => children
                .iter()
                .try_fold(ALWAYS, |all, child| self.conditional([all, known(self, child), NEVER])),
            Node::Or(children) => children
                .iter()
                .try_fold(NEVER, |any, child| self.conditional([any, ALWAYS, known(self, child)])),
            Node::Not(child) => self.conditional([known(self, child), NEVER, ALWAYS]),
            &Node::Outcome(choice, outcome) => {
                if !self.outcomes.contains_key(&choice) {
                    let outcomes = self.partition(graph.choices[choice.index()].outcomes.len())?;
                    self.outcomes.insert(choice, outcomes);
                }
                Some(self.outcomes[&choice][outcome as usize])
            }
            Node::Comparison(_) => {
                self.formulas.get(&node).copied().or_else(|| Some(self.partition(2)?[0]))
            }
        }
    }

    /// This many formulas over new tests, of which exactly one holds.
    fn partition(&mut self, count: usize) -> Option<Vec<TestDiagram>> {
        let mut parts = vec![ALWAYS];
        while parts.len() < count {
            self.tests += 1;
            for index in 0..parts.len().min(count - parts.len()) {
                parts.push(self.branch(self.tests, NEVER, parts[index]));
                parts[index] = self.branch(self.tests, parts[index], NEVER);
            }
        }
        (!self.is_spent()).then_some(parts)
    }

    /// If the first formula holds then the second, and else the third.
    fn conditional(
        &mut self,
        parts @ [condition, then, otherwise]: [TestDiagram; 3],
    ) -> Option<TestDiagram> {
        match parts {
            [NEVER, ..] => return Some(otherwise),
            [_, ALWAYS, NEVER] => return Some(condition),
            _ if condition == ALWAYS || then == otherwise => return Some(then),
            _ if self.is_spent() => return None,
            _ => {}
        }
        if let Some(&known) = self.conditionals.get(&parts) {
            return Some(known);
        }
        let tops = parts.map(|part| {
            part.checked_sub(2).map_or((0, part, part), |index| self.branches[index as usize])
        });
        let test = tops.iter().map(|top| top.0).max()?;
        let side = |holds: bool| {
            std::array::from_fn(|index| match tops[index] {
                (own, low, high) if own == test => {
                    if holds {
                        high
                    } else {
                        low
                    }
                }
                _ => parts[index],
            })
        };
        let (low, high) = (self.conditional(side(false))?, self.conditional(side(true))?);
        let formula = self.branch(test, low, high);
        self.conditionals.insert(parts, formula);
        Some(formula)
    }

    fn branch(&mut self, test: u32, low: TestDiagram, high: TestDiagram) -> TestDiagram {
        if low == high {
            return low;
        }
        *self.ids.entry((test, low, high)).or_insert_with(|| {
            self.branches.push((test, low, high));
            self.branches.len() as TestDiagram + 1
        })
    }
}
