//! The Bayesian network that a formula is read as.

use super::table::CptEntry;
use crate::exact::formula::{Formula, GateKind, Lit};

pub struct Conditional {
    pub arity: u32,
    /// Earlier variables.
    pub inputs: Vec<u32>,
    pub entries: Vec<CptEntry>,
    /// Whether the table holds evidence.
    pub constrains: bool,
}

/// The states of a variable in which a gate holds.
#[derive(Clone)]
pub struct StateSet {
    pub variable: u32,
    pub states: Vec<u32>,
}

impl StateSet {
    pub const NEVER: StateSet = StateSet { variable: 0, states: Vec::new() };
}

/// Variables in topological order, and what each gate says about them.
#[derive(Default)]
pub struct Network {
    pub variables: Vec<Conditional>,
    /// By gate.
    pub state_sets: Vec<Option<StateSet>>,
}

impl Network {
    pub fn add(&mut self, conditional: Conditional) -> u32 {
        self.variables.push(conditional);
        self.variables.len() as u32 - 1
    }

    pub fn arity(&self, variable: u32) -> u32 {
        self.variables[variable as usize].arity
    }

    pub fn state_set(&self, gate: usize) -> &StateSet {
        self.state_sets[gate].as_ref().expect("a gate is defined before it is read")
    }

    /// The truth of a gate that holds in no state or in all.
    pub fn constant(&self, state_set: &StateSet) -> Option<bool> {
        match state_set.states.len() as u32 {
            0 => Some(false),
            count => (count == self.arity(state_set.variable)).then_some(true),
        }
    }

    /// Adds a defined gate to a formula whose first sources are these variables.
    pub fn literal_over(&self, gate: usize, inputs: &[u32], formula: &mut Formula) -> Lit {
        let state_set = self.state_set(gate);
        if let Some(value) = self.constant(state_set) {
            return Lit::constant(value);
        }
        let source = inputs.partition_point(|&input| input < state_set.variable) as u32;
        let leaf = |&value: &u32| formula.add(GateKind::Leaf { source, value }, []);
        match state_set.states.iter().map(leaf).collect::<Vec<Lit>>()[..] {
            [only] => only,
            ref leaves => formula.add(GateKind::Or, leaves.iter().copied()),
        }
    }
}
