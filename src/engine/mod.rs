//! Semi-naive evaluation of a magic program, generic in what each tuple carries.
//!
//! There are three kinds of tuple: a call (the magic relation), a state of a rule between two goals
//! (the supplementary relations), and an answer. Each belongs to one call, and carries a tag that
//! says where it holds: a set of worlds when sampling, a node of the ground graph for proofs.
//!
//! A tag has a *stable* part, which has met all other stable tuples, and a *recent* part, which has
//! not. A derivation adds what is new in it to the recent part and puts the tuple on the agenda.
//! Taking it off joins the recent part with the stable parts of its partners, then makes it stable.
//! So a round costs what its news cost, and no pair is joined twice for the same world.
//!
//! Lower strata go first. Negation, `findall` and draws wait until their stratum has nothing else to do.

mod agenda;
mod annotation;
mod bounds;
mod certain;
mod circular;
mod completion;
mod draw;
mod evaluator;
mod gather;
mod goal;
mod halt;
mod misuse;
mod rule;
mod store;
mod subquery;
mod tables;
mod target;

pub use annotation::{Annotation, Draw, Outcomes, Tag};
pub use evaluator::{Answer, Evaluator, Plan};
pub use halt::Halt;
pub use store::Store;
pub use subquery::{Subquery, Subsolver};
pub use tables::{CallKey, Tables};

/// The result of a step that may end the run.
pub type Run<T = ()> = Result<T, Halt>;
