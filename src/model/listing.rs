//! Prints core rules as a program that reads back in, under the clauses that they come from.

use std::fmt::Write as _;

use rustc_hash::FxHashSet;

use super::{
    Atom, Callee, ClauseId, Gather, Goal, Namespace, Origin, PredicateId, Program, Role, Root, Rule,
};
use crate::diagnostic::{Sources, Span, is_unprintable};
use crate::syntax::Writer;
use crate::term::{Symbol, Term, Terms};

/// Turns core rules back into terms and lines of text.
pub struct Printer<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    sources: &'a Sources,
    text: String,
    /// The end of the last heading, so that line numbers need not be counted from the top.
    counted: (Span, usize),
}

/// The whole core program, with its queries and evidence.
pub fn list_core(
    program: &Program,
    terms: &mut Terms,
    sources: &Sources,
    roots: &[&Root],
) -> String {
    let mut printer = Printer::new(program, terms, sources);
    printer.declarations();
    for (clause, rules) in printer.rules_by_clause(|_| true) {
        match program[clause].origin {
            Origin::Library | Origin::Question => {}
            Origin::User => {
                printer.heading(clause, &rules);
                let mut drawn = FxHashSet::default();
                for (predicate, index) in rules
                    .into_iter()
                    .filter(|rule| program[rule.0].signature.namespace != Namespace::Library)
                {
                    let rule = &program[predicate].rules[index];
                    for (head, body) in printer.core_clauses(predicate, rule) {
                        let is_choice =
                            matches!(printer.terms.shape(head), Some(("~", _))) && body.is_empty();
                        if !is_choice || drawn.insert(head) {
                            printer.line(clause, head, &body);
                        }
                    }
                }
            }
        }
    }
    printer.reflection();
    printer.comment("Evidence and queries");
    for root in roots {
        let statement = match root.role {
            Role::Query => printer.terms.structure("query", &[root.goal]),
            Role::Evidence(holds) => printer
                .terms
                .structure("evidence", &[root.goal, if holds { Term::TRUE } else { Term::FALSE }]),
        };
        printer.line(root.clause, statement, &[]);
    }
    printer.finish()
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, terms: &'a mut Terms, sources: &'a Sources) -> Printer<'a> {
        Printer { program, terms, sources, text: String::new(), counted: (Span::default(), 1) }
    }

    pub fn finish(self) -> String {
        self.text.trim_start().to_owned()
    }

    /// The rules of the chosen predicates, as indexes into their lists, grouped in the order of the text.
    pub fn rules_by_clause(
        &self,
        wanted: impl Fn(PredicateId) -> bool,
    ) -> Vec<(ClauseId, Vec<(PredicateId, usize)>)> {
        let mut groups: Vec<Vec<_>> = vec![Vec::new(); self.program.clauses.len()];
        for id in self.program.predicate_ids().filter(|&id| wanted(id)) {
            for (index, rule) in self.program[id].rules.iter().enumerate() {
                groups[rule.clause.index()].push((id, index));
            }
        }
        let groups = groups.into_iter().enumerate().filter(|(_, rules)| !rules.is_empty());
        groups.map(|(index, rules)| (ClauseId::new(index), rules)).collect()
    }

    fn declarations(&mut self) {
        if self.program.unknown_fails {
            self.text += ":- unknown(fail).\n";
        }
        for predicate in &self.program.predicates {
            let Some(best) = predicate.best else { continue };
            let mut modes: Vec<Term> =
                (0..predicate.signature.arity).map(|_| self.terms.atom("index")).collect();
            modes[best.argument] = self.terms.atom(if best.order.is_lt() { "min" } else { "max" });
            let modes = self.terms.compound(predicate.signature.name, &modes);
            let _ = writeln!(self.text, ":- table({}).", Writer::new(self.terms).write(modes));
        }
        for predicate in
            self.program.predicates.iter().filter(|p| p.is_defined && p.rules.is_empty())
        {
            let _ =
                writeln!(self.text, ":- dynamic({}).", predicate.signature.describe(self.terms));
        }
    }

    /// The clauses as they were written, if the program reads them with `clause/2,3`.
    fn reflection(&mut self) {
        let program = self.program;
        let library = |terms: &mut Terms, name, arity| {
            program.defined(Namespace::Library, terms.symbol(name), arity)
        };
        let Some(table) = library(self.terms, "$clause", 3) else { return };
        for arity in [2, 3] {
            let reader = library(self.terms, "clause", arity);
            let rules = program.predicates.iter().flat_map(|predicate| &predicate.rules);
            let mut calls = rules.flat_map(Rule::atoms);
            if calls.any(|call| matches!(call.callee, Callee::Predicate(id) if Some(id) == reader))
            {
                self.comment("The clauses as they were written");
                for rule in program[table].rules.iter().filter(|rule| rule.body.is_empty()) {
                    let fact = self.terms.structure("clause", &rule.head[..arity]);
                    self.line(rule.clause, fact, &[]);
                }
            }
        }
    }

    /// A comment that quotes a clause. A plain fact is printed unchanged, and needs none.
    pub fn heading(&mut self, clause: ClauseId, rules: &[(PredicateId, usize)]) {
        if rules.iter().all(|&(id, index)| self.program[id].rules[index].body.is_empty()) {
            return;
        }
        let span = self.program[clause].span;
        let (from, line) = match self.counted {
            (last, line) if last.file == span.file && last.start <= span.start => {
                (last.start, line)
            }
            _ => (0, 1),
        };
        let line = line
            + self.sources.text(span.file)[from as usize..span.start as usize]
                .matches('\n')
                .count();
        self.counted = (span, line);
        let words: Vec<&str> = self.sources.slice(span).split_whitespace().take(100).collect();
        let quoted: String =
            words.join(" ").chars().filter(|&c| !is_unprintable(c)).take(200).collect();
        match self.program[clause].origin {
            Origin::Library => self.comment(&format!("library: {quoted}")),
            _ => {
                let file = self.sources.name(span.file).replace(is_unprintable, "");
                self.comment(&format!("{file}:{line}: {quoted}"))
            }
        }
    }

    /// A comment after a blank line.
    pub fn comment(&mut self, text: &str) {
        let _ = writeln!(self.text, "\n% {text}");
    }

    /// A query for a goal that is already written out, with the variable names that it must keep.
    pub fn query(&mut self, text: &str, goal: Term) {
        let _ = match self.terms.shape(goal) {
            Some((",", [_, _])) => writeln!(self.text, "query(({text}))."),
            _ => writeln!(self.text, "query({text})."),
        };
    }

    /// One clause, with the variable names of the source clause if it has one.
    pub fn line(&mut self, clause: impl Into<Option<ClauseId>>, head: Term, body: &[Term]) {
        let written = clause.into().map_or(&[][..], |clause| &self.program[clause].variables);
        let names = self.names(written, head, body);
        let write = |term, priority| {
            Writer::new(self.terms).variables(&names).spaced().priority(priority).write(term)
        };
        let goals: Vec<String> = body.iter().map(|&goal| write(goal, 999)).collect();
        let mut line = write(head, if body.is_empty() { 1200 } else { 1199 });
        if !goals.is_empty() {
            let is_long = line.len() + goals.iter().map(|goal| goal.len() + 2).sum::<usize>() > 78;
            line += &if is_long {
                format!(" :-\n    {}", goals.join(",\n    "))
            } else {
                format!(" :- {}", goals.join(", "))
            };
        }
        let glues = line.ends_with(|c: char| c.is_ascii_punctuation() && !")]}'\"_".contains(c));
        let _ = writeln!(self.text, "{line}{}.", if glues { " " } else { "" });
    }

    /// Source names where there are any; `_` or a new name for the other variables.
    fn names(&self, written: &[Symbol], head: Term, body: &[Term]) -> Vec<String> {
        let mut uses: Vec<usize> = Vec::new();
        for &term in [head].iter().chain(body) {
            self.terms.for_each_variable(term, |index| {
                uses.resize(uses.len().max(index + 1), 0);
                uses[index] += 1;
            });
        }
        let is_free = |name: &String| written.iter().all(|&other| self.terms.name(other) != name);
        let name = |(index, &count): (usize, &usize)| match written.get(index) {
            Some(&name) if name != Symbol::ANONYMOUS => self.terms.name(name).to_owned(),
            _ if count < 2 => "_".to_owned(),
            _ => {
                let number = index + 1
                    - written.iter().take(index).filter(|&&name| name != Symbol::ANONYMOUS).count();
                (0..)
                    .map(|marks| format!("V{number}{}", "_".repeat(marks)))
                    .find(is_free)
                    .unwrap_or_default()
            }
        };
        uses.iter().enumerate().map(name).collect()
    }

    /// The call that an atom makes.
    pub fn atom(&mut self, atom: &Atom) -> Term {
        match atom.callee {
            Callee::Predicate(id) => self.program[id].signature.goal(self.terms, &atom.arguments),
            Callee::Builtin(builtin) => self.terms.structure(builtin.name, &atom.arguments),
            Callee::Meta => self.terms.structure("call", &atom.arguments),
            Callee::Subquery => self.terms.structure("subquery", &atom.arguments),
        }
    }

    /// A call inside the construct that gathers its answers, if there is one.
    pub fn enclose(&mut self, goal: &Goal, call: Term) -> Term {
        match *goal {
            Goal::Gather(Gather::None, _) => self.terms.structure("\\+", &[call]),
            Goal::Gather(Gather::First, _) => self.terms.structure("once", &[call]),
            Goal::Gather(Gather::All { template, list }, _) => {
                self.terms.structure("findall", &[template, call, list])
            }
            _ => call,
        }
    }

    /// A goal as the language writes it. A draw reads as the outcome of its variable.
    pub fn goal(&mut self, goal: &Goal) -> Term {
        match *goal {
            Goal::Draw { name, value, .. } => self.terms.compound(Symbol::OUTCOME, &[name, value]),
            Goal::Call(ref atom) | Goal::Gather(_, ref atom) => {
                let call = self.atom(atom);
                self.enclose(goal, call)
            }
        }
    }

    /// A rule as heads and bodies in the language: a draw becomes a distributional clause.
    pub fn core_clauses(&mut self, predicate: PredicateId, rule: &Rule) -> Vec<(Term, Vec<Term>)> {
        let signature = self.program[predicate].signature;
        let mut body: Vec<Term> =
            rule.body.iter().map(|literal| self.goal(&literal.goal)).collect();
        let head = signature.goal(self.terms, &rule.head);
        let Some(&Goal::Draw { name, distribution, .. }) =
            rule.body.last().map(|literal| &literal.goal)
        else {
            return vec![(head, body)];
        };
        let definition = self.terms.structure("~", &[name, distribution]);
        if signature.namespace == Namespace::Variable {
            body.pop();
            return vec![(definition, body)];
        }
        vec![(definition, Vec::new()), (head, body)]
    }
}
