//! Finds the answers that are easy in a problem that is too hard as a whole.

use super::exact::solve_with;
use crate::exact::{ExactAnswer, Refusal, Solution, SolverOptions};
use crate::ground::{Problem, RootSelection};

// The values below are rules of thumb: no measurement of them is on record.
/// One attempt at some of the queries may spend this share of what the whole was worth.
const ATTEMPT_SHARE: u64 = 4;
/// Evidence that makes up most of the graph is likely to be what failed, so it gets only this share.
const SUSPECT_SHARE: u64 = 128;

/// What could be solved.
#[derive(Default)]
pub struct Triage {
    /// By query.
    pub answers: Vec<Option<ExactAnswer>>,
    /// The largest estimated error of those answers.
    pub error_estimate: Option<f64>,
    /// Whether some evidence is too hard even without a query.
    pub has_hard_evidence: bool,
}

/// Solves as many queries as it can, the smallest first, until its failures have cost `worth`.
pub fn triage(problem: &Problem, options: &SolverOptions, worth: u64) -> Result<Triage, Refusal> {
    let found = Triage { answers: vec![None; problem.queries.len()], ..Triage::default() };
    let mut search = TriageSearch { problem, options, worth, wasted: 0, found };
    let mut parts = problem.independent_parts(|_| false);
    if parts.len() == 1 && problem.queries.len() <= 1 {
        return Ok(search.found);
    }
    let mut queries = Vec::new();
    for (index, part) in parts.iter_mut().enumerate() {
        let asked = std::mem::take(&mut part.queries);
        if part.evidence.is_empty() || search.can_solve_evidence(part)? {
            queries.extend(asked.into_iter().map(|query| (index, query)));
        } else {
            search.found.has_hard_evidence = true;
        }
    }
    search.bisect(&parts, &queries, !search.found.has_hard_evidence)?;
    Ok(search.found)
}

struct TriageSearch<'a> {
    problem: &'a Problem,
    options: &'a SolverOptions,
    worth: u64,
    /// The work of the attempts that failed.
    wasted: u64,
    found: Triage,
}

impl TriageSearch<'_> {
    fn can_solve_evidence(&mut self, part: &RootSelection) -> Result<bool, Refusal> {
        let (evidence, _) = self.problem.extract(part);
        let is_suspect = 2 * evidence.graph.nodes().len() > self.problem.graph.nodes().len();
        let budget = is_suspect.then_some(self.worth / SUSPECT_SHARE);
        Ok(self.attempt(&evidence, part, budget)?.is_some())
    }

    /// Solves some queries, each given with the index of its part. Returns whether all were solved.
    fn bisect(
        &mut self,
        parts: &[RootSelection],
        queries: &[(usize, usize)],
        expects_failure: bool,
    ) -> Result<bool, Refusal> {
        if queries.is_empty() || self.wasted > self.worth {
            return Ok(false);
        }
        if (queries.len() == 1 || !expects_failure) && self.solve(parts, queries)? {
            return Ok(true);
        }
        if queries.len() == 1 {
            return Ok(false);
        }
        let (easier, harder) = queries.split_at(queries.len() / 2);
        let is_solved = self.bisect(parts, easier, false)?;
        Ok(self.bisect(parts, harder, true)? && is_solved)
    }

    fn solve(
        &mut self,
        parts: &[RootSelection],
        queries: &[(usize, usize)],
    ) -> Result<bool, Refusal> {
        let mut selection = RootSelection::default();
        for same_part in queries.chunk_by(|a, b| a.0 == b.0) {
            selection.queries.extend(same_part.iter().map(|&(_, query)| query));
            selection.evidence.extend(&parts[same_part[0].0].evidence);
            selection.faults.extend(&parts[same_part[0].0].faults);
        }
        let (problem, _) = self.problem.extract(&selection);
        let Some(solution) = self.attempt(&problem, &selection, None)? else { return Ok(false) };
        let errors = self.found.error_estimate.into_iter().chain(solution.error_estimate);
        self.found.error_estimate = errors.reduce(f64::max);
        for (&query, answer) in selection.queries.iter().zip(solution.answers) {
            self.found.answers[query] = Some(answer);
        }
        Ok(true)
    }

    fn attempt(
        &mut self,
        problem: &Problem,
        selection: &RootSelection,
        budget: Option<u64>,
    ) -> Result<Option<Solution>, Refusal> {
        if self.wasted > self.worth {
            return Ok(None);
        }
        let options = SolverOptions {
            budget: budget.or(Some(self.worth)),
            worth: Some(self.worth / ATTEMPT_SHARE),
            ..self.options.clone()
        };
        let work = &mut options.work();
        match solve_with(problem, &options, work) {
            Err(Refusal::TooLarge(_) | Refusal::Unsupported(_) | Refusal::InvalidValue(_)) => {
                self.wasted += work.spent().min(self.worth) + problem.graph.nodes().len() as u64;
                Ok(None)
            }
            Err(Refusal::ImpossibleEvidence(clash)) => {
                let literals = clash.into_iter().map(|at| selection.evidence[at]);
                Err(Refusal::ImpossibleEvidence(literals.collect()))
            }
            other => other.map(Some),
        }
    }
}
