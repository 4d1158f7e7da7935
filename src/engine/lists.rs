//! The lists that `findall` gives in the different worlds.
//!
//! Where a rule wants only a list's length, sum or extreme, the answers are folded one by one, and the
//! lists that agree on the result are replaced by one that stands in for them all.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::frame::RuleFrame;
use super::{Annotation, Evaluator, Fallible, Halt, TagValue};
use crate::builtin::{Context, evaluate};
use crate::diagnostic::{Diagnostic, Span};
use crate::magic::ListUse;
use crate::syntax::brief;
use crate::term::{Function, Term, Terms};

/// Each uncertain answer can double the lists that `findall` gives. Sampling has at most one for each
/// world, so only proof tracking reaches this bound, which is a rule of thumb.
const MOST_LISTS: usize = 1 << 17;

/// Answers that share their choices make most of their subsets impossible. Proof tracking looks for those
/// once it has this many lists. If it finds none, it waits until they are [`PATIENCE`] times as many.
/// Both values are set by judgement.
const FEW_LISTS: usize = 32;
const PATIENCE: usize = 16;

/// Values, each with where it holds.
type Tagged<V, A> = Vec<(V, <A as super::TagAlgebra>::Tag)>;

/// A `findall` that is being solved.
struct OpenFindall<'f, 'a, T> {
    frame: &'f RuleFrame<'a>,
    site: Span,
    tag: T,
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// Every list of answers that holds somewhere within `tag`, or lists that do as well in this rule.
    pub(super) fn lists(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        site: Span,
        result: Term,
        mut found: Tagged<Term, A>,
        tag: A::Tag,
    ) -> Fallible<Tagged<Term, A>> {
        let (wanted, terms) = (frame.bindings.walk(result), &mut self.store.terms);
        let is_list =
            wanted.is_variable() || wanted == Term::NIL || terms.as_cons(wanted).is_some();
        if !is_list && !A::MODE.is_lookahead() {
            let error =
                Diagnostic::error(format!("findall/3 gives a list, not {}", brief(terms, wanted)));
            return self.annotation.fault(error.at(site), &tag).map(|()| Vec::new());
        }
        let usage = self.plan.magic[frame.step(position)].list_use;
        if self.annotation.has_cases() && matches!(usage, ListUse::Fold { function: Some(_), .. }) {
            found = self.split_items(found);
        }
        let terms = &mut self.store.terms;
        let mut context = Context { terms, bindings: &mut frame.bindings };
        // If an item is no number, the goal that reads the whole list reports it in the right worlds.
        let values: Option<Vec<Term>> = match usage {
            ListUse::Fold { function: Some(_), .. } => {
                found.iter().map(|item| evaluate(&mut context, item.0).ok()).collect()
            }
            ListUse::Fold { function: None, .. } => Some(vec![Term::NIL; found.len()]),
            _ => None,
        };
        let collection = OpenFindall { frame, site, tag };
        if let (ListUse::Fold { function, counts }, Some(values)) = (usage, values) {
            let items: Tagged<Term, A> =
                values.into_iter().zip(&found).map(|(x, item)| (x, item.1.clone())).collect();
            if let Some(lists) = self.stand_ins(&collection, &items, function, counts)? {
                return Ok(lists);
            }
        }
        if usage == ListUse::Set {
            found = self.merged(found);
        }
        // Lists are built from the end, so that equal tails merge.
        let runs = found.chunk_by(|a, b| a.1 == b.1).rev();
        self.fold(&collection, runs, Term::NIL, |terms, tail, run| terms.list_with_tail(run, tail))
    }

