//! The least fixpoint of a cyclic component, as diagrams.
//!
//! Where no conjunction reads two members, the component is a linear system and its members are
//! eliminated one by one. Any other component is iterated from false until nothing changes.

use std::collections::{BTreeMap, BTreeSet};

use super::bdd::Edge;
use super::build::Builder;
use super::sweep::Sweep;
use crate::exact::formula::{Cycle, Kind};
use crate::exact::{Halt, Work};

/// A member holds where `base` does, or where another member and its coefficient do.
#[derive(Clone)]
struct Equation {
    base: Edge,
    coefficients: BTreeMap<usize, Edge>,
}

impl Builder<'_> {
    /// Finds the function of every wanted member of a cycle.
    pub(super) fn solve_cycle(
        &mut self,
        cycle: &Cycle,
        sweep: &Sweep,
        work: &mut Work,
    ) -> Result<(), Halt> {
        let is_linear = (0..cycle.members.len()).all(|member| {
            self.formula.kind(cycle.gate(member)) != Kind::And
                || cycle.inner(self.formula, member).count() == 1
        });
        let order: Vec<usize> = sweep.links.iter().chain(&sweep.hubs).copied().collect();
        if !is_linear {
            return self.iterate(cycle, &order, work);
        }
        let equations = (0..order.len()).map(|member| self.equation(cycle, member, work));
        let mut equations = equations.collect::<Result<Vec<Equation>, Halt>>()?;
        self.eliminate(&mut equations, &order, work)?;
        self.substitute_back(cycle, &equations, &order, work)
    }

    fn iterate(&mut self, cycle: &Cycle, order: &[usize], work: &mut Work) -> Result<(), Halt> {
        let mut turns = vec![0; order.len()];
        for (turn, &member) in order.iter().enumerate() {
            turns[member] = turn;
            self.functions[cycle.gate(member)] = Edge::FALSE;
        }
        let mut stale: BTreeSet<usize> = (0..order.len()).collect();
        let mut turn = 0;
        while let Some(&next) = stale.range(turn..).next().or(stale.first()) {
            stale.remove(&next);
            turn = next + 1;
            let gate = cycle.gate(order[next]);
            let function = self.combine(gate, work)?;
            if std::mem::replace(&mut self.functions[gate], function) != function {
                stale.extend(cycle.readers.get(order[next]).iter().map(|&at| turns[at as usize]));
            }
        }
        Ok(())
    }

    fn equation(
        &mut self,
        cycle: &Cycle,
        member: usize,
        work: &mut Work,
    ) -> Result<Equation, Halt> {
        let outer = cycle.outer(self.formula, member);
        let mut outer: Vec<Edge> = outer.map(|child| self.function(child)).collect();
        let (base, coefficient) = match self.formula.kind(cycle.gate(member)) {
            Kind::And => (Edge::FALSE, self.bdd.all(&mut outer, work)?),
            _ => (self.bdd.any(&mut outer, work)?, Edge::TRUE),
        };
        let coefficients = cycle.inner(self.formula, member).map(|read| (read, coefficient));
        Ok(Equation { base, coefficients: coefficients.collect() })
    }

    /// Rewrites the equations so that each mentions only members that come later in the order.
    fn eliminate(
        &mut self,
        equations: &mut [Equation],
        order: &[usize],
        work: &mut Work,
    ) -> Result<(), Halt> {
        let mut readers = vec![Vec::new(); equations.len()];
        for (reader, equation) in equations.iter().enumerate() {
            equation.coefficients.keys().for_each(|&read| readers[read].push(reader));
        }
        let mut is_done = vec![false; equations.len()];
        let mut entries = 0;
        for &member in order {
            is_done[member] = true;
            // In a least fixpoint a member gains nothing from itself.
            equations[member].coefficients.remove(&member);
            let pivot = equations[member].clone();
            for reader in std::mem::take(&mut readers[member]) {
                let equation = &mut equations[reader];
                if is_done[reader] {
                    continue;
                }
                let Some(factor) = equation.coefficients.remove(&member) else { continue };
                work.charge(1 + pivot.coefficients.len() as u64)?;
                work.hold(entries)?;
                equation.base = self.add_product(equation.base, factor, pivot.base, work)?;
                for (&read, &coefficient) in pivot.coefficients.iter().filter(|c| *c.0 != reader) {
                    let sum = equation.coefficients.entry(read).or_insert_with(|| {
                        readers[read].push(reader);
                        entries += 1;
                        Edge::FALSE
                    });
                    *sum = self.add_product(*sum, factor, coefficient, work)?;
                }
            }
        }
        Ok(())
    }

    fn substitute_back(
        &mut self,
        cycle: &Cycle,
        equations: &[Equation],
        order: &[usize],
        work: &mut Work,
    ) -> Result<(), Halt> {
        let mut needed: Vec<bool> =
            cycle.members.iter().map(|&gate| self.schedule.wanted[gate as usize]).collect();
        for &member in order {
            if needed[member] {
                equations[member].coefficients.keys().for_each(|&read| needed[read] = true);
            }
        }
        for &member in order.iter().rev().filter(|&&member| needed[member]) {
            let mut sum = equations[member].base;
            for (&read, &coefficient) in &equations[member].coefficients {
                sum = self.add_product(sum, coefficient, self.functions[cycle.gate(read)], work)?;
            }
            self.functions[cycle.gate(member)] = sum;
        }
        Ok(())
    }

    fn add_product(
        &mut self,
        sum: Edge,
        left: Edge,
        right: Edge,
        work: &mut Work,
    ) -> Result<Edge, Halt> {
        let product = self.bdd.and(left, right, work)?;
        self.bdd.or(sum, product, work)
    }
}
