//! One circuit that answers a problem under any weights and any observations.
//!
//! Each node that may be observed gets an evidence indicator (Darwiche 2003): a two-valued choice
//! that must agree with it. Observing the node puts all of the indicator's weight on one value.

use super::circuit::Input;
use super::discrete::{answer, check_faults, continuous_place, holding, satisfiable};
use super::marginals::{Marginals, QueryBatch, compile_batches};
use super::{ExactAnswer, Refusal, Solution, SolverOptions};
use crate::diagnostic::Diagnostic;
use crate::ground::{ChoiceId, NodeId, Problem};
use crate::numeric::{Scaled, Semiring};

/// A compiled problem. An outcome whose weight was zero must keep that weight.
pub struct CompiledProblem {
    batches: Vec<QueryBatch>,
    /// The index of the first indicator among the choices.
    indicators: usize,
    /// Whether each query holds in some world.
    possible: Vec<bool>,
}

impl CompiledProblem {
    /// Compiles a problem whose queries from `first_observable` on are there to be observed.
    pub fn compile(
        mut problem: Problem,
        first_observable: usize,
        options: &SolverOptions,
    ) -> Result<CompiledProblem, Refusal> {
        if let Some(span) = continuous_place(&problem) {
            return Err(Refusal::Unsupported(continuous().at(span)));
        }
        if problem.queries.iter().any(|query| !query.alternatives.is_empty()) {
            return Err(Refusal::Unsupported(continuous()));
        }
        let work = &mut options.work();
        check_faults(&problem, work)?;
        let nodes: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
        let (queries, observable) = nodes.split_at(first_observable);
        let possible = satisfiable(&problem.graph, queries, work)?;
        let indicators = problem.graph.choices.len();
        problem.evidence.extend(observable.iter().map(|&node| problem.graph.add_indicator(node).1));
        let mut batches = Vec::new();
        compile_batches(&problem.graph, holding(&problem.evidence), queries, work, |batch, _| {
            batches.push(batch);
            Ok(())
        })?;
        Ok(CompiledProblem { batches, indicators, possible })
    }

    /// The numbers that one solution computes.
    pub fn slot_count(&self) -> usize {
        self.batches.iter().map(QueryBatch::slot_count).sum()
    }

    /// The answers given what is known of each observable node. None if that is impossible.
    pub fn solve(
        &self,
        weight: impl Fn(ChoiceId, u32) -> f64,
        observed: &[Option<bool>],
    ) -> Option<Solution> {
        let label = |input: Input| {
            let Input::Outcome(choice, outcome) = input else {
                unreachable!("comparisons were refused");
            };
            Scaled::new(match choice.index().checked_sub(self.indicators) {
                None => weight(choice, outcome),
                Some(indicator) => {
                    observed[indicator].map_or(0.5, |truth| (truth == (outcome == 0)).into())
                }
            })
        };
        let work = SolverOptions::default().work();
        let mut marginals = Marginals::unread(self.possible.len());
        for batch in &self.batches {
            marginals.read(batch, label, &work).expect("nothing stops this work");
        }
        let Marginals { evidence: halved, shares } = marginals;
        let unobserved = observed.iter().filter(|truth| truth.is_none());
        let evidence = unobserved.fold(halved, |weight, _| weight.times(&Scaled::new(2.0)));
        let answers = (shares.into_iter().zip(&self.possible))
            .map(|(share, &possible)| ExactAnswer { possible, ..answer(share) });
        (!evidence.is_zero()).then(|| Solution {
            answers: answers.collect(),
            log_evidence: evidence.ln().min(0.0),
            error_estimate: None,
        })
    }
}

fn continuous() -> Diagnostic {
    Diagnostic::error("a model whose answers depend on a continuous variable cannot be compiled")
        .hint("change the evidence of the model itself, and ask it again")
}
