//! Tests on reals, which are the symbolic numbers whose values differ between worlds.

use rustc_hash::FxHashSet;

use super::{Function, Number, Real, Row, Term, Terms, View};

impl Terms {
    /// Whether the term is a number or a real.
    pub fn is_numeric(&self, term: Term) -> bool {
        matches!(self.view(term), View::Number(_) | View::Real(_))
    }

    /// Whether a number or a real is an integer in every world.
    pub fn is_integer_valued(&self, term: Term) -> bool {
        let (mut pending, mut seen) = (Row::from_slice(&[term]), FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.view(next) {
                View::Number(Number::Integer(_)) => {}
                View::Real(Real::Apply(function, ..)) if function.rounds() => {}
                View::Real(Real::Apply(function, first, second)) if function.keeps_integers() => {
                    pending.extend([first].into_iter().chain(second).filter(|&x| seen.insert(x)));
                }
                _ => return false,
            }
        }
        true
    }

    /// Whether a real has only countably many values, because all its variables are rounded.
    pub fn is_discrete(&self, real: Term) -> bool {
        let (mut pending, mut seen) = (Row::from_slice(&[real]), FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.as_real(next) {
                Some(Real::Apply(function, first, second)) if !function.rounds() => {
                    pending.extend([first].into_iter().chain(second).filter(|&x| seen.insert(x)));
                }
                Some(Real::Apply(..)) | None => {}
                Some(_) => return false,
            }
        }
        true
    }

    /// Whether one term is an integer in every world, and the other is a float computed from counts.
    pub(super) fn differ_in_kind(&self, left: Term, right: Term) -> bool {
        let differ = |whole, other| self.is_integer_valued(whole) && self.is_float_of_counts(other);
        differ(left, right) || differ(right, left)
    }

    fn is_float_of_counts(&self, term: Term) -> bool {
        use Function::{Abs, Add, Multiply, Negate, Power, Subtract};
        let (mut pending, mut seen) = (Row::from_slice(&[term]), FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.view(next) {
                View::Real(Real::Apply(
                    Add | Subtract | Multiply | Negate | Abs,
                    first,
                    second,
                )) => {
                    pending.extend([first].into_iter().chain(second).filter(|&x| seen.insert(x)));
                }
                View::Real(Real::Apply(function, ..))
                    if function == Power || function.rounds() || function.keeps_integers() => {}
                View::Real(Real::Apply(..)) | View::Number(Number::Float(_)) => {
                    return self.as_real(term).is_some() && self.is_discrete(term);
                }
                _ => {}
            }
        }
        false
    }

    /// Prepares two terms for comparison by value: 4.0 becomes 4 if the other side is an integer.
    pub fn by_value(&mut self, left: Term, right: Term) -> (Term, Term) {
        if (self.holds_real(left) || self.holds_real(right)) && self.differ_in_kind(left, right) {
            let mut as_float = |term: Term| match self.is_integer_valued(term) {
                true => self.apply(Function::Float, term, None).unwrap_or(term),
                false => term,
            };
            return (as_float(left), as_float(right));
        }
        let mut as_integer = |term: Term, other: Term| match self.as_number(term) {
            Some(Number::Float(value))
                if value.fract() == 0.0
                    && value.abs() < i64::MAX as f64
                    && self.is_integer_valued(other) =>
            {
                self.integer(value as i64)
            }
            _ => term,
        };
        (as_integer(left, right), as_integer(right, left))
    }

    /// The reals that stand directly in a term, from left to right.
    pub fn reals(&self, term: Term) -> Row {
        let (mut pending, mut found) = (Row::from_slice(&[term]), Row::new());
        while let Some(next) = pending.pop() {
            if self.as_real(next).is_some() {
                found.push(next);
            } else if self.holds_real(next) {
                pending.extend(self.arguments(next).iter().rev().copied());
            }
        }
        found
    }

    /// Puts `value(real)` in the place of each of [`Terms::reals`].
    pub fn replace_reals(
        &mut self,
        term: Term,
        mut value: impl FnMut(&mut Terms, Term) -> Term,
    ) -> Term {
        self.rewrite(term, |terms, part| match terms.as_real(part) {
            Some(_) => Some(value(terms, part)),
            None => (!terms.holds_real(part)).then_some(part),
        })
    }

    /// A real that stands for different reals in different worlds. Its name is a number, as no variable's is.
    pub fn merged_real(&mut self, number: i64) -> Term {
        let name = self.integer(number);
        self.real(Real::Value(name))
    }

    /// Whether the value of some real in a term depends on a [`Terms::merged_real`].
    pub fn holds_merged_real(&self, term: Term) -> bool {
        let (mut pending, mut seen) = (self.reals(term), FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.as_real(next) {
                Some(Real::Value(name)) if self.as_integer(name).is_some() => return true,
                Some(Real::Apply(_, first, second)) => {
                    pending.extend([first].into_iter().chain(second).filter(|&x| seen.insert(x)));
                }
                _ => {}
            }
        }
        false
    }

    /// Whether [`Real::Unknown`] stands anywhere in the term.
    pub fn holds_unknown(&self, term: Term) -> bool {
        self.holds_real(term)
            && self.reals(term).iter().any(|&real| self.as_real(real) == Some(Real::Unknown))
    }
}
