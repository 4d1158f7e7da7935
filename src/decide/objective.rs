//! What is to be maximised: a sum of functions, each of a few of the choices that are set.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::simulation::Simulation;
use super::summand::{Payoff, PayoffPart, WORDS};
use crate::exact::{AUTOMATIC_BUDGET, Refusal, SolverOptions};
use crate::ground::{ChoiceId, Problem, RootSelection};
use crate::plan::solve;
use crate::work::Work;

/// A choice that is set instead of summed out.
pub struct Lever {
    pub choice: ChoiceId,
    /// The outcomes that it may be set to, each with what that adds to the objective. A tie goes to
    /// the earlier one.
    pub options: Vec<(u32, f64)>,
}

pub struct MaxSum {
    pub levers: Vec<Lever>,
    pub summands: Vec<PayoffPart>,
    /// By lever, the summands that read it.
    pub readers: Vec<Vec<usize>>,
}

impl MaxSum {
    /// The payoff of a problem, split into the parts that are independent once the levers are set.
    pub fn new(
        problem: &Problem,
        levers: Vec<Lever>,
        payoff: &Payoff,
        (options, seed): (&SolverOptions, u64),
        work: &mut Work,
    ) -> Result<MaxSum, Refusal> {
        let places: FxHashMap<ChoiceId, usize> =
            levers.iter().map(|at| at.choice).zip(0..).collect();
        let (mut summands, mut readers) = (Vec::new(), vec![Vec::new(); levers.len()]);
        for part in problem.independent_parts(|choice| places.contains_key(&choice)) {
            for selection in by_scope(problem, part, &places) {
                let (own, choices) = problem.extract(&selection);
                let payoff = match payoff {
                    Payoff::Utilities(all) => {
                        Payoff::Utilities(selection.queries.iter().map(|&at| all[at]).collect())
                    }
                    Payoff::Likelihood => Payoff::Likelihood,
                };
                let own_places = choices.iter().map(|choice| places.get(choice).copied()).collect();
                let seed = seed.rotate_left(32) ^ summands.len() as u64;
                let summand = PayoffPart::new(own, own_places, payoff, (options, seed), work)?;
                summand.scope.iter().for_each(|&lever| readers[lever].push(summands.len()));
                summands.push(summand);
            }
        }
        Ok(MaxSum { levers, summands, readers })
    }

    /// What one lever has a part in: its own gain, and the values of the summands that read it.
    pub fn values_around(
        &mut self,
        lever: usize,
        setting: &[u32],
        work: &mut Work,
    ) -> Result<Vec<f64>, Refusal> {
        let own = self.levers[lever].gain(setting[lever]);
        let values = self.readers[lever].iter().map(|&at| self.summands[at].value(setting, work));
        values.chain([Ok(own)]).collect()
    }

    /// The summands that read some levers.
    pub fn summands_of(&self, levers: &[usize]) -> Vec<usize> {
        let mut all: Vec<usize> =
            levers.iter().flat_map(|&at| &self.readers[at]).copied().collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}

impl Lever {
    pub fn gain(&self, outcome: u32) -> f64 {
        self.options.iter().find(|option| option.0 == outcome).map_or(0.0, |option| option.1)
    }
}

/// Splits a part so that queries which read the same levers stay together. Each gets all its evidence.
fn by_scope(
    problem: &Problem,
    RootSelection { queries, evidence, .. }: RootSelection,
    places: &FxHashMap<ChoiceId, usize>,
) -> Vec<RootSelection> {
    let levers_of = |selection: &RootSelection| {
        let choices = problem.extract(selection).1;
        choices.into_iter().filter_map(|choice| places.get(&choice).copied()).collect::<Vec<_>>()
    };
    let shared = RootSelection { evidence, ..RootSelection::default() };
    if queries.is_empty() {
        return Vec::from_iter((!shared.evidence.is_empty()).then_some(shared));
    }
    let (observed, mut groups) = (levers_of(&shared), BTreeMap::<Vec<usize>, RootSelection>::new());
    for query in queries {
        let mut scope =
            levers_of(&RootSelection { queries: vec![query], ..RootSelection::default() });
        scope.extend(&observed);
        scope.sort_unstable();
        scope.dedup();
        groups.entry(scope).or_insert_with(|| shared.clone()).queries.push(query);
    }
    groups.into_values().collect()
}

/// A fault counts if it occurs under any setting. Those that are too costly to decide are looked for in
/// sampled worlds, and get a warning if none has them.
pub fn check_faults(problem: &Problem, options: &SolverOptions) -> Result<Option<String>, Refusal> {
    let faults =
        RootSelection { faults: (0..problem.faults.len()).collect(), ..RootSelection::default() };
    let (problem, work) = (problem.extract(&faults).0, &mut options.work());
    match solve(&problem, &SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..options.clone() }) {
        Err(Refusal::Fault(error) | Refusal::InvalidValue(error)) => {
            return Err(Refusal::Fault(error));
        }
        Err(Refusal::Stopped) => return Err(Refusal::Stopped),
        Err(_) => {}
        Ok(_) => return Ok(None),
    }
    if let Some(index) = Simulation::new(&problem, WORDS.0, 0, work)?.first_fault(&problem, work)? {
        return Err(Refusal::Fault(problem.faults[index].1.clone()));
    }
    Ok(problem.faults.first().map(|(_, error)| {
        format!(
            "it is too costly to rule out this error, though no sampled world has it: {}",
            error.message
        )
    }))
}
