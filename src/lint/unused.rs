//! Unused clauses that look like a misspelt name or directive, and programs without a query.

use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::Calls;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, FileId, Span, nearest};
use crate::model::{Callee, ChoiceKind, Namespace, Predicate, PredicateId, Question, Role};
use crate::term::{Symbol, Term};

/// Comparing each unused name with each used one is given up beyond this many pairs. Set by
/// judgement.
const MOST_PAIRS: usize = 1_000_000;

pub(super) fn check(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let program = subject.program;
    let called: FxHashSet<PredicateId> =
        calls.sites.iter().filter_map(|site| site.definition).collect();
    let own = program.predicate_ids().filter(|&id| subject.is_own(&program[id]));
    let (used, unused): (Vec<_>, Vec<_>) = own.partition(|id| called.contains(id));
    let statements =
        unused.iter().filter_map(|&id| Some((id, statement_advice(subject, &program[id])?)));
    findings.add(statements, |(id, advice)| {
        let message = format!(
            "{} has no effect: it is an ordinary predicate that nothing calls",
            program.describe(subject.terms, id)
        );
        Diagnostic::warning(message).at(place(subject, id)).hint(advice)
    });
    if !has_query(subject) {
        // A model to learn needs none.
        findings.warnings.extend(program.markers.is_empty().then(|| no_query(subject)));
    } else if !builds_goals(subject) {
        // Nothing calls the drivers in another system's file.
        let is_ours = |&id: &PredicateId| {
            program[id]
                .rules
                .first()
                .is_none_or(|rule| program.dialect(program[rule.clause].span.file).is_none())
        };
        let unused: Vec<_> = unused.into_iter().filter(is_ours).collect();
        findings.add(misnamed(subject, calls, &used, &unused), |(unused, meant)| {
            let [name, other] = [unused, meant].map(|id| program.describe(subject.terms, id));
            Diagnostic::warning(format!("{name} is defined but never used"))
                .at(place(subject, unused))
                .hint(format!("did you mean {other}?"))
        });
    }
}

fn place(subject: Subject<'_>, id: PredicateId) -> Span {
    subject.program[subject.program[id].rules[0].clause].span
}

fn has_query(subject: Subject<'_>) -> bool {
    let program = subject.program;
    program.utility.is_some()
        || program.has_choices(ChoiceKind::MapQuery)
        || program.questions.iter().any(|question| match question {
            Question::Stated(root) => root.role == Role::Query,
            Question::Generated(generator) => {
                matches!(subject.terms.shape(generator.head), Some(("query", _)))
            }
        })
}

fn no_query(subject: Subject<'_>) -> Diagnostic {
    let file = FileId::default();
    let end = subject.sources.text(file).trim_end().len() as u32;
    Diagnostic::warning("the program has no query")
        .at(Span { file, start: end, end })
        .hint("add `query(Goal).`, or give one with -q GOAL")
}

/// What to write instead of a clause about a goal that reads like a statement to the system.
fn statement_advice(subject: Subject<'_>, predicate: &Predicate) -> Option<&'static str> {
    let name = subject.name(predicate);
    let name = nearest(name, ["query", "evidence"]).unwrap_or(name);
    let advice = match (name, predicate.signature.arity) {
        ("query" | "queries" | "prob" | "query_density", _) => {
            "write `query(Goal).`, one for each goal and without a probability"
        }
        ("evidence" | "observe" | "observation" | "condition" | "constraint", _) => {
            "write `evidence(Goal).`, `evidence(Goal, false).` or `evidence(Name ~= Value).`, without a probability"
        }
        ("utility", 2) if subject.program.utility.is_some() => return None,
        ("utility", 2) | ("decision", 1) => {
            "a utility needs something to decide: mark it as in `?::umbrella.`"
        }
        ("example", 2) => "examples go in a file of their own: `sortes learn MODEL EXAMPLES`",
        ("set_sw", 2) => return Some("it is a directive: write `:- set_sw(Switch, Weights).`"),
        ("csv" | "consult" | "use_module", 1..) => return Some("a directive starts with `:-`"),
        _ => return None,
    };
    predicate.rules[0].head.first().is_some_and(|&first| is_goal(subject, first)).then_some(advice)
}

fn is_goal(subject: Subject<'_>, term: Term) -> bool {
    let term = subject.terms.as_cons(term).map_or(term, |(first, _)| first);
    subject.terms.callable(term).is_some_and(|(name, arguments)| {
        matches!(subject.terms.name(name), "~=" | "\\+")
            || [Namespace::User, Namespace::Variable].iter().any(|&namespace| {
                subject.program.defined(namespace, name, arguments.len()).is_some()
            })
    })
}

/// Whether goals are built at run time, so that any predicate may be in use.
fn builds_goals(subject: Subject<'_>) -> bool {
    const META: &[&str] =
        &["cut", "clause", "all", "all_or_none", "aggregate", "aggregate_all", "on_fail"];
    subject.written_rules().flat_map(|rule| rule.atoms()).any(|atom| match atom.callee {
        Callee::Meta | Callee::Subquery => true,
        Callee::Predicate(id) => {
            let predicate = &subject.program[id];
            predicate.signature.namespace == Namespace::Library
                && META.contains(&subject.name(predicate))
        }
        Callee::Builtin(_) => false,
    })
}

/// Single unused clauses, each with the used predicate that it misses by a letter or by its arity.
fn misnamed(
    subject: Subject<'_>,
    calls: &Calls,
    used: &[PredicateId],
    unused: &[PredicateId],
) -> Vec<(PredicateId, PredicateId)> {
    let program = subject.program;
    let by_name: FxHashMap<(Namespace, Symbol), PredicateId> = used
        .iter()
        .map(|&id| ((program[id].signature.namespace, program[id].signature.name), id))
        .collect();
    let compared = if used.len().saturating_mul(unused.len()) > MOST_PAIRS { &[] } else { used };
    let meant = |id: PredicateId| {
        let signature = program[id].signature;
        // `p/1` that calls `p/2` is a wrapper, not a mistake in the arity.
        let is_wrapper = calls.made_by(id).iter().any(|site| site.callee.name == signature.name);
        let namesake = by_name.get(&(signature.namespace, signature.name)).filter(|_| !is_wrapper);
        let misspelt = || {
            compared.iter().find(|&&other| {
                let other = &program[other];
                (other.signature.namespace, other.signature.arity)
                    == (signature.namespace, signature.arity)
                    && is_typo(subject.name(&program[id]), subject.name(other))
            })
        };
        namesake.or_else(misspelt).copied()
    };
    let single = unused.iter().filter(|&&id| program[id].rules.len() == 1);
    single.filter_map(|&id| Some((id, meant(id)?))).collect()
}

/// Whether two names differ by one typo inside a word, unlike `coin_a` and `coin_b`, or `q1` and `q2`.
fn is_typo(name: &str, other: &str) -> bool {
    let is_word = |word: &str| word.len() >= 4 && word.chars().all(char::is_alphabetic);
    let is_inside = |(a, b): (&str, &str)| {
        // Another letter at either end makes another word too often: `coina`, `coinb`; `rain`, `train`.
        let keeps_end = a.len() != b.len()
            || strsim::hamming(a, b) != Ok(1)
            || a.chars().last() == b.chars().last();
        is_word(a) && is_word(b) && a.chars().next() == b.chars().next() && keeps_end
    };
    name.len().abs_diff(other.len()) <= 1
        && name.split('_').zip(other.split('_')).find(|(a, b)| a != b).is_some_and(is_inside)
        && strsim::osa_distance(name, other) == 1
}
