//! The annotation of lookahead: MaybeProof and MaybeFail of Gutmann's thesis (section 5.2.2) in one pass.
//!
//! The evidence is evaluated from the top down to a bounded depth, on what is drawn so far and one
//! assumption. Whatever is not drawn yet, or lies too deep, may hold but need not. Negation swaps the
//! two bounds, which keeps the result sound.

use smallvec::smallvec;

use super::may_must::MayMust;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{
    Annotation, Approximation, CallKey, Columns, Draw, EvaluationMode, Evaluator, Halt, Outcomes,
    RandomChoices, Tables, TagAlgebra, TagValue, TaggedAnswer,
};
use crate::model::Namespace;
use crate::numeric::Family;
use crate::sample::worlds::{Mask, WorldBatch};
use crate::term::{Real, Relation, Row, Term, Terms};

// These values are rules of thumb: no measurement of them is on record.
/// After this many undrawn variables and open comparisons, further ones become unknown terms, which
/// ends the branching over their values.
const MOST_SPECULATIONS: usize = 24;
/// An undrawn variable with more values than this is an unknown term at once.
const MOST_BRANCHES: usize = 8;

/// What is supposed about the variable that is about to be drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Assumption {
    pub(super) name: Term,
    /// Its value, or the real that stands for it.
    pub(super) value: Term,
    /// For a scalar variable, its real; comparisons that involve it are noted.
    pub(super) real: Option<Term>,
    /// One of those comparisons, and its truth.
    pub(super) truth: Option<((Relation, Term, Term), bool)>,
    /// Whether the equations among them are false, as they almost surely are for a continuous variable.
    pub(super) denies_equations: bool,
}

pub(super) struct LookaheadAnnotation<'w, 'g> {
    pub(super) worlds: &'w mut WorldBatch<'g>,
    /// The tables of the batch itself.
    pub(super) known: &'w mut Tables<Mask>,
    pub(super) assumption: Option<Assumption>,
    pub(super) depth: u32,
    pub(super) speculations: usize,
    /// Whether the depth kept a call from being looked into.
    pub(super) was_cut: bool,
    /// The comparisons that involve the assumption's real.
    pub(super) comparisons: Vec<(Relation, Term, Term)>,
    /// The variables that were read.
    pub(super) variables: Vec<Term>,
}

impl Assumption {
    pub(super) fn new(name: Term, value: Term, real: Option<Term>) -> Assumption {
        Assumption { name, value, real, truth: None, denies_equations: false }
    }
}

impl LookaheadAnnotation<'_, '_> {
    fn assumed(&self, name: Term) -> Option<Term> {
        self.assumption
            .filter(|assumption| assumption.name == name)
            .map(|assumption| assumption.value)
    }
}

impl TagAlgebra for LookaheadAnnotation<'_, '_> {
    type Tag = MayMust;

    fn and(&mut self, left: &MayMust, right: &MayMust) -> MayMust {
        left.combine((&right.may, &right.must), Mask::and)
    }

    fn or(&mut self, left: &MayMust, right: &MayMust) -> MayMust {
        left.combine((&right.may, &right.must), Mask::or)
    }

    fn and_not(&mut self, left: &MayMust, right: &MayMust) -> MayMust {
        left.combine((&right.must, &right.may), Mask::and_not)
    }

    fn scope(tag: &MayMust) -> MayMust {
        MayMust::exactly(tag.worlds())
    }

    fn absorb(&mut self, stable: &MayMust, recent: &mut MayMust, derived: MayMust) {
        *recent = self.or(recent, &derived.combine((&stable.may, &stable.must), Mask::and_not));
    }
}

