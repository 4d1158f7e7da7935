//! Draws a variable with many values as one column of indexes, and gives the values of the cases over it.
//!
//! Masks would need a tuple for each value, and a join over all of them. Two columns are compared in one pass.

use rustc_hash::FxHashMap;

use super::buffer::Buffer;
use super::selectors::{Cases, Selector, Variable};
use super::variables::FiniteDraws;
use super::{Batch, Mask, WorldBatch, kernels};
use crate::engine::{Draw, Halt, TaggedAnswer};
use crate::term::{Bindings, Number, Row, Term, Terms, row_of};

// These bounds are set by judgement.
/// A variable with at most this many values gets a mask for each.
const MOST_MASKS: usize = 12;
/// A column is made for a goal that is reached in at least one of so many worlds.
const THINNEST: usize = 16;
/// Each new name is compared with all that hold cases, so there may be only so many.
const MOST_SYMBOLIC_NAMES: usize = 256;

/// The term for the outcome of a variable, if it is drawn as a column.
#[inline]
pub(super) fn draw(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    law: (&[Term], &[Term]),
    wanted: Option<Term>,
    tag: &Mask,
) -> Result<Option<Term>, Halt> {
    let (worlds, terms) = (&mut *batch.annotation, &mut batch.store.terms);
    let variable = (draw.name, draw.distribution);
    if !worlds.keeps_columns || (worlds.cases.is_empty() && law.0.len() <= MOST_MASKS) {
        return Ok(None);
    }
    if let Some(&outcome) = worlds.cases.outcomes.get(&variable) {
        return Ok(Some(outcome));
    }
    if worlds.finite.contains(&variable) {
        return Ok(None);
    }
    worlds.check_name(terms, variable)?;
    let pays = law.0.len() > MOST_MASKS
        && wanted.is_none()
        && !terms.holds_real(draw.name)
        && worlds.is_worth_a_column(tag);
    Ok(pays.then(|| worlds.draw_column(terms, variable, law)).flatten())
}

