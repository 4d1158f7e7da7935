//! Walks over terms, and rebuilds them.

use rustc_hash::FxHashSet;

use super::{Row, Term, TermTag, Terms};

impl Terms {
    /// Calls `visit` with the number of each variable occurrence, from left to right.
    pub fn for_each_variable(&self, term: Term, mut visit: impl FnMut(usize)) {
        let mut pending = Row::from_slice(&[term]);
        while let Some(next) = pending.pop() {
            match next.tag() {
                TermTag::Variable => visit(next.payload()),
                TermTag::Open => pending.extend(self.arguments(next).iter().rev().copied()),
                _ => {}
            }
        }
    }

    /// The distinct variables of these terms, in order of first occurrence.
    pub fn variables(&self, roots: &[Term]) -> Vec<Term> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        for &root in roots.iter().filter(|root| !root.is_ground()) {
            self.for_each_variable(root, |index| {
                if seen.insert(index) {
                    found.push(Term::variable(index));
                }
            });
        }
        found
    }

    /// Rebuilds a term from the top down and from left to right. Where `replace` gives a term,
    /// that term takes the place of the subterm; elsewhere the rewrite goes on inside it.
    pub fn rewrite(
        &mut self,
        term: Term,
        mut replace: impl FnMut(&mut Terms, Term) -> Option<Term>,
    ) -> Term {
        // Each open compound term waits with the place where its finished arguments begin.
        let mut open = smallvec::SmallVec::<[(Term, usize); 8]>::new();
        let mut done = smallvec::SmallVec::<[Term; 16]>::new();
        let mut next = term;
        loop {
            match replace(self, next) {
                Some(replacement) => done.push(replacement),
                None if self.arguments(next).is_empty() => done.push(next),
                None => open.push((next, done.len())),
            }
            loop {
                let Some(&(parent, first)) = open.last() else { return done[0] };
                let (functor, arguments) = self.parts(parent);
                if let Some(&argument) = arguments.get(done.len() - first) {
                    next = argument;
                    break;
                }
                let rebuilt = self.compound(functor, &done[first..]);
                done.truncate(first);
                done.push(rebuilt);
                open.pop();
            }
        }
    }

    /// Puts `value(i)` in the place of each variable `i`.
    pub fn substitute(&mut self, term: Term, mut value: impl FnMut(usize) -> Term) -> Term {
        self.rewrite(term, |_, part| match part.as_variable() {
            Some(index) => Some(value(index)),
            None => part.is_ground().then_some(part),
        })
    }
}
