//! Compiles one example of a ground graph, and explains one that is impossible.

use super::cells::ObservedValues;
use super::grounding::Observation;
use super::ranking::{RankedGoal, work};
use super::subgraph::Subgraph;
use super::weigher::Weigher;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::exact::{Circuit, Factors, Input, Refusal, SolverOptions, find_clash, satisfiable};
use crate::ground::{NodeId, Problem};
use crate::learn::LearnOptions;
use crate::learn::examples::Example;
use crate::learn::objective::{Loss, ScoreTerm, Scored};
use crate::learn::weights::WeightId;
use crate::plan::{describe_clash, describe_refusal};
use crate::syntax::Writer;
use crate::task::RunContext;
use crate::term::Terms;
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// So many goals are compiled singly, to estimate what all would cost.
const TRIED_GOALS: usize = 8;
/// Goals share little unless compiling them singly takes more work than this for each node of their graph.
const UNSHARED_WORK: u64 = 16;

/// What the examples of one graph are compiled with.
#[derive(Clone, Copy)]
pub struct ExampleCompiler<'a> {
    pub terms: &'a Terms,
    pub problem: &'a Problem,
    pub run_context: RunContext<'a>,
    pub options: &'a LearnOptions,
    pub has_targets: bool,
}

/// One example's circuits, whose inputs are not yet weighed.
pub struct ExampleCircuits {
    observed: ObservedValues,
    subgraph: Option<Subgraph>,
    /// `None` where the circuit depends on which proofs are the likeliest.
    factors: Option<Factors>,
}

/// One example's share of the score.
#[derive(Default)]
pub struct WeighedExample {
    /// The weights that are factors of its probability.
    pub settled: Vec<WeightId>,
    pub summands: Vec<ScoreTerm>,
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
        let LearnOptions { k_best, proof_depth, assume_observed, .. } = self.options;
        let hint = match (self.has_targets, k_best, proof_depth) {
            (true, None, None) => {
                Some("--k-best and --proof-depth approximate a goal by some of its proofs")
            }
            (true, None, Some(_)) => Some("--k-best approximates a goal by its likeliest proofs"),
            (false, ..) if !assume_observed => {
                Some("--assume-observed approximates the interpretations of a cyclic model")
            }
            _ => None,
        };
        match (describe_refusal(refusal, self.run_context.limits, place), hint) {
            (Halt::Limit(error), Some(hint)) => Halt::Limit(Box::new(error.hint(hint))),
            (other, _) => other,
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
        work: &mut Work,
    ) -> Result<ExampleCircuits, Cutoff> {
        let observed = ObservedValues::of(self.terms, literals);
        let (whole, LearnOptions { assume_observed, k_best, .. }) =
            (&self.problem.graph, self.options);
        if let &[Observation { node, is_sum_of_products: true, .. }] = literals {
            let circuits = vec![Circuit::sum_of_products(whole, node, work)?];
            let factors = Some(Factors { settled: Vec::new(), circuits });
            return Ok(ExampleCircuits { observed, subgraph: None, factors });
        }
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
        let factors = match (!self.has_targets, k_best) {
            (true, _) => Some(Factors::compile(graph, &holding, work)?),
            (false, Some(_)) => None,
            (false, None) => {
                let circuits = vec![Circuit::compile(graph, &holding, work)?];
                Some(Factors { settled: Vec::new(), circuits })
            }
        };
        Ok(ExampleCircuits { observed, subgraph, factors })
    }

    /// Weighs the draft of some literals. Those that depend on hidden continuous variables are
    /// integrated instead.
    pub fn weigh(
        &self,
        draft: ExampleCircuits,
        literals: &[Observation],
        weigher: &mut Weigher<'_>,
        loss: Loss,
    ) -> Result<WeighedExample, Halt> {
        match draft.weigh(weigher, loss) {
            Err(Halt::NotExact(_)) if self.options.k_best.is_none() => {}
            other => return other,
        }
        let nodes: Vec<NodeId> = literals.iter().map(|literal| literal.node).collect();
        let sets = weigher.independent_sets(&nodes);
        if sets.len() == 1 || self.has_targets {
            return self.integrate(literals, weigher, loss);
        }
        let mut whole = WeighedExample { is_possible: true, ..WeighedExample::default() };
        for set in sets {
            let set: Vec<Observation> = set.into_iter().map(|index| literals[index]).collect();
            let draft = self.draft(&set, &mut self.work());
            let draft = draft.map_err(|halt| self.refuse(halt.into(), set[0].span))?;
            let part = self.weigh(draft, &set, weigher, loss)?;
            whole.settled.extend(part.settled);
            whole.summands.extend(part.summands);
            whole.is_possible &= part.is_possible;
        }
        Ok(whole)
    }

    fn integrate(
        &self,
        literals: &[Observation],
        weigher: &mut Weigher<'_>,
        loss: Loss,
    ) -> Result<WeighedExample, Halt> {
        let RunContext { limits, stop, .. } = self.run_context;
        let options = SolverOptions {
            limits: limits.clone(),
            stop: stop.clone(),
            ..SolverOptions::default()
        };
        let nodes: Vec<NodeId> = literals.iter().map(|literal| literal.node).collect();
        let place = literals[0].span;
        let found = weigher.integral(&nodes, options).map_err(|refusal| match refusal {
            Refusal::Fault(error) => {
                error.also(place, "in this example, under the starting values").into()
            }
            Refusal::Unsupported(error) => {
                Halt::NotExact(Box::new(error.also(place, "in this example").hint(
                    "learning needs exact inference on each example; observe more of its variables",
                )))
            }
            other => self.refuse(other, place),
        })?;
        let (weight, is_possible) = (found.unwrap_or_else(|| weigher.zero()), found.is_some());
        let mut weighed = WeighedExample { is_possible, ..WeighedExample::default() };
        match loss {
            Loss::Logarithm(_) => weighed.settled.push(weight),
            _ => weighed
                .summands
                .push(ScoreTerm { scored: Scored::Weight(loss), weights: vec![weight] }),
        }
        Ok(weighed)
    }

