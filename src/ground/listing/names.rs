//! Decides what each atom, outcome and variable of a ground listing is called.
//!
//! Each name of the program goes to at most one of them. The others get a number, as the two
//! distributions of `drive` do in `drive_1` and `drive_2`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ground::Choice;
use crate::ground::vocabulary::{is_hidden, is_internal, readable_name};
use crate::model::{Namespace, Program, is_probability};
use crate::term::{Symbol, Term, Terms};

/// Built-ins that a listing cannot define, or that it may call.
const KEPT: &[&str] = &["is", "true", "fail", "false", "var", "nonvar", "error"];

#[derive(Default)]
pub(super) struct Namer {
    /// The last number that each name with its arguments was given.
    numbers: FxHashMap<Term, usize>,
    /// The numbered names, which the program does not have.
    invented: FxHashSet<Symbol>,
    /// The goals that are given away.
    taken: FxHashSet<Term>,
    /// The name and arity of each open query, whose answers must stay its own.
    closed: FxHashSet<(Symbol, usize)>,
    /// How many atoms, choices and distributions would define each random variable.
    definers: FxHashMap<Term, usize>,
}

impl Namer {
    pub(super) fn has_invented(&self) -> bool {
        !self.invented.is_empty()
    }

    /// Keeps all other atoms from becoming answers to an open query.
    pub(super) fn close(&mut self, terms: &Terms, query: Term) {
        self.closed.extend(family(terms, query));
    }

    /// Reserves a goal as the name of a query's answer. False if it is taken.
    pub(super) fn claim_for_answer(&mut self, goal: Term) -> bool {
        self.taken.insert(goal)
    }

    /// The same for any other atom, which must not become an answer to an open query.
    pub(super) fn claim(&mut self, terms: &Terms, goal: Term) -> bool {
        family(terms, goal).is_some_and(|family| !self.closed.contains(&family))
            && self.taken.insert(goal)
    }

    /// Notes one more thing that would define a random variable.
    pub(super) fn define(&mut self, variable: Term) {
        *self.definers.entry(variable).or_default() += 1;
    }

    /// A variable's own name if it has one definer, or else a new one.
    pub(super) fn variable(&mut self, terms: &mut Terms, name: Term) -> Term {
        let is_unique = self.definers.get(&name) == Some(&1);
        let keeps_name = is_unique && name.is_plain() && is_free_variable(terms, name);
        if keeps_name { name } else { self.new_variable(terms, Some(name)) }
    }

    pub(super) fn new_variable(&mut self, terms: &mut Terms, hint: Option<Term>) -> Term {
        let hint = hint.map(|name| readable_name(terms, name));
        self.invent(terms, "draw", hint)
    }

    pub(super) fn new_atom(&mut self, terms: &mut Terms, hint: Option<Term>) -> Term {
        let hint = hint.map(|goal| outcome_as_atom(terms, goal));
        self.invent(terms, "aux", hint)
    }

    /// The hint's own name with a number, and without the arguments that are continuous or open.
    fn invent(&mut self, terms: &mut Terms, fallback: &str, hint: Option<Term>) -> Term {
        let hint = hint.map(|hint| inert(terms, hint));
        let (stem, mut arguments) = match hint.and_then(|hint| terms.shape(hint)) {
            Some((name, parts)) if name.starts_with(char::is_alphabetic) => {
                (name.to_owned(), parts.to_vec())
            }
            _ => (fallback.to_owned(), Vec::from_iter(hint)),
        };
        arguments.retain(|&argument| argument != Term::atom(Symbol::ANONYMOUS));
        let number = self.numbers.entry(terms.structure(&stem, &arguments)).or_default();
        loop {
            *number += 1;
            let name = format!("{stem}_{number}");
            let is_new = !terms.mentions(&name);
            let name = terms.symbol(&name);
            if is_new || self.invented.contains(&name) {
                self.invented.insert(name);
                return terms.compound(name, &arguments);
            }
        }
    }
}

/// `has_x(A, Value)` for `x(A) ~= Value`. Any other goal stays as it is.
fn outcome_as_atom(terms: &mut Terms, goal: Term) -> Term {
    let Some((name, parts)) = variable_of(terms, goal).and_then(|name| terms.shape(name)) else {
        return goal;
    };
    let (name, arguments) = (format!("has_{name}"), [parts, &terms.arguments(goal)[1..]].concat());
    terms.structure(&name, &arguments)
}

/// The variable that a goal `x ~= Value` reads.
pub(super) fn variable_of(terms: &Terms, goal: Term) -> Option<Term> {
    match terms.callable(goal)? {
        (Symbol::OUTCOME, &[name, _]) => Some(name),
        _ => None,
    }
}

fn family(terms: &Terms, goal: Term) -> Option<(Symbol, usize)> {
    let (name, arguments) = terms.callable(variable_of(terms, goal).unwrap_or(goal))?;
    Some((name, arguments.len()))
}

/// A term with `'_'` for whatever would not be plain data in a head.
fn inert(terms: &mut Terms, term: Term) -> Term {
    terms.rewrite(term, |terms, part| {
        let is_read = matches!(terms.callable(part), Some((Symbol::OUTCOME, [_])));
        (is_read || part.is_variable() || terms.as_real(part).is_some())
            .then_some(Term::atom(Symbol::ANONYMOUS))
    })
}

/// Whether a variable is not one of those that the library defines.
fn is_free_variable(terms: &Terms, name: Term) -> bool {
    !is_internal(terms, name) && !matches!(terms.shape(name), Some(("msw", [_] | [_, _])))
}

/// Whether a goal can be made true by a clause with that head.
pub(super) fn is_definable(program: &Program, terms: &mut Terms, goal: Term) -> bool {
    let closed = terms.substitute(goal, |_| Term::NIL);
    let Some((name, arguments)) = terms.callable(goal) else { return false };
    let is_head = match (terms.name(name), arguments) {
        ("~=", &[name, _]) => name.is_ground() && is_free_variable(terms, name),
        (":", &[_, goal]) => terms.shape(goal).is_some() && !is_probability(terms, goal),
        (text, _) => {
            text.starts_with(char::is_alphabetic) && !KEPT.contains(&text)
                || program.defined(Namespace::User, name, arguments.len()).is_some()
        }
    };
    is_head && !is_hidden(program, terms, goal) && inert(terms, closed) == closed
}

/// Whether a choice picks among the heads of a probabilistic clause, with a last outcome for none.
pub(super) fn picks_heads(terms: &Terms, choice: &Choice) -> bool {
    let values: Vec<Term> = choice.outcomes.iter().map(|outcome| outcome.value).collect();
    match terms.callable(choice.name) {
        Some((Symbol::CHOICE, &[_, heads, ..])) => match terms.shape(heads) {
            Some((";", [_, _])) => true,
            _ => values == [Term::TRUE, Term::FALSE] && !has_blank(terms, heads),
        },
        _ => false,
    }
}

/// A continuous fact leaves a blank in its head for the value that it draws.
fn has_blank(terms: &Terms, head: Term) -> bool {
    terms.arguments(head).contains(&Term::atom(Symbol::ANONYMOUS))
}
