//! Variables that occur once in their clause.
//!
//! That is the usual way to say "for each instance" in a fact, a query or the head of a
//! probabilistic clause, so those are left alone unless the variable looks like a constant.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::calls::Calls;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::limits::Limits;
use crate::model::{Namespace, Origin, SourceClause};
use crate::syntax::parse_goal;
use crate::term::{Symbol, Term, Terms, View};

/// The variables of one clause that occur once and should not.
struct Singletons<'a> {
    clause: &'a SourceClause,
    variables: Vec<usize>,
    /// Whether they stand in a fact or in evidence, and look like constants.
    is_fact: bool,
}

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let (program, constants) = (subject.program, OnceCell::new());
    let reached = calls.sites.iter().filter(|site| calls.is_reached(site.caller));
    let reached: FxHashSet<Span> = reached.map(|site| program[site.clause].span).collect();
    // The drivers in another system's file are not ours to correct.
    let matters = |span: Span| program.dialect(span.file).is_none() || reached.contains(&span);
    let open = program.clauses.iter().filter(|clause| {
        clause.origin != Origin::Library && !clause.term.is_ground() && matters(clause.span)
    });
    findings.add(open.filter_map(|clause| singletons(subject, clause, &constants)), |singletons| {
        warning(subject, &singletons, &constants)
    });
}

fn singletons<'a>(
    subject: Subject<'a>,
    clause: &'a SourceClause,
    constants: &OnceCell<FxHashSet<&'a str>>,
) -> Option<Singletons<'a>> {
    let terms = subject.terms;
    let mut uses = vec![0_usize; clause.variables.len()];
    terms.for_each_variable(clause.term, |index| uses[index] += 1);
    let is_single =
        |index: usize| uses[index] == 1 && !terms.name(clause.variables[index]).starts_with('_');
    if !(0..uses.len()).any(is_single) {
        return None;
    }
    let (head, body) = match terms.shape(clause.term) {
        Some((":-" | "<-" | ":=", &[head, body])) => (head, Some(body)),
        _ => (clause.term, None),
    };
    let mut is_excused = vec![false; uses.len()];
    let atoms = if clause.origin == Origin::Question {
        vec![head]
    } else {
        instances(terms, head, body.is_none())
    };
    for &part in atoms.iter().chain(&body.map_or(Vec::new(), |body| counted_goals(terms, body))) {
        terms.for_each_variable(part, |index| is_excused[index] = true);
    }
    let mut variables: Vec<usize> =
        (0..uses.len()).filter(|&index| is_single(index) && !is_excused[index]).collect();
    let is_fact = variables.is_empty() && body.is_none() && clause.origin == Origin::User;
    if is_fact {
        let arguments = atoms.iter().flat_map(|&atom| terms.arguments(atom));
        variables.extend(arguments.filter_map(|argument| argument.as_variable()).filter(
            |&index| {
                let lower = terms.name(clause.variables[index]).to_lowercase();
                is_single(index)
                    && lower.chars().count() > 2
                    && terms.mentions(&lower)
                    && constants
                        .get_or_init(|| constant_arguments(subject))
                        .contains(lower.as_str())
            },
        ));
    }
    // Evidence on an open goal observes every instance, which a name seldom means.
    let is_evidence = body.is_none() && matches!(terms.shape(head), Some(("evidence", _)));
    if is_evidence {
        variables.extend((0..uses.len()).filter(|&index| {
            let lower = terms.name(clause.variables[index]).to_lowercase();
            let is_known =
                || constants.get_or_init(|| constant_arguments(subject)).contains(&*lower);
            is_single(index)
                && (lower.chars().filter(|c| c.is_alphabetic()).count() > 2
                    || lower.len() > 1 && is_known())
        }));
    }
    (!variables.is_empty()).then_some(Singletons {
        clause,
        variables,
        is_fact: is_fact || is_evidence,
    })
}

