//! One part of an objective, as a function of the choices that it reads.

use rustc_hash::FxHashMap;

use super::simulation::Simulation;
use crate::exact::{
    AUTOMATIC_BUDGET, CompiledProblem, Refusal, Solution, SolverOptions, is_discrete,
};
use crate::ground::{ChoiceId, Node, Problem, Query};
use crate::plan::solve_with;
use crate::work::Work;

/// The words of 64 worlds on which strategies are compared, and on which the best is then judged.
/// Chosen by hand, for standard errors of about 1% and 0.3% of a utility's spread.
pub const WORDS: (usize, usize) = (128, 1024);

/// What a summand measures.
#[derive(Clone, Debug)]
pub enum Payoff {
    /// The expected sum of these utilities, one for each query. None is the query's continuous value.
    Utilities(Vec<Option<f64>>),
    /// The logarithm of the probability of the evidence.
    Likelihood,
}

enum SummandMethod {
    Circuit(CompiledProblem),
    Integration,
    Sampling(Simulation),
}

pub struct PayoffPart {
    /// The indexes of the set choices that it reads, ascending.
    pub scope: Vec<usize>,
    pub problem: Problem,
    /// For each choice of the problem, its index among the set ones, if it is one.
    pub places: Vec<Option<usize>>,
    pub payoff: Payoff,
    method: SummandMethod,
    known: FxHashMap<Vec<u32>, f64>,
}

impl PayoffPart {
    /// Finds a method: a circuit, integration, or for utilities without observations, sampling.
    pub fn new(
        problem: Problem,
        places: Vec<Option<usize>>,
        payoff: Payoff,
        (options, seed): (&SolverOptions, u64),
        work: &mut Work,
    ) -> Result<PayoffPart, Refusal> {
        let mut scope: Vec<usize> = places.iter().flatten().copied().collect();
        scope.sort_unstable();
        let (method, known) = (SummandMethod::Integration, FxHashMap::default());
        let mut summand = PayoffPart { scope, problem, places, payoff, method, known };
        let can_sample =
            matches!(summand.payoff, Payoff::Utilities(_)) && !summand.problem.observes();
        let options =
            SolverOptions { budget: can_sample.then_some(AUTOMATIC_BUDGET), ..options.clone() };
        let exact = match is_discrete(&summand.problem) {
            true => CompiledProblem::compile(
                summand.problem.clone(),
                summand.problem.queries.len(),
                &options,
            )
            .map(SummandMethod::Circuit),
            false => summand.try_integration(&options),
        };
        summand.method = match exact {
            Err(Refusal::TooLarge(_) | Refusal::Unsupported(_)) if can_sample => {
                SummandMethod::Sampling(Simulation::new(&summand.problem, WORDS.0, seed, work)?)
            }
            other => other?,
        };
        Ok(summand)
    }

    /// Integrates under the first and the last option of every choice, which are likely to differ most.
    fn try_integration(&mut self, options: &SolverOptions) -> Result<SummandMethod, Refusal> {
        for last in [false, true] {
            let mut setting = vec![0; self.scope.last().map_or(0, |at| at + 1)];
            for (choice, place) in self.places.iter().enumerate() {
                let possible = self.problem.graph.possible_outcomes(ChoiceId::new(choice));
                if let Some((place, &outcome)) =
                    place.zip(if last { possible.last() } else { possible.first() })
                {
                    setting[place] = outcome;
                }
            }
            self.value(&setting, &mut options.work())?;
        }
        Ok(SummandMethod::Integration)
    }

    pub fn is_sampled(&self) -> bool {
        matches!(self.method, SummandMethod::Sampling(_))
    }

    /// About how much work one value takes, at the least.
    pub fn cost(&self) -> u64 {
        match &self.method {
            SummandMethod::Circuit(compiled) => 8 + compiled.slot_count() as u64 / 8,
            _ => 10 * self.problem.graph.nodes().len() as u64,
        }
    }

