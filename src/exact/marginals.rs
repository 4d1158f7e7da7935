//! The weight of the evidence and the share of it in which each query holds, over any semiring.

use rustc_hash::FxHashMap;

use super::circuit::{Input, Slot};
use super::compile::{Compiled, Readout, compile};
use crate::ground::{Graph, NodeId};
use crate::numeric::Semiring;
use crate::work::{Cutoff, Work};

/// Into how many batches the queries that were too many for one circuit are split.
const BATCHES: usize = 4;

/// The result of evaluating evidence and queries.
pub struct Marginals<S> {
    /// The weight of the evidence.
    pub evidence: S,
    /// Each query's probability, as a dividend and a divisor.
    pub shares: Vec<[S; 2]>,
}

impl<S: Semiring> Marginals<S> {
    /// Compiles and evaluates evidence and queries, in one circuit wherever that is feasible.
    pub fn of(
        graph: &Graph,
        evidence: impl Iterator<Item = (NodeId, bool)> + Clone,
        queries: &[NodeId],
        label: impl Fn(Input) -> S,
        work: &mut Work,
    ) -> Result<Marginals<S>, Cutoff> {
        let mut marginals = Marginals::unread(queries.len());
        compile_batches(graph, evidence, queries, work, |batch, work| {
            marginals.read(&batch, &label, work)
        })?;
        Ok(marginals)
    }

    /// Those of so many queries, before any batch is read.
    pub fn unread(queries: usize) -> Marginals<S> {
        Marginals { evidence: S::one(), shares: vec![[S::zero(), S::one()]; queries] }
    }

    /// Evaluates one batch.
    pub fn read(
        &mut self,
        batch: &Batch,
        label: impl Fn(Input) -> S,
        work: &Work,
    ) -> Result<(), Cutoff> {
        let shares;
        (self.evidence, shares) = batch.compiled.read(label, work)?;
        for (&query, share) in batch.queries.iter().zip(shares) {
            share.into_iter().for_each(|share| self.shares[query] = share);
        }
        Ok(())
    }
}

/// One circuit, and the indexes of the queries that it was asked.
pub struct Batch {
    compiled: Compiled,
    queries: Vec<usize>,
}

/// Hands on circuits until each query is in one.
pub fn compile_batches(
    graph: &Graph,
    evidence: impl Iterator<Item = (NodeId, bool)> + Clone,
    nodes: &[NodeId],
    work: &mut Work,
    mut accept: impl FnMut(Batch, &Work) -> Result<(), Cutoff>,
) -> Result<(), Cutoff> {
    let mut pending: Vec<Vec<usize>> = vec![(0..nodes.len()).collect()];
    while let Some(queries) = pending.pop() {
        let asked: Vec<NodeId> = queries.iter().map(|&query| nodes[query]).collect();
        let compiled = compile(graph, evidence.clone(), &asked, work)?;
        let deferred = queries
            .iter()
            .zip(&compiled.readouts)
            .filter(|(_, readout)| matches!(readout, Readout::Deferred));
        let deferred: Vec<usize> = deferred.map(|(&query, _)| query).collect();
        pending.extend(
            deferred.chunks(deferred.len().div_ceil(BATCHES).max(1)).map(<[usize]>::to_vec),
        );
        accept(Batch { compiled, queries }, work)?;
    }
    Ok(())
}

/// A query's probability as a dividend and a divisor, unless it was deferred.
type Share<S> = Option<[S; 2]>;

impl Compiled {
    /// The weight of the evidence, and the share of each query.
    pub fn read<S: Semiring>(
        &self,
        label: impl Fn(Input) -> S,
        work: &Work,
    ) -> Result<(S, Vec<Share<S>>), Cutoff> {
        let circuit = &self.circuit;
        let (mut values, mut derivatives) = (Vec::new(), Vec::new());
        circuit.upward(
            |input| label(circuit.inputs()[input]),
            &mut values,
            || work.check_stop(),
        )?;
        if self.readouts.iter().any(|readout| matches!(readout, Readout::Derivatives { .. })) {
            circuit.downward(&values, &mut derivatives, || work.check_stop())?;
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
}

fn sum_of<S: Semiring>(values: &[S], slots: impl Iterator<Item = Slot>) -> S {
    slots.fold(S::zero(), |sum, slot| sum.plus(&values[slot.index()]))
}
