//! Floundering: variables that are unbound under a negation, and get their value afterwards.
//!
//! `\+ taken(B), bay(B)` asks whether no bay at all is taken. Whether a variable of the head is
//! bound depends on the callers, so the free arguments are first followed down from the questions.

use rustc_hash::FxHashSet;

use super::calls::seed;
use super::{Findings, Subject};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Atom, Callee, ClauseId, Gather, Goal, Literal, Predicate, Rule};
use crate::term::{Symbol, Term, Terms};

/// A bit for each argument that some call leaves free. Those past the 64th are taken as bound.
type Free = u64;

struct Floundering {
    negation: Span,
    clause: ClauseId,
    variable: usize,
    /// The later goal that binds it. Without one, the rule hands it back unbound.
    binder: Option<Span>,
}

pub(super) fn check(subject: Subject<'_>, findings: &mut Findings) {
    let mut found = Vec::new();
    for (predicate, free) in subject.program.predicates.iter().zip(free_arguments(subject)) {
        let mut conditions = FxHashSet::default();
        for rule in subject.written(predicate).filter(|rule| rule.variables > 0) {
            found.extend(floundering(subject, predicate, rule, free, &conditions));
            if predicate.is_auxiliary {
                let positive = rule.body.iter().filter(|literal| !is_negative(subject, literal));
                conditions.extend(positive.map(|literal| literal.span));
            }
        }
    }
    found.sort_by_key(|floundering| floundering.negation);
    found.dedup_by_key(|floundering| floundering.negation);
    findings.add(found, |floundering| {
        let name = subject.terms.name(subject.program[floundering.clause].variables[floundering.variable]);
        let warning = Diagnostic::warning(format!(
            "{name} is still unbound under this negation, which then holds only if no value of {name} fits"
        ))
        .at(floundering.negation);
        match floundering.binder {
            Some(binder) => warning.also(binder, "it gets its value here").hint("goals run from left to right: move the negation after that goal"),
            None => warning.hint(format!("a caller leaves {name} free: list its values in an earlier goal")),
        }
    });
}

/// For each predicate, the arguments that some call from a question leaves unbound.
fn free_arguments(subject: Subject<'_>) -> Vec<Free> {
    let program = subject.program;
    let mut free: Vec<Option<Free>> = vec![None; program.predicates.len()];
    let mut pending: Vec<_> =
        program.questions.iter().map(|question| (seed(question), Free::MAX)).collect();
    while let Some((id, more)) = pending.pop() {
        let all = free[id.index()].unwrap_or(0) | more;
        if free[id.index()].replace(all) == Some(all) {
            continue;
        }
        for rule in subject.written(&program[id]).filter(|rule| rule.atoms().next().is_some()) {
            let mut is_bound = bound_by_head(subject.terms, rule, all);
            for literal in &rule.body {
                if let Some(atom) = literal.goal.atom()
                    && let Callee::Predicate(callee) = atom.callee
                {
                    let is_free = |argument: &Term| {
                        argument.as_variable().is_some_and(|index| !is_bound[index])
                    };
                    let arguments = atom.arguments.iter().zip(0..Free::BITS);
                    let bits = arguments.filter(|(argument, _)| is_free(argument));
                    pending.push((callee, bits.map(|(_, bit)| 1 << bit).sum()));
                }
                bind(subject.terms, literal.goal.outputs(), &mut is_bound);
            }
        }
    }
    free.into_iter().map(|free| free.unwrap_or(0)).collect()
}

fn bound_by_head(terms: &Terms, rule: &Rule, free: Free) -> Vec<bool> {
    let mut is_bound = vec![false; rule.variables as usize];
    for (position, &argument) in (0..).zip(&rule.head) {
        if free.checked_shr(position).unwrap_or(0) & 1 == 0 {
            bind(terms, &[argument], &mut is_bound);
        }
    }
    is_bound
}

fn bind(terms: &Terms, outputs: &[Term], is_bound: &mut [bool]) {
    outputs
        .iter()
        .for_each(|&output| terms.for_each_variable(output, |index| is_bound[index] = true));
}

fn is_negative(subject: Subject<'_>, literal: &Literal) -> bool {
    match &literal.goal {
        Goal::Call(atom) => {
            matches!(atom.callee, Callee::Builtin(builtin) if matches!(builtin.name, "\\=" | "\\=="))
        }
        // Cuts, tables of best answers and interventions are lowered to negations of invented predicates.
        Goal::Gather(Gather::None, Atom { callee: Callee::Predicate(id), .. }) => {
            let name = subject.name(&subject.program[*id]);
            !["$cut", "$numbered_cut", "$beaten", "$done"].iter().any(|stem| name.starts_with(stem))
        }
        goal => matches!(goal, Goal::Gather(Gather::None, _)),
    }
}

/// The first variable of a rule that flounders. The `conditions` of earlier branches are exempt,
/// because an else-branch negates them on purpose.
fn floundering(
    subject: Subject<'_>,
    predicate: &Predicate,
    rule: &Rule,
    free: Free,
    conditions: &FxHashSet<Span>,
) -> Option<Floundering> {
    if !rule.body.iter().any(|literal| is_negative(subject, literal)) {
        return None;
    }
    let (terms, names) = (subject.terms, &subject.program[rule.clause].variables);
    let mut is_bound = bound_by_head(terms, rule, free);
    let mut negated: Vec<Option<Span>> = vec![None; is_bound.len()];
    let first_negated = |negated: &[Option<Span>], outputs: &[Term], binder| {
        let mut variables = terms.variables(outputs).into_iter().filter_map(Term::as_variable);
        variables.find_map(|variable| {
            Some(Floundering {
                negation: negated[variable]?,
                clause: rule.clause,
                variable,
                binder,
            })
        })
    };
    for literal in &rule.body {
        if !is_negative(subject, literal) {
            if let Some(floundering) =
                first_negated(&negated, literal.goal.outputs(), Some(literal.span))
            {
                return Some(floundering);
            }
            bind(terms, literal.goal.outputs(), &mut is_bound);
        } else if !conditions.contains(&literal.span) {
            for variable in
                terms.variables(&literal.goal.terms()).into_iter().filter_map(Term::as_variable)
            {
                if !is_bound[variable]
                    && names.get(variable).is_some_and(|&name| name != Symbol::ANONYMOUS)
                {
                    negated[variable].get_or_insert(literal.span);
                }
            }
        }
    }
    first_negated(&negated, &rule.head, None).filter(|_| !predicate.is_auxiliary)
}
