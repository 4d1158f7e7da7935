//! Reading a built-in's arguments, and saying what is wrong with them.

use crate::diagnostic::Diagnostic;
use crate::syntax;
use crate::term::{Bindings, Symbol, Term, Terms, View};

/// The terms and variables that a built-in works on.
pub struct Context<'a> {
    pub terms: &'a mut Terms,
    /// The variables of the calling rule.
    pub bindings: &'a mut Bindings,
}

/// Why a built-in cannot run on its arguments.
#[derive(Clone, Debug)]
pub enum Misuse {
    /// This variable must have a value first.
    Unbound(Term),
    /// This real or case stands where only a definite value will do.
    Symbolic(Term),
    /// The result would be too large a term.
    TooLarge,
    /// A function of the host program has failed.
    Failed(Box<Diagnostic>),
    /// Anything else, in words.
    Invalid(String),
}

impl Context<'_> {
    pub(super) fn walk(&self, term: Term) -> Term {
        self.bindings.walk(term)
    }

    pub(super) fn view(&self, term: Term) -> View<'_> {
        self.terms.view(self.walk(term))
    }

    pub(super) fn resolve(&mut self, term: Term) -> Term {
        self.bindings.resolve(self.terms, term)
    }

    pub(super) fn is_unbound(&self, term: Term) -> bool {
        self.walk(term).is_variable()
    }

    /// The complaint about an argument that is not what it should be.
    pub(super) fn expected(&mut self, what: &str, term: Term) -> Misuse {
        let term = self.resolve(term);
        match self.terms.view(term) {
            View::Variable(_) => Misuse::Unbound(term),
            View::Real(_) | View::Case => Misuse::Symbolic(term),
            _ => Misuse::Invalid(format!(
                "expected {what}, found {}",
                syntax::brief(self.terms, term)
            )),
        }
    }

    pub(super) fn integer(&mut self, term: Term) -> Result<i64, Misuse> {
        self.terms.as_integer(self.walk(term)).ok_or_else(|| self.expected("an integer", term))
    }

    /// The length of a list that is about to be built.
    pub(super) fn length(&mut self, length: i64) -> Result<usize, Misuse> {
        let length = length.max(0) as u64;
        match self.terms.meter.admits(2 * length) {
            true => Ok(length as usize),
            false => Err(Misuse::TooLarge),
        }
    }

    pub(super) fn fresh_variables(&mut self, count: i64) -> Result<Vec<Term>, Misuse> {
        Ok((0..self.length(count)?).map(|_| self.bindings.fresh()).collect())
    }

    /// The items of a list and whatever ends it.
    pub(super) fn unfold(&mut self, list: Term) -> (Vec<Term>, Term) {
        let list = self.resolve(list);
        let (items, end) = self.terms.unfold(list);
        self.walked(items.len());
        (items, end)
    }

    /// Counts the work of reading a list or a text, at an eighth of building it. Set by judgement.
    pub(super) fn walked(&mut self, cells: usize) {
        self.terms.meter.visit(cells / 8);
    }

    pub(super) fn items(&mut self, list: Term) -> Result<Vec<Term>, Misuse> {
        match self.unfold(list) {
            (items, Term::NIL) => Ok(items),
            (_, end) if end.is_variable() => Err(Misuse::Unbound(end)),
            _ => Err(self.expected("a list", list)),
        }
    }

    /// A term whose place in the standard order is the same in every world.
    pub(super) fn definite(&mut self, term: Term) -> Result<Term, Misuse> {
        let term = self.resolve(term);
        match self.terms.holds_real(term) {
            true => Err(Misuse::Symbolic(self.terms.reals(term)[0])),
            false => Ok(term),
        }
    }

    /// Several terms as one, so that one unification binds them all.
    pub(super) fn tuple(&mut self, parts: &[Term]) -> Term {
        self.terms.compound(Symbol::COMMA, parts)
    }
}