impl RandomChoices for LookaheadAnnotation<'_, '_> {
    fn finite(
        evaluator: &mut Evaluator<'_, Self>,
        draw: &Draw,
        (values, weights): (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &MayMust,
    ) -> Result<Outcomes<MayMust>, Halt> {
        let (this, terms) = (&mut *evaluator.annotation, &mut evaluator.store.terms);
        this.variables.push(draw.name);
        if let Some(value) = this.assumed(draw.name) {
            return Ok(smallvec![(value, tag.clone())]);
        }
        let (drawn, undrawn) = this.worlds.drawn_outcomes(draw, values, wanted, &tag.worlds());
        let mut possible = values
            .iter()
            .zip(weights)
            .filter(|&(_, &weight)| terms.as_float(weight) != Some(0.0))
            .map(|(&value, _)| value);
        let possible: Row = possible.by_ref().take(MOST_BRANCHES + 1).collect();
        let open = tag.within(&undrawn);
        let open = if possible.len() == 1 { open } else { MayMust::perhaps(open.may) };
        this.speculations += usize::from(!open.is_never() && possible.len() > 1);
        let guesses = match wanted {
            _ if open.is_never() => Row::new(),
            Some(wanted) if possible.len() > MOST_BRANCHES => smallvec![wanted],
            None if possible.len() > MOST_BRANCHES
                || (possible.len() > 1 && this.speculations > MOST_SPECULATIONS) =>
            {
                smallvec![terms.real(Real::Unknown)]
            }
            _ => possible,
        };
        let mut outcomes: Outcomes<MayMust> =
            drawn.into_iter().map(|(value, mask)| (value, tag.within(&mask))).collect();
        for guess in guesses {
            match outcomes.iter_mut().find(|outcome| outcome.0 == guess) {
                Some(outcome) => outcome.1 = this.or(&outcome.1, &open),
                None => outcomes.push((guess, open.clone())),
            }
        }
        Ok(outcomes)
    }

    fn real(&mut self, terms: &mut Terms, draw: &Draw, _: Family, _: Row, _: &MayMust) -> Term {
        self.variables.push(draw.name);
        terms.real(Real::Value(draw.name))
    }

    fn integers(
        evaluator: &mut Evaluator<'_, Self>,
        real: Term,
        _: Span,
        tag: &MayMust,
    ) -> Result<Outcomes<MayMust>, Halt> {
        let (known, open) = evaluator.annotation.worlds.known_integers(
            &mut evaluator.store.terms,
            real,
            &tag.worlds(),
        );
        Ok(known
            .into_iter()
            .chain([(real, open)])
            .map(|(value, mask)| (value, tag.within(&mask)))
            .collect())
    }

    fn compare(
        evaluator: &mut Evaluator<'_, Self>,
        comparison: (Relation, Term, Term),
        _: Span,
        tag: &MayMust,
    ) -> Result<MayMust, Halt> {
        let (this, terms, scope) =
            (&mut *evaluator.annotation, &evaluator.store.terms, tag.worlds());
        if let Some((_, holds)) = this
            .assumption
            .and_then(|assumption| assumption.truth)
            .filter(|truth| truth.0 == comparison)
        {
            return Ok(if holds { tag.clone() } else { MayMust::NEVER });
        }
        if let Some(real) = this.assumption.and_then(|assumption| assumption.real)
            && this.worlds.depends_on(terms, &[comparison.1, comparison.2], real, &scope)
        {
            if comparison.0 == Relation::Equal
                && this.assumption.is_some_and(|assumption| assumption.denies_equations)
            {
                return Ok(MayMust::NEVER);
            }
            this.comparisons.push(comparison);
            this.speculations += 1;
            return Ok(MayMust::perhaps(tag.may.clone()));
        }
        let (holds, decided) = this.worlds.decide(terms, comparison, &scope);
        // An equation that failed on a random draw stays open, so that the world is reported as
        // unweighed.
        let missed = this.worlds.unweighed_equations(terms, comparison, &decided.and_not(&holds));
        let open = scope.and_not(&decided).or(&missed);
        this.speculations += usize::from(!open.is_empty());
        Ok(tag.combine((&holds.or(&open), &holds), Mask::and))
    }
}

impl Annotation for LookaheadAnnotation<'_, '_> {
    const MODE: EvaluationMode = EvaluationMode::Lookahead;

    /// The path with the error may never be taken, so the look ends without a conclusion.
    fn fault(&mut self, _: Diagnostic, _: &MayMust) -> Result<(), Halt> {
        Err(Halt::OverBudget)
    }
}

impl Columns for LookaheadAnnotation<'_, '_> {}

impl Approximation for LookaheadAnnotation<'_, '_> {
    fn perhaps(tag: &MayMust) -> MayMust {
        MayMust::perhaps(tag.may.clone())
    }

    fn is_decided(tag: &MayMust) -> bool {
        tag.may.is_within(&tag.must)
    }

    fn approximate_answers(
        evaluator: &mut Evaluator<'_, Self>,
        call: CallKey<'_>,
        depth: u32,
        tag: &MayMust,
    ) -> Option<Vec<TaggedAnswer<MayMust>>> {
        let (this, terms) = (&mut *evaluator.annotation, &mut evaluator.store.terms);
        let signature =
            evaluator.plan.program[evaluator.plan.magic[call.procedure].predicate].signature;
        if signature.namespace == Namespace::Variable
            && call.row.len() == signature.arity
            && let Some(value) = this.assumed(terms.compound(signature.name, call.row))
        {
            return Some(vec![TaggedAnswer {
                row: call.row.iter().copied().chain([value]).collect(),
                tag: MayMust::ALWAYS,
            }]);
        }
        let renew = |mask: &mut Mask, epoch| this.worlds.renew(mask, epoch);
        if let Some(answers) =
            this.known.finished_answers(call, renew, |finished| tag.worlds().is_within(finished))
        {
            return Some(
                answers
                    .into_iter()
                    .map(|answer| TaggedAnswer {
                        row: answer.row,
                        tag: MayMust::exactly(answer.tag),
                    })
                    .collect(),
            );
        }
        let has_speculated_enough = this.speculations > MOST_SPECULATIONS
            && call.row.iter().any(|&argument| terms.holds_real(argument));
        this.was_cut |= depth > this.depth;
        (depth > this.depth || has_speculated_enough).then(|| {
            let row = Row::from_elem(
                terms.real(Real::Unknown),
                signature.width() + usize::from(call.is_traced),
            );
            vec![TaggedAnswer { row, tag: MayMust::perhaps(Mask::Full) }]
        })
    }
}
