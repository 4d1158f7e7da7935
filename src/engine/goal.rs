//! Lists the solutions of the goals that need no table of their own.

use super::frame::{Pick, RuleFrame};
use super::tables::Search;
use super::target::Target;
use super::{Annotation, CallKey, Evaluator, Fallible, TagValue, TaggedAnswer};
use crate::builtin::{Builtin, Context, Solutions};
use crate::diagnostic::Span;
use crate::magic::ProcedureId;
use crate::model::{Callee, Goal, PredicateId};
use crate::term::{Real, Relation, Row, Term, row_of};

/// Where the solutions of a goal come from.
pub(super) enum Provider<T> {
    Builtin(&'static Builtin),
    Facts(PredicateId),
    /// Rows that hold everywhere, one after the other, and their number.
    Certain(Row, usize),
    Listed(Vec<TaggedAnswer<T>>),
    /// A table that may not be complete.
    Table(ProcedureId),
    /// For lookahead: the solutions cannot be known.
    Unknown,
}

/// What to do with each solution, while its bindings stand.
pub(super) trait Then<'a, A: Annotation + 'a>:
    FnMut(&mut Evaluator<'a, A>, &mut RuleFrame<'a>, A::Tag, Pick) -> Fallible
{
}

impl<'a, A: Annotation + 'a, F> Then<'a, A> for F where
    F: FnMut(&mut Evaluator<'a, A>, &mut RuleFrame<'a>, A::Tag, Pick) -> Fallible
{
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    #[inline]
    pub(super) fn source(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        target: &Target,
        tag: &A::Tag,
    ) -> Fallible<Provider<A::Tag>> {
        let (predicate, procedure) = match (target.callee, target.procedure) {
            (Callee::Builtin(builtin), _) => return Ok(Provider::Builtin(builtin)),
            (Callee::Predicate(predicate), None) => return Ok(Provider::Facts(predicate)),
            (Callee::Predicate(predicate), Some(procedure)) => (predicate, procedure),
            (Callee::Subquery | Callee::Meta, _) => {
                return self.subquery(frame, target).map(Provider::Listed);
            }
        };
        let traits = self.plan.magic.traits(predicate);
        let is_certain = traits.is_certain
            && (!A::MODE.is_certain() || traits.rank < self.tables.call(frame.call).rank);
        if !is_certain && !A::MODE.is_lookahead() {
            // A sampler must order its draws, which takes the table.
            let answers =
                if A::IS_SYMBOLIC { self.open_fact(frame, predicate, target)? } else { None };
            return Ok(answers.map_or(Provider::Table(procedure), Provider::Listed));
        }
        let row = self.call_row(frame, procedure, target);
        let terms = &self.store.terms;
        if is_certain && !row.iter().any(|&part| terms.holds_real(part) || terms.holds_case(part)) {
            let is_traced = self.needs_every_proof(frame, position, predicate, target);
            let key = CallKey { is_traced, ..CallKey::plain(procedure, &row) };
            let (rows, count) = self.certain_answers(key, target.site)?;
            if is_traced && count > 1 {
                self.check_certain_order(frame, position, key);
            }
            return Ok(Provider::Certain(rows, count));
        }
        let (is_traced, search) = self.search_for(frame, position, procedure, target);
        if A::MODE.is_lookahead() && search != Search::Plain {
            return Ok(Provider::Unknown);
        }
        let key = CallKey { procedure, row: &row, is_traced, search };
        let depth = self.tables.call(frame.call).depth;
        Ok(A::approximate_answers(self, key, depth, tag)
            .map_or(Provider::Table(procedure), |answers| {
                Provider::Listed(self.in_order(answers, key.is_traced))
            }))
    }

    /// Sorts answers as Prolog would find them if they are traced, and in the standard order if not.
    pub(super) fn in_order(
        &self,
        mut answers: Vec<TaggedAnswer<A::Tag>>,
        is_traced: bool,
    ) -> Vec<TaggedAnswer<A::Tag>> {
        answers.sort_by(|a, b| {
            let pairs = a.row.iter().zip(&b.row).skip(if is_traced { a.row.len() - 1 } else { 0 });
            pairs
                .map(|(&x, &y)| self.store.terms.compare(x, y))
                .find(|order| order.is_ne())
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        answers
    }

    #[inline]
    pub(super) fn for_each(
        &mut self,
        frame: &mut RuleFrame<'a>,
        source: Provider<A::Tag>,
        target: &Target,
        tag: A::Tag,
        then: &mut impl Then<'a, A>,
    ) -> Fallible {
        match source {
            Provider::Builtin(builtin) => {
                self.each_builtin_solution(frame, builtin, target, tag, then)
            }
            Provider::Facts(predicate) => self.each_fact(frame, predicate, target, &tag, then),
            Provider::Certain(rows, count) => {
                let (width, always) = (target.arguments.len(), A::Tag::ALWAYS);
                let answers = (0..count).map(|index| (&rows[index * width..][..width], &always));
                self.each_answer(frame, target, answers, &tag, then)
            }
            Provider::Listed(answers) => self.each_answer(
                frame,
                target,
                answers.iter().map(|answer| (&answer.row[..], &answer.tag)),
                &tag,
                then,
            ),
            Provider::Table(_) | Provider::Unknown => {
                unreachable!("these have no list of solutions")
            }
        }
    }

    #[inline]
    fn each_answer<'r>(
        &mut self,
        frame: &mut RuleFrame<'a>,
        target: &Target,
        answers: impl Iterator<Item = (&'r [Term], &'r A::Tag)>,
        tag: &A::Tag,
        then: &mut impl Then<'a, A>,
    ) -> Fallible
    where
        A::Tag: 'r,
    {
        let mark = frame.bindings.mark();
        for (index, (row, holds)) in answers.enumerate() {
            if A::MODE.is_certain() && self.tables.call(frame.call).is_proved {
                break;
            }
            self.tick(frame.call)?;
            if target.unify(&mut self.store.terms, &mut frame.bindings, row) {
                let tag = self.where_both(frame, target, (tag, holds))?;
                then(self, frame, tag, Pick::Nth(index))?;
            }
            frame.bindings.undo(mark);
        }
        Ok(())
    }

    /// Where a goal was reached and an answer that has just been unified with it holds.
    #[inline]
    pub(super) fn where_both(
        &mut self,
        frame: &mut RuleFrame<'a>,
        target: &Target,
        (goal, answer): (&A::Tag, &A::Tag),
    ) -> Fallible<A::Tag> {
        let tag = self.annotation.and(goal, answer);
        self.decide_equations(frame, target.site, tag)
    }

    /// Narrows a tag to where the reals that were just unified with numbers are equal to them.
    #[inline]
    pub(super) fn decide_equations(
        &mut self,
        frame: &mut RuleFrame<'a>,
        site: Span,
        tag: A::Tag,
    ) -> Fallible<A::Tag> {
        if !frame.bindings.has_equations() {
            return Ok(tag);
        }
        let equations = frame.bindings.take_equations();
        self.where_all(
            equations.into_iter().map(|(left, right)| (Relation::Equal, left, right)),
            site,
            tag,
        )
    }

    fn where_all(
        &mut self,
        comparisons: impl IntoIterator<Item = (Relation, Term, Term)>,
        site: Span,
        tag: A::Tag,
    ) -> Fallible<A::Tag> {
        comparisons.into_iter().try_fold(tag, |tag, (relation, left, right)| match relation {
            _ if tag.is_never() => Ok(tag),
            Relation::Less if left == right => Ok(A::Tag::NEVER),
            _ if left == right => Ok(tag),
            _ => {
                if relation == Relation::Equal {
                    self.store.namesakes.note_equation([left, right]);
                }
                A::compare(self, (relation, left, right), site, &tag)
            }
        })
    }

    /// Unifies two terms, and acts if they match.
    #[inline]
    pub(super) fn match_terms(
        &mut self,
        frame: &mut RuleFrame<'a>,
        (left, right): (Term, Term),
        site: Span,
        tag: A::Tag,
        pick: Pick,
        then: &mut impl Then<'a, A>,
    ) -> Fallible {
        self.tick(frame.call)?;
        if self.store.terms.size(right) as usize > self.plan.limits.term_size {
            return Err(self.too_large_a_term(frame.call));
        }
        let mark = frame.bindings.mark();
        if frame.bindings.unify(&mut self.store.terms, left, right) {
            let tag = self.decide_equations(frame, site, tag)?;
            then(self, frame, tag, pick)?;
        }
        frame.bindings.undo(mark);
        Ok(())
    }

    #[inline]
    fn each_fact(
        &mut self,
        frame: &mut RuleFrame<'a>,
        predicate: PredicateId,
        target: &Target,
        tag: &A::Tag,
        then: &mut impl Then<'a, A>,
    ) -> Fallible {
        let arguments = row_of(
            target
                .arguments
                .iter()
                .map(|&argument| frame.bindings.resolve(&mut self.store.terms, argument)),
        );
        let (rules, mark) = (&self.plan.program[predicate].rules, frame.bindings.mark());
        for index in self.plan.magic.candidates(self.plan.program, predicate, &arguments) {
            self.tick(frame.call)?;
            if frame.bindings.unify_rows(&mut self.store.terms, &arguments, &rules[index].head) {
                let mut tag = self.decide_equations(frame, target.site, tag.clone())?;
                if !A::MODE.is_certain() && !rules[index].body.is_empty() {
                    tag = self.fact_holds(predicate, index, &tag)?;
                }
                then(self, frame, tag, Pick::Nth(index))?;
            }
            frame.bindings.undo(mark);
        }
        Ok(())
    }

    #[inline]
    fn each_builtin_solution(
        &mut self,
        frame: &mut RuleFrame<'a>,
        builtin: &Builtin,
        target: &Target,
        tag: A::Tag,
        then: &mut impl Then<'a, A>,
    ) -> Fallible {
        let mut context = Context { terms: &mut self.store.terms, bindings: &mut frame.bindings };
        let (site, only) = (target.site, Pick::Nth(0));
        match builtin.solve(&mut context, &target.arguments) {
            Ok(Solutions::Test(false)) => Ok(()),
            Ok(Solutions::Test(true)) => then(self, frame, tag, only),
            Ok(Solutions::Unify(left, right)) => {
                self.match_terms(frame, (left, right), site, tag, only, then)
            }
            Ok(Solutions::Rounded(left, real)) => {
                A::integers(self, real, site, &tag)?.into_iter().try_for_each(|(value, tag)| {
                    self.match_terms(frame, (left, value), site, tag, only, then)
                })
            }
            Ok(Solutions::Each { count, .. }) if count > self.plan.limits.steps as u64 => {
                Err(self.too_many_steps(frame.call))
            }
            Ok(Solutions::Each { target, count, candidate }) => (0..count).try_for_each(|index| {
                let value = candidate(&mut self.store.terms, index);
                self.match_terms(
                    frame,
                    (target, value),
                    site,
                    tag.clone(),
                    Pick::Nth(index as usize),
                    then,
                )
            }),
            Ok(Solutions::Where { comparisons, holds: true }) => {
                let tag = self.where_all(comparisons, site, tag)?;
                then(self, frame, tag, only)
            }
            Ok(Solutions::Where { comparisons, holds: false }) => {
                let excluded = self.where_all(comparisons, site, A::scope(&tag))?;
                let tag = self.annotation.and_not(&tag, &excluded);
                then(self, frame, tag, only)
            }
            Err(_) if A::MODE.is_lookahead() => self.assume(frame, &target.arguments, &tag, then),
            Err(misuse) => self.report_misuse(frame, builtin, target, misuse, &tag),
        }
    }

    /// For lookahead: passes over a goal that involves an unknown term, and says whether it did.
    pub(super) fn skip_if_unknown(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        tag: &A::Tag,
    ) -> Fallible<bool> {
        let goal: &Goal = &frame.rule.body[position].goal;
        let terms = &mut self.store.terms;
        let is_unknown = goal.terms().into_iter().any(|term| {
            let term = frame.bindings.resolve(terms, term);
            terms.holds_unknown(term)
        });
        if is_unknown {
            self.assume(frame, goal.outputs(), tag, &mut |this, frame, tag, pick| {
                this.go_on(frame, position + 1, tag, pick)
            })?;
        }
        Ok(is_unknown)
    }

    /// For lookahead: takes a goal to succeed, perhaps, with unknown values for these terms' variables.
    pub(super) fn assume(
        &mut self,
        frame: &mut RuleFrame<'a>,
        outputs: &[Term],
        tag: &A::Tag,
        then: &mut impl Then<'a, A>,
    ) -> Fallible {
        let pair = (self.store.terms.real(Real::Unknown), self.store.terms.list(outputs));
        self.match_terms(frame, pair, Span::default(), A::perhaps(tag), Pick::Nth(0), then)
    }
}
