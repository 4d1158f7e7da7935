//! Makes merged reals, and keeps the variables that are named after them apart.
//!
//! A probabilistic clause has a variable for each instance of its body. If that holds a merged real, two names
//! may mean one variable. So in each world, such a name must be the only one of its shape.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::merges::{Merges, ShapeDraws};
use super::selectors::Variable;
use super::variables::{FiniteDraws, Scalar};
use super::{Batch, Mask, WorldBatch, scalar};
use crate::engine::Halt;
use crate::term::{Term, Terms};

/// The parts are drawn at once. Without lookahead, waiting would gain nothing.
pub(super) fn merge(batch: &mut Batch<'_, '_>, parts: &[(Term, &Mask)]) -> Result<Term, Halt> {
    let (worlds, terms) = (&mut *batch.annotation, &mut batch.store.terms);
    if worlds.merges.parts.is_empty() {
        worlds.note_earlier_shapes(terms)?;
    }
    let merged = terms.merged_real(worlds.merges.parts.len() as i64);
    worlds.merges.parts.push(parts.iter().map(|&(real, tag)| (real, tag.clone())).collect());
    // It counts as a random variable where an equation is tested.
    let variable = || Scalar { order: 0, parts: SmallVec::new(), fixed: Mask::Empty };
    worlds.scalars.get_or_insert(merged, &mut worlds.lineage, variable);
    for &(real, tag) in parts {
        scalar::draw_all(batch, &[real], tag)?;
        let values = batch.annotation.compute(&batch.store.terms, real, tag).values;
        let column = batch.annotation.column_mut(merged);
        tag.copy(&values, &mut Rc::make_mut(&mut column.values)[..]);
        column.worlds.include(tag);
    }
    Ok(merged)
}

fn holds_real(terms: &Terms, (name, distribution): Variable) -> bool {
    terms.holds_real(name) || terms.holds_real(distribution)
}

fn holds_merged_real(terms: &Terms, (name, distribution): Variable) -> bool {
    terms.holds_merged_real(name) || terms.holds_merged_real(distribution)
}

impl WorldBatch<'_> {
    /// Halts if a finite variable, which is about to be drawn in some worlds, may be drawn there already.
    #[inline]
    pub(super) fn check_shape(
        &mut self,
        terms: &mut Terms,
        variable: Variable,
        worlds: &Mask,
    ) -> Result<(), Halt> {
        match !self.merges.parts.is_empty() && holds_real(terms, variable) {
            true => self.note_shape(terms, variable, worlds),
            false => Ok(()),
        }
    }

    fn note_shape(
        &mut self,
        terms: &mut Terms,
        variable: Variable,
        worlds: &Mask,
    ) -> Result<(), Halt> {
        let shape = terms.replace_reals(variable.0, |_, _| Term::NIL);
        let blank = ShapeDraws { any: Mask::Empty, merged: Mask::Empty };
        let drawn = self.merges.shapes.entry(shape).or_insert(blank);
        let is_merged = holds_merged_real(terms, variable);
        if !worlds.and(if is_merged { &drawn.any } else { &drawn.merged }).is_empty() {
            return Err(Halt::needs_values());
        }
        drawn.any.include(worlds);
        if is_merged {
            drawn.merged.include(worlds);
        }
        Ok(())
    }

    fn note_earlier_shapes(&mut self, terms: &mut Terms) -> Result<(), Halt> {
        let earlier = self.finite.keys().copied().filter(|&variable| holds_real(terms, variable));
        for variable in earlier.collect::<Vec<_>>() {
            let drawn = self.finite.get(&variable, &mut self.lineage);
            let worlds = drawn.map_or(Mask::Empty, |drawn| drawn.worlds.clone());
            self.note_shape(terms, variable, &worlds)?;
        }
        Ok(())
    }

    /// Files the draws of variables with merged reals under the terms that they would have without merging.
    pub(super) fn dissolve_merges(&mut self, terms: &mut Terms) {
        let merges = std::mem::take(&mut self.merges);
        let merged =
            self.finite.keys().copied().filter(|&variable| holds_merged_real(terms, variable));
        let mut outcomes = Vec::new();
        for variable in merged.collect::<Vec<_>>() {
            let Some(drawn) = self.finite.remove(&variable, &mut self.lineage) else { continue };
            outcomes.extend(drawn.parts(&Mask::Full, |_| true).map(|part| (variable, part)));
        }
        for ((variable, index), worlds) in originals(&merges, terms, &outcomes, self.width) {
            let worlds = Mask::of_sorted(self.width, &worlds);
            let blank = || FiniteDraws::of(Mask::Empty, []);
            let drawn = self.finite.get_or_insert(variable, &mut self.lineage, blank);
            drawn.worlds.include(&worlds);
            drawn.add(index, worlds);
        }
    }
}

/// The worlds of each original variable and index of a value, given those of the merged ones.
fn originals(
    merges: &Merges,
    terms: &mut Terms,
    outcomes: &[(Variable, (usize, Mask))],
    width: usize,
) -> FxHashMap<(Variable, usize), Vec<u32>> {
    let mut originals = FxHashMap::<_, Vec<u32>>::default();
    for world in 0..width {
        let mut known = FxHashMap::default();
        for (variable, (index, _)) in outcomes.iter().filter(|(_, part)| part.1.contains(world)) {
            let [name, distribution] = [variable.0, variable.1].map(|term| {
                terms.replace_reals(term, |terms, real| {
                    merges.original(terms, real, world, &mut known)
                })
            });
            originals.entry(((name, distribution), *index)).or_default().push(world as u32);
        }
    }
    originals
}
