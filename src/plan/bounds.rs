//! Answers exactly what is easy, and gives guaranteed bounds on the rest.
//!
//! A grounding without an end is cut off at a horizon, which moves outwards while that helps.

use rustc_hash::{FxHashMap, FxHashSet};

use super::attempt::{Attempt, attempt};
use super::grounding::with_budget;
use super::method::WORTH;
use super::refusal::explain_refusal;
use super::report::exact_report;
use crate::engine::{Halt, Store};
use crate::exact::{AUTOMATIC_BUDGET, Refusal, Solution, SolverOptions, are_tight, bound_queries};
use crate::ground::{Grounding, GroundingScope, NodeId, ground_within};
use crate::integrate;
use crate::numeric::rounded;
use crate::report::{Answer, Method, Report};
use crate::task::{GroundRow, Task};
use crate::work::Work;

/// About how many units of work take as long as one step of grounding.
const UNITS_PER_STEP: u64 = 12;
// The values below are rules of thumb: no measurement of them is on record.
/// The first horizon: levels of recursion, and the mass in the tails of each count.
const FIRST_HORIZON: (u32, f64) = (4, 1e-2);
/// Smaller tails are lost in the rounding of the weights that are listed.
const SMALLEST_TAIL: f64 = 1e-13;
/// One horizon may spend this share of the work that is left.
const HORIZON_SHARE: u64 = 2;
/// The first grounding may always take so many steps, since without it there are no rows to show.
const LEAST_STEPS: u64 = 3_000_000;

/// Bounds tighten until they are `precision` apart, or the options' budget or the time is spent.
pub fn answer_with_bounds(
    task: &Task<'_>,
    store: &mut Store,
    options: &SolverOptions,
    precision: Option<f64>,
) -> Result<Report, Halt> {
    let budget = options.budget.unwrap_or(u64::MAX);
    let first = SolverOptions { budget: Some(budget.min(AUTOMATIC_BUDGET)), ..options.clone() };
    let easy = match attempt(task, store, &first, budget.min(WORTH))? {
        Attempt::Complete(report) => return Ok(report),
        Attempt::Partial(easy) => easy,
    };
    let (open, answered) = (easy.open_queries(task), easy.answered());
    let mut scope = GroundingScope {
        skipped: (0..task.queries.len()).filter(|at| open.binary_search(at).is_err()).collect(),
        tail: (!easy.ungrounded.is_empty()).then_some(FIRST_HORIZON.1),
        deepest: (!easy.ungrounded.is_empty()).then_some(FIRST_HORIZON.0),
    };
    let mut found = BoundedRows { precision, ..BoundedRows::default() };
    found.tighten(task, store, &mut scope, &answered, &mut options.work())?;
    Ok(easy.merge(task, store, found.report(&answered)))
}

/// The rows of the farthest horizon so far.
#[derive(Default)]
struct BoundedRows {
    precision: Option<f64>,
    rows: Vec<GroundRow>,
    /// Whether each row has a proof.
    is_derived: Vec<bool>,
    /// By the text of a row, what all horizons together have shown.
    bounds: FxHashMap<String, [f64; 2]>,
}

