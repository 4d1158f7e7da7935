//! One circuit that answers a problem under any weights and any observations.
//!
//! Each node that may be observed gets an evidence indicator (Darwiche 2003): a two-valued choice
//! that must agree with it. Observing the node puts all of the indicator's weight on one value.

use super::circuit::{Input, Rows};
use super::discrete::{answer, check_faults, continuous_place, holding, satisfiable};
use super::marginals::{Marginals, QueryBatch, compile_batches};
use super::{ExactAnswer, Refusal, Solution, SolverOptions};
use crate::diagnostic::Diagnostic;
use crate::ground::{ChoiceId, NodeId, Problem};
use crate::numeric::{Scaled, Semiring};
use crate::work::{Cutoff, Work};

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
        let weight = |choice, outcome| Scaled::new(weight(choice, outcome));
        let read = self.read(weight, observed, &SolverOptions::default().work());
        let Marginals { evidence: halved, shares } = read.expect("nothing stops this work");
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

    /// Whether a query holds in some world.
    pub fn is_possible(&self, query: usize) -> bool {
        self.possible[query]
    }

    /// The queries' shares in some rows of weights. Each unobserved node halves the evidence.
    pub fn read<N: Rows>(
        &self,
        weight: impl Fn(ChoiceId, u32) -> N,
        observed: &[Option<bool>],
        work: &Work,
    ) -> Result<Marginals<N>, Cutoff> {
        let mut marginals = Marginals::unread(self.possible.len());
        for batch in &self.batches {
            marginals.read(batch, |input| self.label(input, &weight, observed), work)?;
        }
        Ok(marginals)
    }

    /// Passes `add` the terms of the derivative by each outcome's weight of a weighted sum of the
    /// shares. `factors` gives the weights of a query's dividend and divisor. The derivatives of
    /// one choice are off by the same constant.
    pub fn slopes<N: Rows>(
        &self,
        (weight, observed): (impl Fn(ChoiceId, u32) -> N, &[Option<bool>]),
        factors: impl Fn(usize) -> Option<[N; 2]>,
        mut add: impl FnMut(ChoiceId, u32, N),
        work: &Work,
    ) -> Result<(), Cutoff> {
        for batch in &self.batches {
            let label = |input| self.label(input, &weight, observed);
            for (input, slope) in batch.slopes(label, &factors, work)? {
                if let Input::Outcome(choice, outcome) = input
                    && choice.index() < self.indicators
                {
                    add(choice, outcome, slope);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn label<N: Rows>(
        &self,
        input: Input,
        weight: impl Fn(ChoiceId, u32) -> N,
        observed: &[Option<bool>],
    ) -> N {
        let Input::Outcome(choice, outcome) = input else {
            unreachable!("comparisons were refused");
        };
        let Some(indicator) = choice.index().checked_sub(self.indicators) else {
            return weight(choice, outcome);
        };
        N::from_rows(|_| observed[indicator].map_or(0.5, |truth| (truth == (outcome == 0)).into()))
    }
}

fn continuous() -> Diagnostic {
    Diagnostic::error("a model whose answers depend on a continuous variable cannot be compiled")
        .hint("change the evidence of the model itself, and ask it again")
}
