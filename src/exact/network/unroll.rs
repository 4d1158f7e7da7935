//! Replaces thin linear cycles, such as influence along a tree or a ladder, by acyclic gates.
//!
//! A cycle that stays is one variable of the network, with a state for each set of its atoms.

use super::order;
use crate::exact::diagram::{Schedule, Sweep};
use crate::exact::formula::{Algebra, Cycle, Formula, GateKind, Lit};
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// A cycle with at most this many hubs makes a small variable as it is.
const FEW_HUBS: usize = 6;
/// A cycle is thin if it has an elimination order whose tables have fewer entries than this on
/// average, counting each hub as a variable with two values.
const THIN: f64 = 20.0;

impl Algebra for Formula {
    type Function = Lit;

    fn function(&self, literal: Lit) -> Lit {
        literal
    }

    fn all(&mut self, operands: &mut [Lit], _: &mut Work) -> Result<Lit, Cutoff> {
        Ok(join(self, GateKind::And, operands))
    }

    fn any(&mut self, operands: &mut [Lit], _: &mut Work) -> Result<Lit, Cutoff> {
        Ok(join(self, GateKind::Or, operands))
    }
}

fn join(formula: &mut Formula, kind: GateKind, operands: &[Lit]) -> Lit {
    let neutral = Lit::constant(kind == GateKind::And);
    let mut others = operands.iter().copied().filter(|&operand| operand != neutral);
    match (others.next(), others.next()) {
        _ if operands.contains(&!neutral) => !neutral,
        (only, None) => only.unwrap_or(neutral),
        _ => formula.add(kind, operands.iter().copied()),
    }
}

/// The formula without its thin linear cycles, if it has any.
pub fn unroll(
    formula: &Formula,
    schedule: &Schedule,
    work: &mut Work,
) -> Result<Option<Formula>, Cutoff> {
    let mut unrolled: Option<Formula> = None;
    for (index, component) in schedule.components.iter().enumerate() {
        let Some(sweep) = schedule.sweeps.get(&index) else { continue };
        let cycle = Cycle::new(formula, component);
        let Some(order) = thin_order(formula, &cycle, sweep, work)? else { continue };
        let gates = unrolled.get_or_insert_with(|| formula.clone());
        let functions = cycle.solve_linear(formula, &order, &schedule.wanted, gates, work)?;
        for (member, function) in functions.into_iter().enumerate() {
            gates.define(cycle.gate(member), GateKind::Or, function);
        }
    }
    unrolled.map(|formula| formula.simplified(work)).transpose()
}

fn thin_order(
    formula: &Formula,
    cycle: &Cycle,
    sweep: &Sweep,
    work: &mut Work,
) -> Result<Option<Vec<usize>>, Cutoff> {
    if sweep.hubs.len() <= FEW_HUBS || !cycle.is_linear(formula) {
        return Ok(None);
    }
    let edges = sweep.hubs.iter().flat_map(|&hub| {
        cycle.inner(formula, hub).map(move |read| [hub as u32, sweep.origins[read] as u32])
    });
    let edges: Vec<[u32; 2]> = edges.collect();
    let (arities, bound) = (vec![2; cycle.members.len()], THIN * sweep.hubs.len() as f64);
    let hubs = order::choose(&arities, edges.iter().map(|edge| &edge[..]), bound, work)?;
    let links = sweep.links.iter().copied();
    Ok(hubs.map(|hubs| links.chain(hubs.into_iter().map(|hub| hub as usize)).collect()))
}
