//! Merges the tuples of a round that differ only in their reals and hold in different worlds.
//!
//! After `( X < 19 -> Y is X + 3 ; Y is X )` each branch has its own term for `Y`, so a recursion doubles its
//! tuples at every step. A *merged real* has the value of one term in some worlds and of the other in the
//! rest, like the φ function of a compiler. With it the branches are one tuple again.

use rustc_hash::FxHashMap;

use super::agenda::Delta;
use super::ids::{CallId, TupleId};
use super::tables::Search;
use super::{Annotation, Evaluator, Fallible, Halt, TagValue};
use crate::magic::{ProcedureId, StepId};
use crate::model::Goal;
use crate::term::{Row, Term, row_of};

// These bounds are set by judgement.
/// Tuples that overlap cannot merge. Each is tried with at most this many sets of others.
const MOST_SETS: usize = 4;
/// Reading the shape of a larger term would cost more than a merge is likely to save.
const LARGEST_TERM: u32 = 1024;

/// What tuples must share, besides their shape, to gain from a merge.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Site {
    /// They become one tuple.
    Relation(CallId, Option<StepId>),
    /// They are about to make one recursive call.
    Callee(ProcedureId),
}

/// A tuple, and the distinct reals that its shape leaves out.
type Member = (TupleId, Row);

