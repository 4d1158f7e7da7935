//! What a built-in is, and how it describes its solutions to the engine.

use super::{Context, Misuse};
use crate::term::{Relation, Term, Terms};

/// What a built-in makes of its arguments.
pub enum Solutions {
    /// It succeeds once or fails, and binds nothing.
    Test(bool),
    /// It succeeds if these unify.
    Unify(Term, Term),
    /// Like `Unify`, with a real that has whole values, which sampling can replace by each of them.
    Rounded(Term, Term),
    /// It succeeds for each of `count` terms that unifies with `target`.
    Each {
        target: Term,
        count: u64,
        /// Builds the candidate with an index.
        candidate: CandidateBuilder,
    },
    /// It succeeds in the worlds where all these comparisons of reals hold, or where not all do.
    Where {
        /// Each has a real on at least one side.
        comparisons: Vec<(Relation, Term, Term)>,
        holds: bool,
    },
}

/// Candidates are built one by one, so that only those that are reached take memory.
type CandidateBuilder = Box<dyn Fn(&mut Terms, u64) -> Term>;

pub(super) type Solved = Result<Solutions, Misuse>;

#[derive(Debug)]
pub struct Builtin {
    pub name: &'static str,
    pub arity: usize,
    /// Whether it belongs to the language itself, so that no program may define it anew.
    pub is_reserved: bool,
    /// Whether binding an argument further can only remove solutions.
    pub is_logical: bool,
    /// Whether it can take cases: it only moves and unifies constants, or reports the one that it needs as
    /// [`Misuse::Symbolic`].
    pub is_structural: bool,
    run: fn(&mut Context<'_>, &[Term]) -> Solved,
}

impl Builtin {
    pub(super) const fn new(
        name: &'static str,
        arity: usize,
        run: fn(&mut Context<'_>, &[Term]) -> Solved,
    ) -> Builtin {
        Builtin { name, arity, is_reserved: false, is_logical: false, is_structural: false, run }
    }

    pub(super) const fn reserved(self) -> Builtin {
        Builtin { is_reserved: true, ..self }
    }

    pub(super) const fn logical(self) -> Builtin {
        Builtin { is_logical: true, ..self }
    }

    pub(super) const fn structural(self) -> Builtin {
        Builtin { is_structural: true, ..self }
    }

    /// Calls it on arguments that may still hold bound variables.
    #[inline]
    pub fn solve(&self, context: &mut Context<'_>, arguments: &[Term]) -> Solved {
        (self.run)(context, arguments)
    }
}

impl Solutions {
    pub(super) fn each(
        target: Term,
        count: usize,
        build: impl Fn(&mut Terms, usize) -> Term + 'static,
    ) -> Self {
        let candidate = Box::new(move |terms: &mut Terms, index| build(terms, index as usize));
        Solutions::Each { target, count: count as u64, candidate }
    }
}
