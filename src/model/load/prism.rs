//! PRISM's declarations, and the warnings about switches that stay uniform.

use super::Loader;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::lower::{declared_values, operands, split_clause};
use crate::model::{Namespace, Origin, Signature, SourceClause};
use crate::syntax::{Located, brief};
use crate::term::{Symbol, Term};

impl Loader<'_> {
    /// The library's `msw` reads these tables, and a program may leave any of them empty.
    pub(super) fn declare_switch_tables(&mut self) -> Result<(), Diagnostic> {
        if self.terms.mentions("msw") || self.program.is_prism() {
            for (name, arity) in [("values", 2), ("$set_sw", 2), ("$prism", 0)] {
                let name = self.terms.symbol(name);
                self.program.define(Signature { namespace: Namespace::User, name, arity });
            }
        }
        if self.program.is_prism() {
            let flag = self.terms.atom("$prism");
            self.add_fact(flag, Span::default(), &[])?;
        }
        Ok(())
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

    /// PRISM's examples often leave it to the user to call the rule that sets their switches.
    fn warn_of_uncalled_settings(&mut self) {
        let terms = &*self.terms;
        let setter = |clause: &SourceClause| {
            let (head, body) = split_clause(terms, Located::computed(clause.term, clause.span));
            let sets =
                |goal: &Located<'_>| matches!(terms.shape(goal.term), Some(("set_sw", [_, _])));
            let is_setter = terms.arguments(head.term).is_empty()
                && operands(terms, body?, ",").iter().all(sets);
            is_setter.then(|| (brief(terms, head.term), clause.span))
        };
        if let Some((name, span)) = self.program.clauses.iter().find_map(setter) {
            let message = format!("no directive calls {name}, so every switch is uniform");
            self.warn(span, message, format!("to use these weights, add `:- {name}.`"));
        }
    }

    /// Weights for a switch without values are most likely meant for another, which stays uniform.
    pub(super) fn warn_of_undeclared_switches(&mut self) {
        let name = self.terms.symbol("$set_sw");
        let Some(table) = self.program.defined(Namespace::User, name, 2) else { return };
        if self.program[table].rules.is_empty() {
            return self.warn_of_uncalled_settings();
        }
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
