//! The standard order of terms: comparing, sorting and removing duplicates.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::definition::{Builtin, Solutions, Solved};
use super::{Context, Misuse};
use crate::term::Term;

pub(super) const TABLE: &[Builtin] = &[
    Builtin::new("@<", 2, |c, a| Ok(Solutions::Test(order(c, a)?.is_lt()))).reserved(),
    Builtin::new("@=<", 2, |c, a| Ok(Solutions::Test(order(c, a)?.is_le()))).reserved(),
    Builtin::new("@>", 2, |c, a| Ok(Solutions::Test(order(c, a)?.is_gt()))).reserved(),
    Builtin::new("@>=", 2, |c, a| Ok(Solutions::Test(order(c, a)?.is_ge()))).reserved(),
    Builtin::new("compare", 3, compare),
    Builtin::new("sort", 2, sort),
    Builtin::new("sort", 4, sort_by_argument),
    Builtin::new("msort", 2, sort_with_duplicates),
    Builtin::new("keysort", 2, sort_by_key),
    Builtin::new("list_to_set", 2, first_occurrences),
];

fn order(context: &mut Context<'_>, pair: &[Term]) -> Result<Ordering, Misuse> {
    let (left, right) = (context.definite(pair[0])?, context.definite(pair[1])?);
    Ok(context.terms.compare(left, right))
}

fn compare(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let sign = match order(context, &arguments[1..])? {
        Ordering::Less => "<",
        Ordering::Equal => "=",
        Ordering::Greater => ">",
    };
    Ok(Solutions::Unify(arguments[0], context.terms.atom(sign)))
}

fn sorted(context: &mut Context<'_>, list: Term) -> Result<Vec<Term>, Misuse> {
    let list = context.definite(list)?;
    let mut items = context.items(list)?;
    items.sort_by(|&a, &b| context.terms.compare(a, b));
    Ok(items)
}

fn sort(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let mut items = sorted(context, arguments[0])?;
    items.dedup();
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}

fn sort_with_duplicates(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let items = sorted(context, arguments[0])?;
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}

fn sort_by_key(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let mut keyed = Vec::new();
    for pair in context.items(arguments[0])? {
        let Some(("-", &[key, _])) = context.terms.shape(pair) else {
            return Err(context.expected("a pair Key-Value", pair));
        };
        keyed.push((context.definite(key)?, pair));
    }
    keyed.sort_by(|a, b| context.terms.compare(a.0, b.0));
    let pairs: Vec<Term> = keyed.into_iter().map(|(_, pair)| pair).collect();
    Ok(Solutions::Unify(arguments[1], context.terms.list(&pairs)))
}

/// `sort(Key, Order, List, Sorted)`, where the key is the number of an argument, or 0 for the whole item.
fn sort_by_argument(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (key, order) = (context.definite(arguments[0])?, context.definite(arguments[1])?);
    let (is_falling, keeps_equals) = match context.terms.shape(order) {
        Some((name @ ("@<" | "@=<" | "@>" | "@>="), [])) => {
            (name.contains('>'), name.contains('='))
        }
        _ => return Err(context.expected("one of @<, @=<, @> and @>=", order)),
    };
    let Some(place) = context.terms.as_integer(key).and_then(|key| usize::try_from(key).ok())
    else {
        return Err(context.expected("the number of an argument, or 0", key));
    };
    let (list, mut keyed) = (context.definite(arguments[2])?, Vec::new());
    for item in context.items(list)? {
        let key = match place.checked_sub(1) {
            Some(index) => context.terms.arguments(item).get(index).copied(),
            None => Some(item),
        };
        keyed.push((key.ok_or_else(|| context.expected("a term with that argument", item))?, item));
    }
    keyed.sort_by(|a, b| {
        let order = context.terms.compare(a.0, b.0);
        if is_falling { order.reverse() } else { order }
    });
    keyed.dedup_by(|a, b| !keeps_equals && a.0 == b.0);
    let items: Vec<Term> = keyed.into_iter().map(|(_, item)| item).collect();
    Ok(Solutions::Unify(arguments[3], context.terms.list(&items)))
}

fn first_occurrences(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let list = context.definite(arguments[0])?;
    let (mut items, mut seen) = (context.items(list)?, FxHashSet::default());
    items.retain(|&item| seen.insert(item));
    Ok(Solutions::Unify(arguments[1], context.terms.list(&items)))
}
