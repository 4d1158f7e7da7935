//! Turns the error of a built-in into a message about the clause that called it.

use super::frame::RuleFrame;
use super::target::Target;
use super::{Annotation, Evaluator, Fallible};
use crate::builtin::{Builtin, HOSTED, Misuse};
use crate::diagnostic::Diagnostic;
use crate::model::{Namespace, Origin, non_number};
use crate::syntax::{Writer, brief};
use crate::term::{Symbol, Term};

impl<'a, A: Annotation> Evaluator<'a, A> {
    #[cold]
    pub(super) fn report_misuse(
        &mut self,
        frame: &RuleFrame<'a>,
        builtin: &Builtin,
        target: &Target,
        misuse: Misuse,
        tag: &A::Tag,
    ) -> Fallible {
        let arguments: Vec<Term> = target
            .arguments
            .iter()
            .map(|&part| frame.bindings.resolve(&mut self.store.terms, part))
            .collect();
        let terms = &self.store.terms;
        let goal = match arguments.first().and_then(|&key| terms.shape(key)) {
            Some((name, _)) if builtin.name == HOSTED => name.to_owned(),
            _ => format!("{}/{}", builtin.name, builtin.arity),
        };
        let error = match misuse {
            Misuse::TooLarge => return Err(self.too_large_a_term(frame.call)),
            Misuse::Failed(error) => *error,
            Misuse::Invalid(reason) if builtin.name.starts_with('$') => Diagnostic::error(reason),
            Misuse::Invalid(reason) => {
                let mut error = Diagnostic::error(format!("in {goal}: {reason}"));
                error.hints.extend(self.unread_variable(&arguments));
                error
            }
            Misuse::Unbound(variable) => {
                let name =
                    self.variable_name(frame, variable).unwrap_or_else(|| "a variable".to_owned());
                Diagnostic::error(format!("{goal} needs a value for {name}, which is unbound"))
                    .hint("goals run from left to right, so bind it in an earlier goal or in the call")
            }
            Misuse::Symbolic(real) => {
                let value = Writer::new(terms).at_most(80).write(real);
                let error = Diagnostic::error(format!(
                    "{goal} needs a definite value, but {value} has endlessly many"
                ));
                return Err(A::indefinite(
                    error
                        .at(target.site)
                        .hint("such a value can be compared, and used in arithmetic"),
                ));
            }
        };
        self.annotation.fault(error.at(target.site), tag)
    }

    /// The hint for a random variable that stands where a number should.
    fn unread_variable(&self, formulas: &[Term]) -> Option<String> {
        let terms = &self.store.terms;
        let culprit = non_number(terms, formulas)?;
        let (name, parts) = terms.callable(culprit)?;
        self.plan.program.defined(Namespace::Variable, name, parts.len())?;
        let name = brief(terms, culprit);
        Some(format!("{name} is a random variable: read it first with `{name} ~= X`, and use X"))
    }

    /// The name that the clause gives to a variable, or to one that is bound to it.
    pub(super) fn variable_name(&self, frame: &RuleFrame<'a>, variable: Term) -> Option<String> {
        let clause = &self.plan.program[frame.rule.clause];
        let is_it = |&(index, &name): &(usize, &Symbol)| {
            name != Symbol::ANONYMOUS && frame.bindings.walk(Term::variable(index)) == variable
        };
        let found = clause
            .variables
            .iter()
            .enumerate()
            .find(is_it)
            .filter(|_| clause.origin != Origin::Library);
        found.map(|(_, &name)| self.store.terms.name(name).to_owned())
    }
}
