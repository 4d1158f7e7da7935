//! The files of other systems. Beside a model they hold drivers, which sample, plot and print in ways
//! that we may not even be able to read. That is an error only if a query reaches it.

use super::Loader;
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::model::{Atom, Callee, Dialect, Goal, Namespace, Origin, Rule};
use crate::syntax::Located;
use crate::term::{Symbol, Term};

/// The operators that come with a system.
fn operators(dialect: Dialect) -> &'static [(&'static str, u16, &'static str)] {
    match dialect {
        Dialect::Cplint => &[("=>", 1080, "xfx")],
        Dialect::DtProbLog | Dialect::Nitti => &[],
        Dialect::Prism => {
            &[("@", 200, "xfy"), ("p_table", 1150, "fx"), ("p_not_table", 1150, "fx")]
        }
    }
}

impl Loader<'_> {
    /// Reads the rest of a file as another system would.
    pub(super) fn enter_dialect(&mut self, file: FileId, dialect: Dialect) {
        self.reading.dialect = Some(dialect);
        self.program.dialects.insert(file, dialect);
        self.program.delays_constraints |= dialect == Dialect::Cplint;
        for &(name, priority, kind) in operators(dialect) {
            let name = self.terms.symbol(name);
            self.terms.operators.declare(name, priority, kind);
        }
    }

    /// Acts on a directive that loads the library of another system.
    pub(super) fn load_dialect(&mut self, dialect: Dialect, span: Span) {
        let has_facts = self.program.clauses.last().is_some_and(|last| last.span.file == span.file);
        if self.reading.dialect.is_none() && has_facts && self.terms.mentions("gaussian") {
            let message =
                "this library gives gaussian a variance, but not in the facts above this line";
            self.warn(span, message, "move the line to the top of the file");
        }
        self.enter_dialect(span.file, dialect);
    }

    pub(super) fn may_be_driver(&self) -> bool {
        self.reading.dialect.is_some() && !self.reading.is_in_model
    }

    /// Whether a head is that of `evidence/1,2` in an LPAD, where cplint gives it no meaning.
    pub(super) fn is_idle_evidence(&mut self, head: Located<'_>) -> bool {
        let is_idle = self.reading.dialect == Some(Dialect::Cplint)
            && self.reading.is_in_model
            && matches!(self.terms.shape(head.term), Some(("evidence", [_] | [_, _])));
        if is_idle {
            let message = "this is no evidence in cplint, so it is left out";
            self.warn(head.span, message, "to observe it, move it below `:- end_lpad.`");
        }
        is_idle
    }

    /// Puts off the error of a clause, if that may be a driver and so comes with its name.
    pub(super) fn set_aside(
        &mut self,
        name: Option<Symbol>,
        error: Diagnostic,
    ) -> Result<(), Diagnostic> {
        let is_word = |&name: &Symbol| self.terms.name(name).starts_with(char::is_alphabetic);
        let Some(name) = name.filter(is_word) else {
            return Err(error);
        };
        let mut warning = error.clone().into_warning();
        warning.hints.push(format!(
            "the clause is left out, and a query that reaches {} is an error",
            self.terms.name(name)
        ));
        self.warnings.push(warning);
        self.unreadable.push((name, error));
        Ok(())
    }

    /// Makes each predicate that may have lost a clause stop the run that calls it.
    pub(super) fn poison_unreadable(&mut self) {
        let raise = self.program.builtins[&(self.terms.symbol("$error"), 1)];
        for (name, error) in std::mem::take(&mut self.unreadable) {
            let span = error.places.first().map_or(Span::default(), |place| place.0);
            let message =
                format!("a clause of {} cannot be read: {}", self.terms.name(name), error.message);
            let message = self.terms.atom(&message);
            let goal = Goal::Call(Atom {
                callee: Callee::Builtin(raise),
                arguments: [self.terms.list(&[message])][..].into(),
            });
            let clause = self.record(Located::computed(Term::atom(name), span), &[], Origin::User);
            let named = self
                .program
                .predicates
                .iter_mut()
                .filter(|predicate| predicate.signature.name == name);
            for predicate in
                named.filter(|predicate| predicate.signature.namespace != Namespace::Library)
            {
                let head: Vec<Term> =
                    (0..predicate.signature.width()).map(Term::variable).collect();
                predicate
                    .rules
                    .insert(0, Rule::derived(&head, [goal.clone()], head.len(), (clause, span)));
                predicate.is_defined = true;
            }
        }
    }
}
