//! Decisions, and the likeliest outcomes of some choices.

use super::{Error, Model};
use crate::decide;
use crate::diagnostic::{Diagnostic, Sources};
use crate::engine::{Halt, Store};
use crate::explain::Captions;
use crate::ground::{ChoiceId, Graph, Grounding, ground};
use crate::model::{ChoiceKind, Program};
use crate::plan;
use crate::report::{Strategy, World};
use crate::task::{GroundRow, Task};
use crate::term::Terms;

impl Model {
    /// Whether the model has decisions, such as `?::insure.`
    pub fn has_decisions(&self) -> bool {
        self.program.has_choices(ChoiceKind::Decision)
    }

    /// The decisions with the highest expected utility, given the evidence. The seed matters only
    /// if exact utilities are out of reach, which [`Strategy::warnings`] then says.
    ///
    /// ```
    /// let text = "?::insure. 0.25::flood. paid :- insure, flood. utility(insure,-6). utility(paid,40).";
    /// let strategy = sortes::Model::from_text(text)?.decide(0)?;
    /// assert_eq!((strategy.decisions[0].value, strategy.expected_utility), (true, 4.0));
    /// # Ok::<(), sortes::Error>(())
    /// ```
    pub fn decide(&mut self, seed: u64) -> Result<Strategy, Error> {
        self.run(|task, store, sources| decide(task, store, sources, seed))
    }

    /// Marginal MAP: the likeliest joint outcome of the `map_query` clauses, or else of the queries,
    /// with every other choice summed out. Its probability is joint with the evidence.
    pub fn most_likely_outcomes(&mut self) -> Result<World, Error> {
        self.run(|task, store, sources| {
            let (program, ground) = (task.program, ground(task, store)?);
            let asked =
                choices_of(ChoiceKind::MapQuery, program, &store.terms, &ground.problem.graph);
            let asked = program.has_choices(ChoiceKind::MapQuery).then_some(&asked[..]);
            if asked.is_none() && task.queries.is_empty() {
                let error = Diagnostic::error("there is nothing to find the likeliest outcome of");
                return Err(error.hint("add a query, or put `map_query` before a clause").into());
            }
            let captions =
                &mut Captions::new(program, &mut store.terms, sources, &ground.problem.graph);
            decide::most_likely_outcomes(&ground, asked, captions, &plan::options(&task.plan()))
                .map_err(|refusal| plan::explain_refusal(task, &store.terms, refusal))
        })
    }
}

fn decide(
    task: &Task<'_>,
    store: &mut Store,
    sources: &Sources,
    seed: u64,
) -> Result<Strategy, Halt> {
    let program = task.program;
    let Some(utility) = &program.utility else {
        let (lack, example) = match program.has_choices(ChoiceKind::Decision) {
            true => ("utilities", "`utility(paid, 40).`"),
            false => ("decisions", "`?::insure.`"),
        };
        let error =
            Diagnostic::error(format!("there is nothing to decide: the model has no {lack}"));
        return Err(error.hint(format!("add a clause such as {example}")).into());
    };
    store.allows_decisions = true;
    store.start_task();
    let roots = task.evidence.iter().copied().chain([utility]);
    let task = &Task::new(program, &store.terms, roots, task.run_context);
    let Grounding { mut problem, rows, .. } = ground(task, store)?;
    let (mut kept, mut utilities) = (Vec::new(), Vec::new());
    for (GroundRow { shape, .. }, query) in rows.iter().zip(problem.queries) {
        let number = store.terms.as_float(shape.bindings[1]);
        if number.is_some() || !query.alternatives.is_empty() {
            kept.push(query);
            utilities.push(number);
        }
    }
    problem.queries = kept;
    let decisions = choices_of(ChoiceKind::Decision, program, &store.terms, &problem.graph);
    let captions = &mut Captions::new(program, &mut store.terms, sources, &problem.graph);
    let options = plan::options(&task.plan());
    decide::best_strategy(&problem, (&decisions, utilities), captions, (&options, seed))
        .map_err(|refusal| plan::explain_refusal(task, &store.terms, refusal))
}

fn choices_of(kind: ChoiceKind, program: &Program, terms: &Terms, graph: &Graph) -> Vec<ChoiceId> {
    let is_wanted = |&at: &usize| program.choice_kind(terms, graph.choices[at].name) == kind;
    (0..graph.choices.len()).filter(is_wanted).map(ChoiceId::new).collect()
}
