//! Puts the refusals of exact inference into the program's terms.

use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::exact::Refusal;
use crate::limits::Limits;
use crate::task::Task;
use crate::term::Terms;
use crate::work::Exceeded;

/// A message lists at most this many clashing literals.
const MOST_LISTED: usize = 12;

/// The reason for a refusal, naming the task's evidence where that is at fault.
pub fn explain_refusal(task: &Task<'_>, terms: &Terms, refusal: Refusal) -> Halt {
    let place = task.queries.iter().chain(&task.evidence).next().map(|root| root.span);
    translate(refusal, task.run_context.limits, place, |clashing| {
        let roots: Vec<_> =
            clashing.iter().take(MOST_LISTED).map(|&index| task.evidence[index]).collect();
        let mut listed: Vec<String> =
            roots.iter().map(|root| root.describe(task.program, terms)).collect();
        listed.extend(
            (clashing.len() > MOST_LISTED)
                .then(|| format!("{} more", clashing.len() - MOST_LISTED)),
        );
        let verdict = if listed.len() == 1 { "holds in no world" } else { "cannot hold together" };
        let error = Diagnostic::error(format!(
            "the evidence is impossible: {} {verdict}",
            listed.join(" and ")
        ));
        roots
            .iter()
            .fold(error, |error, root| error.also(root.span, ""))
            .hint("correct the observation, or give the model a way to produce it")
    })
}

/// The reason for a refusal that is not about evidence.
pub fn describe_refusal(refusal: Refusal, limits: &Limits, place: Span) -> Halt {
    translate(refusal, limits, Some(place), |_| Diagnostic::error("this is impossible").at(place))
}

pub(super) fn translate(
    refusal: Refusal,
    limits: &Limits,
    place: Option<Span>,
    clash: impl FnOnce(&[usize]) -> Diagnostic,
) -> Halt {
    match refusal {
        Refusal::ImpossibleEvidence(clashing) => clash(&clashing).into(),
        Refusal::Fault(error) => error.into(),
        Refusal::Unsupported(error) => Halt::NotExact(Box::new(error)),
        Refusal::TooLarge(Exceeded::Budget) => Halt::OverBudget,
        Refusal::TooLarge(Exceeded::Nodes) => {
            let error = Diagnostic::error(format!(
                "exact inference reached the limit of {} nodes",
                limits.nodes
            ));
            Halt::Limit(Box::new(
                place
                    .into_iter()
                    .fold(error, Diagnostic::at)
                    .hint("raise --max-nodes if there is memory for more"),
            ))
        }
        Refusal::Stopped => Halt::Stopped,
    }
}
