//! Answers exactly what is easy, and joins that with another method's answers to the rest.

use rustc_hash::{FxHashMap, FxHashSet};

use super::exact::solve;
use super::grounding::{PartialGrounding, ground_what_is_worth_it};
use super::refusal::explain_refusal;
use super::report::{exact_report, exact_row};
use super::triage::{Triage, triage};
use crate::engine::{Halt, Store};
use crate::exact::{Refusal, SolverOptions};
use crate::ground::{Grounding, Problem, Unexplored};
use crate::report::{Answer, Report, without_repeats};
use crate::task::{GroundRow, Task};

/// What came of trying exact inference.
pub enum Attempt {
    Complete(Report),
    Partial(EasyRows),
}

/// The rows that exact inference has answered, of those that it knows.
pub struct EasyRows {
    rows: Vec<GroundRow>,
    solved: Triage,
    log_evidence: Option<f64>,
    /// The queries whose rows are not known, by index.
    pub ungrounded: Vec<usize>,
    /// Why the rest was not answered.
    pub reason: String,
    /// The problem of these rows, which a sampler need not ground again.
    problem: Option<Problem>,
}

/// Solves what fits the options' budget. `worth` bounds the work that has no certain end.
pub fn attempt(
    task: &Task<'_>,
    store: &mut Store,
    options: &SolverOptions,
    worth: u64,
) -> Result<Attempt, Halt> {
    let PartialGrounding { grounding, skipped, reason } = ground_what_is_worth_it(task, store)?;
    let (rows, solved, log_evidence) = Default::default();
    let reason = match reason {
        Some(Halt::OverBudget) => "its grounding is endless or very large".to_owned(),
        other => other.map(in_words).unwrap_or_default(),
    };
    let mut easy =
        EasyRows { rows, solved, log_evidence, ungrounded: skipped, reason, problem: None };
    let Some(Grounding { problem, rows, .. }) = grounding else {
        return Ok(Attempt::Partial(easy));
    };
    let explain = |refusal| explain_refusal(task, &store.terms, refusal);
    let options = SolverOptions { worth: Some(worth), ..options.clone() };
    match solve(&problem, &options) {
        Ok(solution) if easy.ungrounded.is_empty() => {
            return Ok(Attempt::Complete(exact_report(&rows, &solution)));
        }
        Ok(solution) => {
            easy.log_evidence = Some(solution.log_evidence + 0.0);
            easy.solved.error_estimate = solution.error_estimate;
            easy.solved.answers = solution.answers.into_iter().map(Some).collect();
        }
        Err(
            refusal @ (Refusal::TooLarge(_) | Refusal::Unsupported(_) | Refusal::InvalidValue(_)),
        ) => {
            easy.reason = in_words(explain(refusal));
            easy.solved = triage(&problem, &options, worth).map_err(explain)?;
        }
        Err(refusal) => return Err(explain(refusal)),
    }
    Ok(Attempt::Partial(EasyRows { rows, problem: Some(problem), ..easy }))
}

fn in_words(halt: Halt) -> String {
    match halt {
        Halt::NotExact(error) | Halt::Limit(error) | Halt::Invalid(error) => error.message,
        _ => "it needs much more work, which `sortes exact` would spend".to_owned(),
    }
}

impl EasyRows {
    /// The grounding of the whole task. None if it has a count, since a sampler grounds those in its own way.
    pub fn take_grounding(&mut self) -> Option<Grounding> {
        let problem = self.problem.take().filter(|_| self.ungrounded.is_empty())?;
        let has_count = problem.graph.variables.iter().any(|own| own.family.is_discrete());
        let (rows, unexplored) = (self.rows.clone(), Unexplored::NOTHING);
        (!has_count).then_some(Grounding { problem, rows, unexplored })
    }

    /// The texts of the rows that are answered.
    pub fn answered(&self) -> FxHashSet<&str> {
        let rows = self.rows.iter().zip(&self.solved.answers);
        rows.filter(|(_, answer)| answer.is_some()).map(|(row, _)| &row.shape.text[..]).collect()
    }

    /// The indexes of the queries that have rows without an answer. If there are none, the first
    /// query stands in, so that the other method still weighs the evidence.
    pub fn open_queries(&self, task: &Task<'_>) -> Vec<usize> {
        let unsolved = self.rows.iter().zip(&self.solved.answers).filter(|(_, at)| at.is_none());
        let mut open: Vec<usize> = unsolved.map(|(row, _)| row.root).collect();
        open.extend(&self.ungrounded);
        open.extend((open.is_empty() && !task.queries.is_empty()).then_some(0));
        open.sort_unstable();
        open.dedup();
        open
    }

    /// Puts these rows into the report of the open queries, in the order of the task's queries.
    pub fn merge(&self, task: &Task<'_>, store: &Store, mut report: Report) -> Report {
        if self.solved.answers.iter().all(Option::is_none) {
            return report;
        }
        let (open, others) = (self.open_queries(task), std::mem::take(&mut report.results));
        let by_text: FxHashMap<&str, &Answer> = others.iter().map(|a| (&a.query[..], a)).collect();
        let known: FxHashSet<&str> = self.rows.iter().map(|row| &row.shape.text[..]).collect();
        let mut unknown = others.iter().filter(|row| !known.contains(&row.query[..])).peekable();
        let mut first = 0;
        for (index, root) in task.queries.iter().enumerate() {
            let count = self.rows[first..].partition_point(|row| row.root == index);
            let is_open = open.binary_search(&index).is_ok();
            report.results.extend(self.rows_of(first..first + count, is_open.then_some(&by_text)));
            first += count;
            if self.ungrounded.contains(&index) {
                let goal = root.describe(task.program, &store.terms);
                let name = goal.split(['(', '~']).next().unwrap_or_default();
                let own = std::iter::from_fn(|| unknown.next_if(|row| row.query.starts_with(name)));
                report.results.extend(own.cloned());
            }
        }
        report.results.extend(unknown.cloned());
        report.results = without_repeats(report.results);
        report.error_estimate = self.solved.error_estimate;
        if self.log_evidence.is_some() {
            report.log_evidence = self.log_evidence;
            report.sampling.iter_mut().for_each(|run| run.log_evidence_std_error = None);
        }
        report
    }

    /// The answers to one query, from its exact rows and from those of the other method.
    fn rows_of(
        &self,
        rows: std::ops::Range<usize>,
        others: Option<&FxHashMap<&str, &Answer>>,
    ) -> Vec<Answer> {
        let pairs = || self.rows[rows.clone()].iter().zip(&self.solved.answers[rows.clone()]);
        let answers = pairs().filter_map(|(row, solved)| match solved {
            Some(answer) => answer.possible.then(|| exact_row(row, answer)),
            None => others?.get(&row.shape.text[..]).map(|&answer| answer.clone()),
        });
        let mut answers: Vec<Answer> = answers.collect();
        if answers.is_empty() {
            let as_written = pairs().find(|(row, _)| row.is_fallback);
            answers.extend(as_written.and_then(|(row, solved)| {
                let other = others.and_then(|others| others.get(&row.shape.text[..]));
                let is_whole = pairs().all(|(_, solved)| solved.is_some());
                let own = solved.as_ref().filter(|_| is_whole).map(|own| exact_row(row, own));
                own.or(other.map(|&answer| answer.clone()))
            }));
        }
        answers
    }
}