/// The parts of a head whose variables may stand for any instance.
fn instances(terms: &Terms, head: Term, is_fact: bool) -> Vec<Term> {
    let (mut pending, mut atoms) = (vec![head], Vec::new());
    while let Some(next) = pending.pop() {
        match terms.shape(next) {
            Some((";", &[first, rest])) => pending.extend([rest, first]),
            Some(("::", &[_, atom]) | (":" | "~", &[atom, _])) => atoms.push(atom),
            _ => atoms.extend(is_fact.then_some(next)),
        }
    }
    atoms
}

/// The goals whose answers a body only counts, as in `findall(x, lit(Room), Marks)`.
fn counted_goals(terms: &Terms, body: Term) -> Vec<Term> {
    let (mut pending, mut goals) = (vec![body], Vec::new());
    while let Some(next) = pending.pop() {
        match terms.shape(next) {
            Some(("findall" | "aggregate_all", &[template, goal, _]))
                if terms.arguments(template).is_empty() =>
            {
                let is_collected =
                    template.is_variable() && terms.variables(&[goal]).contains(&template);
                goals.extend((!is_collected).then_some(goal));
            }
            Some(("," | ";" | "->" | "*->" | "\\+", parts)) => pending.extend(parts),
            _ => {}
        }
    }
    goals
}

/// The atoms that stand as arguments in heads and in goals.
fn constant_arguments(subject: Subject<'_>) -> FxHashSet<&str> {
    let predicates =
        subject.program.predicates.iter().filter(|p| p.signature.namespace != Namespace::Library);
    let mut names = FxHashSet::<Symbol>::default();
    for rule in predicates.flat_map(|predicate| subject.written(predicate)) {
        for &argument in rule.head.iter().chain(rule.atoms().flat_map(|atom| &atom.arguments)) {
            if let View::Atom(name) = subject.terms.view(argument) {
                names.insert(name);
            }
        }
    }
    names.into_iter().map(|name| subject.terms.name(name)).collect()
}

/// The constant that a variable's name may stand for.
fn constant_like(constants: &FxHashSet<&str>, name: &str) -> String {
    if constants.contains(name) { format!("'{name}'") } else { name.to_lowercase() }
}

fn warning<'a>(
    subject: Subject<'a>,
    singletons: &Singletons<'_>,
    constants: &OnceCell<FxHashSet<&'a str>>,
) -> Diagnostic {
    let name = |index: usize| subject.terms.name(singletons.clause.variables[index]);
    let (first, others) = (singletons.variables[0], &singletons.variables[1..]);
    let message = match others {
        [] => format!("the variable {} occurs only once", name(first)),
        &[second] => {
            format!("the variables {} and {} occur only once each", name(first), name(second))
        }
        _ => format!("the variable {} and {} more occur only once each", name(first), others.len()),
    };
    let rest = (0..singletons.clause.variables.len()).filter(|&index| index != first).map(name);
    let close =
        nearest(name(first), rest.filter(|other| other.len() > 2 && !other.starts_with('_')));
    let first_name = name(first);
    Diagnostic::warning(message).at(place(subject, singletons.clause, first)).hint(match close {
        _ if singletons.is_fact => {
            format!(
                "a capital makes it a variable, which matches anything; did you mean {}?",
                constant_like(constants.get_or_init(|| constant_arguments(subject)), first_name)
            )
        }
        Some(other) => format!("should {first_name} and {other} be the same variable?"),
        None => format!("write _{first_name} if it may be anything"),
    })
}

/// Where a variable is written. A program keeps no places inside its clauses, so this reads one again.
fn place(subject: Subject<'_>, clause: &SourceClause, variable: usize) -> Span {
    let (mut terms, whole) = (Terms::default(), clause.span);
    let Ok(read) =
        parse_goal(whole.file, subject.sources.slice(whole), &Limits::default(), &mut terms)
    else {
        return whole;
    };
    let mut pending = vec![read.located()];
    while let Some(next) = pending.pop() {
        if next.term == Term::variable(variable) {
            let [start, end] = [next.span.start, next.span.end].map(|at| whole.start + at);
            return Span { start, end, ..whole };
        }
        pending.extend(
            (0..terms.arguments(next.term).len()).map(|index| next.argument(&terms, index)),
        );
    }
    whole
}
