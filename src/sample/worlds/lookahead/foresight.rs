//! The annotation for looking ahead: where a goal may hold, and where it surely does.
//!
//! This is MaybeProof and MaybeFail of Gutmann's thesis in one pass, for a whole batch. The evidence
//! is evaluated from the top down to a bounded depth, on what is drawn so far and one assumption.
//! Whatever is not drawn yet, or lies too deep, may hold and does not surely hold. Negation swaps
//! the two, which keeps the result sound.

use smallvec::smallvec;

use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Annotation, Answer, CallKey, Draw, Evaluator, Halt, Outcomes, Tables, Tag};
use crate::model::Namespace;
use crate::numeric::Family;
use crate::sample::worlds::{Mask, Worlds};
use crate::term::{Real, Relation, Row, Term, Terms};

/// After this many undrawn variables and open comparisons, further ones become unknown terms, which
/// ends the branching over their values.
const MOST_SPECULATIONS: usize = 24;
/// An undrawn variable with more values than this is an unknown term at once.
const MOST_BRANCHES: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Belief {
    pub(super) maybe: Mask,
    sure: Mask,
}

impl Tag for Belief {
    const NEVER: Belief = Belief { maybe: Mask::Empty, sure: Mask::Empty };
    const ALWAYS: Belief = Belief { maybe: Mask::Full, sure: Mask::Full };

    #[inline]
    fn is_never(&self) -> bool {
        self.maybe.is_empty() && self.sure.is_empty()
    }
}

impl Belief {
    pub(super) fn exactly(worlds: Mask) -> Belief {
        Belief { maybe: worlds.clone(), sure: worlds }
    }

    fn perhaps(worlds: Mask) -> Belief {
        Belief { maybe: worlds, sure: Mask::Empty }
    }

    /// Most beliefs are exact, and then one operation serves both masks.
    #[inline]
    fn combine(
        &self,
        (maybe, sure): (&Mask, &Mask),
        operation: fn(&Mask, &Mask) -> Mask,
    ) -> Belief {
        match self.maybe.is_same(&self.sure) && maybe.is_same(sure) {
            true => Belief::exactly(operation(&self.maybe, maybe)),
            false => {
                Belief { maybe: operation(&self.maybe, maybe), sure: operation(&self.sure, sure) }
            }
        }
    }

    fn within(&self, worlds: &Mask) -> Belief {
        self.combine((worlds, worlds), Mask::and)
    }

    fn worlds(&self) -> Mask {
        self.maybe.or(&self.sure)
    }
}

/// What is supposed about the variable that is about to be drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Assumption {
    pub(super) name: Term,
    /// Its value, or the real that stands for it.
    pub(super) value: Term,
    /// For a scalar variable, its real; comparisons that involve it are noted.
    pub(super) real: Option<Term>,
    /// One of those comparisons, and its truth.
    pub(super) verdict: Option<((Relation, Term, Term), bool)>,
}

pub(super) struct Foresight<'w, 'g> {
    pub(super) worlds: &'w mut Worlds<'g>,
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

type Looker<'e, 'w, 'g> = Evaluator<'e, Foresight<'w, 'g>>;

impl Foresight<'_, '_> {
    fn assumed(&self, name: Term) -> Option<Term> {
        self.assumption
            .filter(|assumption| assumption.name == name)
            .map(|assumption| assumption.value)
    }
}

impl Annotation for Foresight<'_, '_> {
    type Tag = Belief;

    const GUESSES: bool = true;

    fn and(&mut self, left: &Belief, right: &Belief) -> Belief {
        left.combine((&right.maybe, &right.sure), Mask::and)
    }

    fn or(&mut self, left: &Belief, right: &Belief) -> Belief {
        left.combine((&right.maybe, &right.sure), Mask::or)
    }

    fn and_not(&mut self, left: &Belief, right: &Belief) -> Belief {
        left.combine((&right.sure, &right.maybe), Mask::and_not)
    }

    fn scope(tag: &Belief) -> Belief {
        Belief::exactly(tag.worlds())
    }

    fn absorb(&mut self, stable: &Belief, recent: &mut Belief, derived: Belief) {
        *recent = self.or(recent, &derived.combine((&stable.maybe, &stable.sure), Mask::and_not));
    }

