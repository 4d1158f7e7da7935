//! Compiles a formula by variable elimination, at a cost that depends on its treewidth.
//!
//! The formula is first read as a Bayesian network: atoms that are values of one variable are
//! found again, and the choices of a table's rows are summed out within that table. The downward
//! pass of the resulting circuit gives all marginals at once, as a junction tree does.

mod eliminate;
mod groups;
mod order;
mod recover;
mod table;
mod unroll;

use super::circuit::{Circuit, Slot};
use super::compile::CompiledPart;
use super::diagram::Schedule;
use super::formula::{Formula, Kind, Literal, Part};
use crate::work::{Cutoff, Exceeded, Work};
use table::Entry;

/// Up to so many gates, no method costs much.
const SMALL_FORMULA: usize = 100;

/// A variable with its table.
struct Conditional {
    arity: u32,
    /// Earlier variables.
    inputs: Vec<u32>,
    entries: Vec<Entry>,
    /// Whether the table holds evidence.
    constrains: bool,
}

/// The states of a variable in which a gate holds.
#[derive(Clone)]
struct Meaning {
    variable: u32,
    states: Vec<u32>,
}

impl Meaning {
    const NEVER: Meaning = Meaning { variable: 0, states: Vec::new() };
}

#[derive(Default)]
struct Network {
    variables: Vec<Conditional>,
    /// By gate.
    meanings: Vec<Option<Meaning>>,
}

impl Network {
    fn add(&mut self, conditional: Conditional) -> u32 {
        self.variables.push(conditional);
        self.variables.len() as u32 - 1
    }

    fn arity(&self, variable: u32) -> u32 {
        self.variables[variable as usize].arity
    }

    fn meaning(&self, gate: usize) -> &Meaning {
        self.meanings[gate].as_ref().expect("a gate is defined before it is read")
    }

    /// The truth of a gate that holds in no state or in all.
    fn constant(&self, meaning: &Meaning) -> Option<bool> {
        match meaning.states.len() as u32 {
            0 => Some(false),
            count => (count == self.arity(meaning.variable)).then_some(true),
        }
    }

    /// Adds a defined gate to a formula whose first sources are these variables.
    fn literal_over(&self, gate: usize, inputs: &[u32], formula: &mut Formula) -> Literal {
        let meaning = self.meaning(gate);
        if let Some(value) = self.constant(meaning) {
            return Literal::constant(value);
        }
        let source = inputs.partition_point(|&input| input < meaning.variable) as u32;
        let leaf = |&value: &u32| formula.add(Kind::Leaf { source, value }, []);
        match meaning.states.iter().map(leaf).collect::<Vec<Literal>>()[..] {
            [only] => only,
            ref leaves => formula.add(Kind::Or, leaves.iter().copied()),
        }
    }
}

/// A part compiled by elimination.
pub struct Eliminated {
    /// Its slots in the circuit.
    pub compiled: CompiledPart,
    /// The work of evaluating it, which is not yet booked.
    pub cost: u64,
}

/// Adds a part to a circuit in which its sources have these input slots.
pub fn compile(
    part: &Part,
    schedule: &Schedule,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Eliminated, Cutoff> {
    let unrolled = unroll::unroll(&part.formula, schedule, work)?;
    let unrolled = unrolled.map(|formula| (Schedule::new(&formula, inputs.len()), formula));
    let (schedule, formula) = unrolled.as_ref().map_or((schedule, &part.formula), |u| (&u.0, &u.1));
    // One large variable would only repeat the work of a diagram.
    if formula.len() > SMALL_FORMULA && schedule.is_mostly_one_cycle(formula) {
        return Err(Cutoff::TooLarge(Exceeded::Nodes));
    }
    let network = recover::recover(formula, &part.sources, schedule, inputs, circuit, work)?;
    eliminate::eliminate(&network, &formula.queries, circuit, work)
}
