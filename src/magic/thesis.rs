//! Prints PMAGIC as definitions 5.4 and 5.5 of Gutmann's thesis give it, for comparison with the text.
//!
//! `c/1` holds the calls, and `a_p` stands for the built-in `p`. The core's `h ~= V` is the
//! thesis's `dist_eq(≃(h), V)`, the one comparison through which a lowered program reads a variable.

use std::collections::BTreeSet;

use crate::diagnostic::Sources;
use crate::model::{
    Callee, ClauseId, Goal, Literal, Namespace, Origin, PredicateId, Printer, Program, Root, Rule,
};
use crate::term::{Symbol, Term, Terms};

/// The transformed program, with a seed for each root.
pub fn list_pmagic(
    program: &Program,
    terms: &mut Terms,
    sources: &Sources,
    roots: &[&Root],
) -> String {
    let mut lister =
        Lister { printer: Printer::new(program, terms, sources), builtins: BTreeSet::new() };
    for (clause, rules) in
        lister.printer.rules_by_clause(|id| program[id].signature.namespace != Namespace::Library)
    {
        if program[clause].origin == Origin::User {
            lister.printer.heading(clause, &rules);
            rules.iter().for_each(|&(predicate, index)| {
                lister.rule(predicate, &program[predicate].rules[index])
            });
        }
    }
    lister.printer.comment("Seeds");
    for root in roots {
        let seed = lister.seed(root.goal);
        lister.printer.line(root.clause, seed, &[]);
    }
    if !lister.builtins.is_empty() {
        lister.printer.comment("Built-ins");
        std::mem::take(&mut lister.builtins)
            .iter()
            .for_each(|(name, arity)| lister.builtin(name, *arity));
    }
    lister.printer.finish()
}

struct Lister<'a> {
    printer: Printer<'a>,
    builtins: BTreeSet<(String, usize)>,
}

impl Lister<'_> {
    fn called(&mut self, goal: Term) -> Term {
        self.printer.terms.structure("c", &[goal])
    }

    fn seed(&mut self, goal: Term) -> Term {
        let goal = self.as_comparison(goal);
        self.called(goal)
    }

    fn as_comparison(&mut self, goal: Term) -> Term {
        let terms = &mut *self.printer.terms;
        let Some((Symbol::OUTCOME, &[name, value])) = terms.callable(goal) else { return goal };
        let outcome = terms.compound(Symbol::OUTCOME, &[name]);
        terms.structure("dist_eq", &[outcome, value])
    }

    /// The goal as it is called, and as it stands in a body.
    fn literal(&mut self, goal: &Goal) -> (Term, Term) {
        let written = match goal.atom() {
            Some(atom) => self.printer.atom(atom),
            None => self.printer.goal(goal),
        };
        let call = self.as_comparison(written);
        let is_defined = matches!(goal.atom().map(|atom| atom.callee), Some(Callee::Predicate(_)))
            && call == written;
        let used = match self.printer.terms.shape(call).filter(|_| !is_defined) {
            Some((name, arguments)) => {
                let (name, arguments) = (name.to_owned(), arguments.to_vec());
                self.builtins.insert((name.clone(), arguments.len()));
                self.printer.terms.structure(&format!("a_{name}"), &arguments)
            }
            None => call,
        };
        (self.called(call), self.printer.enclose(goal, used))
    }

    /// The call that switches on the clauses of a variable.
    fn demand(&mut self, name: Term, rule: &Rule) -> Term {
        let reading = self
            .printer
            .terms
            .compound(Symbol::OUTCOME, &[name, Term::variable(rule.variables as usize)]);
        self.seed(reading)
    }

    fn rule(&mut self, predicate: PredicateId, rule: &Rule) {
        let signature = self.printer.program[predicate].signature;
        let head = signature.goal(self.printer.terms, &rule.head);
        let Some((&Goal::Draw { name, distribution, .. }, conditions)) =
            rule.body.split_last().map(|(last, rest)| (&last.goal, rest))
        else {
            let guard = self.called(head);
            return self.guarded(rule.clause, head, guard, &rule.body);
        };
        let (definition, demand) =
            (self.printer.terms.structure("~", &[name, distribution]), self.demand(name, rule));
        if signature.namespace == Namespace::Variable {
            return self.guarded(rule.clause, definition, demand, conditions);
        }
        let guard = self.called(head);
        self.guarded(rule.clause, definition, demand, &[]);
        self.guarded(rule.clause, head, guard, &rule.body);
    }

    fn guarded(&mut self, clause: ClauseId, head: Term, guard: Term, goals: &[Literal]) {
        let (calls, mut body): (Vec<Term>, Vec<Term>) =
            goals.iter().map(|literal| self.literal(&literal.goal)).unzip();
        body.insert(0, guard);
        self.printer.line(clause, head, &body);
        for (position, call) in calls.into_iter().enumerate() {
            self.printer.line(clause, call, &body[..=position]);
        }
    }

    fn builtin(&mut self, name: &str, arity: usize) {
        let arguments: Vec<Term> = (0..arity).map(Term::variable).collect();
        let goal = self.printer.terms.structure(name, &arguments);
        let (head, call) =
            (self.printer.terms.structure(&format!("a_{name}"), &arguments), self.called(goal));
        self.printer.line(None, head, &[call, goal]);
    }
}