    fn finite(
        looker: &mut Looker<'_, '_, '_>,
        draw: &Draw,
        (values, weights): (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &Belief,
    ) -> Result<Outcomes<Belief>, Halt> {
        let (this, terms) = (&mut *looker.annotation, &mut looker.store.terms);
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
        let open = if possible.len() == 1 { open } else { Belief::perhaps(open.maybe) };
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
        let mut outcomes: Outcomes<Belief> =
            drawn.into_iter().map(|(value, mask)| (value, tag.within(&mask))).collect();
        for guess in guesses {
            match outcomes.iter_mut().find(|outcome| outcome.0 == guess) {
                Some(outcome) => outcome.1 = this.or(&outcome.1, &open),
                None => outcomes.push((guess, open.clone())),
            }
        }
        Ok(outcomes)
    }

    fn real(&mut self, terms: &mut Terms, draw: &Draw, _: Family, _: Row, _: &Belief) -> Term {
        self.variables.push(draw.name);
        terms.real(Real::Value(draw.name))
    }

    fn integers(
        looker: &mut Looker<'_, '_, '_>,
        real: Term,
        _: Span,
        tag: &Belief,
    ) -> Result<Outcomes<Belief>, Halt> {
        let (known, open) =
            looker.annotation.worlds.known_integers(&mut looker.store.terms, real, &tag.worlds());
        Ok(known
            .into_iter()
            .chain([(real, open)])
            .map(|(value, mask)| (value, tag.within(&mask)))
            .collect())
    }

    fn compare(
        looker: &mut Looker<'_, '_, '_>,
        comparison: (Relation, Term, Term),
        _: Span,
        tag: &Belief,
    ) -> Result<Belief, Halt> {
        let (this, terms, scope) = (&mut *looker.annotation, &looker.store.terms, tag.worlds());
        if let Some((_, holds)) = this
            .assumption
            .and_then(|assumption| assumption.verdict)
            .filter(|verdict| verdict.0 == comparison)
        {
            return Ok(if holds { tag.clone() } else { Belief::NEVER });
        }
        if let Some(real) = this.assumption.and_then(|assumption| assumption.real)
            && this.worlds.depends_on(terms, &[comparison.1, comparison.2], real, &scope)
        {
            this.comparisons.push(comparison);
            this.speculations += 1;
            return Ok(Belief::perhaps(tag.maybe.clone()));
        }
        let (holds, decided) = this.worlds.decide(terms, comparison, &scope);
        // A world that misses an observation by chance must live to be counted as unweighed.
        let missed = this.worlds.missed_by_chance(terms, comparison, &decided.and_not(&holds));
        let open = scope.and_not(&decided).or(&missed);
        this.speculations += usize::from(!open.is_empty());
        Ok(tag.combine((&holds.or(&open), &holds), Mask::and))
    }

    /// An error on a path that may never be taken is no error, but then nothing can be concluded.
    fn fault(&mut self, _: Diagnostic, _: &Belief) -> Result<(), Halt> {
        Err(Halt::OverBudget)
    }

    fn perhaps(tag: &Belief) -> Belief {
        Belief::perhaps(tag.maybe.clone())
    }

    fn is_decided(tag: &Belief) -> bool {
        tag.maybe.is_within(&tag.sure)
    }

    fn foresee(
        looker: &mut Looker<'_, '_, '_>,
        call: CallKey<'_>,
        depth: u32,
        tag: &Belief,
    ) -> Option<Vec<Answer<Belief>>> {
        let (this, terms) = (&mut *looker.annotation, &mut looker.store.terms);
        let signature = looker.plan.program[looker.plan.magic[call.procedure].predicate].signature;
        if signature.namespace == Namespace::Variable
            && call.row.len() == signature.arity
            && let Some(value) = this.assumed(terms.compound(signature.name, call.row))
        {
            return Some(vec![Answer {
                row: call.row.iter().copied().chain([value]).collect(),
                tag: Belief::ALWAYS,
            }]);
        }
        let renew = |mask: &mut Mask, epoch| this.worlds.renew_mask(mask, epoch);
        if let Some(answers) =
            this.known.finished_answers(call, renew, |finished| tag.worlds().is_within(finished))
        {
            return Some(
                answers
                    .into_iter()
                    .map(|answer| Answer { row: answer.row, tag: Belief::exactly(answer.tag) })
                    .collect(),
            );
        }
        let is_blind = this.speculations > MOST_SPECULATIONS
            && call.row.iter().any(|&argument| terms.holds_real(argument));
        this.was_cut |= depth > this.depth;
        (depth > this.depth || is_blind).then(|| {
            let row = Row::from_elem(
                terms.real(Real::Unknown),
                signature.width() + usize::from(call.is_traced),
            );
            vec![Answer { row, tag: Belief::perhaps(Mask::Full) }]
        })
    }
}
