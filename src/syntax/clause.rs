//! A term as it was read: with its variables' names and the place of each subterm.

use crate::diagnostic::Span;
use crate::term::{Symbol, Term, Terms};

/// One term that ended with a full stop.
#[derive(Clone, Debug)]
pub struct Clause {
    /// The term. Its variables are numbered from zero in order of first occurrence.
    pub term: Term,
    /// The name of each variable. Every `_` is a variable of its own.
    pub variables: Vec<Symbol>,
    /// The places of the subterms. The whole term is the last, and a term's arguments stand together.
    pub(super) places: Vec<SpanNode>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SpanNode {
    pub(super) span: Span,
    /// Where the places of its arguments begin.
    pub(super) first_argument: u32,
}

/// The `first_argument` of a term whose parts have no places of their own.
const COMPUTED: u32 = u32::MAX;

impl Clause {
    /// The clause that this one stands for. It has the same place, and may have further variables.
    pub fn rewritten(&self, term: Term, variables: usize) -> Clause {
        let mut names = self.variables.clone();
        names.resize(variables.max(names.len()), Symbol::ANONYMOUS);
        Clause {
            term,
            variables: names,
            places: vec![SpanNode { span: self.located().span, first_argument: COMPUTED }],
        }
    }

    /// The whole term with its places.
    pub fn located(&self) -> Located<'_> {
        let root = self.places[self.places.len() - 1];
        Located { term: self.term, span: root.span, arguments: self.from(root) }
    }

    fn from(&self, place: SpanNode) -> Option<(&[SpanNode], u32)> {
        (place.first_argument != COMPUTED).then_some((&self.places, place.first_argument))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Located<'a> {
    pub term: Term,
    pub span: Span,
    arguments: Option<(&'a [SpanNode], u32)>,
}

impl<'a> Located<'a> {
    /// A term that was computed, not read. It and all its subterms get this place.
    pub fn computed(term: Term, span: Span) -> Located<'a> {
        Located { term, span, arguments: None }
    }

    /// A term in this one's place, whose arguments are this one's from the index `skipped` on.
    pub fn recast(self, term: Term, skipped: u32) -> Located<'a> {
        Located {
            term,
            arguments: self.arguments.map(|(places, first)| (places, first + skipped)),
            ..self
        }
    }

    /// The argument at this index, which must exist.
    pub fn argument(self, terms: &Terms, index: usize) -> Located<'a> {
        let term = terms.arguments(self.term)[index];
        match self.arguments {
            Some((places, first)) => {
                let place = places[first as usize + index];
                Located { term, span: place.span, arguments: Some((places, place.first_argument)) }
            }
            None => Located::computed(term, self.span),
        }
    }
}
