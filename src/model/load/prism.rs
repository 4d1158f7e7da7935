//! PRISM's declarations, and the directives that set switches, directly or through rules.

use std::path::Path;

use super::Loader;
use super::interpreter::Interpreter;
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::model::lower::{declared_values, operands};
use crate::model::{ClauseId, Dialect, Namespace, Origin, Signature};
use crate::syntax::{Located, brief};
use crate::term::{Symbol, Term};

const TRIALS: &str = include_str!("prism.pl");
const SETTERS: [&str; 3] = ["set_sw", "fix_sw", "set_sw_all"];

impl Loader<'_> {
    /// The library's `msw` reads these tables, and a program may leave any of them empty.
    pub(super) fn declare_switch_tables(&mut self) -> Result<(), Diagnostic> {
        if self.terms.mentions("msw") || self.is_prism() {
            for (name, arity) in [("values", 2), ("$set_sw", 2), ("$prism", 0)] {
                let name = self.terms.symbol(name);
                self.program.define(Signature { namespace: Namespace::User, name, arity });
            }
        }
        if self.is_prism() {
            let flag = self.terms.atom("$prism");
            self.add_fact(flag, Span::default(), &[])?;
            self.read("<library(prism)>", TRIALS, Path::new(""), Origin::Library);
        }
        Ok(())
    }

    fn is_prism(&self) -> bool {
        self.program.dialects.values().any(|&dialect| dialect == Dialect::Prism)
    }

    /// Sets the switch of a head `values(Switch, Values, Setting)`, and returns the head for `values/2`.
    pub(super) fn declare_switch(
        &mut self,
        head: Located<'_>,
        variables: &[Symbol],
    ) -> Result<Option<Term>, Diagnostic> {
        let Some(("values" | "values_x", &([switch, values] | [switch, values, _]))) =
            self.terms.shape(head.term)
        else {
            return Ok(None);
        };
        let settings = match self.terms.arguments(head.term) {
            [_, _, _] => operands(self.terms, head.argument(self.terms, 2), ","),
            _ => Vec::new(),
        };
        for setting in settings {
            let setting = match self.terms.shape(setting.term) {
                Some(("@", &[kind, _]))
                    if matches!(self.terms.shape(kind), Some(("set" | "fix", []))) =>
                {
                    setting.argument(self.terms, 1)
                }
                // The others are pseudo counts, which only PRISM's own learning reads.
                Some(("@", [_, _])) => continue,
                _ => setting,
            };
            let clause = self.record(head, variables, Origin::User);
            self.lowering(clause).switch_setting(switch, setting)?;
        }
        Ok(Some(self.terms.structure("values", &[switch, values]))
            .filter(|&plain| plain != head.term))
    }

    /// Runs the directives that may set a switch, in their order. The others have no effect.
    pub(super) fn run_directives(&mut self) {
        let goals = std::mem::take(&mut self.goals);
        let may_set = SETTERS.iter().any(|name| self.terms.mentions(name));
        let (mut interpreter, mut settings) =
            (Interpreter::new(self.terms, &self.program), Vec::new());
        for clause in goals {
            let span = self.program[clause].span;
            let goal =
                Located::computed(interpreter.terms.arguments(self.program[clause].term)[0], span);
            if !(may_set && interpreter.may_reach(goal.term, &SETTERS)) {
                let name = interpreter.terms.shape(goal.term).map_or("", |shape| shape.0);
                let hint = match nearest(name, ["set_sw"]) {
                    Some(close) => format!("did you mean {close}?"),
                    None => "to ask for a goal's probability, write `query(Goal).`".to_owned(),
                };
                let message =
                    format!("the directive {} has no effect", brief(interpreter.terms, goal.term));
                self.warnings.push(Diagnostic::warning(message).at(span).hint(hint));
                continue;
            }
            match interpreter.run(goal) {
                Ok(true) => {}
                Ok(false) => self.warnings.push(
                    Diagnostic::warning(
                        "this directive fails, so it may not have set every switch",
                    )
                    .at(span),
                ),
                Err(error) => self.errors.push(error),
            }
            settings.extend(interpreter.settings.drain(..).map(|setting| (clause, setting)));
        }
        for (clause, setting) in settings {
            let set = self.set_computed(clause, setting[0], setting[1]);
            self.errors.extend(set.err());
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

    /// Weights for a switch without values are most likely meant for another, which stays uniform.
    pub(super) fn warn_of_undeclared_switches(&mut self) {
        let name = self.terms.symbol("$set_sw");
        let Some(table) = self.program.defined(Namespace::User, name, 2) else { return };
        for rule in &self.program[table].rules {
            if self.terms.items(rule.head[1]).is_some()
                && declared_values(self.terms, &self.program, rule.head[0]).is_none()
            {
                let message = format!(
                    "set_sw/2 sets {}, which values/2 does not declare",
                    brief(self.terms, rule.head[0])
                );
                let warning = Diagnostic::warning(message).at(self.program[rule.clause].span);
                self.warnings
                    .push(warning.hint(
                        "check its spelling: a declared switch that is never set is uniform",
                    ));
            }
        }
    }
}
