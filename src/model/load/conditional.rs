//! Conditional compilation: `:- if(Goal).`, `:- elif(Goal).`, `:- else.` and `:- endif.`

use super::interpreter::Interpreter;
use super::{IfBranch, Loader};
use crate::diagnostic::Diagnostic;
use crate::syntax::Located;

impl Loader<'_> {
    /// Whether the clause at hand lies in a branch that is not taken.
    pub(super) fn is_skipping(&self) -> bool {
        self.reading.conditions.last().is_some_and(|&(_, branch)| branch != IfBranch::Taken)
    }

    /// Acts on a directive if it is one of these four, and says whether it is.
    pub(super) fn conditional(&mut self, directive: Located<'_>) -> Result<bool, Diagnostic> {
        let (name, condition) = match self.terms.shape(directive.term) {
            Some((name @ ("if" | "elif"), [_])) => {
                (name.to_owned(), Some(directive.argument(self.terms, 0)))
            }
            Some((name @ ("else" | "endif"), [])) => (name.to_owned(), None),
            _ => return Ok(false),
        };
        let opened =
            (directive.span, if self.is_skipping() { IfBranch::Passed } else { IfBranch::Pending });
        let Some((span, branch)) =
            (if name == "if" { Some(opened) } else { self.reading.conditions.pop() })
        else {
            return Err(
                Diagnostic::error(format!("this `{name}` has no `:- if`")).at(directive.span)
            );
        };
        let holds = match condition.filter(|_| branch == IfBranch::Pending) {
            Some(condition) => Interpreter::new(self.terms, &self.program).run(condition),
            None => Ok(true),
        };
        let next = match branch {
            IfBranch::Pending if holds == Ok(true) => IfBranch::Taken,
            IfBranch::Pending => IfBranch::Pending,
            _ => IfBranch::Passed,
        };
        self.reading.conditions.extend((name != "endif").then_some((span, next)));
        holds.map(|_| true)
    }

    pub(super) fn unclosed_condition(&self) -> Option<Diagnostic> {
        let &(span, _) = self.reading.conditions.last()?;
        Some(
            Diagnostic::error("this `if` is never closed").at(span).hint("end it with `:- endif.`"),
        )
    }
}
