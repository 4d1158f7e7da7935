//! The list predicates that are built in because, as rules, they would table every suffix of a list.
//!
//! Every call is evaluated to its last answer, so a mode with endless answers is an error.

use super::definition::{Builtin, Solutions, Solved};
use super::evaluate::Numeric;
use super::{Context, Misuse};
use crate::term::{Function, Number, Symbol, Term};

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("member", 2, member).logical().structural(),
    Builtin::new("append", 3, append).logical().structural(),
    Builtin::new("length", 2, length).logical().structural(),
    Builtin::new("reverse", 2, reverse).logical().structural(),
    Builtin::new("nth0", 3, |c, a| nth(c, a, 0)).logical().structural(),
    Builtin::new("nth1", 3, |c, a| nth(c, a, 1)).logical().structural(),
    Builtin::new("last", 2, last).logical().structural(),
    Builtin::new("select", 3, select).logical().structural(),
    Builtin::new("$take", 4, take).reserved().logical().structural(),
    Builtin::new("numlist", 3, number_list).logical(),
    Builtin::new("flatten", 2, flatten),
    Builtin::new("sum_list", 2, |c, a| fold(c, a, Function::Add)).logical(),
    Builtin::new("sumlist", 2, |c, a| fold(c, a, Function::Add)).logical(),
    Builtin::new("max_list", 2, |c, a| fold(c, a, Function::Max)).logical(),
    Builtin::new("min_list", 2, |c, a| fold(c, a, Function::Min)).logical(),
];

/// The items of a list that is not open-ended; none if the term is no list at all.
fn closed_items(context: &mut Context<'_>, list: Term) -> Result<Vec<Term>, Misuse> {
    match context.unfold(list) {
        (_, end) if end.is_variable() => Err(Misuse::Unbound(end)),
        (items, _) => Ok(items),
    }
}

fn member(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let items = closed_items(context, arguments[1])?;
    Ok(Solutions::each(arguments[0], items.len(), move |_, index| items[index]))
}

fn append(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (front, end) = context.unfold(arguments[0]);
    if !end.is_variable() {
        let back = context.terms.size(context.walk(arguments[1]));
        context.length(front.len() as i64 + i64::from(back / 2))?;
        return Ok(match end {
            Term::NIL => {
                Solutions::Unify(arguments[2], context.terms.list_with_tail(&front, arguments[1]))
            }
            _ => Solutions::Test(false),
        });
    }
    let (whole, end) = context.unfold(arguments[2]);
    if end.is_variable() {
        return Err(Misuse::Unbound(end));
    }
    // A closed second list fixes the one place to cut.
    let (back, back_end) = context.unfold(arguments[1]);
    let (first, count) = match whole.len().checked_sub(back.len()) {
        None => (0, 0),
        Some(room) if back_end.is_variable() => (0, room + 1),
        Some(room) => (room, 1),
    };
    Ok(Solutions::each(context.tuple(&arguments[..2]), count, move |terms, index| {
        let (front, back) = whole.split_at(first + index);
        let parts = [terms.list(front), terms.list_with_tail(back, end)];
        terms.compound(Symbol::COMMA, &parts)
    }))
}

fn length(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (items, end) = context.unfold(arguments[0]);
    if end == Term::NIL {
        return Ok(Solutions::Unify(arguments[1], context.terms.integer(items.len() as i64)));
    }
    if !end.is_variable() {
        return Err(context.expected("a list", arguments[0]));
    }
    let missing = context.integer(arguments[1])?.saturating_sub(items.len() as i64);
    let variables = context.fresh_variables(missing)?;
    Ok(match missing < 0 {
        true => Solutions::Test(false),
        false => Solutions::Unify(end, context.terms.list(&variables)),
    })
}

fn reverse(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let known = usize::from(context.unfold(arguments[0]).1.is_variable());
    let mut items = context.items(arguments[known])?;
    items.reverse();
    Ok(Solutions::Unify(arguments[1 - known], context.terms.list(&items)))
}

