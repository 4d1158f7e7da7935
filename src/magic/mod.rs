//! The probabilistic magic-set transformation (Gutmann's thesis, section 5.2.1), with the adornments
//! and supplementary relations of Beeri and Ramakrishnan's "On the Power of Magic" (1987).
//!
//! A procedure is a predicate with one adornment of bound and free arguments. Its magic relation
//! holds the calls that were made to it, and each rule is cut into [`RuleStep`]s whose supplementary
//! relations hold the variables still needed there. Reading a random variable is a call like any
//! other, so a variable is defined and drawn only where a query or the evidence asks for it.

mod dependencies;
mod index;
mod list_use;
mod listing;
mod program;
mod rewrite;
mod thesis;

pub use dependencies::{Rank, Traits};
pub use list_use::ListUse;
pub use listing::list_magic;
pub use program::{MagicProgram, ProcedureId, RuleStep, StepId};
pub use thesis::list_pmagic;
