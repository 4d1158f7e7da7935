//! A model that is compiled once, and asked again with other observations and probabilities.

mod batch;
mod names;
mod weights;

use std::fmt;

use super::{Error, Model};
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::{Halt, Store};
use crate::exact::CompiledProblem;
use crate::ground::{self, Grounding};
use crate::plan;
use crate::plan::exact_report;
use crate::report::Report;
use crate::task::{GroundRow, Task};
pub use batch::BatchOptions;
use names::NameIndex;
use weights::NamedWeights;

/// A discrete model as an arithmetic circuit; see [`Model::compile`].
///
/// An answer costs one or two passes over the circuit: nothing is grounded or compiled again.
pub struct Compiled {
    circuit: CompiledProblem,
    rows: Vec<GroundRow>,
    /// The rows that a report shows.
    shown: Vec<usize>,
    weights: NamedWeights,
    goals: NameIndex<usize>,
    observed: Vec<Option<bool>>,
}

impl Model {
    /// Compiles the queries and the evidence for exact answers that can be repeated quickly.
    ///
    /// Every instance of the `observable` goals can then be observed, and the probabilities of the
    /// model's facts and disjunctions can be changed. The model's own evidence stays in force.
    ///
    /// ```
    /// let mut model = sortes::Model::from_text(
    ///     "0.1::ill.
    ///      0.9::positive(T) :- between(1, 2, T), ill.
    ///      0.2::positive(T) :- between(1, 2, T), \\+ill.
    ///      query(ill).",
    /// )?;
    /// let mut compiled = model.compile(&["positive(_)"])?;
    ///
    /// compiled.observe("positive(1)", Some(true))?;
    /// let ill = compiled.answer()?.results[0].probability;
    /// assert!((ill - 0.09 / (0.09 + 0.18)).abs() < 1e-12);
    ///
    /// compiled.set_probability("ill", 0.5)?;
    /// let ill = compiled.answer()?.results[0].probability;
    /// assert!((ill - 0.45 / (0.45 + 0.1)).abs() < 1e-12);
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn compile(&self, observable: &[&str]) -> Result<Compiled, Error> {
        let mut model = self.clone();
        observable.iter().try_for_each(|goal| model.add_query(goal))?;
        model.run(|task, store, sources| {
            Compiled::new(task, store, sources, task.queries.len() - observable.len())
        })
    }
}

impl Compiled {
    fn new(
        task: &Task<'_>,
        store: &mut Store,
        sources: &Sources,
        queries: usize,
    ) -> Result<Compiled, Halt> {
        let Grounding { mut problem, mut rows, .. } = ground::ground(task, store)?;
        let observable = rows.split_off(rows.partition_point(|row| row.root < queries));
        let mut goals = NameIndex::new("an observable goal");
        for (index, row) in observable.iter().enumerate() {
            // Two of the goals may share an instance, and one indicator is enough for it.
            if !goals.contains(&row.shape.text) {
                goals.add(row.shape.text.clone(), index);
            }
        }
        let weights =
            NamedWeights::open(task.program, &mut store.terms, sources, &mut problem.graph);
        let circuit = CompiledProblem::compile(problem, rows.len(), &plan::options(&task.plan()))
            .map_err(|refusal| plan::explain_refusal(task, &store.terms, refusal))?;
        let observed = vec![None; observable.len()];
        let shown = Grounding::shown(&rows, |row| circuit.is_possible(row));
        Ok(Compiled { circuit, rows, shown, weights, goals, observed })
    }

    /// Says that an instance of an observable goal is true, false or, with `None`, unknown again.
    pub fn observe(&mut self, goal: &str, truth: Option<bool>) -> Result<(), Error> {
        self.observed[self.goals.find(goal).map_err(Error::invalid)?] = truth;
        Ok(())
    }

    /// Makes every observable goal unknown again.
    pub fn clear_observations(&mut self) {
        self.observed.fill(None);
    }

    /// The probabilities that can be changed, in the order of their names.
    ///
    /// A name is a ground fact, a head of a disjunction or `variable~=value`. The head of a rule is
    /// followed by its body, as in `alarm :- burglary`.
    pub fn probabilities(&self) -> Vec<(&str, f64)> {
        self.weights.all()
    }

    /// The answers that [`Compiled::answer`] gives a row each, in that order.
    pub fn queries(&self) -> Vec<&str> {
        self.shown.iter().map(|&row| self.rows[row].shape.text.as_str()).collect()
    }

    /// Changes one of the [`probabilities`](Compiled::probabilities).
    ///
    /// The other outcome of a choice between two follows. Where there are more, the caller keeps
    /// their sum at one, or below if the model's own sum is.
    pub fn set_probability(&mut self, name: &str, probability: f64) -> Result<(), Error> {
        self.weights.set(name, probability).map_err(Error::invalid)
    }

    /// Answers the queries under the present observations and probabilities.
    pub fn answer(&self) -> Result<Report, Error> {
        self.weights.check_sums().map_err(Error::invalid)?;
        let weight = |choice, outcome| self.weights.of(choice, outcome);
        let solution = self.circuit.solve(weight, &self.observed).ok_or_else(|| {
            Error::invalid(Diagnostic::error(
                "the evidence and the observations are impossible together",
            ))
        })?;
        Ok(exact_report(&self.rows, &solution))
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Compiled")
            .field("probabilities", &self.probabilities())
            .finish_non_exhaustive()
    }
}
