//! `is/2`, comparisons of numbers, and ranges of integers. `dist_lt` and its like come from section
//! 5.1.1 of Gutmann's thesis, and `below`, `above` and `ininterval` from section 4.1.

use super::definition::{Builtin, Solutions, Solved};
use super::evaluate::Numeric;
use super::{Context, Misuse, evaluate};
use crate::term::Relation::{self, Equal, Less, LessOrEqual};
use crate::term::{Function, Number, Real, Term};

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("is", 2, is).reserved().logical(),
    Builtin::new("<", 2, less).reserved().logical(),
    Builtin::new("=<", 2, at_most).reserved().logical(),
    Builtin::new(">", 2, greater).reserved().logical(),
    Builtin::new(">=", 2, at_least).reserved().logical(),
    Builtin::new("=:=", 2, |c, a| compare(c, Equal, a[0], a[1], true)).reserved().logical(),
    Builtin::new("=\\=", 2, |c, a| compare(c, Equal, a[0], a[1], false)).reserved().logical(),
    Builtin::new("dist_lt", 2, less).logical(),
    Builtin::new("dist_leq", 2, at_most).logical(),
    Builtin::new("dist_gt", 2, greater).logical(),
    Builtin::new("dist_geq", 2, at_least).logical(),
    Builtin::new("below", 2, less).logical(),
    Builtin::new("above", 2, greater).logical(),
    Builtin::new("ininterval", 3, in_interval).logical(),
    Builtin::new("in_interval", 3, in_interval).logical(),
    Builtin::new("between", 3, between).logical(),
    Builtin::new("succ", 2, successor).logical(),
    Builtin::new("plus", 3, plus).logical(),
    Builtin::new("$precedes", 2, precedes).reserved(),
    Builtin::new("$parameter", 2, parameter).reserved().logical(),
];

fn is(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let value = evaluate(context, arguments[1])?;
    Ok(assign(context, arguments[0], value))
}

pub(super) fn assign(context: &Context<'_>, target: Term, value: Term) -> Solutions {
    match context.terms.holds_real(value) && context.terms.is_integer_valued(value) {
        true => Solutions::Rounded(target, value),
        false => Solutions::Unify(target, value),
    }
}

fn less(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    compare(context, Less, arguments[0], arguments[1], true)
}

/// The standard order, in which a real takes its place by its value in each world.
fn precedes(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    if arguments.iter().all(|&side| context.terms.is_numeric(context.walk(side))) {
        return less(context, arguments);
    }
    let (left, right) = (context.definite(arguments[0])?, context.definite(arguments[1])?);
    Ok(Solutions::Test(context.terms.compare(left, right).is_lt()))
}

fn at_most(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    compare(context, LessOrEqual, arguments[0], arguments[1], true)
}

fn greater(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    compare(context, Less, arguments[1], arguments[0], true)
}

fn at_least(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    compare(context, LessOrEqual, arguments[1], arguments[0], true)
}

#[inline]
pub(super) fn compare(
    context: &mut Context<'_>,
    relation: Relation,
    left: Term,
    right: Term,
    holds: bool,
) -> Solved {
    Ok(match (context.value(left)?, context.value(right)?) {
        (Numeric::Number(x), Numeric::Number(y)) => {
            Solutions::Test(relation.accepts(x.compare(y)) == holds)
        }
        (x, y) => {
            let comparisons = vec![(relation, x.into_term(context), y.into_term(context))];
            Solutions::Where { comparisons, holds }
        }
    })
}

fn in_interval(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let mut all = Vec::new();
    for (low, high) in [(arguments[1], arguments[0]), (arguments[0], arguments[2])] {
        match compare(context, LessOrEqual, low, high, true)? {
            Solutions::Test(true) => {}
            Solutions::Where { comparisons, .. } => all.extend(comparisons),
            failure => return Ok(failure),
        }
    }
    Ok(Solutions::Where { comparisons: all, holds: true })
}

fn between(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (low, high) = (bound(context, arguments[0])?, bound(context, arguments[1])?);
    if !context.is_unbound(arguments[2]) {
        return Ok(Solutions::Test((low..=high).contains(&context.integer(arguments[2])?)));
    }
    let count = if high < low { 0 } else { high.abs_diff(low).saturating_add(1) };
    Ok(Solutions::each(arguments[2], count as usize, move |terms, index| {
        terms.integer(low.wrapping_add(index as i64))
    }))
}

fn bound(context: &mut Context<'_>, term: Term) -> Result<i64, Misuse> {
    match context.value(term)? {
        Numeric::Number(Number::Integer(value)) => Ok(value),
        Numeric::Number(Number::Float(f64::INFINITY)) => Ok(i64::MAX),
        Numeric::Real(real) => Err(Misuse::Symbolic(real)),
        Numeric::Number(_) => Err(context.expected("an integer", term)),
    }
}

fn successor(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let one = context.terms.integer(1);
    let (known, least) = if context.is_unbound(arguments[0]) { (1, 1) } else { (0, 0) };
    match context.integer(arguments[known])? < least {
        true => Ok(Solutions::Test(false)),
        false => plus(context, &[arguments[0], one, arguments[1]]),
    }
}

fn plus(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (target, function, x, y) = match arguments.iter().position(|&a| context.is_unbound(a)) {
        Some(0) => (0, Function::Subtract, 2, 1),
        Some(1) => (1, Function::Subtract, 2, 0),
        _ => (2, Function::Add, 0, 1),
    };
    let (x, y) = (context.value(arguments[x])?, context.value(arguments[y])?);
    let result = context.apply(function, x, y)?.into_term(context);
    Ok(Solutions::Unify(arguments[target], result))
}

/// `'$parameter'(Key, Value)`: what a learning marker lowers to.
fn parameter(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let key = context.definite(arguments[0])?;
    match context.terms.variables(&[key]).first() {
        Some(&variable) => Err(Misuse::Unbound(variable)),
        None => Ok(Solutions::Unify(arguments[1], context.terms.real(Real::Parameter(key)))),
    }
}
