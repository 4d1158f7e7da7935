//! The stages of a model as text.

use super::explain::inspect;
use super::{Error, Model};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions, satisfiable};
use crate::ground::{self, list_ground};
use crate::magic::{list_magic, list_pmagic};
use crate::model::{Printer, list_core};
use crate::plan;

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
