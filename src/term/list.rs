//! Building and walking lists.

use super::{Symbol, Term, Terms, View};

impl Terms {
    pub fn list(&mut self, items: &[Term]) -> Term {
        self.list_with_tail(items, Term::NIL)
    }

    /// The list `[Items... | Tail]`.
    pub fn list_with_tail(&mut self, items: &[Term], tail: Term) -> Term {
        items.iter().rfold(tail, |rest, &item| self.compound(Symbol::CONS, &[item, rest]))
    }

    /// The head and tail of a list cell.
    #[inline]
    pub fn as_cons(&self, term: Term) -> Option<(Term, Term)> {
        match self.view(term) {
            View::Compound(Symbol::CONS, &[head, tail]) => Some((head, tail)),
            _ => None,
        }
    }

    /// The items of a list, and whatever ends it: `[]` for a proper one.
    pub fn unfold(&self, list: Term) -> (Vec<Term>, Term) {
        let (mut items, mut rest) = (Vec::new(), list);
        while let Some((head, tail)) = self.as_cons(rest) {
            items.push(head);
            rest = tail;
        }
        (items, rest)
    }

    /// The items of a proper list.
    pub fn items(&self, list: Term) -> Option<Vec<Term>> {
        let (items, end) = self.unfold(list);
        (end == Term::NIL).then_some(items)
    }
}
