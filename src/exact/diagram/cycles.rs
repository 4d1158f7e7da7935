//! The least fixpoint of a cyclic component, as diagrams.
//!
//! A linear component is solved by elimination. Any other is iterated from false until nothing
//! changes, which is far slower.

use std::collections::BTreeSet;

use super::bdd::Edge;
use super::build::Builder;
use super::sweep::Sweep;
use crate::exact::formula::{Algebra, Cycle, Literal};
use crate::work::{Cutoff, Work};

impl Algebra for Builder<'_> {
    type Function = Edge;

    fn function(&self, literal: Literal) -> Edge {
        self.functions[literal.gate()].negated_if(literal.is_negated())
    }

    fn all(&mut self, operands: &mut [Edge], work: &mut Work) -> Result<Edge, Cutoff> {
        self.bdd.all(operands, work)
    }

    fn any(&mut self, operands: &mut [Edge], work: &mut Work) -> Result<Edge, Cutoff> {
        operands.iter_mut().for_each(|operand| *operand = !*operand);
        Ok(!self.bdd.all(operands, work)?)
    }
}

impl Builder<'_> {
    /// Finds the function of every wanted member of a cycle.
    pub(super) fn solve_cycle(
        &mut self,
        cycle: &Cycle,
        sweep: &Sweep,
        work: &mut Work,
    ) -> Result<(), Cutoff> {
        let Builder { formula, schedule, .. } = *self;
        let order = [&sweep.links[..], &sweep.hubs].concat();
        if !cycle.is_linear(formula) {
            return self.iterate(cycle, &order, work);
        }
        let functions = cycle.solve_linear(formula, &order, &schedule.wanted, self, work)?;
        for (member, function) in functions.into_iter().enumerate() {
            self.functions[cycle.gate(member)] = function.unwrap_or(Edge::FALSE);
        }
        Ok(())
    }

    fn iterate(&mut self, cycle: &Cycle, order: &[usize], work: &mut Work) -> Result<(), Cutoff> {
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
}
