//! Negation, `once` and `findall`: one result from all the answers to a goal.

use super::frame::{Pick, RuleFrame};
use super::goal::Provider;
use super::target::Target;
use super::{Annotation, Evaluator, Fallible, TagValue};
use crate::model::Gather;
use crate::term::Term;

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// Solves a goal whose source is complete within `tag`.
    pub(super) fn gather(
        &mut self,
        frame: &mut RuleFrame<'a>,
        position: usize,
        gather: Gather,
        (source, target): (Provider<A::Tag>, &Target),
        tag: A::Tag,
    ) -> Fallible {
        let kept = match gather {
            Gather::None => Term::NIL,
            Gather::First => self.store.terms.list(&target.arguments),
            Gather::All { template, .. } => template,
        };
        let mut found: Vec<(Term, A::Tag)> = Vec::new();
        self.for_each(frame, source, target, A::scope(&tag), &mut |this, frame, holds, _| {
            if !holds.is_never() {
                found.push((frame.bindings.export(&mut this.store.terms, [kept])[0], holds));
            }
            Ok(())
        })?;
        let mark = frame.bindings.mark();
        for (instance, _) in &mut found {
            frame.bindings.import(&mut self.store.terms, std::slice::from_mut(instance));
        }
        let then = &mut |this: &mut Self, frame: &mut RuleFrame<'a>, tag, pick| {
            this.go_on(frame, position + 1, tag, pick)
        };
        // Lookahead cannot put answers in order unless it knows where each one holds.
        let is_unknown =
            A::MODE.is_lookahead() && !found.iter().all(|(_, holds)| A::is_decided(holds));
        let (result, alternatives) = match gather {
            Gather::First
                if is_unknown
                    && !frame.bindings.resolve(&mut self.store.terms, kept).is_ground() =>
            {
                return self.assume(frame, &[kept], &tag, then);
            }
            Gather::None => {
                let any = self.where_any(&found);
                (kept, vec![(kept, self.annotation.and_not(&tag, &any))])
            }
            Gather::First => (kept, self.firsts(found, tag)),
            Gather::All { list, .. } if is_unknown => {
                return self.assume(frame, &[list], &tag, then);
            }
            Gather::All { list, .. } => {
                (list, self.lists(frame, position, target.site, list, found, tag)?)
            }
        };
        for (value, tag) in alternatives {
            self.match_terms(frame, (result, value), target.site, tag, Pick::Nth(0), then)?;
        }
        frame.bindings.undo(mark);
        Ok(())
    }

    fn where_any(&mut self, found: &[(Term, A::Tag)]) -> A::Tag {
        found.iter().fold(A::Tag::NEVER, |any, (_, holds)| self.annotation.or(&any, holds))
    }

    /// Each answer, where it holds and no earlier one does.
    fn firsts(&mut self, found: Vec<(Term, A::Tag)>, mut open: A::Tag) -> Vec<(Term, A::Tag)> {
        let mut firsts = Vec::new();
        for run in found.chunk_by(|a, b| a.0 == b.0) {
            let holds = self.where_any(run);
            let (with, without) = self.annotation.split(&open, &holds);
            firsts.push((run[0].0, with));
            open = without;
            if open.is_never() {
                break;
            }
        }
        firsts
    }
}
