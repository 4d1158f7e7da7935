//! Atoms and strings as text.

use super::definition::{Builtin, Solutions, Solved};
use super::{Context, Misuse};
use crate::syntax;
use crate::term::{Symbol, Term, Terms, View};

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("atom_number", 2, atom_number),
    Builtin::new("atom_length", 2, length),
    Builtin::new("string_length", 2, length),
    Builtin::new("atom_concat", 3, |c, a| concatenate(c, a, Terms::atom)),
    Builtin::new("string_concat", 3, |c, a| concatenate(c, a, Terms::text)),
    Builtin::new("atom_chars", 2, characters),
    Builtin::new("atom_string", 2, atom_string),
    Builtin::new("atomic_list_concat", 2, |c, a| join(c, a[0], "", a[1])),
    Builtin::new("atomic_list_concat", 3, join_or_split),
];

/// A text that doubles at each step must stop before it fills the memory. Set by judgement.
const LONGEST_TEXT: usize = 1 << 24;

fn text(context: &mut Context<'_>, term: Term) -> Result<String, Misuse> {
    match context.view(term) {
        View::Atom(name) | View::Text(name) => {
            let text = context.terms.name(name).to_owned();
            context.walked(text.len() / 8);
            Ok(text)
        }
        View::Number(_) => Ok(syntax::brief(context.terms, context.walk(term))),
        _ => Err(context.expected("an atom, a string or a number", term)),
    }
}

fn joined(context: &mut Context<'_>, parts: &[Term], separator: &str) -> Result<String, Misuse> {
    let mut whole = String::new();
    for (index, &part) in parts.iter().enumerate() {
        whole += if index == 0 { "" } else { separator };
        whole += &text(context, part)?;
        if whole.len() > LONGEST_TEXT {
            return Err(Misuse::TooLarge);
        }
    }
    Ok(whole)
}

fn atom_number(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[0]) {
        let digits = text(context, arguments[1])?;
        return Ok(Solutions::Unify(arguments[0], context.terms.atom(&digits)));
    }
    let digits = text(context, arguments[0])?;
    Ok(match (digits.parse::<i64>(), digits.parse::<f64>()) {
        (Ok(value), _) => Solutions::Unify(arguments[1], context.terms.integer(value)),
        (_, Ok(value)) if value.is_finite() => {
            Solutions::Unify(arguments[1], context.terms.float(value))
        }
        _ => Solutions::Test(false),
    })
}

fn length(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let count = text(context, arguments[0])?.chars().count();
    Ok(Solutions::Unify(arguments[1], context.terms.integer(count as i64)))
}

fn concatenate(
    context: &mut Context<'_>,
    arguments: &[Term],
    make: fn(&mut Terms, &str) -> Term,
) -> Solved {
    if !context.is_unbound(arguments[0]) && !context.is_unbound(arguments[1]) {
        let whole = joined(context, &arguments[..2], "")?;
        return Ok(Solutions::Unify(arguments[2], make(context.terms, &whole)));
    }
    let whole = text(context, arguments[2])?;
    let cuts: Vec<usize> = (0..=whole.len()).filter(|&cut| whole.is_char_boundary(cut)).collect();
    Ok(Solutions::each(context.tuple(&arguments[..2]), cuts.len(), move |terms, index| {
        let (front, back) = whole.split_at(cuts[index]);
        let parts = [make(terms, front), make(terms, back)];
        terms.compound(Symbol::COMMA, &parts)
    }))
}

fn characters(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[0]) {
        return join(context, arguments[1], "", arguments[0]);
    }
    let whole = text(context, arguments[0])?;
    context.length(whole.len() as i64)?;
    let items: Vec<Term> =
        whole.chars().map(|c| context.terms.atom(c.encode_utf8(&mut [0; 4]))).collect();
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}

fn atom_string(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[0]) {
        let content = text(context, arguments[1])?;
        return Ok(Solutions::Unify(arguments[0], context.terms.atom(&content)));
    }
    let content = text(context, arguments[0])?;
    Ok(Solutions::Unify(arguments[1], context.terms.text(&content)))
}

fn join(context: &mut Context<'_>, list: Term, separator: &str, target: Term) -> Solved {
    let parts = context.items(list)?;
    let whole = joined(context, &parts, separator)?;
    Ok(Solutions::Unify(target, context.terms.atom(&whole)))
}

fn join_or_split(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let separator = text(context, arguments[1])?;
    if context.resolve(arguments[0]).is_ground() || separator.is_empty() {
        return join(context, arguments[0], &separator, arguments[2]);
    }
    let whole = text(context, arguments[2])?;
    let parts: Vec<Term> = whole.split(&separator).map(|part| context.terms.atom(part)).collect();
    Ok(Solutions::Unify(arguments[0], context.terms.list(&parts)))
}
