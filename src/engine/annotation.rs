//! What a method supplies to the evaluator besides its [`TagAlgebra`], with one trait for each job.

use smallvec::SmallVec;

use super::{CallKey, Evaluator, Fallible, Halt, TagAlgebra, TaggedAnswer};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::PredicateId;
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// A request for the outcome of a random variable.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    /// The variable, a ground term.
    pub name: Term,
    /// Its distribution as the clause gives it, a ground term.
    pub distribution: Term,
    /// The predicate of that clause.
    pub predicate: PredicateId,
    pub span: Span,
}

/// Values, each with the tag of where it is the outcome.
pub type Outcomes<T> = SmallVec<[(Term, T); 2]>;

/// Which kind of evaluation an annotation is for.
#[derive(Clone, Copy)]
pub enum EvaluationMode {
    /// Predicates that do not depend on chance. A ground call ends at its first proof.
    Certain,
    /// Sampling and proof tracking. Each tag says exactly where its tuple holds.
    Probabilistic,
    /// A bounded search of the evidence. A goal that cannot be decided is taken as possibly true.
    Lookahead,
}

impl EvaluationMode {
    pub(super) const fn is_certain(self) -> bool {
        matches!(self, EvaluationMode::Certain)
    }

    pub(super) const fn is_lookahead(self) -> bool {
        matches!(self, EvaluationMode::Lookahead)
    }
}

/// All that the evaluator needs of a method. This trait itself holds the mode and the treatment of errors.
pub trait Annotation: TagAlgebra + RandomChoices + Approximation + Columns {
    /// A constant, so that each evaluator is compiled without the branches of the other modes.
    const MODE: EvaluationMode = EvaluationMode::Probabilistic;

    /// The memory that it keeps beside the tables, counted as [`Tables::size`](super::Tables::size) does.
    fn size(&self) -> usize {
        0
    }

    /// Whether a probabilistic fact is drawn for every world as soon as one of them needs it.
    fn draws_facts_everywhere(&self) -> bool {
        true
    }

    /// Reports an error that occurs where `tag` holds. If this returns, the derivation is dropped.
    fn fault(&mut self, error: Diagnostic, _tag: &Self::Tag) -> Fallible {
        Err(error.into())
    }

    /// The reason to halt when a built-in needs a definite value and gets a symbolic one.
    fn indefinite(error: Diagnostic) -> Halt {
        error.into()
    }
}

/// What random variables, and comparisons of their values, do to a tag.
pub trait RandomChoices: TagAlgebra {
    /// The outcomes of a finite variable within `tag`. Those other than `wanted` may be left out.
    fn finite(
        evaluator: &mut Evaluator<'_, Self>,
        draw: &Draw,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &Self::Tag,
    ) -> Fallible<Outcomes<Self::Tag>>;

    /// The symbolic term that stands for the outcome of a scalar variable within `tag`.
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
    ) -> Fallible<Outcomes<Self::Tag>>;

    /// The part of `tag` where a comparison with a real holds.
    fn compare(
        evaluator: &mut Evaluator<'_, Self>,
        comparison: (Relation, Term, Term),
        span: Span,
        tag: &Self::Tag,
    ) -> Fallible<Self::Tag>;
}

/// How undecided goals are treated in [`EvaluationMode::Lookahead`]. The other modes keep the defaults.
pub trait Approximation: TagAlgebra {
    /// The tag with which a goal that cannot be decided is taken to succeed.
    fn perhaps(tag: &Self::Tag) -> Self::Tag {
        tag.clone()
    }

    /// Whether a tag says exactly where it holds.
    fn is_decided(_tag: &Self::Tag) -> bool {
        true
    }

    /// The answers to a call at some depth, if they are to be had without its rules.
    fn approximate_answers(
        _evaluator: &mut Evaluator<'_, Self>,
        _call: CallKey<'_>,
        _depth: u32,
        _tag: &Self::Tag,
    ) -> Option<Vec<TaggedAnswer<Self::Tag>>> {
        None
    }
}

/// Terms whose values a method keeps in columns, one value for each world. Only sampling has any.
///
/// They are an optimisation. Where one gets in the way, evaluation halts, and the method starts again
/// without them.
pub trait Columns: TagAlgebra {
    /// Whether any term may hold a case.
    fn has_cases(&self) -> bool {
        false
    }

    /// The values that some cases take together within `tag`.
    fn split_cases(
        &mut self,
        _terms: &Terms,
        _cases: &[Term],
        _tag: &Self::Tag,
    ) -> Vec<(Row, Self::Tag)> {
        unreachable!("this method makes no cases")
    }

    /// A formula over cases as one case, if that is worth a column and has no error in any world.
    fn compute_case(
        &mut self,
        _terms: &mut Terms,
        _formula: Term,
        _tag: &Self::Tag,
    ) -> Option<Term> {
        None
    }

    /// On the same conditions, the part of `tag` where a comparison of such formulas holds.
    fn compare_cases(
        &mut self,
        _terms: &Terms,
        _comparison: (Relation, Term, Term),
        _tag: &Self::Tag,
    ) -> Option<Self::Tag> {
        None
    }

    /// Whether tuples that differ only in reals should merge.
    fn may_merge(&self) -> bool {
        false
    }

    /// A real that equals each of these where its tag holds. No two tags overlap.
    fn merge(
        _evaluator: &mut Evaluator<'_, Self>,
        _parts: &[(Term, &Self::Tag)],
    ) -> Fallible<Term> {
        unreachable!("this method merges no reals")
    }
}
