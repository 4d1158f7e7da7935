//! `subquery/2,3`: the probability of a goal, as a number inside a proof.

use super::frame::RuleFrame;
use super::target::Target;
use super::{Annotation, Evaluator, Fallible, Halt, Subquery, TagValue, TaggedAnswer};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::brief;
use crate::term::{Row, Term};

/// Each level of subqueries is a nested evaluation on the call stack. The bound is a rule of thumb.
const DEEPEST: usize = 32;

impl<'a, A: Annotation> Evaluator<'a, A> {
    pub(super) fn subquery(
        &mut self,
        frame: &RuleFrame<'a>,
        target: &Target,
    ) -> Fallible<Vec<TaggedAnswer<A::Tag>>> {
        let question = frame
            .bindings
            .export(&mut self.store.terms, [target.arguments[0], target.arguments[2]]);
        let (goal, evidence) = (question[0], question[1]);
        if !self.store.subqueries.contains_key(&(goal, evidence)) {
            self.store.subquery_depth += 1;
            let solved = self.solve_subquery(goal, evidence, target.site);
            self.store.subquery_depth -= 1;
            self.store.subqueries.insert((goal, evidence), solved?);
            self.store.new_subqueries.push((goal, evidence));
        }
        let results = self.store.subqueries[&(goal, evidence)].iter();
        let rows = results.map(|&(instance, probability)| {
            Row::from_slice(&[instance, self.store.terms.float(probability), evidence])
        });
        Ok(rows.map(|row| TaggedAnswer { row, tag: A::Tag::ALWAYS }).collect())
    }

    fn solve_subquery(
        &mut self,
        goal: Term,
        evidence: Term,
        site: Span,
    ) -> Fallible<Vec<(Term, f64)>> {
        let terms = &self.store.terms;
        let refuse = |message: String| Halt::from(Diagnostic::error(message).at(site));
        if self.store.subquery_depth > DEEPEST {
            return Err(refuse(format!(
                "subqueries nest deeper than {DEEPEST} levels; does one ask for itself?"
            )));
        }
        if terms.holds_real(goal) || terms.holds_real(evidence) {
            return Err(refuse(
                "a subquery cannot hold a continuous value, since it has worlds of its own"
                    .to_owned(),
            ));
        }
        let Some(literals) = terms.items(evidence).filter(|_| evidence.is_ground()) else {
            return Err(refuse(format!(
                "the evidence of a subquery is a list of ground literals, not {}",
                brief(terms, evidence)
            )));
        };
        (self.plan.subsolver)(self.plan, self.store, &Subquery { goal, literals, site })
    }
}
