//! The ways in which evaluation ends early.

use crate::diagnostic::{Diagnostic, Span};

/// The result of a step that may end the run.
pub type Fallible<T = ()> = Result<T, Halt>;

#[derive(Clone, Debug)]
pub enum Halt {
    Invalid(Box<Diagnostic>),
    /// The run outgrew one of the [`Limits`](crate::limits::Limits).
    Limit(Box<Diagnostic>),
    /// Proofs cannot describe this program, although sampling can run it.
    NotExact(Box<Diagnostic>),
    /// The budget of work is spent.
    OverBudget,
    /// The [`Stop`](crate::limits::Stop) signal fired.
    Stopped,
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Halt {
        Halt::Invalid(Box::new(error))
    }
}

impl Halt {
    /// A term that is kept in a [column](super::Columns) stands where only its values will do.
    #[cold]
    pub fn needs_values() -> Halt {
        Diagnostic::error("a value that differs between worlds is needed in each of them").into()
    }

    /// `subject` went past a limit, which `flag` raises.
    pub fn limit(subject: &str, excess: &str, flag: &str, span: Span) -> Halt {
        let error = Diagnostic::error(format!("{subject} reached the limit of {excess}")).at(span);
        Halt::Limit(Box::new(error.hint(format!(
            "look for a recursion or a range without an end; if the model really is this large, raise {flag}"
        ))))
    }
}
