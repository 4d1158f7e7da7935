//! `uniform(1,6)` used as a die: a continuous value that is tested for equality with an integer.

use super::calls::Calls;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Atom, Callee, Goal, Namespace, PredicateId, Rule};
use crate::term::{Term, Terms};

/// A variable that is uniform between two integers.
#[derive(Clone, Copy)]
struct Die {
    variable: PredicateId,
    ends: [i64; 2],
}

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let program = subject.program;
    let dice: Vec<Option<Die>> = program.predicate_ids().map(|id| die(subject, id)).collect();
    if dice.iter().all(Option::is_none) {
        return;
    }
    let reached = program.predicate_ids().filter(|&id| calls.is_reached(id));
    let rules = reached.flat_map(|id| subject.written(&program[id]));
    let mut tests: Vec<_> =
        rules.filter_map(|rule| equality_test(subject.terms, &dice, rule)).collect();
    tests.sort_by_key(|&(die, span)| (die.variable, span));
    tests.dedup_by_key(|(die, _)| die.variable);
    findings.add(tests, |(Die { variable, ends: [low, high] }, span)| {
        let name = program.describe(subject.terms, variable);
        let values = match high.abs_diff(low) {
            0..8 => (low..=high).map(|n| n.to_string()).collect::<Vec<_>>().join(","),
            _ => format!("{low},{},...,{high}", low + 1),
        };
        Diagnostic::warning(format!("{name} is continuous, so it equals an integer with probability 0"))
            .at(span)
            .hint(format!("for whole numbers write `uniform([{values}])`; if it is continuous, write its ends as floats"))
    });
}

fn die(subject: Subject<'_>, variable: PredicateId) -> Option<Die> {
    let predicate = &subject.program[variable];
    let ends = |rule: &Rule| {
        let Goal::Draw { distribution, .. } = rule.body.last()?.goal else { return None };
        let ("uniform", &[low, high]) = subject.terms.shape(distribution)? else { return None };
        Some([subject.terms.as_integer(low)?, subject.terms.as_integer(high)?])
    };
    let first =
        predicate.rules.first().filter(|_| predicate.signature.namespace == Namespace::Variable)?;
    let die = Die { variable, ends: ends(first).filter(|[low, high]| low < high)? };
    predicate.rules.iter().all(|rule| ends(rule).is_some()).then_some(die)
}

/// The first goal of a body that needs a die's value, or a sum of such values, to be an integer.
fn equality_test(terms: &Terms, dice: &[Option<Die>], rule: &Rule) -> Option<(Die, Span)> {
    let mut throws: Vec<(Term, Die)> = Vec::new();
    for literal in &rule.body {
        let Some(Atom { callee, arguments }) = literal.goal.atom() else { continue };
        let (die, other) = match (callee, &arguments[..]) {
            (Callee::Predicate(id), &[.., value]) => (dice[id.index()], value),
            (Callee::Builtin(test), &[left, right])
                if matches!(test.name, "=:=" | "==" | "=" | "is") =>
            {
                match thrown(terms, &throws, right) {
                    Some(die) => (Some(die), left),
                    None => (thrown(terms, &throws, left), right),
                }
            }
            _ => continue,
        };
        let Some(die) = die else { continue };
        if terms.as_integer(other).is_some() {
            return Some((die, literal.span));
        }
        throws.extend(other.is_variable().then_some((other, die)));
    }
    None
}

/// A die whose value is a term of this sum.
fn thrown(terms: &Terms, throws: &[(Term, Die)], sum: Term) -> Option<Die> {
    let mut pending = vec![sum];
    while let Some(next) = pending.pop() {
        if let Some(&(_, die)) = throws.iter().find(|&&(variable, _)| variable == next) {
            return Some(die);
        }
        if let Some(("+" | "-", parts)) = terms.shape(next) {
            pending.extend(parts);
        }
    }
    None
}
