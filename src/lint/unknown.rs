//! Goals that name a predicate, a random variable or a value that the program does not have.

use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::{CallSite, Calls};
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, nearest};
use crate::model::{Callee, Goal, Namespace, Origin, Predicate, PredicateId};
use crate::syntax::brief;
use crate::term::{Term, Terms, View};

/// An unknown name is an error where a question leads to it, and a warning elsewhere.
pub(super) fn check_names(subject: Subject<'_>, calls: &Calls, findings: &mut Findings) {
    let program = subject.program;
    let is_wrong = |site: &&CallSite| {
        let may_be_unknown = program.may_be_unknown(subject.terms, site.callee);
        // The drivers in another system's file call much that only that system has.
        let is_foreign = program.dialect(site.span.file).is_some();
        let is_withdrawn = (is_foreign || program[site.clause].origin == Origin::Question)
            && !calls.is_reached(site.caller);
        site.definition.is_none() && !may_be_unknown && !is_withdrawn
    };
    let mut wrong: Vec<&CallSite> = calls.sites.iter().filter(is_wrong).collect();
    wrong.sort_by_key(|site| (!calls.is_reached(site.caller), site.span));
    let mut seen = FxHashSet::default();
    wrong.retain(|site| seen.insert(site.callee));
    findings.add(wrong, |site| {
        let error = program.unknown(subject.terms, site.callee).at(site.span);
        if calls.is_reached(site.caller) { error } else { error.into_warning() }
    });
}

/// `weather ~= suny` simply fails, so a run would answer 0 without a word.
pub(super) fn check_values(subject: Subject<'_>, findings: &mut Findings) {
    let Subject { program, terms, .. } = subject;
    let mut domains = FxHashMap::<PredicateId, Option<FxHashSet<Term>>>::default();
    let mut wrong = Vec::new();

    for literal in subject.written_rules().flat_map(|rule| &rule.body) {
        if let Some(atom) = literal.goal.atom()
            && let Callee::Predicate(id) = atom.callee
            && program[id].signature.namespace == Namespace::Variable
            && let Some(&value) = atom.arguments.last()
            && matches!(terms.view(value), View::Atom(_) | View::Number(_))
            && let Some(domain) = domains.entry(id).or_insert_with(|| domain(terms, &program[id]))
            && !domain.contains(&value)
            // 4 matches 4.0 or `2+2`, so a number is wrong only if all values are atoms.
            && (terms.as_number(value).is_none() || domain.iter().all(|&other| matches!(terms.view(other), View::Atom(_))))
        {
            wrong.push((literal.span, id, value));
        }
    }
    wrong.sort();
    wrong.dedup();
    findings.add(wrong, |(span, id, value)| {
        let written = brief(terms, value);
        let mut values: Vec<Term> = domains[&id].iter().flatten().copied().collect();
        values.sort_by(|&a, &b| terms.compare(a, b));
        let names: Vec<String> = values.into_iter().map(|value| brief(terms, value)).collect();
        let variable = program.describe(terms, id);
        let warning = Diagnostic::warning(format!("{variable} never has the value {written}"));
        warning.at(span).hint(match nearest(&written, names.iter().map(String::as_str)) {
            Some(close) => format!("did you mean {close}?"),
            None if names.len() > 8 => format!("its values include {}", names[..8].join(", ")),
            None => format!("its values are {}", names.join(", ")),
        })
    });
}

/// Every value of a variable, if all its clauses spell them out.
fn domain(terms: &Terms, variable: &Predicate) -> Option<FxHashSet<Term>> {
    let mut values = FxHashSet::default();
    for rule in &variable.rules {
        let Goal::Draw { distribution, .. } = rule.body.last()?.goal else { return None };
        let weighted = |list| {
            terms
                .items(list)?
                .into_iter()
                .map(|item| terms.arguments(item).get(1).copied())
                .collect()
        };
        let listed: Option<Vec<Term>> = match terms.shape(distribution)? {
            (".", _) => weighted(distribution),
            ("finite", &[list]) => weighted(list),
            ("uniform", &[list]) => terms.items(list),
            ("val", &[value]) => Some(vec![value]),
            ("bernoulli", _) => Some(vec![Term::TRUE, Term::FALSE]),
            _ => None,
        };
        values.extend(listed?);
    }
    (!values.is_empty() && !values.iter().any(|value| value.is_variable())).then_some(values)
}
