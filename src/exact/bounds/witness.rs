//! Finds few sources whose values in one world are enough to make a literal true there.
//!
//! A true gate is supported by its cheapest proof, by Knuth's generalisation of Dijkstra's algorithm
//! (1977). A false one is supported by a cut: one false child of a conjunction, and all children of
//! a disjunction.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::components::Lists;
use crate::exact::formula::{Formula, GateKind, Lit};

/// The cost at which a false gate counts in a proof of its negation, whose cut is not known yet.
const NEGATION_COST: f64 = 1.0;

/// A formula, prepared for evaluation in many worlds.
pub struct Witnesses<'a> {
    formula: &'a Formula,
    components: Lists,
    /// The gates that read each gate within its own cycle, once for each edge.
    readers: Lists,
    homes: Vec<usize>,
    /// By gate: the cost of its proof in the present world, if it holds there.
    costs: Vec<Option<f64>>,
    /// By disjunction that holds: the child that proves it.
    reasons: Vec<Lit>,
    /// By conjunction on a cycle: how many of its children are not proved yet.
    missing: Vec<u32>,
}

impl<'a> Witnesses<'a> {
    pub fn new(formula: &'a Formula) -> Witnesses<'a> {
        let (components, mut homes) = (formula.components(), vec![usize::MAX; formula.len()]);
        for (index, component) in components.iter().enumerate() {
            component.iter().for_each(|&gate| homes[gate as usize] = index);
        }
        let gates = components.iter().flatten().map(|&gate| gate as usize);
        let edges = gates.flat_map(|gate| formula.child_gates(gate).map(move |read| (read, gate)));
        let inner = edges.filter(|&(read, gate)| homes[read] == homes[gate]);
        let (readers, count) = (Lists::grouped(formula.len(), inner), formula.len());
        let (costs, reasons) = (vec![None; count], vec![Lit::FALSE; count]);
        Witnesses { formula, components, readers, homes, costs, reasons, missing: vec![0; count] }
    }

    /// Sources that make `root` true with their values in a world, and the sum of their prices.
    pub fn find(&mut self, root: Lit, world: &[u32], prices: &[f64]) -> Option<(f64, Vec<u32>)> {
        self.evaluate(world, prices);
        self.cost(root)?;
        // A body's recursive goal may stand first or last, so these are the cuts at its two ends.
        let supports = [false, true].map(|takes_last| {
            let sources = self.support(root, takes_last);
            (sources.iter().map(|&source| prices[source as usize]).sum::<f64>(), sources)
        });
        supports.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn cost(&self, literal: Lit) -> Option<f64> {
        match (self.costs[literal.gate()], literal.is_negated()) {
            (cost, false) => cost,
            (Some(_), true) => None,
            (None, true) => Some(NEGATION_COST),
        }
    }

    fn evaluate(&mut self, world: &[u32], prices: &[f64]) {
        self.costs.fill(None);
        let mut queue = BinaryHeap::new();
        for index in 0..self.components.len() {
            for place in 0..self.components.get(index).len() {
                let gate = self.components.get(index)[place] as usize;
                let inner =
                    self.formula.child_gates(gate).filter(|&read| self.homes[read] == index);
                self.missing[gate] = inner.count() as u32;
                queue.extend(self.offer(gate, world, prices));
            }
            while let Some(Reverse((cost, gate, reason))) = queue.pop() {
                if self.costs[gate].is_some() {
                    continue;
                }
                (self.costs[gate], self.reasons[gate]) = (Some(f64::from_bits(cost)), reason);
                for reader in self.readers.get(gate).iter().map(|&reader| reader as usize) {
                    self.missing[reader] -= 1;
                    if self.formula.kind(reader) != GateKind::And {
                        queue.push(Reverse((cost, reader, Lit::of(gate))));
                    } else if self.missing[reader] == 0 {
                        queue.extend(self.offer(reader, world, prices));
                    }
                }
            }
        }
    }

    /// The cheapest proof of a gate from the children that are proved so far. The bits of a cost
    /// sort as the cost does, since it is never negative.
    fn offer(
        &self,
        gate: usize,
        world: &[u32],
        prices: &[f64],
    ) -> Option<Reverse<(u64, usize, Lit)>> {
        let cost = |literal: Lit| match self.formula.kind(literal.gate()) {
            GateKind::Leaf { source, .. } => self.cost(literal).map(|_| prices[source as usize]),
            _ => self.cost(literal),
        };
        let mut children = self.formula.children(gate).iter().copied();
        let (cost, reason) = match self.formula.kind(gate) {
            GateKind::Leaf { source, value } => {
                (world[source as usize] == value).then_some((0.0, Lit::TRUE))?
            }
            GateKind::And => (children.try_fold(0.0, |sum, at| Some(sum + cost(at)?))?, Lit::TRUE),
            GateKind::Or | GateKind::Atom(_) => {
                let proofs = children.filter_map(|child| Some((cost(child)?, child)));
                proofs.min_by(|a, b| a.0.total_cmp(&b.0))?
            }
        };
        Some(Reverse((cost.to_bits(), gate, reason)))
    }

    fn support(&self, root: Lit, takes_last: bool) -> Vec<u32> {
        let (mut pending, mut seen) = (vec![root.gate()], vec![false; self.formula.len()]);
        let mut sources = Vec::new();
        while let Some(gate) = pending.pop() {
            if std::mem::replace(&mut seen[gate], true) {
                continue;
            }
            let children = self.formula.children(gate);
            match (self.formula.kind(gate), self.costs[gate].is_some()) {
                (GateKind::Leaf { source, .. }, _) => sources.push(source),
                (GateKind::And, false) => {
                    let mut failing = children.iter().filter(|&&child| self.cost(child).is_none());
                    let child = if takes_last { failing.next_back() } else { failing.next() };
                    pending.extend(child.map(|child| child.gate()));
                }
                (GateKind::Or | GateKind::Atom(_), true) => pending.push(self.reasons[gate].gate()),
                _ => pending.extend(children.iter().map(|child| child.gate())),
            }
        }
        sources.sort_unstable();
        sources.dedup();
        sources
    }
}

/// For each source, a value that helps to make `root` true, if it is met that way first.
pub fn helpful_values(formula: &Formula, root: Lit, sources: usize) -> Vec<Option<u32>> {
    let (mut helpful, mut seen) = (vec![None; sources], vec![false; formula.len()]);
    let mut pending = vec![root];
    while let Some(literal) = pending.pop() {
        let (gate, fails) = (literal.gate(), literal.is_negated());
        if std::mem::replace(&mut seen[gate], true) {
            continue;
        }
        if let GateKind::Leaf { source, value } = formula.kind(gate) {
            helpful[source as usize].get_or_insert(if fails {
                u32::from(value == 0)
            } else {
                value
            });
        }
        pending.extend(formula.children(gate).iter().map(|child| child.negated_if(fails)));
    }
    helpful
}
