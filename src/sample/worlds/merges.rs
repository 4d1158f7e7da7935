//! What a batch remembers of its merged reals.

use rustc_hash::FxHashMap;

use super::Mask;
use crate::term::{Real, Term, Terms};

/// Where variables of one shape have been drawn. The shape of a name leaves its reals out.
pub(super) struct ShapeDraws {
    pub(super) any: Mask,
    /// Those whose name or distribution holds a merged real.
    pub(super) merged: Mask,
}

#[derive(Default)]
pub(super) struct Merges {
    /// For each merged real, by its number, the reals that it stands for and where.
    pub(super) parts: Vec<Vec<(Term, Mask)>>,
    pub(super) shapes: FxHashMap<Term, ShapeDraws>,
}

impl Merges {
    /// The term that a real would be in one world if nothing had merged. `known` holds those found so far.
    pub(super) fn original(
        &self,
        terms: &mut Terms,
        real: Term,
        world: usize,
        known: &mut FxHashMap<Term, Term>,
    ) -> Term {
        let mut pending = vec![real];
        while let Some(&next) = pending.last() {
            let (first, second) = match terms.as_real(next) {
                Some(Real::Apply(_, first, second)) => (Some(first), second),
                Some(Real::Value(name)) => (self.part(terms, name, world), None),
                _ => (None, None),
            };
            if let Some(open) = first.into_iter().chain(second).find(|x| !known.contains_key(x)) {
                pending.push(open);
                continue;
            }
            let (first, second) = (first.map_or(next, |x| known[&x]), second.map(|x| known[&x]));
            let original = match terms.as_real(next) {
                Some(Real::Apply(function, ..)) => terms.real(Real::Apply(function, first, second)),
                _ => first,
            };
            known.insert(next, original);
            pending.pop();
        }
        known[&real]
    }

    /// What a merged real with this name stands for in a world. None for the name of a variable.
    fn part(&self, terms: &Terms, name: Term, world: usize) -> Option<Term> {
        let parts = &self.parts[terms.as_integer(name)? as usize];
        parts.iter().find(|part| part.1.contains(world)).map(|part| part.0)
    }
}
