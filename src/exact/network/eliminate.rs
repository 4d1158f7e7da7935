//! Bucket elimination (Dechter 1999), written into a circuit as contractions of dense tables.

use std::cmp::Reverse;

use super::order;
use super::variables::{Conditional, Network};
use crate::exact::circuit::{Axis, Circuit, Contraction, Slot};
use crate::exact::formula::Lit;
use crate::exact::readout::{CompiledPart, Readout};
use crate::work::{Cutoff, Exceeded, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// How many products of a contraction, up and down, take as long as one unit of work.
const PRODUCTS_PER_UNIT: u64 = 8;

/// No elimination with more entries in its tables would end within a day.
const MOST_ENTRIES: f64 = 1e14;

pub struct Eliminated {
    /// Its slots in the circuit.
    pub compiled: CompiledPart,
    /// The work of evaluating it, which is not yet charged.
    pub cost: u64,
}

/// A dense table in adjacent slots.
struct Potential {
    /// Its variables, by ascending stride.
    scope: Vec<u32>,
    first: Slot,
}

/// Sums out every variable that the evidence or a query depends on.
pub(super) fn eliminate(
    network: &Network,
    queries: &[Lit],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Eliminated, Cutoff> {
    let arities: Vec<u32> = network.variables.iter().map(|variable| variable.arity).collect();
    let mut factors = Vec::new();
    // A table of ones for each queried variable: the derivatives by it are the marginals.
    let mut markers = vec![None; arities.len()];
    let mut readout = |query: &Lit| {
        let state_set = network.state_set(query.gate());
        if let Some(value) = network.constant(state_set) {
            let share = if value == query.is_negated() { Slot::ZERO } else { Slot::ONE };
            return Readout::Ratio(share, Slot::ONE);
        }
        let arity = arities[state_set.variable as usize];
        let first = *markers[state_set.variable as usize].get_or_insert_with(|| {
            let first = add_table(circuit, &vec![Slot::ONE; arity as usize]);
            factors.push(Potential { scope: vec![state_set.variable], first });
            first
        });
        let mut states = state_set.states.clone();
        if query.is_negated() {
            states = (0..arity).filter(|state| states.binary_search(state).is_err()).collect();
        }
        let holding = states.into_iter().map(|state| first.offset(state as usize)).collect();
        Readout::Derivatives { holding, table: first, length: arity }
    };
    let readouts = queries.iter().map(&mut readout).collect();

    let mut is_needed: Vec<bool> = markers.iter().map(Option::is_some).collect();
    for (variable, conditional) in network.variables.iter().enumerate().rev() {
        if is_needed[variable] || conditional.constrains {
            conditional.inputs.iter().for_each(|&input| is_needed[input as usize] = true);
            factors.push(densify(variable as u32, conditional, &arities, circuit, work)?);
        }
    }
    let scopes = factors.iter().map(|factor| &factor.scope[..]);
    let order = order::choose(&arities, scopes, MOST_ENTRIES, work)?;
    let order = order.ok_or(Cutoff::TooLarge(Exceeded::Nodes))?;
    let mut buckets = Buckets::new(&arities, &order, circuit);
    factors.into_iter().for_each(|factor| buckets.file(factor));
    order.iter().try_for_each(|&variable| buckets.sum_out(variable, work))?;
    let cost = buckets.products / PRODUCTS_PER_UNIT;
    Ok(Eliminated { compiled: (buckets.total, readouts), cost })
}

fn add_table(circuit: &mut Circuit, entries: &[Slot]) -> Slot {
    let first = Slot::new(circuit.slot_count());
    for &entry in entries {
        circuit.fresh_sum(&[[entry, Slot::ONE]]);
    }
    first
}

fn size(scope: &[u32], arities: &[u32]) -> usize {
    scope.iter().map(|&variable| arities[variable as usize] as usize).fold(1, usize::saturating_mul)
}

fn densify(
    variable: u32,
    conditional: &Conditional,
    arities: &[u32],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Potential, Cutoff> {
    let own = (conditional.arity > 1).then_some(variable);
    let scope: Vec<u32> = own.into_iter().chain(conditional.inputs.iter().rev().copied()).collect();
    let size = size(&scope, arities);
    work.hold(circuit.slot_count().saturating_add(size))?;
    work.charge(size as u64 / 4)?;
    let mut entries = vec![Slot::ZERO; size];
    for entry in &conditional.entries {
        entries[(entry.row * conditional.arity + entry.state) as usize] = entry.weight;
    }
    Ok(Potential { scope, first: add_table(circuit, &entries) })
}

struct Buckets<'a> {
    arities: &'a [u32],
    /// The place of each variable in the order.
    turns: Vec<usize>,
    /// For each variable, the factors in which it is the first to be eliminated.
    waiting: Vec<Vec<Potential>>,
    /// The product of the factors without variables.
    total: Slot,
    products: u64,
    circuit: &'a mut Circuit,
}

impl<'a> Buckets<'a> {
    fn new(arities: &'a [u32], order: &[u32], circuit: &'a mut Circuit) -> Buckets<'a> {
        let mut turns = vec![0; arities.len()];
        order.iter().enumerate().for_each(|(turn, &variable)| turns[variable as usize] = turn);
        let waiting = arities.iter().map(|_| Vec::new()).collect();
        Buckets { arities, turns, waiting, total: Slot::ONE, products: 0, circuit }
    }

    fn file(&mut self, factor: Potential) {
        match factor.scope.iter().min_by_key(|&&variable| self.turns[variable as usize]) {
            Some(&variable) => self.waiting[variable as usize].push(factor),
            None => self.total = self.circuit.sum(&[[self.total, factor.first]]),
        }
    }

    /// Multiplies the small factors first, so that the largest product is never stored.
    fn sum_out(&mut self, variable: u32, work: &mut Work) -> Result<(), Cutoff> {
        let mut factors = std::mem::take(&mut self.waiting[variable as usize]);
        factors.sort_by_key(|factor| size(&factor.scope, self.arities));
        let largest = factors.pop().expect("each variable of the order is in a factor");
        let mut others = factors.into_iter();
        let mut product =
            others.next().unwrap_or(Potential { scope: Vec::new(), first: Slot::ONE });
        for factor in others {
            product = self.contract([&product, &factor], None, work)?;
        }
        let message = self.contract([&product, &largest], Some(variable), work)?;
        self.file(message);
        Ok(())
    }

    fn contract(
        &mut self,
        operands: [&Potential; 2],
        summed: Option<u32>,
        work: &mut Work,
    ) -> Result<Potential, Cutoff> {
        // The variable that is eliminated next gets the largest stride, so that the inner loops
        // are long and read adjacent slots.
        let mut all = [&operands[0].scope[..], &operands[1].scope].concat();
        all.sort_unstable_by_key(|&variable| Reverse(self.turns[variable as usize]));
        all.dedup();
        let scope: Vec<u32> = all.iter().copied().filter(|&kept| Some(kept) != summed).collect();
        work.hold(self.circuit.slot_count().saturating_add(size(&scope, self.arities)))?;
        work.charge(8)?;
        self.products += size(&all, self.arities) as u64;
        let axis = |&variable: &u32| Axis {
            length: self.arities[variable as usize] as usize,
            strides: [&operands[0].scope, &operands[1].scope, &scope].map(|scope| {
                let position = scope.iter().position(|&other| other == variable);
                position.map_or(0, |position| size(&scope[..position], self.arities))
            }),
        };
        let contraction =
            Contraction::new(operands.map(|factor| factor.first), all.iter().map(axis));
        Ok(Potential { first: self.circuit.contract(contraction), scope })
    }
}
