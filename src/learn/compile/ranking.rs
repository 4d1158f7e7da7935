//! The k-best approximation (Gutmann's thesis, chapter 6): each goal is the disjunction of its likeliest proofs.

use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

use super::cells::ObservedValues;
use super::subgraph::Subgraph;
use super::weigher::{Weigher, coupled};
use crate::engine::Halt;
use crate::exact::{Circuit, Input, Refusal, best_proofs_under};
use crate::ground::{ChoiceId, Graph, Node, NodeId};
use crate::learn::objective::{CompiledExamples, Loss, ScoreTerm, Scored};
use crate::learn::weights::WeightId;
use crate::numeric::{OrderedDensity, Semiring};
use crate::plan::describe_refusal;
use crate::task::RunContext;
use crate::work::Work;

/// The outcomes that a proof needs.
type ProofOutcomes = Vec<(ChoiceId, u32)>;

/// The proofs that count for each goal, and the score that they make.
#[derive(Debug)]
pub struct Ranked {
    proofs: Vec<Vec<ProofOutcomes>>,
    pub objective: CompiledExamples,
}

/// An example with all its proofs.
#[derive(Debug)]
pub struct RankedGoal {
    graph: Graph,
    root: NodeId,
    /// By choice and outcome.
    weights: Vec<Vec<WeightId>>,
    loss: Loss,
}

/// Goals whose circuits depend on the values of the parameters.
#[derive(Debug)]
pub struct Ranking {
    goals: Vec<RankedGoal>,
    count: usize,
}

/// A fresh account of work under the bounds of a run.
pub fn work(run_context: RunContext<'_>) -> Work {
    Work::new(run_context.limits, run_context.stop, None)
}

impl RankedGoal {
    /// Weighs every outcome in the subgraph of one goal.
    pub fn new(
        subgraph: Subgraph,
        observed: &ObservedValues,
        weigher: &mut Weigher<'_>,
        loss: Loss,
    ) -> Result<RankedGoal, Halt> {
        if let Some(comparison) = subgraph.graph.comparisons.first() {
            return Err(coupled(comparison.span));
        }
        let mut weights = Vec::new();
        for (index, choice) in subgraph.graph.choices.iter().enumerate() {
            let inputs = (0..choice.outcomes.len() as u32)
                .map(|at| Input::Outcome(ChoiceId::new(index), at));
            let weighed = inputs.map(|input| weigher.weigh(input, Some(&subgraph), observed));
            weights.push(weighed.collect::<Result<_, _>>()?);
        }
        Ok(RankedGoal { root: subgraph.roots[0], graph: subgraph.graph, weights, loss })
    }

    fn weight(&self, choice: ChoiceId, outcome: u32) -> WeightId {
        self.weights[choice.index()][outcome as usize]
    }

    fn compile(
        &self,
        proofs: &[ProofOutcomes],
        run_context: RunContext<'_>,
    ) -> Result<ScoreTerm, Halt> {
        let (mut graph, mut conjunctions) = (Graph::default(), Vec::new());
        graph.choices.clone_from(&self.graph.choices);
        graph.expressions.clone_from(&self.graph.expressions);
        for proof in proofs {
            let leaves =
                proof.iter().map(|&(choice, at)| graph.add(Node::Outcome(choice, at))).collect();
            conjunctions.push(graph.add(Node::And(leaves)));
        }
        let root = graph.any(conjunctions);
        let circuit = Circuit::compile(&graph, &[(root, true)], &mut work(run_context))
            .map_err(|halt| self.refuse(halt.into(), run_context))?;
        let weights = circuit.inputs().iter().map(|input| match *input {
            Input::Outcome(choice, outcome) => self.weight(choice, outcome),
            Input::Comparison(..) => unreachable!("proofs hold only outcomes"),
        });
        Ok(ScoreTerm { weights: weights.collect(), scored: Scored::Circuit(circuit, self.loss) })
    }

    fn refuse(&self, refusal: Refusal, run_context: RunContext<'_>) -> Halt {
        let place = self.graph.choices.first().map(|choice| choice.span).unwrap_or_default();
        describe_refusal(refusal, run_context.limits, place)
    }
}

impl Ranking {
    /// No goals yet, of which each will keep so many proofs.
    pub fn new(count: usize) -> Ranking {
        Ranking { goals: Vec::new(), count }
    }

    pub fn add(&mut self, goal: RankedGoal) {
        self.goals.push(goal);
    }

    /// Every weight that some proof may need.
    pub fn weights(&self) -> impl Iterator<Item = WeightId> {
        self.goals.iter().flat_map(|goal| &goal.weights).flatten().copied()
    }

    /// The likeliest proofs under a label for each [`WeightId`], unless they are the present ones.
    pub fn rank(
        &self,
        labels: &[OrderedDensity],
        present: Option<&Ranked>,
        run_context: RunContext<'_>,
    ) -> Result<Option<Ranked>, Halt> {
        let select = |goal: &RankedGoal| {
            let weight = |choice, at| {
                Some(labels[goal.weight(choice, at).index()].share_of(OrderedDensity::one()))
            };
            let found = best_proofs_under(
                &goal.graph,
                goal.root,
                self.count,
                &weight,
                &mut work(run_context),
            )
            .map_err(|refusal| goal.refuse(refusal, run_context))?;
            let mut proofs: Vec<ProofOutcomes> =
                found.into_iter().map(|proof| proof.outcomes).collect();
            proofs.sort_unstable();
            Ok(proofs)
        };
        // Collecting in order makes the error the same on any number of threads.
        let selected: Vec<Result<_, Halt>> = self.goals.par_iter().map(select).collect();
        let proofs = selected.into_iter().collect::<Result<Vec<_>, _>>()?;
        if present.is_some_and(|present| present.proofs == proofs) {
            return Ok(None);
        }
        let goals = self.goals.par_iter().zip(&proofs);
        let summands: Vec<_> =
            goals.map(|(goal, proofs)| goal.compile(proofs, run_context)).collect();
        let mut objective = CompiledExamples::default();
        for summand in summands {
            objective.add(summand?);
        }
        Ok(Some(Ranked { proofs, objective }))
    }
}
