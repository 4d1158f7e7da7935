//! A goal that fails, in the words of the program's text.

use super::nearest::nearest_rules;
use super::probes::substituted;
use crate::diagnostic::{Sources, Span, is_unprintable, prefix};
use crate::model::{
    Atom, Callee, Gather, Goal, Literal, Origin, PredicateId, Printer, Program, Rule, choice_event,
};
use crate::report::{Cause, Failure, QuotedClause};
use crate::syntax::Writer;
use crate::term::{Row, Symbol, Term, Terms};

/// The bytes of one term or clause, and the further instances of one goal, that are shown.
const LONGEST_TEXT: usize = 200;
const MOST_INSTANCES: usize = 3;

pub(super) struct Describer<'a> {
    pub(super) program: &'a Program,
    pub(super) terms: &'a mut Terms,
    pub(super) sources: &'a Sources,
}

impl Describer<'_> {
    /// `solutions` holds the values of the rule's variables with which the goal is reached.
    pub(super) fn failure(&mut self, rule: &Rule, literal: &Literal, solutions: &[Row]) -> Failure {
        let goal = self.goal(rule, literal, &solutions[0]);
        let mut others: Vec<String> = Vec::new();
        // Many solutions may lead to one instance, so a few more are looked at than are shown.
        for values in solutions.iter().skip(1).take(10 * MOST_INSTANCES) {
            let other = self.goal(rule, literal, values);
            others.extend((other != goal && !others.contains(&other)).then_some(other));
        }
        others.truncate(MOST_INSTANCES);
        let cause = match literal.goal {
            Goal::Draw { .. } => Cause::NeverDrawn,
            Goal::Gather(Gather::None, _) if is_added(self.program, rule, literal) => {
                Cause::Overruled
            }
            Goal::Gather(Gather::None, _) => Cause::Negation,
            _ => Cause::False,
        };
        let span = self.program[rule.clause].span;
        let (file, line) = (self.sources.name(span.file).to_owned(), self.sources.position(span).0);
        Failure {
            depth: 0,
            clause: Some(QuotedClause { file, line, text: self.quote(span) }),
            goal,
            bindings: self.bindings(rule, &solutions[0]),
            other_instances: others,
            cause,
            nearest: Vec::new(),
            further_clauses: 0,
        }
    }

    /// The heads that come closest to a call.
    pub(super) fn nearest(&mut self, predicate: PredicateId, arguments: &Row) -> Vec<String> {
        let predicate = &self.program[predicate];
        let (signature, rules) =
            (predicate.written_as.unwrap_or(predicate.signature), &predicate.rules);
        let nearest = nearest_rules(self.terms, rules, &arguments[..signature.arity]);
        let head = |rule: &Rule| {
            let head = self.terms.compound(signature.name, &rule.head[..signature.arity]);
            let values: Row = (0..rule.variables as usize).map(Term::variable).collect();
            self.write(head, &self.names(rule, &values))
        };
        nearest.into_iter().map(head).collect()
    }

    /// The goal with its variables' values. What lowering has replaced is quoted as it was written.
    fn goal(&mut self, rule: &Rule, literal: &Literal, values: &Row) -> String {
        if let Some(Atom { callee: Callee::Predicate(id), arguments }) = literal.goal.atom() {
            let callee = &self.program[*id];
            if let Some(written) = callee.written_as.filter(|_| !callee.is_auxiliary) {
                let given = arguments.iter().take(written.width());
                let given: Row =
                    given.map(|&term| self.terms.substitute(term, |at| values[at])).collect();
                let call = written.goal(self.terms, &given);
                let goal = Printer::new(self.program, self.terms, self.sources)
                    .enclose(&literal.goal, call);
                return self.write(goal, &self.names(rule, values));
            }
            if callee.is_auxiliary || self.terms.name(callee.signature.name).starts_with('$') {
                return self.quote(literal.span);
            }
        }
        let goal = substituted(&literal.goal, |term| self.terms.substitute(term, |at| values[at]));
        let term = match goal {
            Goal::Draw { name, value, .. } if !value.is_variable() => {
                choice_event(self.terms, name, value)
            }
            _ => Printer::new(self.program, self.terms, self.sources).goal(&goal),
        };
        self.write(term, &self.names(rule, values))
    }

    fn bindings(&self, rule: &Rule, values: &Row) -> Vec<String> {
        let names = self.names(rule, values);
        let pairs = self.program[rule.clause].variables.iter().zip(values);
        let bound =
            pairs.filter(|&(&name, value)| name != Symbol::ANONYMOUS && !value.is_variable());
        bound
            .map(|(&name, &value)| {
                format!("{} = {}", self.terms.name(name), self.write(value, &names))
            })
            .collect()
    }

    /// The names of the variables that are still unbound.
    fn names(&self, rule: &Rule, values: &Row) -> Vec<String> {
        let mut names = Vec::new();
        for &value in values {
            self.terms.for_each_variable(value, |at| {
                names.resize(names.len().max(at + 1), "_".to_owned())
            });
        }
        for (&name, value) in self.program[rule.clause].variables.iter().zip(values).rev() {
            if let Some(index) = value.as_variable() {
                self.terms.name(name).clone_into(&mut names[index]);
            }
        }
        names
    }

    fn write(&self, term: Term, names: &[String]) -> String {
        Writer::new(self.terms).variables(names).at_most(LONGEST_TEXT).write(term)
    }

    /// A piece of the source on one line.
    fn quote(&self, span: Span) -> String {
        let whole = self.sources.slice(span);
        let shown = prefix(whole, LONGEST_TEXT);
        let text =
            shown.split_whitespace().collect::<Vec<_>>().join(" ").replace(is_unprintable, "");
        if shown.len() < whole.len() { text + "..." } else { text }
    }
}

/// Whether loading added a goal for a cut, a table's mode or an intervention. Such a goal has no
/// place of its own.
pub(super) fn is_added(program: &Program, rule: &Rule, literal: &Literal) -> bool {
    let clause = &program[rule.clause];
    literal.span == clause.span && clause.origin == Origin::User
}
