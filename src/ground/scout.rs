//! Runs a program in a few random worlds, to learn how much of its grounding a world needs.
//!
//! The worlds are only roughly distributed as the program says: a comparison is a coin toss, and an
//! observation always holds. They serve to choose a method, and never give a probability.

use std::hash::{BuildHasher, Hash};

use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use crate::diagnostic::Span;
use crate::engine::{
    Annotation, Approximation, Columns, Draw, Evaluator, Fallible, Outcomes, RandomChoices, Store,
    Tables, TagAlgebra, TagValue,
};
use crate::numeric::Family;
use crate::task::Task;
use crate::term::{Real, Relation, Row, Term, Terms};

/// The steps that 64 worlds take together. None if they outgrow the store's budget, or if some
/// literal of the evidence holds in none of them, so that they say little about those that count.
pub fn steps_of_some_worlds(task: &Task<'_>, store: &mut Store) -> Option<u64> {
    let (plan, start) = (task.plan(), store.work);
    let (tables, annotation) = (&mut Tables::default(), &mut Scout);
    let mut evaluator = Evaluator { plan: &plan, store, tables, annotation };
    for root in &task.evidence {
        evaluator.solve(root.predicate, WorldSet::ALWAYS).ok()?.first()?;
    }
    for root in &task.queries {
        evaluator.solve(root.predicate, WorldSet::ALWAYS).ok()?;
    }
    Some(store.work - start)
}

/// Some of the worlds, with a bit for each.
#[derive(Clone, Copy, Debug, PartialEq)]
struct WorldSet(u64);

impl TagValue for WorldSet {
    const NEVER: WorldSet = WorldSet(0);
    const ALWAYS: WorldSet = WorldSet(u64::MAX);

    fn is_never(&self) -> bool {
        self.0 == 0
    }
}

struct Scout;

/// The same stream whenever the same thing is drawn, so that nothing needs to be remembered.
fn stream(key: impl Hash) -> SplitMix64 {
    SplitMix64::seed_from_u64(FxBuildHasher.hash_one(key))
}

impl Annotation for Scout {}

impl Approximation for Scout {}

impl Columns for Scout {}

impl TagAlgebra for Scout {
    type Tag = WorldSet;

    fn and(&mut self, left: &WorldSet, right: &WorldSet) -> WorldSet {
        WorldSet(left.0 & right.0)
    }

    fn or(&mut self, left: &WorldSet, right: &WorldSet) -> WorldSet {
        WorldSet(left.0 | right.0)
    }

    fn and_not(&mut self, left: &WorldSet, right: &WorldSet) -> WorldSet {
        WorldSet(left.0 & !right.0)
    }
}

impl RandomChoices for Scout {
    fn finite(
        evaluator: &mut Evaluator<'_, Self>,
        draw: &Draw,
        (values, weights): (&[Term], &[Term]),
        _: Option<Term>,
        tag: &WorldSet,
    ) -> Fallible<Outcomes<WorldSet>> {
        let (terms, mut total) = (&evaluator.store.terms, 0.0);
        let add = |&weight: &Term| {
            total += terms.as_float(weight).unwrap_or(0.5);
            total
        };
        let ends: Vec<f64> = weights.iter().map(add).collect();
        let (mut worlds, mut random) = (vec![0; values.len()], stream(draw.name));
        for world in 0..u64::BITS {
            let point = random.random::<f64>() * total;
            worlds[ends.partition_point(|&end| end <= point).min(ends.len() - 1)] |= 1 << world;
        }
        let outcomes = values.iter().zip(worlds).map(|(&value, at)| (value, WorldSet(at & tag.0)));
        Ok(outcomes.filter(|(_, worlds)| !worlds.is_never()).collect())
    }

    fn real(&mut self, terms: &mut Terms, draw: &Draw, _: Family, _: Row, _: &WorldSet) -> Term {
        let identity = terms.structure("~", &[draw.name, draw.distribution]);
        terms.real(Real::Value(identity))
    }

    fn integers(
        _: &mut Evaluator<'_, Self>,
        real: Term,
        _: Span,
        tag: &WorldSet,
    ) -> Fallible<Outcomes<WorldSet>> {
        Ok(smallvec![(real, *tag)])
    }

    fn compare(
        _: &mut Evaluator<'_, Self>,
        (relation, left, right): (Relation, Term, Term),
        _: Span,
        tag: &WorldSet,
    ) -> Fallible<WorldSet> {
        let toss = stream((left.min(right), left.max(right))).next_u64();
        Ok(match relation {
            Relation::Equal => *tag,
            _ => WorldSet(tag.0 & if left < right { toss } else { !toss }),
        })
    }
}
