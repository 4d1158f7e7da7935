//! Integer arithmetic on several cases at once, column by column.
//!
//! The columns hold floats, which are exact for the small integers that are allowed here. For anything else there
//! is no result, and the engine splits a case into its values.

use std::rc::Rc;

use super::buffer::Buffer;
use super::selectors::Selector;
use super::{FloatColumn, Mask, WorldBatch, kernels};
use crate::term::{Function, Relation, Term, Terms};

/// Products and quotients of integers up to this size round the right way, or come out too large.
const LARGEST: f64 = (1_u64 << 26) as f64;
// These bounds are set by judgement.
const LARGEST_FORMULA: u32 = 64;
/// The most alternatives of a result.
const WIDEST_RANGE: f64 = 4096.0;

impl WorldBatch<'_> {
    /// The part of some worlds where two formulas are so related.
    pub(super) fn where_related(
        &mut self,
        terms: &Terms,
        (relation, left, right): (Relation, Term, Term),
        worlds: &Mask,
    ) -> Option<Mask> {
        self.is_worth_a_column(worlds).then_some(())?;
        let (x, y) = (self.integer_column(terms, left)?, self.integer_column(terms, right)?);
        Some(Mask::filled(self.width, |out| kernels::compare(out, relation, &x, &y)).and(worlds))
    }

    /// The value of a formula, as a case with a selector of its own.
    pub(super) fn case_of(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        worlds: &Mask,
    ) -> Option<Term> {
        if let Some(&case) = self.cases.results.get(&formula) {
            return Some(case);
        }
        self.is_worth_a_column(worlds).then_some(())?;
        let values = self.integer_column(terms, formula)?;
        let (low, high) =
            kernels::range(&values).filter(|(low, high)| high - low < WIDEST_RANGE)?;
        let alternatives: Vec<Term> =
            (low as i64..=high as i64).map(|x| terms.integer(x)).collect();
        let case = terms.generalise(self.cases.selectors.len(), &alternatives)?;
        let indexes = Buffer::of(values.iter().map(|value| (value - low) as u32));
        self.cases.selectors.push(Selector { variable: None, count: alternatives.len(), indexes });
        self.cases.results.insert(formula, case);
        Some(case)
    }

    fn integer_column(&mut self, terms: &Terms, formula: Term) -> Option<FloatColumn> {
        if let Some(value) = terms.as_integer(formula) {
            return ((value as f64).abs() <= LARGEST).then(|| self.constant(value as f64));
        }
        if let Some(known) = self.cases.integers.get(&formula) {
            return Some(Rc::clone(known));
        }
        let is_case = terms.as_case(formula).is_some();
        let values =
            if is_case { self.case_column(terms, formula) } else { self.applied(terms, formula)? };
        kernels::range(&values).filter(|&(low, high)| -LARGEST <= low && high <= LARGEST)?;
        let values = Rc::new(values);
        if is_case {
            self.cases.integers.insert(formula, Rc::clone(&values));
        }
        Some(values)
    }

    /// NaN where the case is no integer.
    fn case_column(&self, terms: &Terms, case: Term) -> Buffer<f64> {
        let integer = |world| terms.as_integer(self.cases.value(terms, case, world));
        Buffer::of(
            (0..self.width).map(|world| integer(world).map_or(f64::NAN, |value| value as f64)),
        )
    }

    fn applied(&mut self, terms: &Terms, formula: Term) -> Option<Buffer<f64>> {
        let (name, operands) =
            terms.shape(formula).filter(|_| terms.size(formula) <= LARGEST_FORMULA)?;
        let function = Function::named(name, operands.len()).filter(|f| f.keeps_integers())?;
        let x = self.integer_column(terms, operands[0])?;
        let y = match operands.get(1) {
            Some(&second) => self.integer_column(terms, second)?,
            None => Rc::clone(&x),
        };
        let mut values = Buffer::filled(self.width, 0.0);
        if !kernels::apply_densely(function, &mut values, &x, &y) {
            (0..self.width)
                .for_each(|world| values[world] = function.on_floats(x[world], y[world]));
        }
        Some(values)
    }
}
