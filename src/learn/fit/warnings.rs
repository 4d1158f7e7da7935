//! What the author of a model should know about a fit.

use std::collections::BTreeSet;

use super::escape::growing;
use super::estimates::{EDGE, Estimate};
use super::function::{Objective, Point};
use super::start::disjunctions;
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::learn::parameters::Learnables;

/// A disjunction gets a warning if one update of EM would multiply its `rest` by more than this
/// (a rule of thumb).
const GROWTH: f64 = 1.05;
/// Fewer trials than this are little data: after 30 failures, a chance of one in ten is still plausible.
const FEW_TRIALS: f64 = 30.0;

/// A warning at each marker of some parameters.
fn by_marker(
    parameters: &Learnables,
    chosen: impl Iterator<Item = usize>,
    warning: &Diagnostic,
) -> Vec<Diagnostic> {
    let spans: BTreeSet<_> = chosen.map(|at| parameters.span(at)).collect();
    spans.into_iter().map(|span| warning.clone().at(span)).collect()
}

/// The parameters that keep their start.
pub fn untouched(objective: &Objective<'_>) -> Vec<Diagnostic> {
    let parameters = objective.parameters;
    let mut instances = vec![(0, 0); parameters.markers.len()];
    for (at, parameter) in parameters.all.iter().enumerate().filter(|(_, one)| one.keys.is_some()) {
        instances[parameter.marker].0 += 1;
        instances[parameter.marker].1 += usize::from(!objective.scale(at).is_touched);
    }
    let markers = parameters.markers.iter().zip(instances);
    let warnings = markers.filter_map(|(marker, (all, untouched))| {
        let subject = match untouched {
            _ if untouched == all => "this parameter, so it keeps".to_owned(),
            0 => return None,
            _ => format!("{untouched} of the {all} instances of this parameter, which keep"),
        };
        let message = format!("no example touches {subject} the value {}", marker.start);
        Some(Diagnostic::warning(message).at(marker.span))
    });
    warnings.collect()
}

/// The deviations that ended at their floor. A log-likelihood then rises by one for each value that
/// is fitted exactly as their logarithm falls by one. Where it does not, zero is a proper optimum.
pub fn collapses(objective: &Objective<'_>, point: &Point, has_targets: bool) -> Vec<usize> {
    let (floor, values) = (|at: usize| objective.scale(at).floor, &point.values);
    let at_floor =
        objective.touched().filter(|&at| floor(at) > 0.0 && values[at] < 2.0 * floor(at));
    let mut found: Vec<usize> = at_floor.collect();
    if !has_targets && !found.is_empty() {
        let slopes = objective.gradient(point);
        found.retain(|&at| slopes[at] * values[at] < -0.25);
    }
    found
}

/// The warning for deviations that collapsed from every start.
pub fn collapsed(objective: &Objective<'_>, collapses: &[usize]) -> Vec<Diagnostic> {
    let remedies = if objective.prior.terms.is_empty() {
        "--prior-weight, more examples,"
    } else {
        "more examples"
    };
    let warning = Diagnostic::warning(
        "this spread collapsed, because its distribution fits some values exactly",
    )
    .hint(format!("it is held just above zero; try {remedies} or a fixed number here"));
    by_marker(objective.parameters, collapses.iter().copied(), &warning)
}

/// The warning that no example is negative, if that has driven the probability of a fact up.
pub fn all_positive(
    objective: &Objective<'_>,
    values: &[f64],
    is_closed: bool,
) -> Option<Diagnostic> {
    let facts = objective.groups().filter(|group| group.heads.len() == 1 && group.rest.is_some());
    let has_risen = |(at, mass): &(usize, f64)| match objective.prior.terms.is_empty() {
        true => values[*at] > 0.999 * mass,
        false => values[*at] > objective.parameters.all[*at].start,
    };
    let (at, _) = facts.map(|group| (group.heads[0].index(), group.mass)).find(has_risen)?;
    let message = "every example is positive, so the examples can only raise this probability";
    let warning = Diagnostic::warning(message).at(objective.parameters.span(at));
    Some(warning.hint(match is_closed {
        true => "what an example does not mention is unobserved; add what is false",
        false => "what an example does not mention is unobserved; add what is false, or name its predicate with --closed-world",
    }))
}

/// One warning for the probabilities that ended at 0 or 1 on little data. Where trials cannot be
/// counted, the `examples` are shared out among the groups.
pub fn extreme(
    objective: &Objective<'_>,
    values: &[f64],
    estimates: &[Estimate],
    examples: usize,
) -> Option<Diagnostic> {
    let (parameters, share) =
        (objective.parameters, examples as f64 / objective.groups().count() as f64);
    let heads = objective.groups().filter(|group| group.mass > 0.0 && group.members().count() > 1);
    let heads = heads.flat_map(|group| group.heads.iter().map(|head| head.index()));
    let is_extreme = |&at: &usize| {
        values[at].min(1.0 - values[at]) < EDGE
            && values[at] != parameters.all[at].start
            && estimates[at].trials.unwrap_or(share) < FEW_TRIALS
    };
    let found: Vec<usize> = heads.filter(is_extreme).collect();
    let message = match found[..] {
        [] => return None,
        [at] => format!("this probability ended at {} on little data", values[at].round()),
        _ => format!(
            "{} probabilities, such as this one, ended at 0 or 1 on little data",
            found.len()
        ),
    };
    let hint = "with --prior-weight 1, what the examples happen not to show stays possible";
    Some(Diagnostic::warning(message).at(parameters.span(found[0])).hint(hint))
}

/// The written starts that had to leave zero or one.
pub fn raised(objective: &Objective<'_>, raised: &[usize]) -> Vec<Diagnostic> {
    let rests: Vec<usize> = disjunctions(objective).map(|(_, rest)| rest).collect();
    let starts = raised.iter().copied().filter(|at| rests.binary_search(at).is_err());
    let warning = Diagnostic::warning(
        "this start makes an example impossible, so learning starts a little way off it",
    );
    by_marker(objective.parameters, starts, &warning)
}

/// The disjunctions whose heads take all of the mass, although the examples favour a smaller sum.
pub fn closed(objective: &Objective<'_>, values: &[f64]) -> Vec<Diagnostic> {
    let rests = disjunctions(objective).map(|(_, rest)| rest);
    let closed: Vec<usize> = rests.filter(|&rest| values[rest] == 0.0).collect();
    let missed = growing(objective, values, &closed, GROWTH);
    let warning = Diagnostic::warning("one of these heads is taken to hold always, but the examples would be likelier if it need not")
        .hint("--open-disjunctions lets the heads sum to less than 1");
    by_marker(objective.parameters, missed.into_iter(), &warning)
}

/// The warning that this many restarts were not made.
pub fn restarts_left(count: usize) -> Diagnostic {
    Diagnostic::warning(format!("learning was stopped with {count} of its restarts still to make"))
}

/// The error for a start without a score.
pub fn bad_start(parameters: &Learnables) -> Halt {
    let message = "the starting values make a distribution invalid or an example impossible";
    let error = Diagnostic::error(message).at(parameters.markers[0].span);
    error.hint("write a better start in each t(...)").into()
}
