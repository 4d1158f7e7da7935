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
        let literal =
            |at: usize| (task.evidence[at].describe(task.program, terms), task.evidence[at].span);
        describe_clash("the evidence", clashing, literal)
            .hint("correct the observation, or give the model a way to produce it")
    })
}

/// The error that `subject` is impossible, because the literals with these indexes clash.
/// `literal` gives the text and the place of each.
pub fn describe_clash(
    subject: &str,
    clashing: &[usize],
    literal: impl Fn(usize) -> (String, Span),
) -> Diagnostic {
    let (mut listed, spans): (Vec<String>, Vec<Span>) =
        clashing.iter().take(MOST_LISTED).map(|&index| literal(index)).unzip();
    if clashing.len() > MOST_LISTED {
        listed.push(format!("{} more", clashing.len() - MOST_LISTED));
    }
    let reason = if listed.len() == 1 { "holds in no world" } else { "cannot hold together" };
    let message = format!("{subject} is impossible: {} {reason}", listed.join(" and "));
    spans.into_iter().fold(Diagnostic::error(message), |error, span| error.also(span, ""))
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
        Refusal::Unsupported(error) | Refusal::InvalidValue(error) => {
            Halt::NotExact(Box::new(error))
        }
        Refusal::TooLarge(Exceeded::Budget) => Halt::OverBudget,
        Refusal::TooLarge(Exceeded::Nodes) => {
            let message = format!("exact inference reached the limit of {} nodes", limits.nodes);
            let error = place.into_iter().fold(Diagnostic::error(message), Diagnostic::at);
            Halt::Limit(Box::new(error.hint("raise --max-nodes if there is memory for more")))
        }
        Refusal::Stopped => Halt::Stopped,
    }
}
