//! Runs the integrator on a problem whose comparisons are in normal form, and turns what goes wrong
//! into refusals.

use super::conditions::Conditions;
use super::elimination::{
    FactorList, IntegrationFailure, Integrator, MOST_DIMENSIONS, Measure, joint_scope, optionally,
};
use super::equalities::EqualityEvents;
use super::layers::factors_of;
use super::model::{ContinuousModel, Definition};
use super::posterior::FactoredQuery;
use super::refusal::unsupported;
use crate::algebra::Var;

use crate::exact::{ExactAnswer, Refusal, Solution, find_clash, satisfiable};
use crate::ground::{NodeId, Problem};
use crate::work::{Cutoff, Exceeded, Work};

/// The relative error that closed forms may have before quadrature is tried in their place, and the
/// error beyond which no answer is given.
const ERRORS: (f64, f64) = (1e-9, 1e-4);
/// The most work for one integration, about half a minute's, so that a hopeless one ends.
const MOST_WORK: u64 = 400_000_000;

pub struct HybridSolver<'a> {
    problem: Problem,
    model: &'a ContinuousModel,
    conditions: &'a Conditions,
    /// By query, the event that its answer is conditioned on.
    pins: Vec<Option<NodeId>>,
}

/// Evidence and questions as factors over the variables of a model.
struct FactoredProblem {
    model: ContinuousModel,
    evidence: FactorList,
    questions: Vec<FactoredQuery>,
}

impl FactoredProblem {
    /// The evidence times the distributions of all that it or the questions read.
    fn worlds(&self, subtracts: bool) -> FactorList {
        let read =
            self.questions.iter().flat_map(FactoredQuery::vars).chain(joint_scope(&self.evidence));
        [self.evidence.clone(), self.model.priors(read, subtracts)].concat()
    }
}

/// What one run of the integrator found.
struct Integrals {
    evidence: Measure,
    answers: Vec<ExactAnswer>,
    error: f64,
    is_numerical: bool,
    is_exhausted: bool,
}

