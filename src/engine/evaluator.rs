//! The state of an evaluation. The other files of the engine give it its methods.

use super::{Halt, Store, Tables, TagAlgebra};
use crate::diagnostic::Span;
use crate::limits::{Limits, Stop};
use crate::magic::MagicProgram;
use crate::model::Program;
use crate::term::Term;

/// One evaluation in progress.
pub struct Evaluator<'a, A: TagAlgebra> {
    pub plan: &'a Plan<'a>,
    /// The terms and caches of this thread.
    pub store: &'a mut Store,
    /// The tuples so far.
    pub tables: &'a mut Tables<A::Tag>,
    /// The meaning of their tags.
    pub annotation: &'a mut A,
}

/// What all evaluations of one task share, on every thread.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub program: &'a Program,
    /// Their rewriting.
    pub magic: &'a MagicProgram,
    /// How large the tables may grow.
    pub limits: &'a Limits,
    pub stop: &'a Stop,
    /// Exact inference, for `subquery`.
    pub subsolver: Subsolver,
}

/// A goal whose probability a proof needs.
pub struct Subquery {
    /// The goal, which may have variables.
    pub goal: Term,
    /// The ground literals that are given.
    pub literals: Vec<Term>,
    pub site: Span,
}

/// Gives each instance of a subquery with its probability. It is passed in because inference lies
/// above the engine.
pub type Subsolver = fn(&Plan<'_>, &mut Store, &Subquery) -> Result<Vec<(Term, f64)>, Halt>;
