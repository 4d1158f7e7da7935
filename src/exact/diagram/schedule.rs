//! The order in which a formula's gates are built, and in which its sources are met on the way.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::sweep::Sweep;
use crate::components::{self, Lists};
use crate::exact::formula::{Cycle, Formula, GateKind};

/// A walk through a formula, from the leaves to the roots.
pub struct Schedule {
    /// The strongly connected components, each after those it reads.
    pub components: Lists,
    /// The order within each cyclic component, by its index.
    pub sweeps: FxHashMap<usize, Sweep>,
    /// Whether each gate is a root or is read from outside its component.
    pub wanted: Vec<bool>,
    /// The sources as a depth-first walk meets them, which keeps related ones together.
    pub sources: Vec<u32>,
}

impl Schedule {
    /// Plans the walk through a formula with this many sources.
    pub fn new(formula: &Formula, source_count: usize) -> Schedule {
        let components = formula.components();
        let mut homes = vec![0; formula.len()];
        let mut wanted = vec![false; formula.len()];
        let mut depths = vec![0u32; components.len()];
        formula.root_gates().for_each(|root| wanted[root] = true);
        for (index, component) in components.iter().enumerate() {
            component.iter().for_each(|&gate| homes[gate as usize] = index);
            for child in component.iter().flat_map(|&gate| formula.child_gates(gate as usize)) {
                if homes[child] != index {
                    wanted[child] = true;
                    depths[index] = depths[index].max(depths[homes[child]] + 1);
                }
            }
        }
        let mut sweeps = FxHashMap::default();
        let mut reads = Vec::new();
        for (index, component) in components.iter().enumerate() {
            let first = reads.len();
            if formula.is_cyclic(component) {
                let cycle = Cycle::new(formula, component);
                let wanted: Vec<bool> = component.iter().map(|&g| wanted[g as usize]).collect();
                let sweep = Sweep::new(formula, &cycle, &wanted);
                let members = members_as_met(formula, &cycle, &sweep);
                let outer = members.into_iter().flat_map(|member| cycle.outer(formula, member));
                reads.extend(outer.map(|child| (index, homes[child.gate()])));
                sweeps.insert(index, sweep);
            } else {
                let children = formula.child_gates(component[0] as usize);
                reads.extend(children.map(|child| (index, homes[child])));
                // With the deepest child first, a chain is met from its start.
                reads[first..].sort_by_key(|&(_, child)| Reverse(depths[child]));
            }
        }
        let reads = Lists::grouped(components.len(), reads.into_iter());
        let mut roots: Vec<usize> = formula.root_gates().map(|root| homes[root]).collect();
        // Shallow roots go first, so that what each adds lies next to what it reads.
        roots.sort_by_key(|&root| depths[root]);
        let walk = components::strong(components.len(), roots, |index| {
            reads.get(index).iter().map(|&child| child as usize)
        });
        let mut met = vec![false; source_count];
        let mut sources = Vec::with_capacity(source_count);
        for &index in walk.iter().flatten() {
            if let GateKind::Leaf { source, .. } =
                formula.kind(components.get(index as usize)[0] as _)
                && !std::mem::replace(&mut met[source as usize], true)
            {
                sources.push(source);
            }
        }
        Schedule { components, sweeps, wanted, sources }
    }

    /// Whether one cycle holds most of the gates that have several children.
    pub fn is_mostly_one_cycle(&self, formula: &Formula) -> bool {
        let largest = self.sweeps.keys().map(|&index| self.components.get(index).len()).max();
        let joining = (0..formula.len()).filter(|&gate| formula.children(gate).len() > 1);
        largest.is_some_and(|gates| 2 * gates > joining.count())
    }
}

/// The members of a cycle in the order of its sweep, each link with the first hub that it touches.
fn members_as_met(formula: &Formula, cycle: &Cycle, sweep: &Sweep) -> Vec<usize> {
    let count = cycle.members.len();
    let mut turns = vec![(usize::MAX, 0); count];
    for (turn, &hub) in sweep.hubs.iter().enumerate() {
        turns[hub] = (turn, turn);
    }
    for &hub in &sweep.hubs {
        for link in cycle.inner(formula, hub).filter(|&read| sweep.origins[read] != read) {
            let ends = (turns[hub].0, turns[sweep.origins[link]].0);
            turns[link] = turns[link].min((ends.0.min(ends.1), ends.0.max(ends.1)));
        }
    }
    for &link in sweep.links.iter().rev() {
        for read in cycle.inner(formula, link).filter(|&read| sweep.origins[read] != read) {
            turns[read] = turns[read].min(turns[link]);
        }
    }
    let mut members: Vec<usize> = (0..count).collect();
    members.sort_by_key(|&member| turns[member]);
    members
}
