//! Compiles one example of a ground graph, and explains one that is impossible.

use super::cells::ObservedValues;
use super::grounding::Observation;
use super::ranking::{RankedGoal, work};
use super::subgraph::Subgraph;
use super::weigher::Weigher;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::exact::{Circuit, Factors, Input, Refusal, find_clash, satisfiable};
use crate::ground::{NodeId, Problem};
use crate::learn::LearnOptions;
use crate::learn::examples::Example;
use crate::learn::objective::{Loss, Summand};
use crate::learn::weights::WeightId;
use crate::plan::{describe_clash, describe_refusal};
use crate::syntax::Writer;
use crate::task::RunContext;
use crate::term::Terms;
use crate::work::Work;

/// What the examples of one graph are compiled with.
#[derive(Clone, Copy)]
pub struct ExampleCompiler<'a> {
    pub terms: &'a Terms,
    pub problem: &'a Problem,
    pub run_context: RunContext<'a>,
    pub options: &'a LearnOptions,
}

/// One example's circuits, whose inputs are not yet weighed.
pub struct ExampleCircuits {
    observed: ObservedValues,
    subgraph: Option<Subgraph>,
    /// `None` where the circuit depends on which proofs are the likeliest.
    factors: Option<Factors>,
}

/// One example's share of the score.
pub struct Weighed {
    /// The weights that are factors of its probability.
    pub settled: Vec<WeightId>,
    pub summands: Vec<Summand>,
    /// What stands for those if only the likeliest proofs count.
    pub goal: Option<RankedGoal>,
    /// Whether any values of the parameters give it a probability above zero.
    pub is_possible: bool,
}

impl ExampleCompiler<'_> {
    pub fn work(&self) -> Work {
        work(self.run_context)
    }

    /// The reason for a refusal of exact inference at some place.
    pub fn refuse(&self, refusal: Refusal, place: Span) -> Halt {
        match describe_refusal(refusal, self.run_context.limits, place) {
            Halt::Limit(error) if self.options.k_best.is_none() => Halt::Limit(Box::new(error.hint(
                "--k-best approximates goals, and --assume-observed approximates interpretations of a cyclic model",
            ))),
            other => other,
        }
    }

    /// Refuses a model that is ill defined in some world.
    pub fn check_faults(&self) -> Result<(), Halt> {
        let Problem { graph, faults, .. } = self.problem;
        let roots: Vec<_> = faults.iter().map(|&(node, _)| (node, None)).collect();
        let subgraph = Subgraph::new(self.terms, graph, &roots, &ObservedValues::default());
        let place = faults.iter().find_map(|(_, error)| Some(error.places.first()?.0));
        let occurs = satisfiable(&subgraph.graph, &subgraph.roots, &mut self.work())
            .map_err(|halt| self.refuse(halt.into(), place.unwrap_or_default()))?;
        let first = faults.iter().zip(occurs).find(|&(_, occurs)| occurs);
        first.map_or(Ok(()), |((_, error), _)| Err(error.clone().into()))
    }

    /// Compiles some literals: an interpretation to its independent factors, a goal to one circuit.
    pub fn draft(
        &self,
        literals: &[Observation],
        is_interpretation: bool,
        work: &mut Work,
    ) -> Result<ExampleCircuits, crate::work::Cutoff> {
        let observed = ObservedValues::of(self.terms, literals);
        let (whole, LearnOptions { assume_observed, k_best, .. }) =
            (&self.problem.graph, self.options);
        let root = |literal: &Observation| {
            (literal.node, (*assume_observed && literal.holds).then_some(literal.goal))
        };
        let roots: Vec<_> = literals.iter().map(root).collect();
        let subgraph = (*assume_observed || k_best.is_some() || !whole.comparisons.is_empty())
            .then(|| Subgraph::new(self.terms, whole, &roots, &observed));
        let (graph, holding): (_, Vec<_>) = match &subgraph {
            Some(Subgraph { graph, roots, .. }) => {
                (graph, roots.iter().map(|&root| (root, true)).collect())
            }
            None => (whole, roots.iter().map(|&(root, _)| (root, true)).collect()),
        };
        let factors = match (is_interpretation, k_best) {
            (true, _) => Some(Factors::compile(graph, &holding, work)?),
            (false, Some(_)) => None,
            (false, None) => {
                let circuits = vec![Circuit::compile(graph, &holding, work)?];
                Some(Factors { settled: Vec::new(), circuits })
            }
        };
        Ok(ExampleCircuits { observed, subgraph, factors })
    }

    /// The error for an impossible example, which names literals that cannot hold together.
    pub fn clash(
        &self,
        example: &Example,
        literals: &[Observation],
        weigher: &mut Weigher<'_>,
    ) -> Result<Diagnostic, Halt> {
        let evidence = literals.iter().map(|literal| literal.node).collect();
        let problem = Problem { evidence, ..Problem::default() };
        let refusal = find_clash(&problem, &mut self.work(), |indexes, work| {
            let subset: Vec<Observation> = indexes.iter().map(|&index| literals[index]).collect();
            let weighed = self.draft(&subset, true, work)?.weigh(weigher, Loss::Logarithm(1.0));
            Ok(weighed.is_ok_and(|weighed| !weighed.is_possible))
        });
        let Refusal::ImpossibleEvidence(clashing) = refusal else {
            return Err(self.refuse(refusal, example.span));
        };
        let writer = Writer::new(self.terms).priority(900).at_most(200);
        Ok(describe_clash("this example", &clashing, |index| {
            let Observation { goal, holds, span, .. } = literals[index];
            (format!("{}{}", if holds { "" } else { "\\+" }, writer.write(goal)), span)
        }))
    }
}

impl ExampleCircuits {
    /// Finds the weight of every input.
    pub fn weigh(self, weigher: &mut Weigher<'_>, loss: Loss) -> Result<Weighed, Halt> {
        let ExampleCircuits { observed, subgraph, factors } = self;
        let Some(Factors { settled, circuits }) = factors else {
            let subgraph = subgraph.unwrap_or_default();
            let is_possible = subgraph.roots != [NodeId::FALSE];
            let goal = Some(RankedGoal::new(subgraph, &observed, weigher, loss)?);
            return Ok(Weighed { settled: Vec::new(), summands: Vec::new(), goal, is_possible });
        };
        let mut weigh = |inputs: &[Input]| -> Result<Vec<WeightId>, Halt> {
            inputs.iter().map(|&input| weigher.weigh(input, subgraph.as_ref(), &observed)).collect()
        };
        let (settled, mut summands) = (weigh(&settled)?, Vec::new());
        for circuit in circuits {
            summands.push(Summand { weights: weigh(circuit.inputs())?, circuit, loss });
        }
        let may_hold = |summand: &Summand| {
            let labels: Vec<bool> =
                summand.weights.iter().map(|&id| weigher.is_possible(id)).collect();
            summand.circuit.evaluate(&labels)
        };
        let is_possible =
            settled.iter().all(|&id| weigher.is_possible(id)) && summands.iter().all(may_hold);
        Ok(Weighed { settled, summands, goal: None, is_possible })
    }
}
