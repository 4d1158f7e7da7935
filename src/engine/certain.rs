//! Evaluates the predicates that do not depend on chance, each call to its end.
//!
//! This is the same evaluator with the plainest tag. Its tables serve every world and every batch. A call
//! for all answers of plain Datalog goes to [`flat`] relations instead.

use super::ids::CallId;
use super::{
    Annotation, Approximation, CallKey, Columns, Draw, EvaluationMode, Evaluator, Fallible,
    Outcomes, RandomChoices, Tables, TagAlgebra, TagValue, flat,
};
use crate::diagnostic::Span;
use crate::magic::MagicProgram;
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// The annotation of tuples that hold everywhere.
struct Certain;

impl TagValue for bool {
    const NEVER: bool = false;
    const ALWAYS: bool = true;

    #[inline]
    fn is_never(&self) -> bool {
        !self
    }
}

const NO_CHANCE: &str = "a certain predicate draws nothing and is never given a real";

impl Annotation for Certain {
    const MODE: EvaluationMode = EvaluationMode::Certain;
}

impl Approximation for Certain {}

impl Columns for Certain {}

impl TagAlgebra for Certain {
    type Tag = bool;

    fn and(&mut self, left: &bool, right: &bool) -> bool {
        left & right
    }

    fn or(&mut self, left: &bool, right: &bool) -> bool {
        left | right
    }

    fn and_not(&mut self, left: &bool, right: &bool) -> bool {
        left & !right
    }
}

impl RandomChoices for Certain {
    fn finite(
        _: &mut Evaluator<'_, Self>,
        _: &Draw,
        _: (&[Term], &[Term]),
        _: Option<Term>,
        _: &bool,
    ) -> Fallible<Outcomes<bool>> {
        unreachable!("{NO_CHANCE}")
    }

    fn real(&mut self, _: &mut Terms, _: &Draw, _: Family, _: Row, _: &bool) -> Term {
        unreachable!("{NO_CHANCE}")
    }

    fn integers(
        _: &mut Evaluator<'_, Self>,
        _: Term,
        _: Span,
        _: &bool,
    ) -> Fallible<Outcomes<bool>> {
        unreachable!("{NO_CHANCE}")
    }

    fn compare(
        _: &mut Evaluator<'_, Self>,
        _: (Relation, Term, Term),
        _: Span,
        _: &bool,
    ) -> Fallible<bool> {
        unreachable!("{NO_CHANCE}")
    }
}

fn look_up<T: TagValue>(
    tables: &Tables<T>,
    magic: &MagicProgram,
    terms: &Terms,
    key: CallKey<'_>,
) -> Option<(Row, usize)> {
    if let Some(rows) = flat_rows(tables, magic, key) {
        return Some(rows);
    }
    if let Some(holds) = subsumed(tables, magic, key) {
        return Some(if holds { (key.row.into(), 1) } else { (Row::new(), 0) });
    }
    let call = tables.find_call(key).filter(|call| !tables.calls[call.index()].is_looping)?;
    Some(rows(tables, terms, call))
}

/// Answers a call from a flat relation, if it has one and the call binds just its first columns.
fn flat_rows<T>(
    tables: &Tables<T>,
    magic: &MagicProgram,
    key: CallKey<'_>,
) -> Option<(Row, usize)> {
    let procedure = &magic[key.procedure];
    let relation = tables.flat.get(&procedure.predicate).filter(|_| !key.is_traced)?;
    let is_prefix = procedure.bound[..key.row.len()].iter().all(|&is_bound| is_bound);
    (is_prefix && key.row.iter().all(|argument| argument.is_ground()))
        .then(|| relation.rows(key.row))
}

/// Answers a ground call from the table of all answers, if there is one.
fn subsumed<T: TagValue>(
    tables: &Tables<T>,
    magic: &MagicProgram,
    key: CallKey<'_>,
) -> Option<bool> {
    let procedure = &magic[key.procedure];
    let is_ground = key.row.len() == procedure.bound.len()
        && key.row.iter().all(|argument| argument.is_ground());
    if !is_ground || key.is_traced || !magic.traits(procedure.predicate).is_logical {
        return None;
    }
    let all = tables.find_call(CallKey::plain(magic.unbound(procedure.predicate)?, &[]))?;
    (!tables.calls[all.index()].has_open_answer)
        .then(|| tables.find_tuple(all, None, key.row).is_some())
}