impl<'a> HybridSolver<'a> {
    pub fn new(
        mut problem: Problem,
        model: &'a ContinuousModel,
        conditions: &'a Conditions,
    ) -> HybridSolver<'a> {
        let mut events = EqualityEvents::new(&problem.graph, conditions);
        let pins = problem.queries.iter().map(|query| {
            query.alternatives.first().and_then(|_| events.event(&mut problem.graph, query.node))
        });
        HybridSolver { pins: pins.collect(), problem, model, conditions }
    }

    pub fn solve(&self, work: &mut Work) -> Result<Solution, Refusal> {
        self.check_faults(work)?;
        let task = self.task(work)?;
        let mut integrals = run(&task, true, work).map_err(|failure| self.refusal(failure))?;
        let is_close =
            integrals.error <= if integrals.is_numerical { ERRORS.1 / 10.0 } else { ERRORS.0 };
        if !is_close {
            match run(&task, false, work) {
                Ok(second) if second.error < integrals.error => integrals = second,
                Err(IntegrationFailure::Cutoff(halt)) => return Err(halt.into()),
                _ => {}
            }
        }
        let Integrals { evidence, mut answers, error, is_numerical, is_exhausted } = integrals;
        if error > ERRORS.1 && is_exhausted {
            return Err(self.refusal(IntegrationFailure::Unresolved));
        }
        if error > ERRORS.1 || !evidence.is_finite() {
            return Err(self.refusal(IntegrationFailure::Imprecise));
        }
        if evidence.is_zero() && is_numerical {
            return Err(unsupported("quadrature found no world in which the evidence holds", None));
        }
        if evidence.is_zero() {
            return Err(find_clash(&self.problem, work, |literals, work| {
                self.clash(literals, work)
            }));
        }
        if !self.problem.evidence.is_empty() {
            self.mark_possible(&mut answers, work)?;
        }
        let error_estimate = (is_numerical || error > ERRORS.0).then_some(error);
        let log_evidence = if self.problem.evidence.is_empty() { 0.0 } else { evidence.ln() };
        Ok(Solution { answers, log_evidence, error_estimate })
    }

    /// Gives each answer its probability as an expression, unless that is too costly or too long.
    pub fn add_formulas(&self, answers: &mut [ExactAnswer], work: &Work) -> Result<(), Refusal> {
        let work = &mut work.clone();
        let Some(task) = optionally(work, |work| Ok(self.task(work)?))? else { return Ok(()) };
        let worlds = task.worlds(true);
        let mut integrator = Integrator::new(task.model.variables, true, work);
        for (answer, question) in answers.iter_mut().zip(&task.questions) {
            let with = |more: &[_]| [&worlds[..], more].concat();
            let given = with(question.pins.as_deref().unwrap_or_default());
            let formula = |aside: &mut Integrator<'_>| aside.formula(with(&question.holds), given);
            answer.expression = integrator.attempt(formula)?.flatten();
        }
        Ok(())
    }

    fn task(&self, work: &mut Work) -> Result<FactoredProblem, Cutoff> {
        let mut events = vec![self.problem.evidence.clone()];
        for (query, pins) in self.problem.queries.iter().zip(&self.pins) {
            let ways = query.alternatives.iter().map(|way| way.node);
            events.extend([query.node].into_iter().chain(*pins).chain(ways).map(|node| vec![node]));
        }
        let (model, factors) = self.factors(&events, work)?;
        let mut factors = factors.into_iter();
        let mut next = || factors.next().expect("each event has its factors");
        let (evidence, mut questions) = (next(), Vec::new());
        for (query, pins) in self.problem.queries.iter().zip(&self.pins) {
            let (holds, pins) = (next(), pins.map(|_| next()));
            let values =
                query.alternatives.iter().map(|way| way.values.iter().map(|&id| model.expr(id)));
            let ways = values.map(|values| (next(), values.collect())).collect();
            questions.push(FactoredQuery { holds, pins, ways });
        }
        Ok(FactoredProblem { model, evidence, questions })
    }

    /// The factors of each conjunction, and the model with the variables that they bring.
    fn factors(
        &self,
        events: &[Vec<NodeId>],
        work: &mut Work,
    ) -> Result<(ContinuousModel, Vec<FactorList>), Cutoff> {
        let (mut model, mut all) = (self.model.clone(), Vec::<FactorList>::new());
        for (at, event) in events.iter().enumerate() {
            // An answer with one way to get its values usually has the node of that way.
            all.push(match &event[..] {
                [] | [NodeId::TRUE] => FactorList::new(),
                _ if at > 0 && events[at - 1] == *event => all[at - 1].clone(),
                _ => factors_of(&self.problem.graph, self.conditions, event, &mut model, work)?,
            });
        }
        Ok((model, all))
    }

    /// Whether each node has a positive probability, without the evidence.
    fn occur(&self, nodes: &[NodeId], work: &mut Work) -> Result<Vec<bool>, IntegrationFailure> {
        let mut occurs = satisfiable(&self.problem.graph, nodes, work)?;
        let suspects: Vec<usize> = (0..nodes.len()).filter(|&at| occurs[at]).collect();
        if suspects.is_empty() {
            return Ok(occurs);
        }
        let events: Vec<Vec<NodeId>> = suspects.iter().map(|&at| vec![nodes[at]]).collect();
        let (model, factors) = self.factors(&events, work)?;
        let questions =
            factors.into_iter().map(|holds| FactoredQuery { holds, ..FactoredQuery::default() });
        let task =
            FactoredProblem { model, evidence: FactorList::new(), questions: questions.collect() };
        for (at, answer) in suspects.into_iter().zip(run(&task, false, work)?.answers) {
            occurs[at] = answer.probability > 0.0;
        }
        Ok(occurs)
    }

    fn check_faults(&self, work: &mut Work) -> Result<(), Refusal> {
        let nodes: Vec<NodeId> = self.problem.faults.iter().map(|fault| fault.0).collect();
        let occurs = self.occur(&nodes, work).map_err(|failure| self.refusal(failure))?;
        let first = self.problem.faults.iter().zip(occurs).find(|&(_, occurs)| occurs);
        first.map_or(Ok(()), |((_, fault), _)| Err(Refusal::Fault(fault.clone())))
    }

    /// Finds out which of the answers that the evidence rules out could hold without it.
    fn mark_possible(&self, answers: &mut [ExactAnswer], work: &Work) -> Result<(), Cutoff> {
        let doubtful: Vec<usize> = (0..answers.len()).filter(|&at| !answers[at].possible).collect();
        let nodes: Vec<NodeId> = doubtful.iter().map(|&at| self.problem.queries[at].node).collect();
        let found = optionally(work, |work| self.occur(&nodes, work))?;
        for (index, at) in doubtful.into_iter().enumerate() {
            answers[at].possible = found.as_ref().is_none_or(|found| found[index]);
        }
        Ok(())
    }

    /// Whether some literals of the evidence are known to hold together in no world.
    fn clash(&self, literals: &[usize], work: &mut Work) -> Result<bool, Cutoff> {
        let event = literals.iter().map(|&at| self.problem.evidence[at]).collect();
        let (model, mut factors) = self.factors(&[event], work)?;
        match run(
            &FactoredProblem { model, evidence: factors.remove(0), questions: Vec::new() },
            true,
            work,
        ) {
            Err(IntegrationFailure::Cutoff(halt)) => Err(halt),
            other => Ok(other.is_ok_and(|found| found.evidence.is_zero() && !found.is_numerical)),
        }
    }

    fn refusal(&self, failure: IntegrationFailure) -> Refusal {
        let place = |vars: &[Var]| {
            self.model.ancestry(vars.iter().copied()).into_iter().rev().find_map(|var| {
                let Definition::Drawn(_, variable) = self.model.origin(var)? else { return None };
                Some(self.problem.graph.variables[variable.index()].span)
            })
        };
        match failure {
            IntegrationFailure::Cutoff(halt) => halt.into(),
            IntegrationFailure::Dimensions(vars) => {
                let reason = format!(
                    "{} coupled variables have no closed form, and quadrature covers only \
                     {MOST_DIMENSIONS} dimensions",
                    vars.len()
                );
                unsupported(&reason, place(&vars))
            }
            IntegrationFailure::NoMethod(vars) => unsupported(
                "coupled variables have no closed form, and their observations or number of cases \
                 rule out quadrature",
                place(&vars),
            ),
            IntegrationFailure::TooSlow => {
                unsupported("the integrals over continuous variables take too long", None)
            }
            IntegrationFailure::Unresolved => unsupported(
                "an integrand has more peaks or jumps than quadrature can resolve",
                None,
            ),
            IntegrationFailure::Imprecise => unsupported(
                "an integral does not converge: a mean or a variance may be infinite, or a density \
                 too concentrated for floats",
                None,
            ),
        }
    }
}

fn run(
    task: &FactoredProblem,
    subtracts: bool,
    work: &mut Work,
) -> Result<Integrals, IntegrationFailure> {
    let integrate = |work: &mut Work| {
        let mut integrator = Integrator::new(task.model.variables.clone(), subtracts, work);
        let (evidence, answers) = integrator.posterior(task.worlds(subtracts), &task.questions)?;
        let Integrator { error, is_numerical, is_exhausted, .. } = integrator;
        Ok(Integrals { evidence, answers, error, is_numerical, is_exhausted })
    };
    let integrals = work.attempt(MOST_WORK, |work| match integrate(work) {
        Err(IntegrationFailure::Cutoff(halt @ Cutoff::TooLarge(Exceeded::Budget))) => Err(halt),
        other => Ok(other),
    })?;
    integrals.unwrap_or(Err(IntegrationFailure::TooSlow))
}
