//! Other questions to the ground program: proofs, the likeliest world, and values in a semiring.

use rustc_hash::FxHashMap;

use super::{Error, Model};
use crate::diagnostic::Sources;
use crate::engine::{Halt, Store, Wanted};
use crate::exact::{Refusal, SolverOptions};
use crate::explain::{self, Captions};
use crate::ground::{self, Grounding};
use crate::model::{Question, Role, Root};
use crate::numeric::Semiring;
use crate::plan;
use crate::report::{Evaluation, Event, Explanation, World};
use crate::task::Task;
use crate::why_not::why_not;

impl Model {
    /// The literals of evidence as text. Those that rules give are listed once the model has run.
    pub fn evidence(&self) -> Vec<String> {
        let stated = self.program.questions.iter().filter_map(|question| match question {
            Question::Stated(root) if root.role != Role::Query => Some(root),
            _ => None,
        });
        stated.map(|root| root.describe(&self.program, &self.terms)).collect()
    }

    /// The `count` likeliest proofs of each answer, or all that it has if those are fewer. An answer
    /// without a proof gets the goals at which its clauses fail.
    ///
    /// ```
    /// let text = "0.3::rain. 0.6::sprinkler. wet :- rain ; sprinkler. query(wet).";
    /// let explanation = sortes::Model::from_text(text)?.explain(1)?;
    /// let best = &explanation.results[0].proofs[0];
    /// assert_eq!([&best.steps[0].goal, &best.steps[1].goal], ["wet", "sprinkler"]);
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn explain(&mut self, count: usize) -> Result<Explanation, Error> {
        self.run(|task, store, sources| {
            let (count, mut roots, mut totals) = (count.max(1), FxHashMap::default(), None);
            // An explanation graph gives the sum and the best proofs without listing the others.
            if task.program.is_prism() && task.evidence.is_empty() {
                store.wanted = Wanted::Marginals;
                totals = Some(ground::ground(task, store)?.problem);
                store.wanted = Wanted::BestProofs(count);
            }
            let mut explanation = inspect(task, store, sources, |ground, captions, options| {
                let asked = ground.rows.iter().filter(|row| row.is_fallback);
                roots.extend(asked.map(|row| (row.shape.text.clone(), task.queries[row.root])));
                explain::explain(ground, totals.as_ref(), captions, count, options)
            })?;
            store.wanted = Wanted::Worlds;
            let unproved = explanation.results.iter_mut().filter(|answer| answer.proofs.is_empty());
            let (roots, answers): (Vec<&Root>, Vec<_>) =
                unproved.filter_map(|answer| Some((*roots.get(&answer.query)?, answer))).unzip();
            for (answer, failures) in
                answers.into_iter().zip(why_not(task, store, sources, &roots)?)
            {
                answer.why_not = failures;
            }
            Ok(explanation)
        })
    }

    /// The likeliest world that agrees with the evidence.
    pub fn most_likely_world(&mut self) -> Result<World, Error> {
        self.run(|task, store, sources| inspect(task, store, sources, explain::most_likely_world))
    }

    /// Evaluates the queries in a semiring of your own, as aProbLog does.
    ///
    /// A world gives one outcome to each random choice that the queries or the evidence depend on,
    /// and `label` is asked once for each outcome whose probability is above zero. An answer's
    /// value is the sum, over the worlds where it and the evidence hold, of the product of their
    /// outcomes' labels. The labels of a choice need not sum to one.
    ///
    /// ```
    /// use sortes::{Model, Semiring};
    ///
    /// /// The fewest roads that must be open.
    /// #[derive(Clone, Debug, PartialEq)]
    /// struct Fewest(u32);
    ///
    /// impl Semiring for Fewest {
    ///     fn zero() -> Fewest { Fewest(u32::MAX) }
    ///     fn one() -> Fewest { Fewest(0) }
    ///     fn plus(&self, other: &Fewest) -> Fewest { Fewest(self.0.min(other.0)) }
    ///     fn times(&self, other: &Fewest) -> Fewest { Fewest(self.0.saturating_add(other.0)) }
    /// }
    ///
    /// let mut model = Model::from_text(
    ///     "0.9::road(a,b). 0.9::road(b,c). 0.9::road(c,d). 0.2::road(b,d).
    ///      route(X,Y) :- road(X,Y).
    ///      route(X,Y) :- road(X,Z), route(Z,Y).
    ///      query(route(a,d)).",
    /// )?;
    /// let values = model.evaluate(|event| Fewest(event.goal.starts_with("road").into()))?;
    /// assert_eq!(values.results, [("route(a,d)".to_owned(), Fewest(2))]);
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn evaluate<S: Semiring + Send>(
        &mut self,
        label: impl FnMut(&Event) -> S + Send,
    ) -> Result<Evaluation<S>, Error> {
        self.run(|task, store, sources| {
            inspect(task, store, sources, |ground, captions, options| {
                explain::evaluate(ground, captions, label, options)
            })
        })
    }
}

/// Grounds a task, and hands the result to some work.
pub(super) fn inspect<T>(
    task: &Task<'_>,
    store: &mut Store,
    sources: &Sources,
    work: impl FnOnce(&Grounding, &mut Captions<'_>, &SolverOptions) -> Result<T, Refusal>,
) -> Result<T, Halt> {
    let ground = ground::ground(task, store)?;
    let mut captions =
        Captions::new(task.program, &mut store.terms, sources, &ground.problem.graph);
    work(&ground, &mut captions, &plan::options(&task.plan()))
        .map_err(|refusal| plan::explain_refusal(task, &store.terms, refusal))
}