    /// Its value when each set choice has the outcome in `setting`. Minus infinity if the evidence is
    /// then impossible.
    pub fn value(&mut self, setting: &[u32], work: &mut Work) -> Result<f64, Refusal> {
        work.charge(self.cost())?;
        let chosen = |choice: ChoiceId| self.places[choice.index()].map(|place| setting[place]);
        if let SummandMethod::Circuit(compiled) = &self.method {
            let weight = |choice, outcome| match chosen(choice) {
                Some(chosen) => f64::from(chosen == outcome),
                None => self.problem.graph.constant_weight(choice, outcome).unwrap_or(0.0),
            };
            return Ok(self.read(compiled.solve(weight, &[])));
        }
        let key: Vec<u32> = self.scope.iter().map(|&place| setting[place]).collect();
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let value = match (&mut self.method, &self.payoff) {
            (SummandMethod::Sampling(worlds), Payoff::Utilities(utilities)) => {
                let estimate = worlds.estimate(&self.problem, utilities, chosen, work)?;
                estimate.map_or(f64::NEG_INFINITY, |(mean, _)| mean)
            }
            (_, Payoff::Likelihood) if self.problem.observes() => self.ln_density(setting, work)?,
            _ => self.read(solve_if_possible(&self.fixed(setting), work)?),
        };
        Ok(*self.known.entry(key).or_insert(value))
    }

    /// The value with its variance. A sampled one is drawn anew, since the search favours lucky worlds.
    pub fn judge(
        &mut self,
        setting: &[u32],
        seed: u64,
        work: &mut Work,
    ) -> Result<(f64, f64), Refusal> {
        let (true, Payoff::Utilities(utilities)) = (self.is_sampled(), &self.payoff) else {
            return Ok((self.value(setting, work)?, 0.0));
        };
        let chosen = |choice: ChoiceId| self.places[choice.index()].map(|place| setting[place]);
        let fitting = (1 << 24) / self.problem.graph.nodes().len();
        let mut worlds =
            Simulation::new(&self.problem, fitting.clamp(WORDS.0, WORDS.1), !seed, work)?;
        let estimate = worlds.estimate(&self.problem, utilities, chosen, work)?;
        Ok(estimate.unwrap_or((f64::NEG_INFINITY, 0.0)))
    }

    fn read(&self, solution: Option<Solution>) -> f64 {
        let Some(solution) = solution else { return f64::NEG_INFINITY };
        let Payoff::Utilities(utilities) = &self.payoff else { return solution.log_evidence };
        let gains = solution.answers.iter().zip(utilities).map(|(answer, utility)| {
            let mean = answer.values.last().map_or(0.0, |value| value.mean);
            answer.probability * utility.unwrap_or(mean)
        });
        gains.sum()
    }

    /// The problem in which the set choices are certain.
    fn fixed(&self, setting: &[u32]) -> Problem {
        let mut problem = self.problem.clone();
        let graph = &mut problem.graph;
        for (choice, place) in graph.choices.iter_mut().zip(&self.places) {
            let Some(place) = *place else { continue };
            for (at, outcome) in (0..).zip(&mut choice.outcomes) {
                outcome.weight = graph.expressions.constant(f64::from(at == setting[place]));
            }
        }
        problem
    }

    /// The likelihood of a setting by Bayes' rule. Asked directly, a setting that explains an
    /// observation by a density could seem likelier than one that has a point mass there.
    fn ln_density(&self, setting: &[u32], work: &mut Work) -> Result<f64, Refusal> {
        let (mut problem, mut ln_prior) = (self.problem.clone(), 0.0);
        let mut leaves = Vec::new();
        for (choice, place) in self.places.iter().enumerate() {
            let (choice, Some(place)) = (ChoiceId::new(choice), *place) else { continue };
            ln_prior +=
                libm::log(problem.graph.constant_weight(choice, setting[place]).unwrap_or(0.0));
            leaves.push(problem.graph.add(Node::Outcome(choice, setting[place])));
        }
        let node = problem.graph.add(Node::And(leaves.into()));
        problem.queries = vec![Query { node, alternatives: Vec::new() }];
        Ok(solve_if_possible(&problem, work)?.map_or(f64::NEG_INFINITY, |found| {
            found.log_evidence + libm::log(found.answers[0].probability) - ln_prior
        }))
    }
}

fn solve_if_possible(problem: &Problem, work: &mut Work) -> Result<Option<Solution>, Refusal> {
    match solve_with(problem, &SolverOptions::default(), work) {
        Err(Refusal::ImpossibleEvidence(_)) => Ok(None),
        other => other.map(Some),
    }
}