    /// One circuit for all goals, if they share so much that this takes less than half the work of
    /// compiling each. With it comes whether each goal has a proof.
    pub fn share(
        &self,
        goals: &[Vec<Observation>],
        losses: Vec<Loss>,
        weigher: &mut Weigher<'_>,
    ) -> Result<Option<(ScoreTerm, Vec<bool>)>, Halt> {
        let is_plain = |goal: &Vec<Observation>| {
            goal.len() == 1 && ObservedValues::of(self.terms, goal).is_empty()
        };
        if self.options.k_best.is_some() || !goals.iter().all(is_plain) {
            return Ok(None);
        }
        let (whole, observed) = (&self.problem.graph, ObservedValues::default());
        let singly = self.work_for_each(goals)?;
        if singly <= UNSHARED_WORK * whole.nodes().len() as u64 {
            return Ok(None);
        }
        let roots: Vec<_> = goals.iter().map(|goal| (goal[0].node, None)).collect();
        let subgraph = Subgraph::new(self.terms, whole, &roots, &observed);
        let compile =
            |work: &mut Work| Circuit::compile_goals(&subgraph.graph, &subgraph.roots, work);
        let compiled = self.work().attempt(singly / 2, compile).map_err(|_| Halt::Stopped)?;
        let Some(circuit) = compiled else { return Ok(None) };
        let inputs = circuit.inputs().iter();
        let weights = inputs.map(|&input| weigher.weigh(input, Some(&subgraph), &observed));
        let Ok(weights) = weights.collect::<Result<Vec<_>, _>>() else { return Ok(None) };
        let labels: Vec<bool> = weights.iter().map(|&id| weigher.is_possible(id)).collect();
        let are_possible = circuit.goal_values(&labels);
        Ok(Some((ScoreTerm { scored: Scored::Goals(circuit, losses), weights }, are_possible)))
    }

    /// Estimates the work of compiling each goal alone from a few of them; zero if there are few in all.
    fn work_for_each(&self, goals: &[Vec<Observation>]) -> Result<u64, Halt> {
        let open: Vec<_> = goals.iter().filter(|goal| goal[0].node > NodeId::TRUE).collect();
        if open.len() < 2 * TRIED_GOALS {
            return Ok(0);
        }
        let mut work = self.work();
        let before = work.remaining();
        for goal in open.iter().step_by(open.len() / TRIED_GOALS).take(TRIED_GOALS) {
            self.draft(goal, &mut work).map_err(|halt| self.refuse(halt.into(), goal[0].span))?;
        }
        Ok(((before - work.remaining()) / TRIED_GOALS as u64).saturating_mul(open.len() as u64))
    }

    /// The error for an impossible example, which names literals that cannot hold together.
    pub fn clash(
        &self,
        example: &Example,
        literals: &[Observation],
        weigher: &mut Weigher<'_>,
    ) -> Result<Diagnostic, Halt> {
        let refusal = match literals.iter().position(|literal| literal.node == NodeId::FALSE) {
            Some(alone) => Refusal::ImpossibleEvidence(vec![alone]),
            None => {
                // The search may spend work in proportion to the graph.
                let evidence = literals.iter().map(|literal| literal.node).collect();
                let graph = self.problem.graph.clone();
                let problem = Problem { graph, evidence, ..Problem::default() };
                find_clash(&problem, &mut self.work(), |indexes, work| {
                    let subset: Vec<_> = indexes.iter().map(|&index| literals[index]).collect();
                    let draft = self.draft(&subset, work)?;
                    let weighed = self.weigh(draft, &subset, weigher, Loss::Logarithm(1.0));
                    Ok(weighed.is_ok_and(|weighed| !weighed.is_possible))
                })
            }
        };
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
    fn weigh(self, weigher: &mut Weigher<'_>, loss: Loss) -> Result<WeighedExample, Halt> {
        let ExampleCircuits { observed, subgraph, factors } = self;
        let Some(Factors { settled, circuits }) = factors else {
            let subgraph = subgraph.unwrap_or_default();
            let is_possible = subgraph.roots != [NodeId::FALSE];
            let goal = Some(RankedGoal::new(subgraph, &observed, weigher, loss)?);
            return Ok(WeighedExample {
                settled: Vec::new(),
                summands: Vec::new(),
                goal,
                is_possible,
            });
        };
        let weigh = |weigher: &mut Weigher<'_>, inputs: &[Input]| -> Result<Vec<WeightId>, Halt> {
            inputs.iter().map(|&input| weigher.weigh(input, subgraph.as_ref(), &observed)).collect()
        };
        let (settled, mut summands) = (weigh(weigher, &settled)?, Vec::new());
        let mut is_possible = settled.iter().all(|&id| weigher.is_possible(id));
        for circuit in circuits {
            let weights = weigh(weigher, circuit.inputs())?;
            let labels: Vec<bool> = weights.iter().map(|&id| weigher.is_possible(id)).collect();
            is_possible &= circuit.evaluate(&labels);
            summands.push(ScoreTerm { weights, scored: Scored::Circuit(circuit, loss) });
        }
        Ok(WeighedExample { settled, summands, goal: None, is_possible })
    }
}
