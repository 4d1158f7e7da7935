//! The floats behind reals, computed for a whole batch at a time.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::buffer::Buffer;
use super::variables::Known;
use super::{FloatColumn, Mask, WorldBatch, kernels};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Halt, Outcomes};
use crate::term::{Real, Relation, Row, Term, Terms};

/// Chosen by hand.
const CONSTANTS_KEPT: usize = 8;

pub(super) fn undefined(span: Span) -> Halt {
    let error =
        Diagnostic::error("arithmetic on a random number has no result here in some worlds")
            .at(span);
    error
        .hint("a logarithm, a root or a division may be outside its domain; test the value first")
        .into()
}

impl WorldBatch<'_> {
    /// What is stored of a real. A number is known everywhere.
    pub(super) fn stored(&mut self, terms: &Terms, real: Term) -> Known {
        if let Some(number) = terms.as_float(real) {
            return Known { values: self.constant(number), worlds: Mask::Full };
        }
        match self.columns.get(&real, &mut self.lineage) {
            Some(known) => known.clone(),
            None => Known { values: self.constant(0.0), worlds: Mask::Empty },
        }
    }

    /// The column of a number. Those of the latest few are kept, since a recursion uses the same again.
    pub(super) fn constant(&mut self, number: f64) -> FloatColumn {
        let is_it = |column: &FloatColumn| column[0].to_bits() == number.to_bits();
        let column = match self.constants.iter().position(is_it) {
            Some(place) => self.constants.remove(place),
            None => Rc::new(Buffer::filled(self.width, number)),
        };
        self.constants.insert(0, Rc::clone(&column));
        self.constants.truncate(CONSTANTS_KEPT);
        column
    }

    pub(super) fn column_mut(&mut self, real: Term) -> &mut Known {
        let blank =
            || Known { values: Rc::new(Buffer::filled(self.width, 0.0)), worlds: Mask::Empty };
        self.columns.get_or_insert(real, &mut self.lineage, blank)
    }

    fn is_known(&mut self, terms: &Terms, real: Term, worlds: &Mask) -> bool {
        terms.as_number(real).is_some()
            || self
                .columns
                .get(&real, &mut self.lineage)
                .is_some_and(|known| worlds.is_within(&known.worlds))
    }

    /// The parts of some reals that are not known in all these worlds, operands first.
    pub(super) fn unknown_parts(&mut self, terms: &Terms, reals: &[Term], worlds: &Mask) -> Row {
        let (mut parts, mut seen) = (Row::new(), FxHashSet::default());
        let mut pending: Vec<(Term, bool)> =
            reals.iter().rev().map(|&real| (real, false)).collect();
        while let Some((real, is_expanded)) = pending.pop() {
            if is_expanded {
                parts.push(real);
            } else if !self.is_known(terms, real, worlds) && seen.insert(real) {
                pending.push((real, true));
                if let Some(Real::Apply(_, first, second)) = terms.as_real(real) {
                    pending
                        .extend(second.into_iter().chain([first]).map(|operand| (operand, false)));
                }
            }
        }
        parts
    }

    /// Computes a real in as many of these worlds as it can without drawing anything.
    pub(super) fn compute(&mut self, terms: &Terms, real: Term, worlds: &Mask) -> Known {
        for part in self.unknown_parts(terms, &[real], worlds) {
            let Some(Real::Apply(function, first, second)) = terms.as_real(part) else { continue };
            let left = self.stored(terms, first);
            let right = second.map_or_else(|| left.clone(), |second| self.stored(terms, second));
            let (ready, width) = (left.worlds.and(&right.worlds), self.width);
            if ready.is_empty() {
                continue;
            }
            self.check_function(function, [&left.values, &right.values], &ready.and(worlds));
            let result = self.column_mut(part);
            let values = Rc::make_mut(&mut result.values);
            if !worlds.is_sparse()
                && kernels::apply_densely(function, values, &left.values, &right.values)
            {
                result.worlds = ready;
            } else {
                let missing = ready.and(worlds).and_not(&result.worlds);
                missing.worlds(width).for_each(|world| {
                    values[world] = function.on_floats(left.values[world], right.values[world])
                });
                result.worlds = result.worlds.or(&missing);
            }
        }
        self.stored(terms, real)
    }

    /// Among some worlds: where a comparison holds, and where what is drawn so far decides it.
    pub fn decide(
        &mut self,
        terms: &Terms,
        (relation, left, right): (Relation, Term, Term),
        worlds: &Mask,
    ) -> (Mask, Mask) {
        let (x, y) = (self.compute(terms, left, worlds), self.compute(terms, right, worlds));
        let known = x.worlds.and(&y.worlds).and(worlds);
        if known.is_empty() {
            return (Mask::Empty, Mask::Empty);
        }
        let undefined =
            Mask::filled(self.width, |out| kernels::undefined(out, &x.values, &y.values));
        let decided = known.and_not(&undefined);
        let mut holds =
            Mask::filled(self.width, |out| kernels::compare(out, relation, &x.values, &y.values));
        if let Some(solved) =
            self.solved.get(&(left.min(right), left.max(right)), &mut self.lineage)
        {
            holds =
                if relation == Relation::Less { holds.and_not(solved) } else { holds.or(solved) };
        }
        (holds.and(&decided), decided)
    }

    /// Whether a real that is not known in these worlds has this part.
    pub fn depends_on(&mut self, terms: &Terms, reals: &[Term], part: Term, worlds: &Mask) -> bool {
        self.unknown_parts(terms, reals, worlds).contains(&part)
    }

    /// The integers that a real has where it can be computed, and the worlds where it cannot.
    pub fn known_integers(
        &mut self,
        terms: &mut Terms,
        real: Term,
        worlds: &Mask,
    ) -> (Outcomes<Mask>, Mask) {
        let known = self.compute(terms, real, worlds);
        match self.split_by_value(terms, &known.values, &known.worlds.and(worlds)) {
            Some(outcomes) => (outcomes, worlds.and_not(&known.worlds)),
            None => (Outcomes::new(), worlds.clone()),
        }
    }

    /// None if a value is no 64-bit integer.
    pub(super) fn split_by_value(
        &self,
        terms: &mut Terms,
        values: &[f64],
        worlds: &Mask,
    ) -> Option<Outcomes<Mask>> {
        let (mut low, mut high, mut are_integers) = (i64::MAX, i64::MIN, true);
        worlds.worlds(self.width).for_each(|world| {
            are_integers &= values[world].abs() < (1_u64 << 62) as f64;
            (low, high) = (low.min(values[world] as i64), high.max(values[world] as i64));
        });
        let count =
            if worlds.is_empty() { 0 } else { (high.abs_diff(low) as usize).saturating_add(1) };
        let parts = are_integers.then(|| {
            worlds
                .partition(self.width, count, |world| (values[world] as i64).abs_diff(low) as usize)
        })?;
        Some(
            parts
                .into_iter()
                .map(|(offset, mask)| (terms.integer(low + offset as i64), mask))
                .collect(),
        )
    }
}
