//! Answers a call for all tuples of a certain, function-free recursion, on datafrog's sorted relations.
//!
//! The rules are those of the magic program, and the evaluation is semi-naive too. But a tuple is one integer,
//! with no tag, no call and no entry in a hash table. Whatever does not fit, an error or a limit included, is
//! left to the general evaluator.

mod join;
mod packed;
mod plan;
mod relation;
mod rules;

pub(super) use relation::FlatRelation;

use packed::Packed;
use relation::Tuples;
use rules::FlatProgram;

use super::Plan;
use crate::magic::ProcedureId;
use crate::term::Terms;

/// All answers of a procedure that binds no argument. None if it is not for this evaluator.
pub(super) fn derive(
    plan: &Plan<'_>,
    terms: &mut Terms,
    root: ProcedureId,
) -> Option<FlatRelation> {
    let program = FlatProgram::of(plan, terms, root)?;
    let tuples = match program.widest() {
        width if width <= u64::COLUMNS => Tuples::Narrow(join::run(plan, terms, &program)?.into()),
        width if width <= u128::COLUMNS => Tuples::Wide(join::run(plan, terms, &program)?.into()),
        _ => return None,
    };
    Some(FlatRelation { arity: plan.magic[root].bound.len(), tuples })
}
