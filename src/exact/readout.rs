//! How the probabilities of queries are read from the slots of an evaluated circuit.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Input, Objective, Slot};
use crate::numeric::Semiring;
use crate::work::{Cutoff, Work};

/// Where the probability of a query is found once the circuit is evaluated.
#[derive(Clone, Debug)]
pub enum Readout {
    /// The first slot divided by the second.
    Ratio(Slot, Slot),
    /// The query's variable has a `table` of ones, and the root's derivatives by its entries are
    /// the weights of the states. The probability is the share of the `holding` entries.
    Derivatives { holding: Vec<Slot>, table: Slot, length: u32 },
    /// Not in this circuit: the queries must be split into batches. Never given to a lone query.
    Deferred,
}

/// The circuit of the evidence, with a readout for each query.
pub struct QueryCircuit {
    /// Its root is the weight of the evidence.
    pub circuit: Circuit,
    /// By query.
    pub readouts: Vec<Readout>,
}

/// The weight of one part's evidence, and a readout for each of its queries.
pub type CompiledPart = (Slot, Vec<Readout>);

/// A query's probability as a dividend and a divisor, unless it was deferred.
type Share<S> = Option<[S; 2]>;

impl QueryCircuit {
    /// The weight of the evidence, and the share of each query.
    pub fn read<S: Semiring>(
        &self,
        label: impl Fn(Input) -> S,
        work: &Work,
    ) -> Result<(S, Vec<Share<S>>), Cutoff> {
        let circuit = &self.circuit;
        let (mut values, mut derivatives) = (Vec::new(), Vec::new());
        let poll = || work.check_stop();
        circuit.upward(|input| label(circuit.inputs()[input]), &mut values, poll)?;
        if self.readouts.iter().any(|readout| matches!(readout, Readout::Derivatives { .. })) {
            circuit.downward(&values, &mut derivatives, poll)?;
        }
        let root = &values[circuit.root.index()];
        let mut totals = FxHashMap::default();
        let share = |readout: &Readout| match readout {
            Readout::Ratio(joint, whole) => Some([joint, whole].map(|s| values[s.index()].clone())),
            // The table's own total equals the root, but rounds so that a certain query gets 1.
            &Readout::Derivatives { ref holding, table, length } => {
                let all = (0..length as usize).map(|state| table.offset(state));
                let whole = totals.entry(table).or_insert_with(|| sum_of(&derivatives, all));
                Some([sum_of(&derivatives, holding.iter().copied()), whole.clone()])
            }
            Readout::Deferred => None,
        };
        Ok((root.clone(), self.readouts.iter().map(share).collect()))
    }

    /// The derivative by each input of a weighted sum of the shares. `weights` gives the weights
    /// of a query's dividend and divisor, unless both are zero. Empty if all are.
    pub fn slopes<S: Semiring>(
        &self,
        label: impl Fn(Input) -> S,
        weights: impl Fn(usize) -> Option<[S; 2]>,
        work: &Work,
    ) -> Result<Vec<S>, Cutoff> {
        let (mut values, mut derivatives) = (Vec::new(), Vec::new());
        for (query, readout) in self.readouts.iter().enumerate() {
            let Some([dividend, divisor]) = weights(query) else { continue };
            match *readout {
                Readout::Ratio(joint, whole) => {
                    values.extend([(joint, dividend), (whole, divisor)])
                }
                Readout::Derivatives { ref holding, table, length } => {
                    let all = (0..length as usize).map(|state| table.offset(state));
                    derivatives.extend(all.map(|slot| (slot, divisor.clone())));
                    derivatives.extend(holding.iter().map(|&slot| (slot, dividend.clone())));
                }
                Readout::Deferred => {}
            }
        }
        if values.is_empty() && derivatives.is_empty() {
            return Ok(Vec::new());
        }
        let label = |input: usize| label(self.circuit.inputs()[input]);
        self.circuit.pull_back(label, Objective { values, derivatives }, || work.check_stop())
    }
}

fn sum_of<S: Semiring>(values: &[S], slots: impl Iterator<Item = Slot>) -> S {
    slots.fold(S::zero(), |sum, slot| sum.plus(&values[slot.index()]))
}
