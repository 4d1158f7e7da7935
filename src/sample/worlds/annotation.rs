//! A batch of worlds as the engine's annotation, with masks as its tags.

use smallvec::SmallVec;

use super::variables::{Scalar, ScalarDefinition};
use super::{Batch, Mask, WorldBatch, columns, finite, merged, scalar};
use crate::diagnostic::Span;
use crate::engine::{
    Annotation, Approximation, Columns, Draw, Halt, Outcomes, RandomChoices, TagAlgebra,
};
use crate::numeric::Family;
use crate::term::{Real, Relation, Row, Term, Terms};

impl TagAlgebra for WorldBatch<'_> {
    type Tag = Mask;

    #[inline]
    fn and(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.and(right)
    }

    #[inline]
    fn or(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.or(right)
    }

    #[inline]
    fn and_not(&mut self, left: &Mask, right: &Mask) -> Mask {
        left.and_not(right)
    }

    #[inline]
    fn absorb(&mut self, stable: &Mask, recent: &mut Mask, derived: Mask) {
        recent.include_unless(derived, stable);
    }

    #[inline]
    fn settle(&mut self, stable: &mut Mask, recent: &Mask) {
        stable.include(recent);
    }

    fn renew(&mut self, tag: &mut Mask, epoch: u32) {
        if !matches!(tag, Mask::Empty | Mask::Full) {
            self.lineage.renew(tag, epoch);
        }
    }
}

impl RandomChoices for WorldBatch<'_> {
    #[inline]
    fn finite(
        batch: &mut Batch<'_, '_>,
        draw: &Draw,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &Mask,
    ) -> Result<Outcomes<Mask>, Halt> {
        finite::outcomes(batch, draw, law, wanted, tag)
    }

    /// Only records the definition. The variable is drawn when its values are needed.
    fn real(
        &mut self,
        terms: &mut Terms,
        draw: &Draw,
        family: Family,
        parameters: Row,
        tag: &Mask,
    ) -> Term {
        let (variable, order) = (terms.real(Real::Value(draw.name)), self.scalars.len());
        let scalar = self.scalars.get_or_insert(variable, &mut self.lineage, || Scalar {
            order,
            parts: SmallVec::new(),
            fixed: Mask::Empty,
        });
        match scalar.parts.iter_mut().find(|part| part.draw.distribution == draw.distribution) {
            Some(part) => part.worlds = part.worlds.or(tag),
            None => scalar.parts.push(ScalarDefinition {
                draw: *draw,
                family,
                parameters,
                worlds: tag.clone(),
            }),
        }
        variable
    }

    fn integers(
        batch: &mut Batch<'_, '_>,
        real: Term,
        span: Span,
        tag: &Mask,
    ) -> Result<Outcomes<Mask>, Halt> {
        let column = WorldBatch::values(batch, real, span, tag)?;
        batch
            .annotation
            .split_by_value(&mut batch.store.terms, &column, tag)
            .ok_or_else(|| columns::undefined(span))
    }

    fn compare(
        batch: &mut Batch<'_, '_>,
        comparison: (Relation, Term, Term),
        span: Span,
        tag: &Mask,
    ) -> Result<Mask, Halt> {
        let (_, left, right) = comparison;
        let terms = &batch.store.terms;
        if terms.holds_case(left) || terms.holds_case(right) {
            return batch.annotation.where_identical(terms, [left, right], tag);
        }
        scalar::draw_all(batch, &[left, right], tag)?;
        let (worlds, terms) = (&mut *batch.annotation, &batch.store.terms);
        let (holds, decided) = worlds.decide(terms, comparison, tag);
        if !tag.is_within(&decided) {
            return Err(columns::undefined(span));
        }
        worlds.check_comparison(terms, [left, right], tag);
        worlds.unweighed = worlds
            .unweighed_equations(terms, comparison, &tag.and_not(&holds))
            .or(&worlds.unweighed);
        Ok(holds)
    }
}

impl Columns for WorldBatch<'_> {
    #[inline]
    fn has_cases(&self) -> bool {
        !self.cases.is_empty()
    }

    fn split_cases(&mut self, terms: &Terms, cases: &[Term], tag: &Mask) -> Vec<(Row, Mask)> {
        self.values_of_cases(terms, cases, tag)
    }

    fn compute_case(&mut self, terms: &mut Terms, formula: Term, tag: &Mask) -> Option<Term> {
        self.case_of(terms, formula, tag)
    }

    fn compare_cases(
        &mut self,
        terms: &Terms,
        comparison: (Relation, Term, Term),
        tag: &Mask,
    ) -> Option<Mask> {
        self.where_related(terms, comparison, tag)
    }

    #[inline]
    fn may_merge(&self) -> bool {
        self.keeps_columns && self.scalars.len() > 0
    }

    fn merge(batch: &mut Batch<'_, '_>, parts: &[(Term, &Mask)]) -> Result<Term, Halt> {
        merged::merge(batch, parts)
    }
}

impl Approximation for WorldBatch<'_> {}

impl Annotation for WorldBatch<'_> {
    /// A chain's state must hold only what its own world needs. Otherwise the number of its variables, and
    /// with it the chance of each move, would depend on the other chains.
    fn draws_facts_everywhere(&self) -> bool {
        self.replay.is_none()
    }

    fn size(&self) -> usize {
        // Columns grow much faster than tables, so an atom stands for more bytes here. A rule of thumb.
        const BYTES_PER_ATOM: usize = 128;
        self.column_bytes() / BYTES_PER_ATOM + self.finite.len()
    }
}
