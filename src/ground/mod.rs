//! Grounding: the AND/OR graph that proof tracking produces (Gutmann's thesis, chapter 3), and that
//! exact inference and learning read.
//!
//! Its leaves are outcomes of finite choices and comparisons of real expressions. It may have
//! cycles through AND and OR, which mean their least fixpoint, but never through NOT.

mod dependence;
mod discretise;
mod extract;
mod formulas;
mod generators;
mod graph;
mod grounding;
mod listing;
mod problem;
mod proofs;
mod scout;
mod unexplored;
mod vocabulary;

pub use dependence::RootSelection;
pub use discretise::{Cell, CellTest, cells, test_nodes};
pub use formulas::{comparison_goal, formulas};
pub use generators::expand_generators;
pub use graph::{
    AtomFamily, Choice, ChoiceId, Comparison, ComparisonId, Graph, Node, NodeId, Outcome, Variable,
};
pub use grounding::{Grounding, GroundingScope, Stuck, ground, ground_neglecting, ground_within};
pub use listing::list_ground;
pub use problem::{Alternative, Problem, Query};
pub use proofs::Prover;
pub use scout::steps_of_some_worlds;
pub use unexplored::Unexplored;
pub use vocabulary::{is_hidden, is_internal, join, readable_name};