impl WorldBatch<'_> {
    pub(super) fn is_worth_a_column(&self, worlds: &Mask) -> bool {
        worlds.count(self.width) * THINNEST >= self.width
    }

    /// Halts if a new variable may be, in some world, one that has been drawn under another name.
    fn check_name(&mut self, terms: &mut Terms, variable: Variable) -> Result<(), Halt> {
        let (name, cases) = (variable.0, &mut self.cases);
        let is_symbolic = terms.holds_case(name);
        let mut may_be =
            |&(other, _): &Variable| other != name && Bindings::default().unify(terms, name, other);
        let is_in_doubt = match is_symbolic {
            true => {
                cases.symbolic.push(variable);
                cases.symbolic.len() > MOST_SYMBOLIC_NAMES
                    || self.finite.keys().chain(cases.outcomes.keys()).any(may_be)
            }
            false => cases.symbolic.iter().any(&mut may_be),
        };
        if is_in_doubt { Err(Halt::needs_values()) } else { Ok(()) }
    }

    /// None if the weights differ between worlds, or the values in their shapes.
    fn draw_column(
        &mut self,
        terms: &mut Terms,
        variable: Variable,
        (values, weights): (&[Term], &[Term]),
    ) -> Option<Term> {
        let weights: Vec<f64> =
            weights.iter().map(|&weight| terms.as_float(weight)).collect::<Option<_>>()?;
        let outcome = terms.generalise(self.cases.selectors.len(), values)?;
        self.is_blank = false;
        let (count, mut indexes) = (values.len(), Buffer::filled(self.width, 0));
        if weights.iter().all(|&weight| weight == weights[0]) {
            kernels::uniform_indexes(&mut indexes, count as u32, &mut self.streams);
        } else {
            for (index, part) in self.split(&weights, &Mask::Full) {
                part.worlds(self.width).for_each(|world| indexes[world] = index as u32);
            }
        }
        self.cases.selectors.push(Selector { variable: Some(variable), count, indexes });
        self.cases.outcomes.insert(variable, outcome);
        Some(outcome)
    }

    /// The part of some worlds where a case is the same term as a constant, or as another case.
    pub(super) fn where_identical(
        &mut self,
        terms: &Terms,
        [left, right]: [Term; 2],
        worlds: &Mask,
    ) -> Result<Mask, Halt> {
        // Whether such a number equals an integer depends on the goal that asks.
        let is_float = |side| matches!(terms.as_number(side), Some(Number::Float(_)));
        if [left, right].into_iter().any(|side| is_float(side) || terms.holds_real(side)) {
            return Err(Halt::needs_values());
        }
        let (width, is_dense) = (self.width, self.is_worth_a_column(worlds));
        let cases = &mut self.cases;
        let columns = is_dense.then(|| [left, right].map(|side| cases.column(terms, side)));
        let identical = match columns {
            Some([Some(x), Some(y)]) => Mask::filled(width, |out| kernels::identical(out, &x, &y)),
            Some([Some(x), None]) => {
                Mask::filled(width, |out| kernels::identical_to(out, &x, right))
            }
            Some([None, Some(y)]) => {
                Mask::filled(width, |out| kernels::identical_to(out, &y, left))
            }
            _ => {
                let agree =
                    |&i: &usize| cases.value(terms, left, i) == cases.value(terms, right, i);
                let kept: Vec<u32> = worlds.worlds(width).filter(agree).map(|i| i as u32).collect();
                return Ok(Mask::of_sorted(width, &kept));
            }
        };
        Ok(identical.and(worlds))
    }

    /// The values that some cases take together in some worlds.
    pub(super) fn values_of_cases(
        &self,
        terms: &Terms,
        cases: &[Term],
        worlds: &Mask,
    ) -> Vec<(Row, Mask)> {
        let value = |case, world| self.cases.value(terms, case, world);
        // A single term is a much faster key than a row.
        let &[case] = cases else {
            return self
                .group_by(worlds, |world| row_of(cases.iter().map(|&case| value(case, world))));
        };
        let groups = self.group_by(worlds, |world| value(case, world)).into_iter();
        groups.map(|(value, part)| (row_of([value]), part)).collect()
    }

    /// The rows that a row with cases stands for in some worlds.
    pub fn instances(
        &self,
        terms: &mut Terms,
        row: &[Term],
        worlds: &Mask,
    ) -> Vec<TaggedAnswer<Mask>> {
        let groups = self.values_of_cases(terms, &terms.cases(row), worlds).into_iter();
        let instance = |(values, tag): (Row, Mask)| {
            let mut values = values.into_iter();
            let mut fill =
                |&term: &Term| terms.replace_cases(term, |case| values.next().unwrap_or(case));
            TaggedAnswer { row: row_of(row.iter().map(&mut fill)), tag }
        };
        groups.map(instance).collect()
    }

    /// Each key that some worlds have, with those worlds, in the order of first appearance.
    fn group_by<K: Clone + Eq + std::hash::Hash>(
        &self,
        worlds: &Mask,
        key_of: impl Fn(usize) -> K,
    ) -> Vec<(K, Mask)> {
        let (mut places, mut keys, mut parts) = (FxHashMap::default(), Vec::new(), Vec::new());
        worlds.worlds(self.width).for_each(|world| {
            parts.push(*places.entry(key_of(world)).or_insert_with_key(|key| {
                keys.push(key.clone());
                keys.len() - 1
            }));
        });
        let mut parts = parts.into_iter();
        let masks = worlds.partition(self.width, keys.len(), |_| parts.next().unwrap_or(0));
        keys.into_iter().zip(masks).map(|(key, part)| (key, part.1)).collect()
    }

    /// Files what was drawn as columns under masks and definite names. Every world keeps its values, so a
    /// second evaluation sees the same worlds, and whatever caused it cannot bias them.
    pub(super) fn dissolve_cases(&mut self, terms: &mut Terms) {
        for Selector { variable, count, indexes } in &self.cases.selectors {
            let Some(variable) = variable else { continue };
            let parts = Mask::Full.partition(self.width, *count, |world| indexes[world] as usize);
            let drawn = FiniteDraws::of(Mask::Full, parts);
            self.finite.get_or_insert(*variable, &mut self.lineage, || drawn);
        }
        for variable in std::mem::take(&mut self.cases.symbolic) {
            let Some(drawn) = self.finite.remove(&variable, &mut self.lineage) else { continue };
            for TaggedAnswer { row, tag } in self.instances(terms, &[variable.0], &drawn.worlds) {
                let part = FiniteDraws::of(tag.clone(), drawn.parts(&tag, |_| true));
                self.finite.get_or_insert((row[0], variable.1), &mut self.lineage, || part);
            }
        }
        self.cases = Cases::default();
    }
}