fn rows<T: TagValue>(tables: &Tables<T>, terms: &Terms, call: CallId) -> (Row, usize) {
    let call = &tables.calls[call.index()];
    let listed = call.answers.iter().map(|answer| tables.row(tables.tuples[answer.index()].row));
    if !call.is_traced {
        return (listed.flatten().copied().collect(), call.answers.len());
    }
    let mut traced: Vec<(&Term, &[Term])> = listed.filter_map(<[Term]>::split_last).collect();
    traced.sort_by(|a, b| terms.compare(*a.0, *b.0));
    (traced.iter().flat_map(|(_, row)| *row).copied().collect(), traced.len())
}

impl<A: Annotation> Evaluator<'_, A> {
    /// The rows that answer a call to a certain predicate, one after the other, and their number.
    pub(super) fn certain_answers(
        &mut self,
        key: CallKey<'_>,
        site: Span,
    ) -> Fallible<(Row, usize)> {
        if const { A::MODE.is_certain() } {
            return self.complete_certain_call(key, site);
        }
        let (mut tables, work, budget) =
            (self.store.certain.take().unwrap_or_default(), self.store.work, self.store.budget);
        // Every method needs these answers, so they are not charged to the budget, except in lookahead.
        if !A::MODE.is_lookahead() {
            self.store.budget = u64::MAX;
        }
        let mut evaluator = Evaluator {
            plan: self.plan,
            store: self.store,
            tables: &mut tables,
            annotation: &mut Certain,
        };
        let answers = evaluator.complete_certain_call(key, site);
        if !A::MODE.is_lookahead() {
            self.store.refund(work);
            self.store.budget = budget;
        }
        // After an error some tables are incomplete, and must not be taken for complete ones.
        self.store.certain = answers.is_ok().then_some(tables);
        answers
    }

    /// A ground call may stop at its first proof, and a budget counts the steps of the general evaluator.
    fn derive_flat(&mut self, key: CallKey<'_>) -> Option<(Row, usize)> {
        let procedure = &self.plan.magic[key.procedure];
        let lists_all = key.row.is_empty() && !procedure.bound.is_empty() && !key.is_traced;
        (lists_all && self.store.budget == u64::MAX).then_some(())?;
        let caller = self.store.charge_to(Some(procedure.predicate));
        let relation = flat::derive(self.plan, &mut self.store.terms, key.procedure);
        self.store.charge_to(caller);
        let (rows, count) = relation.as_ref()?.rows(&[]);
        self.store.count(procedure.predicate, |counts| {
            (counts.calls, counts.answers) = (counts.calls + 1, counts.answers + count as u64);
        });
        self.tables.flat.insert(procedure.predicate, relation?);
        Some((rows, count))
    }

    /// Only calls to lower strata come here, so each call that exists is complete.
    fn complete_certain_call(&mut self, key: CallKey<'_>, site: Span) -> Fallible<(Row, usize)> {
        let (magic, terms) = (self.plan.magic, &self.store.terms);
        let frozen = self.store.frozen.as_ref().and_then(|old| look_up(old, magic, terms, key));
        if let Some(answers) = frozen.or_else(|| look_up(self.tables, magic, terms, key)) {
            return Ok(answers);
        }
        if let Some(answers) = self.derive_flat(key) {
            return Ok(answers);
        }
        let call = self.call(key, 0, site)?;
        self.demand(call, A::Tag::ALWAYS);
        self.run(self.tables.calls[call.index()].rank)?;
        match self.tables.call(call).is_looping {
            true => self.complete_certain_call(CallKey { is_traced: false, ..key }, site),
            false => Ok(rows(self.tables, &self.store.terms, call)),
        }
    }
}
