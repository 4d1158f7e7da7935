//! The core language, and the lowering of every notation to it. Dialects end here.
//!
//! A core program is a set of rules. A distributional clause `h ~ D :- b` is the rule
//! `h ~= V :- b, V is drawn from D`, and a probabilistic fact is a rule that draws from a variable
//! of its own. Disjunctions and other control constructs become auxiliary predicates.

mod law;
mod listing;
mod load;
mod lower;
mod program;
mod question;

pub use law::{Law, LawError, choice_event, describe_variable};
pub use listing::{Printer, list_core};
pub use load::{Loader, Mode, extend};
pub use lower::{add_clause, add_root, declare_clause, is_probability};
pub use program::{
    Atom, Callee, ClauseId, Gather, Goal, Literal, Namespace, Origin, Predicate, PredicateId,
    Program, Rule, Signature, SourceClause,
};
pub use question::{Generator, Marker, MarkerRole, Question, Role, Root};
