//! The core language, and the lowering of every notation to it. Dialects end here.
//!
//! A core program is a set of rules. A distributional clause `h ~ D :- b` is the rule
//! `h ~= V :- b, V is drawn from D`, and a probabilistic fact is a rule that draws from a variable
//! of its own. Disjunctions and other control constructs become auxiliary predicates.
//!
//! Gutmann's thesis defines the notations: probabilistic facts in section 3.1, annotated
//! disjunctions in 3.3, continuous facts in 4.1 and distributional clauses in 5.1.

mod dialect;
mod facts;
mod law;
mod listing;
mod load;
mod lower;
mod program;
mod question;
mod rule;
mod unsupported;

pub use dialect::Dialect;
pub use facts::FactTable;
pub use law::{Law, LawError, choice_event, describe_variable, non_number};
pub use listing::{Printer, list_core};
pub use load::{FACTS_SOURCE, HostPredicate, Loader, Supplied, extend, extend_with_facts};
pub use lower::{add_clause, add_root, declare_clause, intervene, is_probability};
pub use program::Program;
pub use question::{ChoiceKind, Generator, Marker, MarkerRole, Mode, Question, Role, Root};
pub use rule::{
    Atom, Best, Callee, ClauseId, Gather, Goal, Literal, Namespace, Origin, Predicate, PredicateId,
    Rule, Signature, SourceClause,
};
