//! Compiles a formula by variable elimination, at a cost that depends on its treewidth.
//!
//! The formula is first read as a Bayesian network: atoms that are values of one variable become
//! that variable, and the choices of a table's rows are summed out in that table. The downward
//! pass of the resulting circuit gives all marginals at once, as a junction tree does.

mod eliminate;
mod groups;
mod order;
mod recover;
mod table;
mod unroll;
mod variables;

pub use eliminate::Eliminated;

use super::circuit::{Circuit, Slot};
use super::diagram::Schedule;
use super::formula::Subformula;
use crate::work::{Cutoff, Exceeded, Work};

/// A formula of at most this many gates is cheap by any method (a rule of thumb).
const SMALL_FORMULA: usize = 100;

/// Adds a part to a circuit in which its sources have these input slots.
pub fn compile(
    part: &Subformula,
    schedule: &Schedule,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Eliminated, Cutoff> {
    let unrolled = unroll::unroll(&part.formula, schedule, work)?;
    let unrolled = unrolled.map(|formula| (Schedule::new(&formula, inputs.len()), formula));
    let (schedule, formula) = unrolled.as_ref().map_or((schedule, &part.formula), |u| (&u.0, &u.1));
    // The cycle would become one huge variable, whose table costs as much as a diagram.
    if formula.len() > SMALL_FORMULA && schedule.is_mostly_one_cycle(formula) {
        return Err(Cutoff::TooLarge(Exceeded::Nodes));
    }
    let network = recover::recover(formula, &part.sources, schedule, inputs, circuit, work)?;
    eliminate::eliminate(&network, &formula.queries, circuit, work)
}
