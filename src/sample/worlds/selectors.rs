//! The columns of indexes that a batch has drawn, from which each case gets its value in each world.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::buffer::{Buffer, FloatColumn};
use crate::term::{Term, Terms};

/// The name of a variable, and its distribution.
pub(super) type Variable = (Term, Term);

/// A variable that is drawn in every world, or the result of a formula.
pub(super) struct Selector {
    pub(super) variable: Option<Variable>,
    /// The number of its values, and the index of each world's.
    pub(super) count: usize,
    pub(super) indexes: Buffer<u32>,
}

#[derive(Default)]
pub(super) struct Cases {
    pub(super) selectors: Vec<Selector>,
    /// The term that stands for the outcome of each of those variables.
    pub(super) outcomes: FxHashMap<Variable, Term>,
    /// The same for each formula.
    pub(super) results: FxHashMap<Term, Term>,
    /// The values of the cases that formulas have read.
    pub(super) integers: FxHashMap<Term, FloatColumn>,
    /// The variables whose names hold cases. None of them is another variable in any world.
    pub(super) symbolic: Vec<Variable>,
    /// The values of the cases that have been compared.
    columns: FxHashMap<Term, Rc<Buffer<Term>>>,
}

impl Cases {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.selectors.is_empty()
    }

    pub(super) fn bytes_per_world(&self) -> usize {
        4 * (self.selectors.len() + self.columns.len()) + 8 * self.integers.len()
    }

    /// The value of a case or a constant in one world.
    #[inline]
    pub(super) fn value(&self, terms: &Terms, mut term: Term, world: usize) -> Term {
        while let Some((selector, alternatives)) = terms.as_case(term) {
            term = alternatives[self.selectors[selector].indexes[world] as usize];
        }
        term
    }

    pub(super) fn column(&mut self, terms: &Terms, case: Term) -> Option<Rc<Buffer<Term>>> {
        let (selector, alternatives) = terms.as_case(case)?;
        if !self.columns.contains_key(&case) {
            let indexes = self.selectors[selector].indexes.iter();
            let first = indexes.map(|&index| alternatives[index as usize]);
            let values = match alternatives.iter().all(|alternative| alternative.is_plain()) {
                true => Buffer::of(first),
                false => Buffer::of(first.enumerate().map(|(i, term)| self.value(terms, term, i))),
            };
            self.columns.insert(case, Rc::new(values));
        }
        self.columns.get(&case).cloned()
    }
}