impl BoundedRows {
    fn tighten(
        &mut self,
        task: &Task<'_>,
        store: &mut Store,
        scope: &mut GroundingScope,
        answered: &FxHashSet<&str>,
        work: &mut Work,
    ) -> Result<(), Halt> {
        loop {
            let (start, least) = (store.work, if self.rows.is_empty() { LEAST_STEPS } else { 0 });
            let steps = least.max(work.remaining() / UNITS_PER_STEP / HORIZON_SHARE);
            let grounding = match with_budget(store, steps, |at| ground_within(task, at, scope)) {
                Ok(grounding) => grounding,
                Err(stuck) if self.rows.is_empty() || matches!(stuck.halt, Halt::Invalid(_)) => {
                    return Err(stuck.halt);
                }
                Err(_) => return Ok(()),
            };
            let is_cut = grounding.unexplored.missing != NodeId::FALSE;
            let allowance = work.remaining() / if is_cut { HORIZON_SHARE } else { 1 };
            let own =
                &mut Work::new(task.run_context.limits, task.run_context.stop, Some(allowance));
            self.add(grounding, answered, own)
                .map_err(|at| explain_refusal(task, &store.terms, at))?;
            let spent = own.spent().min(allowance) + (store.work - start) * UNITS_PER_STEP;
            if !is_cut || self.loose(answered).next().is_none() || work.charge(spent).is_err() {
                return Ok(());
            }
            scope.deepest = scope.deepest.map(|levels| levels.saturating_add(levels / 2));
            scope.tail = scope.tail.map(|tail| SMALLEST_TAIL.max(tail * FIRST_HORIZON.1));
            if scope.deepest == Some(u32::MAX) {
                return Ok(());
            }
        }
    }

    fn add(
        &mut self,
        Grounding { mut problem, rows, unexplored }: Grounding,
        answered: &FxHashSet<&str>,
        work: &mut Work,
    ) -> Result<(), Refusal> {
        self.is_derived = problem.queries.iter().map(|query| query.node != NodeId::FALSE).collect();
        let is_open = |row: &&GroundRow| !answered.contains(&row.shape.text[..]);
        let mut places = rows.iter();
        problem.queries.retain(|_| places.next().as_ref().is_some_and(is_open));
        integrate::discretise_all(&mut problem, &[unexplored.missing], &work.clone());
        let bounds = bound_queries(problem, unexplored, self.precision, work)?;
        for (row, [low, high]) in rows.iter().filter(is_open).zip(bounds) {
            let known = self.bounds.entry(row.shape.text.clone()).or_insert([0.0, 1.0]);
            *known = [known[0].max(low), known[1].min(high)];
        }
        self.rows = rows;
        Ok(())
    }

    fn of(&self, row: usize) -> [f64; 2] {
        self.bounds.get(&self.rows[row].shape.text).copied().unwrap_or([0.0, 1.0])
    }

    /// The rows whose bounds are not tight. What stands for unlisted answers need only be small.
    fn loose<'a>(&'a self, answered: &'a FxHashSet<&str>) -> impl Iterator<Item = usize> + 'a {
        (0..self.rows.len()).filter(|&row| {
            let precision =
                self.precision.or((!self.is_derived[row]).then_some(1e3 * SMALLEST_TAIL));
            !answered.contains(&self.rows[row].shape.text[..])
                && !are_tight(self.of(row), precision)
        })
    }

    fn report(&self, answered: &FxHashSet<&str>) -> Report {
        let shown =
            Grounding::shown(&self.rows, |row| self.is_derived[row] && self.of(row)[1] > 0.0);
        let answer = |&row: &usize| {
            let (text, [low, high]) = (self.rows[row].shape.text.clone(), self.of(row));
            Answer {
                bounds: Some([low, high]),
                ..Answer::new(text, low.midpoint(high), Method::Exact)
            }
        };
        let mut report = exact_report(&[], &Solution::default());
        (report.results, report.log_evidence) = (shown.iter().map(answer).collect(), None);
        for (row, GroundRow { shape, is_fallback, .. }) in self.rows.iter().enumerate() {
            let is_listed = shown.contains(&row) || answered.contains(&shape.text[..]);
            if *is_fallback && !is_listed && self.of(row)[1] > 0.0 {
                report.notes.push(format!(
                    "the answers to {} that are not listed have a probability of at most {} each",
                    shape.text,
                    rounded((self.of(row)[1] * 1.05).min(1.0), 2)
                ));
            }
        }
        if self.precision.is_some() && self.loose(answered).next().is_some() {
            report
                .warnings
                .push("some bounds are further apart than the precision asks".to_owned());
        }
        report
    }
}
