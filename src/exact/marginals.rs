//! The weight of the evidence and the share of it in which each query holds, over any semiring.

use super::circuit::Input;
use super::compile::{BATCHES, compile};
use super::readout::{QueryCircuit, Readout};
use crate::ground::{Graph, NodeId};
use crate::numeric::Semiring;
use crate::work::{Cutoff, Work};

/// The result of evaluating evidence and queries.
pub struct Marginals<S> {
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

    /// The initial value for this many queries, which [`Marginals::read`] fills in.
    pub fn unread(queries: usize) -> Marginals<S> {
        Marginals { evidence: S::one(), shares: vec![[S::zero(), S::one()]; queries] }
    }

    pub fn read(
        &mut self,
        batch: &QueryBatch,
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
pub struct QueryBatch {
    compiled: QueryCircuit,
    queries: Vec<usize>,
}

impl QueryBatch {
    pub fn slot_count(&self) -> usize {
        self.compiled.circuit.slot_count()
    }

    /// Each input with its slope; see [`QueryCircuit::slopes`]. `weights` takes the index of a query.
    pub fn slopes<S: Semiring>(
        &self,
        label: impl Fn(Input) -> S,
        weights: impl Fn(usize) -> Option<[S; 2]>,
        work: &Work,
    ) -> Result<impl Iterator<Item = (Input, S)>, Cutoff> {
        let slopes = self.compiled.slopes(label, |at| weights(self.queries[at]), work)?;
        Ok(self.compiled.circuit.inputs().iter().copied().zip(slopes))
    }
}

/// Passes circuits to `accept` until each query is in one, splitting batches that are too large.
pub fn compile_batches(
    graph: &Graph,
    evidence: impl Iterator<Item = (NodeId, bool)> + Clone,
    nodes: &[NodeId],
    work: &mut Work,
    mut accept: impl FnMut(QueryBatch, &Work) -> Result<(), Cutoff>,
) -> Result<(), Cutoff> {
    let mut pending: Vec<Vec<usize>> = vec![(0..nodes.len()).collect()];
    while let Some(queries) = pending.pop() {
        let asked: Vec<NodeId> = queries.iter().map(|&query| nodes[query]).collect();
        let compiled = compile(graph, evidence.clone(), &asked, work)?;
        let is_deferred = |&at: &usize| matches!(compiled.readouts[at], Readout::Deferred);
        let deferred: Vec<_> =
            (0..queries.len()).filter(is_deferred).map(|at| queries[at]).collect();
        let size = deferred.len().div_ceil(BATCHES).max(1);
        pending.extend(deferred.chunks(size).map(<[usize]>::to_vec));
        accept(QueryBatch { compiled, queries }, work)?;
    }
    Ok(())
}
