//! What the evaluator needs to know about the tags that tuples carry.

use smallvec::SmallVec;

use super::{Answer, CallKey, Evaluator, Halt, Run};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::PredicateId;
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// Says where a tuple holds.
pub trait Tag: Clone + PartialEq {
    /// Nowhere.
    const NEVER: Self;
    /// Everywhere.
    const ALWAYS: Self;

    /// Whether the tag is known to hold nowhere.
    fn is_never(&self) -> bool;
}

/// A request for the outcome of a random variable.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    /// The variable, a ground term.
    pub name: Term,
    /// Its distribution as the clause gives it, a ground term.
    pub distribution: Term,
    /// The predicate of that clause.
    pub predicate: PredicateId,
    /// The place of the distribution.
    pub span: Span,
}

/// Values, each with the tag of where it is the outcome.
pub type Outcomes<T> = SmallVec<[(Term, T); 2]>;

/// The meaning of tags, and of chance.
pub trait Annotation: Sized {
    /// What each tuple carries.
    type Tag: Tag;

    /// Whether this is lookahead, which may guess where the others must know.
    const GUESSES: bool = false;

    /// Whether this is the evaluation of certain predicates.
    const IS_CERTAIN: bool = false;

    /// Where both hold.
    fn and(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    /// Where either holds.
    fn or(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    /// Where the first holds and the second does not.
    fn and_not(&mut self, left: &Self::Tag, right: &Self::Tag) -> Self::Tag;

    /// The tag of the demand that a goal raises when it is reached with this one.
    fn scope(tag: &Self::Tag) -> Self::Tag {
        tag.clone()
    }

    /// Adds a derivation to a tuple. What is new about it must end up in `recent`.
    fn absorb(&mut self, stable: &Self::Tag, recent: &mut Self::Tag, derived: Self::Tag) {
        let news = self.and_not(&derived, stable);
        *recent = self.or(recent, &news);
    }

    /// Makes the recent part of a tuple's tag stable.
    fn settle(&mut self, stable: &mut Self::Tag, recent: &Self::Tag) {
        *stable = self.or(stable, recent);
    }

    /// The parts of a tag where an answer holds and where it does not.
    fn split(&mut self, tag: &Self::Tag, answer: &Self::Tag) -> (Self::Tag, Self::Tag) {
        let with = self.and(tag, answer);
        let without = if with.is_never() { tag.clone() } else { self.and_not(tag, answer) };
        (with, without)
    }

    /// The memory that it keeps beside the tables, counted as [`Tables::size`](super::Tables::size) does.
    fn size(&self) -> usize {
        0
    }

    /// Learns which atom the tag of a new answer stands for.
    fn label(&mut self, _tag: &Self::Tag, _atom: impl FnOnce() -> Term) {}

    /// Brings a tag that was last used before some resampling steps up to date.
    fn renew(&mut self, _tag: &mut Self::Tag, _epoch: u32) {}

    /// The outcomes of a finite variable within `tag`. Those other than `wanted` may be left out.
    fn finite(
        evaluator: &mut Evaluator<'_, Self>,
        draw: &Draw,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &Self::Tag,
    ) -> Run<Outcomes<Self::Tag>>;

    /// The real that stands for the outcome of a scalar variable within `tag`.
    fn real(
        &mut self,
        terms: &mut Terms,
        draw: &Draw,
        family: Family,
        parameters: Row,
        tag: &Self::Tag,
    ) -> Term;

    /// The integers that a real with whole values takes within `tag`, or else the real itself.
    fn integers(
        evaluator: &mut Evaluator<'_, Self>,
        real: Term,
        span: Span,
        tag: &Self::Tag,
    ) -> Run<Outcomes<Self::Tag>>;

    /// The part of `tag` where a comparison with a real holds.
    fn compare(
        evaluator: &mut Evaluator<'_, Self>,
        comparison: (Relation, Term, Term),
        span: Span,
        tag: &Self::Tag,
    ) -> Run<Self::Tag>;

    /// Reports an error that occurs where `tag` holds. If this returns, the derivation is dropped.
    fn fault(&mut self, error: Diagnostic, _tag: &Self::Tag) -> Run {
        Err(error.into())
    }

    /// Why the run cannot go on when a real stands where only a definite value will do.
    fn indefinite(error: Diagnostic) -> Halt {
        error.into()
    }

    /// For lookahead: the tag with which a goal that cannot be decided is taken to succeed.
    fn perhaps(tag: &Self::Tag) -> Self::Tag {
        tag.clone()
    }

    /// For lookahead: whether a tag says exactly where it holds.
    fn is_decided(_tag: &Self::Tag) -> bool {
        true
    }

    /// For lookahead: the answers to a call at some depth, if they are to be had without its rules.
    fn foresee(
        _evaluator: &mut Evaluator<'_, Self>,
        _call: CallKey<'_>,
        _depth: u32,
        _tag: &Self::Tag,
    ) -> Option<Vec<Answer<Self::Tag>>> {
        None
    }

    /// The rows that answer a call to a certain predicate, one after the other, and their number.
    fn certain_answers(
        evaluator: &mut Evaluator<'_, Self>,
        call: CallKey<'_>,
        site: Span,
    ) -> Run<(Row, usize)> {
        evaluator.ask_certain_tables(call, site)
    }
}
