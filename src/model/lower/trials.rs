//! Makes each call of `msw/2` in a PRISM program a trial of its own.
//!
//! The trials of a proof are numbered as it makes them, and trial `N` of a switch is the variable
//! `msw(Switch, trial(N))`. So the trials of one proof are independent, while proofs that branch on an
//! outcome share that trial and exclude each other, as Sato's distribution semantics requires. Proofs that
//! do overlap are not counted twice, since nothing here relies on their exclusion.
//!
//! Each predicate that can reach a switch gets a *numbered* form with two more arguments: the last trial
//! before the call, and the last one in it. `trials.pl` has the rules that count. The calls of
//! `random/1` in one of cplint's user-defined densities are numbered in the same way.

use rustc_hash::FxHashMap;

use crate::model::{
    Atom, Callee, Gather, Goal, Literal, Namespace, Origin, PredicateId, Program, Rule,
};
use crate::term::{Term, Terms};

/// The predicates that make a trial, each with its numbered form. A program has only those that it needs.
const TRIAL_MAKERS: [(&str, usize, &str); 2] =
    [("msw", 2, "$trial"), ("random", 1, "$random_trial")];

fn library(terms: &mut Terms, program: &Program, name: &str, arity: usize) -> Option<PredicateId> {
    program.defined(Namespace::Library, terms.symbol(name), arity)
}

/// Numbers the trials of the predicates that are new since the last call, if the program counts trials.
pub(in crate::model) fn number_trials(terms: &mut Terms, program: &mut Program) -> Option<()> {
    let (dispatch, forms) =
        (library(terms, program, "$call_numbered", 4)?, library(terms, program, "$numbered", 4)?);
    let mut makers = Vec::new();
    for (name, arity, numbered) in TRIAL_MAKERS {
        if let Some(maker) = library(terms, program, name, arity)
            && let Some(numbered) = library(terms, program, numbered, arity + 2)
            && program.numbered.insert(maker, numbered).is_none()
        {
            makers.push(maker);
        }
    }
    let mut found = reaching_trials(program, dispatch);
    for &id in &found {
        let numbered = program.stand_in(terms, id, "numbered", 2);
        program.numbered.insert(id, numbered);
    }
    for &id in &found {
        let rules = program.swap_rules(id, Vec::new());
        let rules =
            rules.into_iter().map(|rule| numbered_rule(terms, program, dispatch, rule)).collect();
        program.swap_rules(program.numbered[&id], rules);
    }
    found.extend(makers);
    found.into_iter().for_each(|id| add_entries(terms, program, id, forms));
    program.examined = program.predicates.len();
    Some(())
}

/// The new predicates that can reach a trial or a meta-call, other than those that do the counting.
fn reaching_trials(program: &Program, dispatch: PredicateId) -> Vec<PredicateId> {
    let file_of =
        |id: PredicateId| program[id].rules.first().map(|rule| program[rule.clause].span.file);
    let is_open = |&id: &PredicateId| {
        program[id].signature.namespace != Namespace::Variable
            && file_of(id) != file_of(dispatch)
            && program.numbered(id).is_none()
    };
    let (mut callers, mut pending) =
        (FxHashMap::<PredicateId, Vec<PredicateId>>::default(), Vec::new());
    for id in (program.examined..program.predicates.len()).map(PredicateId::new).filter(is_open) {
        for atom in program[id].rules.iter().flat_map(Rule::atoms) {
            match atom.callee {
                Callee::Predicate(callee) if program.numbered(callee).is_none() => {
                    callers.entry(callee).or_default().push(id)
                }
                Callee::Predicate(_) | Callee::Meta => pending.push(id),
                Callee::Builtin(_) | Callee::Subquery => {}
            }
        }
    }
    let mut found = Vec::new();
    while let Some(id) = pending.pop() {
        found.push(id);
        pending.extend(callers.remove(&id).unwrap_or_default());
    }
    found.sort();
    found.dedup();
    found
}

fn numbered_rule(
    terms: &mut Terms,
    program: &Program,
    dispatch: PredicateId,
    mut rule: Rule,
) -> Rule {
    let first = Term::variable(rule.variables as usize);
    let mut last = first;
    rule.variables += 1;
    for Literal { goal, .. } in &mut rule.body {
        let keeps_count = !matches!(goal, Goal::Gather(Gather::None | Gather::All { .. }, _));
        let (Goal::Call(atom) | Goal::Gather(_, atom)) = goal else { continue };
        let after = Term::variable(rule.variables as usize);
        *atom = match (atom.callee, &atom.arguments[..]) {
            (Callee::Meta, [goal, added @ ..]) => {
                Atom::of(dispatch, &[*goal, terms.list(added), last, after])
            }
            (Callee::Predicate(id), given) => match program.numbered(id) {
                Some(numbered) => Atom::of(numbered, &[given, &[last, after]].concat()),
                None => continue,
            },
            _ => continue,
        };
        rule.variables += 1;
        // A negation or a `findall` has no one last trial, so a new series starts after it.
        let zero = terms.integer(0);
        last = if keeps_count { after } else { terms.structure("/", &[last, zero]) };
    }
    rule.head.extend([first, last]);
    rule
}

/// The two ways into a numbered form: a plain call starts counting, and a meta-call looks the form up.
fn add_entries(terms: &mut Terms, program: &mut Program, id: PredicateId, forms: PredicateId) {
    let (signature, numbered) = (program[id].signature, program.numbered[&id]);
    let (arity, place) = (signature.arity, program.placed(program[numbered].rules[0].clause));
    let all: Vec<Term> = (0..arity + 2).map(Term::variable).collect();
    let start = Atom::of(numbered, &[&all[..arity], &[terms.integer(0), all[arity]]].concat());
    program
        .swap_rules(id, vec![Rule::derived(&all[..arity], [Goal::Call(start)], arity + 1, place)]);
    let is_named = matches!(program.resolve(signature.name, arity, Origin::User), Some(Callee::Predicate(named)) if named == id);
    if is_named && !program[id].is_auxiliary {
        let goals = [
            terms.compound(signature.name, &all[..arity]),
            terms.compound(program[numbered].signature.name, &all),
        ];
        let fact = Rule::derived(
            &[&goals, &all[arity..]].concat(),
            [],
            arity + 2,
            program.placed(program[forms].rules[0].clause),
        );
        program.predicates[forms.index()].rules.push(fact);
    }
}
