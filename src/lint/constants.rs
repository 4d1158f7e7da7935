//! Constants in a query or in evidence that the program never has, so that the goal simply fails.
//!
//! `query(hears(john))` is fine if `hears/1` holds of anyone. So a constant is reported only where
//! the clauses spell out every value that its argument can take.

use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::Calls;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::model::{Callee, ClauseId, Goal, Namespace, Origin, PredicateId, Rule};
use crate::syntax::{Writer, brief};
use crate::term::{Term, Terms, View};

/// The searches read at most this many times the program's clauses. Set by judgement.
const MOST_PASSES: usize = 8;
/// A hint is sought among this many values, so that it stays cheap for a large table.
const MOST_COMPARED: usize = 100_000;

/// One argument of a predicate.
type Position = (PredicateId, usize);

/// A constant as an argument of a goal in a question.
struct Mention {
    constant: Term,
    position: Position,
    clause: ClauseId,
    span: Span,
}

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let mut mentions = mentions(subject, calls);
    let mut absent = FxHashMap::<Position, FxHashSet<Term>>::default();
    for mention in &mentions {
        absent.entry(mention.position).or_default().insert(mention.constant);
    }
    let mut budget = MOST_PASSES * subject.program.clauses.len();
    absent.retain(|&position, constants| {
        let is_closed = each_value(subject, position, &mut budget, |value| {
            constants.remove(&value);
            !constants.is_empty()
        });
        is_closed.is_some()
    });
    mentions.retain(|m| absent.get(&m.position).is_some_and(|all| all.contains(&m.constant)));
    drop_those_written_elsewhere(subject, &mut mentions);
    mentions.sort_by_key(|mention| mention.span);
    let mut seen = FxHashSet::default();
    mentions.retain(|mention| seen.insert(mention.constant));
    // A number or a compound term is a slip only if it has a twin, which takes a search.
    let (atoms, others): (Vec<_>, Vec<_>) =
        mentions.iter().partition(|m| matches!(subject.terms.view(m.constant), View::Atom(_)));
    let twinned = others.into_iter().take(MOST_PASSES).filter(|m| twin(subject, m).is_some());
    findings.add(twinned.chain(atoms), |mention| warning(subject, mention));
}

fn mentions(subject: Subject<'_>, calls: &Calls) -> Vec<Mention> {
    let program = subject.program;
    let asked =
        program.predicate_ids().filter(|&id| program[id].is_auxiliary && calls.is_reached(id));
    let rules = asked.flat_map(|id| &program[id].rules);
    let mut mentions = Vec::new();
    for rule in rules.filter(|rule| program[rule.clause].origin == Origin::Question) {
        for literal in &rule.body {
            let Some(atom) = literal.goal.atom() else { continue };
            let Callee::Predicate(id) = atom.callee else { continue };
            let written = atom.arguments.iter().take(program[id].signature.arity).enumerate();
            let is_wanted =
                |(_, term): &(usize, &Term)| !term.is_variable() && subject.is_own(&program[id]);
            mentions.extend(written.filter(is_wanted).map(|(index, &constant)| Mention {
                constant,
                position: (id, index),
                clause: rule.clause,
                span: literal.span,
            }));
        }
    }
    mentions
}

/// Visits a superset of the values of an argument. None if they are not all spelt out, if the budget
/// runs out, or if `visit` returns false.
fn each_value(
    subject: Subject<'_>,
    start: Position,
    budget: &mut usize,
    mut visit: impl FnMut(Term) -> bool,
) -> Option<()> {
    let (mut pending, mut seen) = (vec![start], FxHashSet::from_iter([start]));
    while let Some((id, index)) = pending.pop() {
        let rules = &subject.program[id].rules;
        // Examples may yet add the facts of a predicate that has none.
        rules.first()?;
        for rule in rules {
            *budget = budget.checked_sub(1)?;
            match rule.head[index] {
                variable if variable.is_variable() => {
                    let source = source_of(subject, rule, variable)?;
                    pending.extend(seen.insert(source).then_some(source));
                }
                value => visit(value).then_some(())?,
            }
        }
    }
    Some(())
}

