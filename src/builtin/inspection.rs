//! Type tests, and taking terms apart and putting them together.

use super::definition::{Builtin, Solutions, Solved};
use super::{Context, Misuse};
use crate::syntax;
use crate::term::{Term, View};

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("var", 1, |c, a| test(c.is_unbound(a[0]))).reserved().structural(),
    Builtin::new("nonvar", 1, |c, a| test(!c.is_unbound(a[0]))).reserved().structural(),
    Builtin::new("atom", 1, |c, a| test(matches!(c.view(a[0]), View::Atom(_)))),
    Builtin::new("string", 1, |c, a| test(matches!(c.view(a[0]), View::Text(_)))),
    Builtin::new("number", 1, |c, a| test(is_numeric(c, a[0]))),
    Builtin::new("integer", 1, |c, a| test(is_integer(c, a[0]))),
    Builtin::new("rational", 1, |c, a| test(is_integer(c, a[0]))),
    Builtin::new("float", 1, |c, a| test(is_numeric(c, a[0]) && !is_integer(c, a[0]))),
    Builtin::new("compound", 1, |c, a| test(is_compound(c, a[0]))).structural(),
    Builtin::new("simple", 1, |c, a| test(!is_compound(c, a[0]))),
    Builtin::new("atomic", 1, is_atomic),
    Builtin::new("primitive", 1, is_atomic),
    Builtin::new("dbreference", 1, |_, _| test(false)),
    Builtin::new("callable", 1, |c, a| test(c.terms.callable(c.walk(a[0])).is_some())),
    Builtin::new("ground", 1, |c, a| test(c.resolve(a[0]).is_ground())).structural(),
    Builtin::new("is_list", 1, is_list).structural(),
    Builtin::new("functor", 3, functor),
    Builtin::new("arg", 3, argument).logical(),
    Builtin::new("=..", 2, univ).reserved().logical(),
    Builtin::new("copy_term", 2, |c, a| Ok(Solutions::Unify(a[1], copy(c, a[0])))),
    Builtin::new("term_variables", 2, term_variables),
    Builtin::new("subsumes_term", 2, subsumes),
    Builtin::new("subsumes_chk", 2, subsumes),
    Builtin::new("numbervars", 3, number_variables),
    Builtin::new("varnumbers", 2, restore_variables),
    Builtin::new("$error", 1, raise).reserved(),
];

fn test(holds: bool) -> Solved {
    Ok(Solutions::Test(holds))
}

fn is_numeric(context: &Context<'_>, term: Term) -> bool {
    context.terms.is_numeric(context.walk(term))
}

fn is_integer(context: &Context<'_>, term: Term) -> bool {
    context.terms.is_integer_valued(context.walk(term))
}

fn is_compound(context: &Context<'_>, term: Term) -> bool {
    matches!(context.view(term), View::Compound(..))
}

fn is_atomic(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    test(!context.is_unbound(arguments[0]) && !is_compound(context, arguments[0]))
}

/// As in ProbLog, a list with an open tail counts.
fn is_list(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (items, end) = context.unfold(arguments[0]);
    test(end == Term::NIL || (end.is_variable() && !items.is_empty()))
}

/// The name and arguments of a term; a constant is its own name.
fn parts(context: &Context<'_>, term: Term) -> (Term, Vec<Term>) {
    match context.view(term) {
        View::Compound(name, arguments) => (Term::atom(name), arguments.to_vec()),
        _ => (context.walk(term), Vec::new()),
    }
}

fn assemble(context: &mut Context<'_>, name: Term, arguments: &[Term]) -> Result<Term, Misuse> {
    match context.view(name) {
        View::Atom(name) => Ok(context.terms.compound(name, arguments)),
        View::Number(_) | View::Text(_) | View::Real(_) if arguments.is_empty() => Ok(name),
        _ => Err(context.expected("an atom", name)),
    }
}

fn functor(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[0]) {
        let arity = context.integer(arguments[2])?;
        let variables = context.fresh_variables(arity)?;
        return Ok(Solutions::Unify(arguments[0], assemble(context, arguments[1], &variables)?));
    }
    let (name, inner) = parts(context, arguments[0]);
    let arity = context.terms.integer(inner.len() as i64);
    Ok(Solutions::Unify(context.tuple(&arguments[1..]), context.tuple(&[name, arity])))
}

fn argument(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[1]) {
        return Err(context.expected("a compound term", arguments[1]));
    }
    let (_, inner) = parts(context, arguments[1]);
    super::lists::indexed(context, arguments[0], inner, arguments[2], 1)
}

fn univ(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if context.is_unbound(arguments[0]) {
        return match context.items(arguments[1])?.split_first() {
            Some((&name, inner)) => {
                Ok(Solutions::Unify(arguments[0], assemble(context, name, inner)?))
            }
            None => Err(context.expected("a list that is not empty", arguments[1])),
        };
    }
    let (name, mut items) = parts(context, arguments[0]);
    items.insert(0, name);
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}

fn copy(context: &mut Context<'_>, term: Term) -> Term {
    let mut row = context.bindings.export(context.terms, [term]);
    context.bindings.import(context.terms, &mut row);
    row[0]
}

fn variables(context: &mut Context<'_>, term: Term) -> Vec<Term> {
    let term = context.resolve(term);
    context.terms.variables(&[term])
}

fn term_variables(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let found = variables(context, arguments[0]);
    Ok(Solutions::Unify(arguments[1], context.terms.list(&found)))
}

fn subsumes(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (general, specific) = (context.definite(arguments[0])?, context.definite(arguments[1])?);
    let before = context.bindings.export(context.terms, [specific]);
    let mark = context.bindings.mark();
    let unified = context.bindings.unify(context.terms, general, specific);
    let unchanged = unified && context.bindings.export(context.terms, [specific]) == before;
    context.bindings.undo(mark);
    test(unchanged)
}

fn number_variables(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let start = context.integer(arguments[1])?;
    let mut targets = variables(context, arguments[0]);
    let mut values = Vec::new();
    for offset in 0..=targets.len() {
        let number = context.terms.integer(start.saturating_add(offset as i64));
        values.push(if offset < targets.len() {
            context.terms.structure("$Var", &[number])
        } else {
            number
        });
    }
    targets.push(arguments[2]);
    Ok(Solutions::Unify(context.tuple(&targets), context.tuple(&values)))
}

fn restore_variables(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let term = context.resolve(arguments[0]);
    let mut restored = rustc_hash::FxHashMap::default();
    let result = context.terms.rewrite(term, |terms, part| {
        matches!(terms.shape(part), Some(("$Var", [_])))
            .then(|| *restored.entry(part).or_insert_with(|| context.bindings.fresh()))
    });
    Ok(Solutions::Unify(arguments[1], result))
}

/// `'$error'(Parts)` stops the run with a message.
fn raise(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let parts = context.items(arguments[0])?;
    let words = parts.iter().map(|&part| match context.terms.view(part) {
        View::Atom(text) | View::Text(text) => context.terms.name(text).to_owned(),
        _ => syntax::brief(context.terms, part),
    });
    Err(Misuse::Invalid(words.collect::<Vec<_>>().join(" ")))
}
