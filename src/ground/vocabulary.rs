//! Tells the names that a program's author wrote from those that lowering invented.

use crate::model::{Namespace, Program};
use crate::term::{Symbol, Term, Terms};

/// Whether lowering or the library invented the name of an atom, or of the variable that it reads.
pub fn is_internal(terms: &Terms, atom: Term) -> bool {
    let named = match terms.callable(atom) {
        Some((Symbol::OUTCOME, &[name, _])) => name,
        _ => atom,
    };
    terms.shape(named).is_none_or(|(name, _)| name.starts_with('$'))
}

/// Whether an atom is a helper of lowering or of the library, or a control construct.
pub fn is_hidden(program: &Program, terms: &Terms, atom: Term) -> bool {
    let is_control = |(name, arguments): (Symbol, &[Term])| {
        matches!(
            terms.name(name),
            "call" | "," | ";" | "->" | "*->" | "\\+" | "findall" | "not" | ":"
        ) && program.defined(Namespace::User, name, arguments.len()).is_none()
    };
    is_internal(terms, atom) || terms.callable(atom).is_some_and(is_control)
}

/// The name of a variable as its author knows it: a probabilistic clause goes by its heads.
pub fn readable_name(terms: &mut Terms, name: Term) -> Term {
    let Some((functor, parts)) = terms.shape(name) else { return name };
    let (functor, mut parts) = (functor.to_owned(), parts.to_vec());
    match (functor.as_str(), &mut parts[..]) {
        ("$choice", [_, heads, ..]) => return *heads,
        ("$component", [whole, _]) => *whole = readable_name(terms, *whole),
        _ => {}
    }
    terms.structure(functor.trim_start_matches('$'), &parts)
}

/// Terms joined by an operator that nests to the right.
pub fn join(terms: &mut Terms, operator: &str, parts: &[Term]) -> Option<Term> {
    parts.iter().copied().rev().reduce(|rest, part| terms.structure(operator, &[part, rest]))
}
