//! The stages of a model as text.

use super::{Error, Model};
use crate::magic::{list_magic, list_pmagic};
use crate::model::list_core;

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
}

impl Model {
    /// Prints a stage.
    pub fn transform(&mut self, stage: Stage) -> Result<String, Error> {
        self.run(|task, store, sources| {
            let roots: Vec<_> = task.evidence.iter().chain(&task.queries).copied().collect();
            Ok(match stage {
                Stage::Core => list_core(task.program, &mut store.terms, sources, &roots),
                Stage::Pmagic => list_pmagic(task.program, &mut store.terms, sources, &roots),
                Stage::Magic => {
                    list_magic(task.program, &task.magic, &mut store.terms, sources, &roots)
                }
            })
        })
    }
}
