//! Answer subsumption (Swift and Warren, 2010): a table of shortest paths must end on a cyclic graph.
//!
//! An answer is dropped in the worlds where a better one is known. If tags or values are symbolic, that
//! cannot be seen. Further answers are then admitted in passes, as in the algorithm of Bellman and Ford.
//! A best proof meets no key twice on its way down, so it needs at most one pass for each key.
//!
//! Worse answers may remain in the table. The rules that lowering puts around it hide them.

use super::ids::CallId;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::magic::Rank;
use crate::model::Best;
use crate::term::{Row, Term};

impl<A: Annotation> Evaluator<'_, A> {
    /// Adds an answer where no better one is known, now or in the next pass.
    pub(super) fn contend(
        &mut self,
        call: CallId,
        best: Best,
        row: Row,
        mut tag: A::Tag,
    ) -> Fallible {
        let (key, value) = (self.key_of(best, &row), row[best.argument]);
        let rivals = self.tables.rivals.answers.get(&(call, key)).map_or(&[][..], |rivals| rivals);
        for rival in rivals.iter().map(|id| &self.tables.tuples[id.index()]) {
            let other = self.tables.row(rival.row)[best.argument];
            if value.is_plain()
                && other.is_plain()
                && self.store.terms.compare(other, value) == best.order
            {
                for better in [&rival.stable, &rival.recent] {
                    if !A::IS_SYMBOLIC || *better == A::Tag::ALWAYS {
                        tag = self.annotation.and_not(&tag, better);
                    }
                }
            }
        }
        self.store.terms.meter.visit(rivals.len() / 8);
        let may_be_worse = !rivals.is_empty() && (A::IS_SYMBOLIC || !value.is_plain());
        if tag.is_never() {
            Ok(())
        } else if may_be_worse && self.tables.find_tuple(call, None, &row).is_none() {
            self.tables.rivals.parked.push((call, row, tag));
            self.tables.agenda.at(self.tables.calls[call.index()].rank).has_parked = true;
            Ok(())
        } else {
            self.admit(call, key, &row, tag)
        }
    }

    /// Starts the next pass over a stratum, or drops what waits for it if no best proof can be that deep.
    pub(super) fn admit_parked(&mut self, rank: Rank) -> Fallible {
        let parked = std::mem::take(&mut self.tables.rivals.parked).into_iter();
        let (due, others): (Vec<_>, _) =
            parked.partition(|answer| self.tables.calls[answer.0.index()].rank == rank);
        self.tables.rivals.parked = others;
        let stratum = self.tables.agenda.at(rank);
        (stratum.has_parked, stratum.passes) = (false, stratum.passes + 1);
        if stratum.passes > self.tables.rivals.keys.len() {
            return Ok(());
        }
        for (call, row, tag) in due {
            let Some(best) = self.plan.program[self.predicate_of(call)].best else { continue };
            let key = self.key_of(best, &row);
            self.admit(call, key, &row, tag)?;
        }
        Ok(())
    }

    fn admit(&mut self, call: CallId, key: Term, row: &[Term], tag: A::Tag) -> Fallible {
        let known = self.tables.calls[call.index()].answers.len();
        self.derive(call, None, row, tag)?;
        let owner = &self.tables.calls[call.index()];
        if let Some(&answer) = owner.answers.get(known) {
            let rivals = self.tables.rivals.answers.entry((call, key)).or_default();
            if rivals.is_empty() {
                self.tables.rivals.keys.insert(key);
                self.tables.agenda.at(owner.rank).passes = 0;
            }
            rivals.push(answer);
        }
        Ok(())
    }

    fn key_of(&mut self, best: Best, row: &[Term]) -> Term {
        let mut others = Row::from_slice(row);
        others.remove(best.argument);
        self.store.terms.list(&others)
    }
}