    /// A list for each length and each result of the function. None if the function fails somewhere.
    fn stand_ins(
        &mut self,
        collection: &OpenFindall<'_, 'a, A::Tag>,
        items: &[(Term, A::Tag)],
        function: Option<Function>,
        counts: bool,
    ) -> Fallible<Option<Tagged<Term, A>>> {
        let (runs, mut has_failed) = (items.chunk_by(|a, b| a.1 == b.1), false);
        let results =
            self.fold(collection, runs, (Term::NIL, 0), |terms, (total, length), run| {
                let operands = (length > 0).then_some(total).into_iter().chain(run.iter().copied());
                let total = function.and_then(|function| {
                    operands.reduce(|total, value| {
                        terms
                            .apply(function, total, Some(value))
                            .inspect_err(|_| has_failed = true)
                            .unwrap_or(total)
                    })
                });
                (total.unwrap_or(Term::NIL), if counts { length + run.len() } else { 1 })
            })?;
        let terms = &mut self.store.terms;
        let lists = results.into_iter().map(|((total, length), tag)| {
            let filler = if function == Some(Function::Add) { terms.integer(0) } else { total };
            let items: Vec<Term> =
                (0..length).map(|index| if index == 0 { total } else { filler }).collect();
            (terms.list(&items), tag)
        });
        Ok((!has_failed).then(|| lists.collect()))
    }

    /// Each result of adding to `start` the runs of answers that hold together. The answers of a run have one tag.
    fn fold<'r, V: Copy + Eq + Hash>(
        &mut self,
        collection: &OpenFindall<'_, 'a, A::Tag>,
        runs: impl Iterator<Item = &'r [(Term, A::Tag)]>,
        start: V,
        mut add: impl FnMut(&mut Terms, V, &[Term]) -> V,
    ) -> Fallible<Tagged<V, A>>
    where
        A::Tag: 'r,
    {
        // The tag of the goal itself may still grow, so it must stay out of the tests of possibility.
        let mut results =
            vec![(start, if A::IS_SYMBOLIC { A::Tag::ALWAYS } else { collection.tag.clone() })];
        let mut unchecked = FEW_LISTS;
        for run in runs {
            let (items, mut next): (Vec<Term>, _) =
                (run.iter().map(|answer| answer.0).collect(), Vec::new());
            for (value, tag) in results {
                self.tick(collection.frame.call)?;
                let (with, without) = self.annotation.split(&tag, &run[0].1);
                for (is_added, tag) in [(true, with), (false, without)] {
                    if !tag.is_never() {
                        next.push((
                            if is_added {
                                add(&mut self.store.terms, value, &items)
                            } else {
                                value
                            },
                            tag,
                        ));
                    }
                }
            }
            results = self.merged(next);
            if A::IS_SYMBOLIC && results.len() > unchecked {
                let before = results.len();
                results.retain(|(_, tag)| self.annotation.is_possible(tag));
                unchecked = if results.len() < before { FEW_LISTS } else { before * PATIENCE };
            }
            if results.len() > MOST_LISTS {
                return Err(self.too_many_lists(collection));
            }
        }
        if A::IS_SYMBOLIC {
            results
                .iter_mut()
                .for_each(|(_, tag)| *tag = self.annotation.and(&collection.tag, tag));
        }
        Ok(results)
    }

    /// Each value once, in the order of first appearance.
    fn merged<V: Copy + Eq + Hash>(&mut self, values: Tagged<V, A>) -> Tagged<V, A> {
        if values.len() < 2 {
            return values;
        }
        let mut merged: Tagged<V, A> = Vec::with_capacity(values.len());
        let mut places = FxHashMap::with_capacity_and_hasher(values.len(), Default::default());
        for (value, tag) in values {
            match *places.entry(value).or_insert(merged.len()) {
                place if place == merged.len() => merged.push((value, tag)),
                place => merged[place].1 = self.annotation.or(&merged[place].1, &tag),
            }
        }
        merged
    }

    #[cold]
    fn too_many_lists(&self, collection: &OpenFindall<'_, 'a, A::Tag>) -> Halt {
        let owner = self.plan.program.describe(&self.store.terms, collection.frame.predicate);
        let error = Diagnostic::error(format!(
            "findall/3 in {owner} reached the limit of {MOST_LISTS} different lists"
        ));
        let hint = "a list costs less if the clause asks only for its length, its sum, its largest or its smallest item";
        Halt::NotExact(Box::new(error.at(collection.site).hint(hint)))
    }
}
