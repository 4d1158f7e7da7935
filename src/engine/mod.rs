//! Semi-naive evaluation of a magic program, generic in the tag that each tuple carries.
//!
//! The rewriting is the probabilistic magic-set transformation (Gutmann's thesis, section 5.2.1).
//! Tuples may hold variables, as in Ramakrishnan's magic templates. Evaluating such a program
//! bottom-up builds much the same tables as Chen and Warren's SLG resolution does top-down:
//!
//! | Here | Magic templates | SLG resolution |
//! |---|---|---|
//! | A *call* | A tuple of a magic relation | A tabled subgoal, up to renaming |
//! | A *state* of a rule between two goals | A tuple of a supplementary relation | A consumer |
//! | An *answer* | A tuple of the predicate itself | An answer in the subgoal's table |
//! | *Completion* | The fixpoint of the calls below a call | Completion of a subgoal |
//!
//! As in SLG, each state and answer belongs to one call, and negation and `findall` wait until their
//! call is complete. Unlike SLG, no literal is delayed, so a loop through negation is an error.
//!
//! A tag says where its tuple holds: a set of worlds when sampling, a node of the ground graph for
//! proofs. Its *stable* part has been joined with all other stable tuples, and its *recent* part, the
//! delta, has not. A derivation adds to the recent part and puts the tuple on the agenda. So the cost
//! of a round follows the size of its deltas, and no pair is joined twice for the same world.

mod agenda;
mod annotation;
mod best;
mod bounds;
mod cases;
mod certain;
mod circular;
mod completion;
mod draw;
mod evaluator;
mod first_proof;
mod fixpoint;
mod flat;
mod frame;
mod gather;
mod goal;
mod halt;
mod horizon;
mod ids;
mod lists;
mod merge;
mod misuse;
mod namesakes;
mod observed;
mod open_facts;
mod order;
mod profile;
mod rule;
mod store;
mod subquery;
mod survey;
mod tables;
mod tag;
mod target;
mod unordered;

pub use annotation::{
    Annotation, Approximation, Columns, Draw, EvaluationMode, Outcomes, RandomChoices,
};
pub use evaluator::{Evaluator, Plan, Subquery, Subsolver};
pub use halt::{Fallible, Halt};
pub use horizon::Horizon;
pub use profile::{Counts, Profile};
pub use store::{Store, Wanted};
pub use tables::{CallKey, Tables, TaggedAnswer};
pub use tag::{TagAlgebra, TagValue};
