//! Lowers what Nitti's distributional clauses add to those of Gutmann's thesis: their own names and
//! parameters for distributions, and goals that draw. cplint borrows the notation.

use super::{Lowered, Lowering};
use crate::diagnostic::Diagnostic;
use crate::model::{Dialect, Law, Literal};
use crate::syntax::Located;
use crate::term::{Term, Terms};

/// Our name for a distribution of theirs.
fn own_name(name: &str, arity: usize) -> Option<&'static str> {
    match (name, arity) {
        ("gaussian", 2) => Some("norm"),
        ("contUniform" | "uniform_dens", 2) => Some("uniform"),
        ("invgamma", 2) => Some("inverse_gamma"),
        _ => None,
    }
}

/// Refuses a head of a dynamic program, `x:t+1` or `x:t`.
pub(super) fn refuse_time_steps(
    terms: &Terms,
    dialect: Option<Dialect>,
    head: Located<'_>,
) -> Lowered<()> {
    let name = match terms.shape(head.term) {
        Some(("~", &[name, _])) => name,
        _ => head.term,
    };
    let Some((":", &[_, time])) = terms.shape(name) else { return Ok(()) };
    let is_now = |term: Term| terms.shape(term) == Some(("t", &[]));
    let is_step = match terms.shape(time) {
        Some(("+", &[now, _])) => is_now(now),
        _ => is_now(time) && dialect == Some(Dialect::Nitti),
    };
    let refusal = || {
        Diagnostic::error("the time steps of dynamic distributional clauses are not supported")
            .at(head.span)
            .hint("make the time an argument, as in `pos(T) ~ norm(P, 1) := T > 0, S is T - 1, pos(S) ~= P.`")
    };
    if is_step { Err(refusal()) } else { Ok(()) }
}

impl Lowering<'_> {
    /// A distribution as the system of this file means it.
    pub(super) fn in_our_terms<'g>(
        &mut self,
        written: Located<'g>,
        body: &mut Vec<Literal>,
    ) -> Lowered<Located<'g>> {
        if !self.dialect().is_some_and(Dialect::has_variances) {
            return Ok(written);
        }
        let Some((name, parts)) = self.terms.shape(written.term) else {
            let ours = self.fresh();
            self.emit("$by_variance", &[written.term, ours], written.span, body)?;
            return Ok(Located::computed(ours, written.span));
        };
        let (name, parts) = (own_name(name, parts.len()), parts.to_vec());
        Ok(name.map_or(written, |name| written.recast(self.terms.structure(name, &parts), 0)))
    }

    /// Whether a goal is `true(Probability)`, or Nitti's `sample(Distribution, Value)`.
    pub(super) fn is_fresh_draw(&self, goal: Term) -> bool {
        match self.terms.shape(goal) {
            Some(("true", [_])) => true,
            Some(("sample", &[law, _])) if self.dialect() == Some(Dialect::Nitti) => {
                let is_theirs =
                    |(name, parts): (&str, &[Term])| own_name(name, parts.len()).is_some();
                law.is_variable()
                    || Law::is_named(self.terms, law)
                    || self.terms.shape(law).is_some_and(is_theirs)
            }
            _ => false,
        }
    }

    /// Such a goal draws anew for each instance of its clause, so all variables must reach it.
    pub(super) fn pin_variables_for_draws(&mut self, body: Term) {
        let mut pending = vec![body];
        while let Some(next) = pending.pop() {
            if self.is_fresh_draw(next) {
                self.pinned = (0..self.variables).map(Term::variable).collect();
                return;
            }
            pending.extend(self.terms.arguments(next));
        }
    }

    pub(super) fn fresh_draw(&mut self, goal: Located<'_>, out: &mut Vec<Literal>) -> Lowered<()> {
        let (law, value) = match *self.terms.arguments(goal.term) {
            [_, value] => (self.in_our_terms(goal.argument(self.terms, 0), out)?.term, value),
            _ => (
                self.terms.structure("bernoulli", &[goal.argument(self.terms, 0).term]),
                Term::TRUE,
            ),
        };
        let site = [self.clause.index() as i64, goal.span.start.into()]
            .map(|number| self.terms.integer(number));
        let instance = self.pinned.iter().copied().filter(|&variable| variable != value);
        let key = self.terms.list(&site.into_iter().chain(instance).collect::<Vec<_>>());
        self.emit("$fresh_draw", &[key, law, value], goal.span, out)
    }
}
