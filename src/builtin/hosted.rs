//! Calls the function behind a predicate that a host program has defined.

use std::sync::Arc;

use super::definition::Solved;
use super::{Builtin, Context, Misuse, Solutions};
use crate::diagnostic::Diagnostic;
use crate::syntax::brief;
use crate::term::{Datum, Term};

/// The name of `'$hosted'('name/arity', name(Inputs...), Outputs)`.
pub const HOSTED: &str = "$hosted";

pub(super) const TABLE: &[Builtin] = &[Builtin::new(HOSTED, 3, call).reserved()];

fn call(context: &mut Context<'_>, arguments: &[Term]) -> Solved {
    let (key, goal) = (context.walk(arguments[0]), context.definite(arguments[1])?);
    let Some(function) = context.terms.hosted.get(key).map(Arc::clone) else {
        return Err(context.expected("a predicate of the host program", key));
    };
    if !context.terms.meter.admits(context.terms.size(goal).into()) {
        return Err(Misuse::TooLarge);
    }
    let (width, terms) = (context.items(arguments[2])?.len(), &mut *context.terms);
    if let Some(&unbound) = terms.variables(&[goal]).first() {
        return Err(Misuse::Unbound(unbound));
    }
    let complaint = |reason: &dyn std::fmt::Display| {
        Diagnostic::error(format!("in the call {}: {reason}", brief(terms, goal)))
    };
    let refuse = |reason: String| Misuse::Failed(Box::new(complaint(&reason)));
    let inputs = terms.arguments(goal).iter().map(|&input| terms.to_datum(input));
    let inputs: Vec<Datum> = inputs.collect::<Result<_, _>>().map_err(refuse)?;
    let solutions = function(&inputs)
        .map_err(|cause| Misuse::Failed(Box::new(complaint(&cause).caused_by(cause))))?;
    solutions.iter().try_for_each(|outputs| check(outputs, width)).map_err(refuse)?;
    Ok(Solutions::each(arguments[2], solutions.len(), move |terms, index| {
        let outputs = terms.intern_all(&solutions[index]);
        terms.list(&outputs)
    }))
}

fn check(outputs: &[Datum], width: usize) -> Result<(), String> {
    if outputs.len() != width {
        return Err(format!("a solution has {} outputs, and not {width}", outputs.len()));
    }
    outputs.iter().try_for_each(Datum::check)
}
