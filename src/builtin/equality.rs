//! Unification and identity, extended to reals and to the linear constraints of Islam, Ramakrishnan
//! and Ramakrishnan's extension of PRISM.

use super::arithmetic::{assign, compare};
use super::definition::{Builtin, Solutions, Solved};
use super::{Context, Misuse, evaluate};
use crate::term::{Function, Relation, Row, Term, View};

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("true", 0, |_, _| Ok(Solutions::Test(true))).reserved().logical(),
    Builtin::new("fail", 0, |_, _| Ok(Solutions::Test(false))).reserved().logical(),
    Builtin::new("false", 0, |_, _| Ok(Solutions::Test(false))).reserved().logical(),
    Builtin::new("=", 2, unify).reserved().logical().structural(),
    Builtin::new("\\=", 2, |c, a| Ok(would_unify(c, a, false))).reserved().structural(),
    Builtin::new("==", 2, |c, a| identical(c, a, true)).reserved().structural(),
    Builtin::new("\\==", 2, |c, a| identical(c, a, false)).reserved().structural(),
    Builtin::new("dist_eq", 2, same_value).logical(),
    Builtin::new("$linear", 2, constrain).reserved().logical(),
];

fn unify(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let is_formula = |side: Term| linear_operation(context, side).is_some();
    let is_value =
        |side: Term| context.is_unbound(side) || context.terms.is_numeric(context.walk(side));
    let (left, right) = (arguments[0], arguments[1]);
    let is_candidate = match (is_formula(left), is_formula(right)) {
        (true, false) => is_value(right),
        (false, true) => is_value(left),
        // Two formulas with open variables are patterns, as in `Key-Value = Pair`.
        (both, _) => {
            both && context.resolve(left).is_ground() && context.resolve(right).is_ground()
        }
    };
    if is_candidate {
        let sides = [context.resolve(left), context.resolve(right)];
        if sides.iter().any(|&side| context.terms.holds_real(side))
            && let Ok(solutions) = constrain(context, &sides)
        {
            return Ok(solutions);
        }
    }
    Ok(Solutions::Unify(left, right))
}

fn linear_operation(context: &Context<'_>, term: Term) -> Option<(Function, Row)> {
    use Function::{Add, Divide, Multiply, Negate, Subtract};
    let View::Compound(name, operands) = context.view(term) else { return None };
    let function = Function::named(context.terms.name(name), operands.len())?;
    matches!(function, Add | Subtract | Multiply | Divide | Negate)
        .then(|| (function, Row::from_slice(operands)))
}

/// An equation between two formulas, solved for its one unbound variable if it has one.
fn constrain(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (mut open, mut known) = (context.resolve(arguments[0]), context.resolve(arguments[1]));
    if open.is_ground() && known.is_ground() {
        return compare(context, Relation::Equal, open, known, true);
    }
    if open.is_ground() {
        (open, known) = (known, open);
    }
    while !open.is_variable() {
        let unsolvable = Misuse::Unbound(context.terms.variables(&[open])[0]);
        let (function, operands) = linear_operation(context, open).ok_or(unsolvable)?;
        let on_left = !operands[0].is_ground();
        let other = operands[if on_left { operands.len() - 1 } else { 0 }];
        open = operands[usize::from(!on_left)];
        known = match (function, on_left) {
            (Function::Add, _) => context.terms.structure("-", &[known, other]),
            (Function::Multiply, _) => context.terms.structure("/", &[known, other]),
            (Function::Subtract, true) => context.terms.structure("+", &[known, other]),
            (Function::Subtract, false) => context.terms.structure("-", &[other, known]),
            (Function::Divide, true) => context.terms.structure("*", &[known, other]),
            (Function::Divide, false) => context.terms.structure("/", &[other, known]),
            _ => context.terms.structure("-", &[known]),
        };
    }
    let value = evaluate(context, known)?;
    Ok(assign(context, open, value))
}

/// Numbers are compared by value, so that 4 equals 4.0; other terms unify.
fn same_value(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (left, right) =
        context.terms.by_value(context.walk(arguments[0]), context.walk(arguments[1]));
    Ok(Solutions::Unify(left, right))
}

fn would_unify(context: &mut Context<'_>, arguments: &[Term], holds: bool) -> Solutions {
    let mark = context.bindings.mark();
    let unified = context.bindings.unify(context.terms, arguments[0], arguments[1]);
    let equations = context.bindings.take_equations();
    context.bindings.undo(mark);
    if !unified || equations.is_empty() {
        return Solutions::Test(unified == holds);
    }
    let comparisons = equations.into_iter().map(|(x, y)| (Relation::Equal, x, y)).collect();
    Solutions::Where { comparisons, holds }
}

fn identical(context: &mut Context<'_>, arguments: &[Term], holds: bool) -> Solved {
    let (left, right) = (context.resolve(arguments[0]), context.resolve(arguments[1]));
    if left.is_plain() && right.is_plain() {
        return Ok(Solutions::Test((left == right) == holds));
    }
    if left.is_ground() && right.is_ground() {
        return Ok(would_unify(context, &[left, right], holds));
    }
    match context.terms.cases(&[left, right]).first() {
        Some(&case) => Err(Misuse::Symbolic(case)),
        None => Ok(Solutions::Test((left == right) == holds)),
    }
}
