//! Evaluates the predicates that do not depend on chance, each call to its end.
//!
//! This is the same evaluator with the plainest tag. Its tables serve every world and every batch.

use super::tables::CallId;
use super::{Annotation, CallKey, Draw, Evaluator, Outcomes, Run, Tables, Tag};
use crate::diagnostic::Span;
use crate::magic::MagicProgram;
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// The annotation of tuples that hold everywhere.
struct Certain;

impl Tag for bool {
    const NEVER: bool = false;
    const ALWAYS: bool = true;

    #[inline]
    fn is_never(&self) -> bool {
        !self
    }
}

const NO_CHANCE: &str = "a certain predicate draws nothing and is never given a real";

impl Annotation for Certain {
    type Tag = bool;

    const IS_CERTAIN: bool = true;

    fn and(&mut self, left: &bool, right: &bool) -> bool {
        left & right
    }

    fn or(&mut self, left: &bool, right: &bool) -> bool {
        left | right
    }

    fn and_not(&mut self, left: &bool, right: &bool) -> bool {
        left & !right
    }

    fn finite(
        _: &mut Evaluator<'_, Self>,
        _: &Draw,
        _: (&[Term], &[Term]),
        _: Option<Term>,
        _: &bool,
    ) -> Run<Outcomes<bool>> {
        unreachable!("{NO_CHANCE}")
    }

    fn real(&mut self, _: &mut Terms, _: &Draw, _: Family, _: Row, _: &bool) -> Term {
        unreachable!("{NO_CHANCE}")
    }

    fn integers(_: &mut Evaluator<'_, Self>, _: Term, _: Span, _: &bool) -> Run<Outcomes<bool>> {
        unreachable!("{NO_CHANCE}")
    }

    fn compare(
        _: &mut Evaluator<'_, Self>,
        _: (Relation, Term, Term),
        _: Span,
        _: &bool,
    ) -> Run<bool> {
        unreachable!("{NO_CHANCE}")
    }

    /// Only calls to lower strata come here, so each call that exists is complete.
    fn certain_answers(
        evaluator: &mut Evaluator<'_, Self>,
        key: CallKey<'_>,
        site: Span,
    ) -> Run<(Row, usize)> {
        let (magic, terms) = (evaluator.plan.magic, &evaluator.store.terms);
        let known = evaluator.store.frozen.as_deref().into_iter().chain([&*evaluator.tables]);
        if let Some(answers) =
            known.into_iter().find_map(|tables| look_up(tables, magic, terms, key))
        {
            return Ok(answers);
        }
        let call = evaluator.call(key, 0, site)?;
        evaluator.demand(call, true);
        let rank = evaluator.tables.call(call).rank;
        evaluator.run(rank)?;
        match evaluator.tables.call(call).is_looping {
            true => Self::certain_answers(evaluator, CallKey { is_traced: false, ..key }, site),
            false => Ok(rows(evaluator.tables, &evaluator.store.terms, call)),
        }
    }
}

fn look_up(
    tables: &Tables<bool>,
    magic: &MagicProgram,
    terms: &Terms,
    key: CallKey<'_>,
) -> Option<(Row, usize)> {
    if let Some(holds) = subsumed(tables, magic, key) {
        return Some(if holds { (key.row.into(), 1) } else { (Row::new(), 0) });
    }
    let call = tables.find_call(key).filter(|call| !tables.calls[call.index()].is_looping)?;
    Some(rows(tables, terms, call))
}

/// Answers a ground call from the table of all answers, if there is one.
fn subsumed(tables: &Tables<bool>, magic: &MagicProgram, key: CallKey<'_>) -> Option<bool> {
    let procedure = &magic[key.procedure];
    let is_ground = key.row.len() == procedure.bound.len()
        && key.row.iter().all(|argument| argument.is_ground());
    if !is_ground || key.is_traced || !magic.traits(procedure.predicate).is_logical {
        return None;
    }
    let all = tables.find_call(CallKey {
        procedure: magic.unbound(procedure.predicate)?,
        row: &[],
        is_traced: false,
    })?;
    (!tables.calls[all.index()].has_open_answer)
        .then(|| tables.find_tuple(all, None, key.row).is_some())
}

fn rows(tables: &Tables<bool>, terms: &Terms, call: CallId) -> (Row, usize) {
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
    pub(super) fn ask_certain_tables(&mut self, key: CallKey<'_>, site: Span) -> Run<(Row, usize)> {
        let (mut tables, work, budget) =
            (self.store.certain.take().unwrap_or_default(), self.store.work, self.store.budget);
        // Every method needs these answers, so only lookahead, which can do without, pays for them.
        if !A::GUESSES {
            self.store.budget = u64::MAX;
        }
        let mut evaluator = Evaluator {
            plan: self.plan,
            store: self.store,
            tables: &mut tables,
            annotation: &mut Certain,
        };
        let answers = Certain::certain_answers(&mut evaluator, key, site);
        if !A::GUESSES {
            (self.store.work, self.store.budget) = (work, budget);
        }
        // After an error some tables are incomplete, and must not be taken for complete ones.
        self.store.certain = answers.is_ok().then_some(tables);
        answers
    }
}
