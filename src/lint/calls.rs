//! Who calls whom, and what the queries and the evidence can reach.

use super::Subject;
use crate::diagnostic::Span;
use crate::model::{Atom, Callee, ClauseId, Namespace, Origin, PredicateId, Question, Signature};
use crate::term::{Symbol, Term};

/// One place where a goal names a predicate or a variable.
pub(super) struct CallSite {
    pub(super) caller: PredicateId,
    pub(super) callee: Signature,
    /// The callee, if it has a definition.
    pub(super) definition: Option<PredicateId>,
    pub(super) clause: ClauseId,
    pub(super) span: Span,
}

/// The call graph of the rules that the program's author wrote.
pub(super) struct Calls {
    /// Ordered by caller.
    pub(super) sites: Vec<CallSite>,
    /// By predicate.
    is_reached: Vec<bool>,
}

impl Calls {
    pub(super) fn new(subject: Subject<'_>) -> Calls {
        let program = subject.program;
        let mut sites = Vec::new();
        for caller in program.predicate_ids() {
            for rule in subject.written(&program[caller]) {
                for literal in &rule.body {
                    let Some(atom) = literal.goal.atom() else { continue };
                    let named =
                        [called(subject, atom), passed(subject, atom)].into_iter().flatten();
                    sites.extend(named.map(|(callee, definition)| CallSite {
                        caller,
                        callee,
                        definition,
                        clause: rule.clause,
                        span: literal.span,
                    }));
                }
            }
        }
        let mut calls = Calls { sites, is_reached: vec![false; program.predicates.len()] };
        let mut pending: Vec<PredicateId> = program.questions.iter().map(seed).collect();
        pending.extend(program.utility.as_ref().map(|root| root.predicate));
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut calls.is_reached[next.index()], true) {
                pending.extend(calls.made_by(next).iter().filter_map(|site| site.definition));
            }
        }
        calls
    }

    pub(super) fn made_by(&self, caller: PredicateId) -> &[CallSite] {
        let rest = &self.sites[self.sites.partition_point(|site| site.caller < caller)..];
        &rest[..rest.partition_point(|site| site.caller == caller)]
    }

    pub(super) fn is_reached(&self, predicate: PredicateId) -> bool {
        self.is_reached[predicate.index()]
    }
}

/// The predicate from which a question starts.
pub(super) fn seed(question: &Question) -> PredicateId {
    match question {
        Question::Stated(root) => root.predicate,
        Question::Generated(generator) => generator.predicate,
    }
}

type CallTarget = (Signature, Option<PredicateId>);

fn called(subject: Subject<'_>, atom: &Atom) -> Option<CallTarget> {
    let Callee::Predicate(id) = atom.callee else { return None };
    let predicate = &subject.program[id];
    Some((predicate.signature, predicate.is_defined.then_some(id)))
}

/// The predicate that a goal hands to `subquery`, to `maplist` or to one of their like.
fn passed(subject: Subject<'_>, atom: &Atom) -> Option<CallTarget> {
    let added = match atom.callee {
        Callee::Subquery => 0,
        Callee::Predicate(id) if subject.program[id].signature.namespace == Namespace::Library => {
            match (subject.name(&subject.program[id]), atom.arguments.len()) {
                ("ignore" | "possible", _) => 0,
                ("include" | "exclude", _) | ("partition", 4) => 1,
                ("convlist" | "partition", _) => 2,
                ("maplist" | "foldl" | "scanl", arity) => arity - 1,
                _ => return None,
            }
        }
        _ => return None,
    };
    closure(subject, atom.arguments[0], added)
}

fn closure(subject: Subject<'_>, goal: Term, added: usize) -> Option<CallTarget> {
    let (name, given) = subject.terms.callable(goal)?;
    if name == Symbol::OUTCOME || subject.terms.name(name) == "call" {
        return None;
    }
    let arity = given.len() + added;
    match subject.program.resolve(name, arity, Origin::User) {
        Some(Callee::Predicate(id)) => Some((subject.program[id].signature, Some(id))),
        Some(_) => None,
        None => Some((Signature { namespace: Namespace::User, name, arity }, None)),
    }
}
