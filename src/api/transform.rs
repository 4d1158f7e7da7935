//! A look inside a model, as text: the stages of its program, and what its predicates cost.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::explain::inspect;
use super::{Error, Model};
use crate::engine::{Counts, Profile};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions, satisfiable};
use crate::ground::{self, list_ground};
use crate::magic::{list_magic, list_pmagic};
use crate::model::{Namespace, Origin, PredicateId, Printer, list_core};
use crate::plan;
use crate::report::{PredicateCost, profile_table};

/// A stage on the way from a program's text to its answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The program in the core language. It reads back in with the same answers.
    Core,
    /// The probabilistic magic-set transformation in the form of Gutmann's thesis.
    Pmagic,
    /// The rules that the engine evaluates, specialised by binding pattern.
    Magic,
    /// The ground program that exact inference reads. It reads back in with the same answers.
    Ground,
    /// The decision diagram of the queries and the evidence, in Graphviz's language.
    Bdd,
}

impl Model {
    /// Counts what each predicate costs in the runs from now on, which slows them a little.
    pub fn start_profile(&mut self) {
        self.profile = Some(Profile::default());
    }

    /// A table for people of each predicate's calls, answers, work and time since
    /// [`Model::start_profile`]. Runs that ended in an error count too.
    pub fn profile(&self) -> Option<String> {
        let (program, counts) = (&self.program, self.profile.as_ref()?.counts());
        let named = program.predicate_ids().filter(|&id| !program[id].is_auxiliary);
        let with_body = |id: PredicateId| {
            program[id]
                .rules
                .iter()
                .filter(|rule| !rule.body.is_empty())
                .map(move |rule| (rule.clause, id))
        };
        let owners: FxHashMap<_, _> = named.flat_map(with_body).collect();
        let mut costs = BTreeMap::<String, PredicateCost>::new();
        for (id, Counts { calls, answers, work, time }) in program.predicate_ids().zip(counts) {
            let Some(rule) = program[id].rules.first().filter(|_| calls + work > 0) else {
                continue;
            };
            // A branch or a negation is part of its clause's work, but no call of its predicate.
            let (owner, cost) = match program[id].is_auxiliary {
                true => (
                    owners.get(&rule.clause).copied(),
                    PredicateCost { work, time, ..Default::default() },
                ),
                false => (Some(id), PredicateCost { calls, answers, work, time }),
            };
            let name = match owner.map(|id| program[id].written_as.unwrap_or(program[id].signature))
            {
                None if program[rule.clause].origin == Origin::Question => "(questions)".to_owned(),
                Some(own) if own.namespace == Namespace::Variable => {
                    format!("{} ~", own.describe(&self.terms))
                }
                Some(own) if !self.terms.name(own.name).starts_with('$') => {
                    own.describe(&self.terms)
                }
                _ => "(library)".to_owned(),
            };
            *costs.entry(name).or_default() += cost;
        }
        Some(profile_table(costs.into_iter().collect()))
    }

    /// Prints a stage.
    pub fn transform(&mut self, stage: Stage) -> Result<String, Error> {
        self.run(|task, store, sources| {
            let (program, options) = (task.program, plan::options(&task.plan()));
            let roots: Vec<_> = task.evidence.iter().chain(&task.queries).copied().collect();
            Ok(match stage {
                Stage::Core => list_core(program, &mut store.terms, sources, &roots),
                Stage::Pmagic => list_pmagic(program, &mut store.terms, sources, &roots),
                Stage::Magic => list_magic(program, &task.magic, &mut store.terms, sources, &roots),
                Stage::Ground => {
                    let ground = ground::ground(task, store)?;
                    let options = SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..options };
                    let printer = Printer::new(program, &mut store.terms, sources);
                    list_ground(&ground, printer, |nodes| {
                        satisfiable(&ground.problem.graph, nodes, &mut options.work())
                            .unwrap_or_default()
                    })
                }
                Stage::Bdd => inspect(task, store, sources, |ground, captions, options| {
                    captions.graphviz(ground, options)
                })?,
            })
        })
    }
}