impl<A: Annotation> Evaluator<'_, A> {
    /// Takes the tuples that merge out of a round. What they become is part of the next.
    pub(super) fn merge_reals(&mut self, round: &mut Vec<Delta>) -> Fallible {
        let (mut places, mut groups) = (FxHashMap::default(), Vec::<Vec<Member>>::new());
        for &delta in round.iter() {
            let Delta::Tuple(id) = delta else { continue };
            if self.may_merge(id) && round.len() > 1 {
                let (site, terms) = self.site_of(id);
                let Some((shape, reals)) = self.shape(&terms) else { continue };
                let place = *places.entry((site, shape)).or_insert(groups.len());
                groups.resize_with(groups.len().max(place + 1), Vec::new);
                groups[place].push((id, reals));
            }
        }
        for group in groups.into_iter().filter(|group| group.len() > 1) {
            self.disjoint_sets(group).iter().try_for_each(|set| self.merge(set))?;
        }
        round.retain(|&delta| match delta {
            Delta::Tuple(id) => !self.tables.tuples[id.index()].recent.is_never(),
            Delta::Call(_) => true,
        });
        Ok(())
    }

    /// Also drops the news of a tuple in the worlds where an earlier merge has taken it on.
    fn may_merge(&mut self, id: TupleId) -> bool {
        let tuple = &self.tables.tuples[id.index()];
        let call = &self.tables.calls[tuple.call.index()];
        if !self.tables.row(tuple.row).iter().any(|&term| self.store.terms.holds_real(term))
            || (call.search, call.is_traced) != (Search::Plain, false)
            || self.plan.program[self.predicate_of(tuple.call)].best.is_some()
        {
            return false;
        }
        let tuple = &mut self.tables.tuples[id.index()];
        if let Some(merged) = self.tables.merged.get(&id) {
            tuple.recent = self.annotation.and_not(&tuple.recent, merged);
        }
        !tuple.recent.is_never()
    }

    /// Where a tuple may merge, and the terms that count there.
    fn site_of(&mut self, id: TupleId) -> (Site, Row) {
        let tuple = &self.tables.tuples[id.index()];
        let (call, step) = (tuple.call, tuple.step());
        let row = Row::from_slice(self.tables.row(tuple.row));
        let recursion = step.and_then(|step| self.recursive_call(call, step, &row));
        recursion.unwrap_or((Site::Relation(call, step), row))
    }

    /// The bound arguments of the recursive call that a state is about to make, if they hold a real.
    fn recursive_call(&mut self, call: CallId, step: StepId, row: &[Term]) -> Option<(Site, Row)> {
        let (magic, caller) = (self.plan.magic, self.predicate_of(call));
        let step = &magic[step];
        let literal =
            &self.plan.program[caller].rules[step.rule as usize].body[step.position as usize];
        let (Goal::Call(atom), Some(callee)) = (&literal.goal, step.callee) else { return None };
        (magic.traits(magic[callee].predicate).rank == magic.traits(caller).rank).then_some(())?;
        let value = |variable| {
            let place = step.live.iter().position(|&live| live == Term::variable(variable));
            place.map_or(Term::NIL, |place| row[place])
        };
        let bound = atom.arguments.iter().zip(&magic[callee].bound).filter(|pair| *pair.1);
        let terms = &mut self.store.terms;
        let arguments = row_of(bound.map(|(&argument, _)| terms.substitute(argument, value)));
        let holds_real = arguments.iter().any(|&argument| terms.holds_real(argument));
        holds_real.then_some((Site::Callee(callee), arguments))
    }

    /// Some terms with a numbered gap for each distinct continuous real, and those reals.
    fn shape(&mut self, row: &[Term]) -> Option<(Row, Row)> {
        let (terms, mut reals) = (&mut self.store.terms, Row::new());
        row.iter().all(|&term| terms.size(term) <= LARGEST_TERM).then_some(())?;
        let shape = row_of(row.iter().map(|&term| {
            terms.replace_reals(term, |terms, real| {
                if terms.is_discrete(real) {
                    return real;
                }
                let place = reals.iter().position(|&known| known == real).unwrap_or(reals.len());
                reals.extend((place == reals.len()).then_some(real));
                terms.merged_real(-1 - place as i64)
            })
        }));
        Some((shape, reals))
    }

    /// Sets of several members, no two of which have news in the same world.
    fn disjoint_sets(&mut self, members: Vec<Member>) -> Vec<Vec<Member>> {
        let mut sets: Vec<(A::Tag, Vec<Member>)> = Vec::new();
        for member in members {
            let tag = &self.tables.tuples[member.0.index()].recent;
            match sets.iter().position(|set| self.annotation.and(&set.0, tag).is_never()) {
                Some(place) => {
                    sets[place].0 = self.annotation.or(&sets[place].0, tag);
                    sets[place].1.push(member);
                }
                None if sets.len() < MOST_SETS => sets.push((tag.clone(), vec![member])),
                None => {}
            }
        }
        let differs = |set: &Vec<Member>| set.iter().any(|member| member.1 != set[0].1);
        sets.into_iter().map(|set| set.1).filter(differs).collect()
    }

    fn merge(&mut self, members: &[Member]) -> Fallible {
        let take = |(id, _): &Member| {
            std::mem::replace(&mut self.tables.tuples[id.index()].recent, A::Tag::NEVER)
        };
        let (tags, mut merged): (Vec<A::Tag>, _) = (members.iter().map(take).collect(), Row::new());
        for (place, &first) in members[0].1.iter().enumerate() {
            let parts: Vec<_> = members.iter().map(|member| member.1[place]).zip(&tags).collect();
            let is_shared = parts.iter().all(|part| part.0 == first);
            merged.push(if is_shared { first } else { A::merge(self, &parts)? });
        }
        for ((id, reals), tag) in members.iter().zip(tags) {
            let earlier = self.tables.merged.entry(*id).or_insert(A::Tag::NEVER);
            *earlier = self.annotation.or(earlier, &tag);
            let tuple = &self.tables.tuples[id.index()];
            let renamed =
                |real| reals.iter().position(|&own| own == real).map_or(real, |i| merged[i]);
            let row = self.tables.row(tuple.row).iter();
            let row =
                row_of(row.map(|&term| self.store.terms.replace_reals(term, |_, x| renamed(x))));
            self.derive(tuple.call, tuple.step(), &row, tag)?;
        }
        Ok(())
    }

    /// Whether a term holds a case or a merged real. One value may have several such terms.
    #[inline]
    pub(super) fn holds_column(&self, term: Term) -> bool {
        let terms = &self.store.terms;
        terms.holds_case(term) || (self.annotation.may_merge() && terms.holds_merged_real(term))
    }

    /// For where terms must be equal exactly when their values are.
    #[inline]
    pub(super) fn refuse_columns(&self, terms: &[Term]) -> Fallible {
        match terms.iter().any(|&term| self.holds_column(term)) {
            true => Err(Halt::needs_values()),
            false => Ok(()),
        }
    }
}
