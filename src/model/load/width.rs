//! Refuses a rule whose supplementary relations would take memory quadratic in its length.

use super::Loader;
use crate::diagnostic::Diagnostic;
use crate::model::Rule;
use crate::term::Terms;

impl Loader<'_> {
    pub(super) fn refuse_wide_rules(&mut self) {
        let most = self.limits.steps;
        let mut rules = self.program.predicates.iter().flat_map(|predicate| &predicate.rules);
        let wide = rules.find(|rule| {
            rule.body.len() * rule.variables as usize > most && carried(self.terms, rule) > most
        });
        self.errors.extend(wide.map(|rule| {
            Diagnostic::error(format!(
                "this clause reached the limit of {most} steps: it carries too many variables past too many goals"
            ))
            .at(self.program[rule.clause].span)
            .hint("split it into several predicates, or raise --max-steps")
        }));
    }
}

/// The sum, over the variables, of the goals between their first and their last use.
fn carried(terms: &Terms, rule: &Rule) -> usize {
    let (mut last_use, mut total) = (vec![None; rule.variables as usize], 0);
    let goals = rule.body.iter().map(|literal| literal.goal.terms());
    for (position, parts) in goals.chain([rule.head[..].into()]).enumerate() {
        for part in parts {
            terms.for_each_variable(part, |variable| {
                total += position - last_use[variable].replace(position).unwrap_or(position);
            });
        }
    }
    total
}