fn nth(context: &mut Context<'_>, arguments: &[Term], base: i64) -> Solved {
    if context.is_unbound(arguments[0]) {
        let items = closed_items(context, arguments[1])?;
        return indexed(context, arguments[0], items, arguments[2], base);
    }
    let mut rest = arguments[1];
    let position = context.integer(arguments[0])?;
    for index in base..=position {
        match context.terms.as_cons(context.walk(rest)) {
            Some((item, _)) if index == position => {
                context.walked(position as usize);
                return Ok(Solutions::Unify(arguments[2], item));
            }
            Some((_, tail)) => rest = tail,
            None if context.is_unbound(rest) => {
                let mut items = context.fresh_variables(position - index)?;
                items.push(arguments[2]);
                let tail = context.bindings.fresh();
                return Ok(Solutions::Unify(rest, context.terms.list_with_tail(&items, tail)));
            }
            None => break,
        }
    }
    Ok(Solutions::Test(false))
}

/// Each item with its position, counted from `base`.
pub(super) fn indexed(
    context: &mut Context<'_>,
    position: Term,
    items: Vec<Term>,
    item: Term,
    base: i64,
) -> Solved {
    Ok(Solutions::each(context.tuple(&[position, item]), items.len(), move |terms, index| {
        let position = terms.integer(base + index as i64);
        terms.compound(Symbol::COMMA, &[position, items[index]])
    }))
}

fn last(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let items = closed_items(context, arguments[0])?;
    Ok(items.last().map_or(Solutions::Test(false), |&item| Solutions::Unify(arguments[1], item)))
}

fn select(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (item, whole, rest) = (arguments[0], arguments[1], arguments[2]);
    if context.unfold(whole).1.is_variable() {
        let others = context.items(rest)?;
        return Ok(Solutions::each(whole, others.len() + 1, move |terms, index| {
            terms.list(&[&others[..index], &[item], &others[index..]].concat())
        }));
    }
    let items = closed_items(context, whole)?;
    // Building a remainder costs the list's length, so build none for an item that cannot match.
    let wanted = context.resolve(item);
    let may_match =
        |&index: &usize| !(wanted.is_plain() && items[index].is_plain()) || items[index] == wanted;
    let places: Vec<usize> = (0..items.len()).filter(may_match).collect();
    let mut tail = context.resolve(whole);
    let mut tails: Vec<Term> = Vec::with_capacity(items.len());
    while let Some((_, next)) = context.terms.as_cons(tail) {
        tails.push(next);
        tail = next;
    }
    Ok(Solutions::each(context.tuple(&[item, rest]), places.len(), move |terms, index| {
        let place = places[index];
        let after = if tail == Term::NIL { tails[place] } else { terms.list(&items[place + 1..]) };
        let others = terms.list_with_tail(&items[..place], after);
        terms.compound(Symbol::COMMA, &[items[place], others])
    }))
}

/// `'$take'(Position, List, Item, Rest)`, for a known position from 1 and a closed list.
fn take(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let position = context.integer(arguments[0])?;
    let (mut front, mut rest) = (Vec::new(), context.resolve(arguments[1]));
    while let Some((item, tail)) = context.terms.as_cons(rest) {
        if front.len() as i64 + 1 == position {
            let others = context.terms.list_with_tail(&front, tail);
            let (wanted, found) = (context.tuple(&arguments[2..]), context.tuple(&[item, others]));
            return Ok(Solutions::Unify(wanted, found));
        }
        front.push(item);
        rest = tail;
    }
    Ok(Solutions::Test(false))
}

fn number_list(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (low, high) = (context.integer(arguments[0])?, context.integer(arguments[1])?);
    context.length(high.saturating_sub(low))?;
    let items: Vec<Term> = (low..=high).map(|value| context.terms.integer(value)).collect();
    Ok(match items.is_empty() {
        true => Solutions::Test(false),
        false => Solutions::Unify(arguments[2], context.terms.list(&items)),
    })
}

fn flatten(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (mut pending, mut items) = (vec![context.resolve(arguments[0])], Vec::new());
    while let Some(next) = pending.pop() {
        match context.terms.as_cons(next) {
            Some((head, tail)) => pending.extend([tail, head]),
            None if next == Term::NIL => {}
            None => items.push(next),
        }
    }
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}

fn fold(context: &mut Context<'_>, arguments: &[Term], function: Function) -> Solved {
    let mut total = None;
    for item in context.items(arguments[0])? {
        let value = context.value(item)?;
        total = Some(total.map_or(Ok(value), |total| context.apply(function, total, value))?);
    }
    let empty = (function == Function::Add).then_some(Numeric::Number(Number::Integer(0)));
    Ok(match total.or(empty) {
        Some(total) => Solutions::Unify(arguments[1], total.into_term(context)),
        None => Solutions::Test(false),
    })
}