/// The first argument of one of the program's own goals in which a body has this variable.
fn source_of(subject: Subject<'_>, rule: &Rule, variable: Term) -> Option<Position> {
    rule.body.iter().find_map(|literal| {
        let Goal::Call(atom) = &literal.goal else { return None };
        let Callee::Predicate(id) = atom.callee else { return None };
        let index = atom.arguments.iter().position(|&argument| argument == variable)?;
        (subject.program[id].signature.namespace != Namespace::Library).then_some((id, index))
    })
}

/// A town without a road is no slip if the program knows the town.
fn drop_those_written_elsewhere(subject: Subject<'_>, mentions: &mut Vec<Mention>) {
    let is_atom = |term: &Term| matches!(subject.terms.view(*term), View::Atom(_));
    let mut unwritten: FxHashSet<Term> =
        mentions.iter().map(|m| m.constant).filter(is_atom).collect();
    let mut pending = Vec::new();
    for clause in subject.program.clauses.iter().filter(|clause| clause.origin == Origin::User) {
        if unwritten.is_empty() {
            break;
        }
        pending.push(clause.term);
        while let Some(next) = pending.pop() {
            unwritten.remove(&next);
            pending.extend(subject.terms.arguments(next));
        }
    }
    mentions.retain(|mention| !is_atom(&mention.constant) || unwritten.contains(&mention.constant));
}

/// The constant as it was written.
fn written(subject: Subject<'_>, mention: &Mention) -> String {
    let names = subject.program[mention.clause].variables.iter();
    let names: Vec<String> = names.map(|&name| subject.terms.name(name).to_owned()).collect();
    Writer::new(subject.terms).variables(&names).at_most(200).write(mention.constant)
}

/// What is left of a name or a number without its case, quotes and punctuation.
fn loose(terms: &Terms, term: Term, text: impl FnOnce() -> String) -> String {
    match terms.as_number(term) {
        Some(number) => number.to_f64().to_string(),
        None => {
            text().to_lowercase().chars().filter(|c| c.is_alphanumeric() || *c == '.').collect()
        }
    }
}

/// The first values of the argument that are names or numbers, each with its loose form.
fn candidates(subject: Subject<'_>, position: Position) -> Vec<(String, Term)> {
    let (terms, mut values) = (subject.terms, FxHashSet::default());
    each_value(subject, position, &mut { usize::MAX }, |value| {
        values.extend(terms.arguments(value).is_empty().then_some(value));
        values.len() < MOST_COMPARED
    });
    values.into_iter().map(|value| (loose(terms, value, || brief(terms, value)), value)).collect()
}

/// A value that differs only in how it is spelt: `'Flu'` for `flu`, or `4.0` for `4`.
fn twin(subject: Subject<'_>, mention: &Mention) -> Option<Term> {
    let own = loose(subject.terms, mention.constant, || written(subject, mention));
    let is_operation = matches!(subject.terms.shape(mention.constant), Some(("-" | "/" | ":", _)));
    let is_name = is_operation || subject.terms.arguments(mention.constant).is_empty();
    let all = is_name.then(|| candidates(subject, mention.position))?;
    all.into_iter().filter(|(form, _)| *form == own).map(|(_, value)| value).min()
}

fn warning(subject: Subject<'_>, mention: &Mention) -> Diagnostic {
    let (terms, text) = (subject.terms, written(subject, mention));
    let mut all = candidates(subject, mention.position);
    all.sort_unstable();
    let own = loose(terms, mention.constant, || text.clone());
    let close = nearest(&own, all.iter().map(|(form, _)| form.as_str()));
    let hint = match all.iter().find(|(form, _)| Some(form.as_str()) == close) {
        Some(&(_, value)) => format!("did you mean {}?", brief(terms, value)),
        None if all.is_empty() => "no clause has a name in that place".to_owned(),
        None => {
            let listed: Vec<String> = all.iter().take(5).map(|&(_, v)| brief(terms, v)).collect();
            let verb = if listed.len() < all.len() { "include" } else { "are" };
            format!("the values in that place {verb} {}", listed.join(", "))
        }
    };
    let predicate = subject.program.describe(terms, mention.position.0);
    Diagnostic::warning(format!("{predicate} never has the argument {text}"))
        .at(mention.span)
        .hint(hint)
}
