//! Runs the directives that set switches or assert facts, directly or through rules.

use super::Loader;
use super::interpreter::{Effect, Interpreter};
use crate::diagnostic::{Diagnostic, nearest};
use crate::model::ClauseId;
use crate::syntax::{Located, brief};
use crate::term::{Symbol, Term, Terms};

const SETTERS: [&str; 3] = ["set_sw", "fix_sw", "set_sw_all"];
const ASSERTERS: [&str; 2] = ["assert", "assertz"];

impl Loader<'_> {
    /// Runs the directives in their order, and then adds what they have done to the program.
    pub(super) fn run_directives(&mut self) {
        let (mut interpreter, mut effects) =
            (Interpreter::new(self.terms, &self.program), Vec::new());
        for clause in std::mem::take(&mut self.goals) {
            let source = &self.program[clause];
            let goal = Located::computed(interpreter.terms.arguments(source.term)[0], source.span);
            match run(&mut interpreter, goal) {
                Err(error) if error.is_error() => self.errors.push(error),
                ending => self.warnings.extend(ending.err()),
            }
            effects.extend(interpreter.effects.drain(..).map(|effect| (clause, effect)));
        }
        for (clause, effect) in effects {
            let added = match effect {
                Effect::Setting(switch, setting) => self.set_computed(clause, switch, setting),
                Effect::Fact(fact) => {
                    let names = vec![Symbol::ANONYMOUS; self.terms.variables(&[fact]).len()];
                    self.add_fact(fact, self.program[clause].span, &names)
                }
            };
            self.errors.extend(added.err());
        }
    }

    fn set_computed(
        &mut self,
        clause: ClauseId,
        switch: Term,
        setting: Term,
    ) -> Result<(), Diagnostic> {
        let (span, markers) = (self.program[clause].span, self.program.markers.len());
        self.lowering(clause).switch_setting(switch, Located::computed(setting, span))?;
        match self.program.markers.len() > markers {
            true => {
                Err(Diagnostic::error("a parameter to learn must stand in the directive itself")
                    .at(span)
                    .hint("write it as in `:- set_sw(coin, [t(_), t(_)]).`"))
            }
            false => Ok(()),
        }
    }
}

/// Runs a directive if it can have an effect. One that asserts and cannot be run is likely a driver, which
/// only gets a warning.
fn run(interpreter: &mut Interpreter<'_>, goal: Located<'_>) -> Result<(), Diagnostic> {
    let sets = interpreter.may_reach(goal.term, &SETTERS);
    if !sets && !interpreter.may_reach(goal.term, &ASSERTERS) {
        return Err(without_effect(interpreter.terms, goal));
    }
    match interpreter.run(goal) {
        Ok(false) if sets => {
            Err(Diagnostic::warning("this directive fails, so it may not have set every switch")
                .at(goal.span))
        }
        Ok(_) => Ok(()),
        Err(error) if sets => Err(error),
        Err(error) => {
            interpreter.undo_effects();
            Err(error.into_warning())
        }
    }
}

fn without_effect(terms: &Terms, goal: Located<'_>) -> Diagnostic {
    let name = terms.shape(goal.term).map_or("", |shape| shape.0);
    let hint = match nearest(name, ["set_sw"]) {
        Some(close) => format!("did you mean {close}?"),
        None => "to ask for a goal's probability, write `query(Goal).`".to_owned(),
    };
    let message = format!("the directive {} has no effect", brief(terms, goal.term));
    Diagnostic::warning(message).at(goal.span).hint(hint)
}
