//! What the author of a model should know about a fit.

use std::collections::BTreeSet;

use super::function::Objective;
use super::start::{disjunctions, lift};
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::learn::parameters::Parameters;

/// A disjunction gets a warning if one update of EM would multiply its `rest` by more than this
/// (a rule of thumb).
const GROWTH: f64 = 1.05;

/// A warning at each marker of some parameters.
fn by_marker(
    parameters: &Parameters,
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

/// The deviations that ended at their floor.
pub fn collapsed(objective: &Objective<'_>, values: &[f64]) -> Vec<Diagnostic> {
    let floor = |at: usize| objective.scale(at).floor;
    let collapsed =
        objective.touched().filter(|&at| floor(at) > 0.0 && values[at] < 2.0 * floor(at));
    let warning = Diagnostic::warning(
        "this spread collapsed, because its distribution fits some values exactly",
    )
    .hint("it is held just above zero; try --restarts, more examples, or a fixed number here");
    by_marker(objective.parameters, collapsed, &warning)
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
    let closed: Vec<_> = disjunctions(objective).filter(|&(_, rest)| values[rest] == 0.0).collect();
    let mut opened = values.to_vec();
    lift(objective, &mut opened, 1e-6, |at| {
        closed.binary_search_by_key(&at, |pair| pair.1).is_ok()
    });
    let Some(point) = (!closed.is_empty()).then(|| objective.evaluate(opened)).flatten() else {
        return Vec::new();
    };
    let slopes = objective.gradient(&point);
    let missed = closed.iter().filter(|&&(group, rest)| {
        let count: f64 = group.members().map(|at| point.values[at] * slopes[at]).sum();
        slopes[rest] * group.mass > GROWTH * count
    });
    let warning = Diagnostic::warning("one of these heads is taken to hold always, but the examples would be likelier if it need not")
        .hint("--open-disjunctions lets the heads sum to less than 1");
    by_marker(objective.parameters, missed.map(|&(_, rest)| rest), &warning)
}

/// The warning that this many restarts were not made.
pub fn restarts_left(count: usize) -> Diagnostic {
    Diagnostic::warning(format!("learning was stopped with {count} of its restarts still to make"))
}

/// The error for a start without a score.
pub fn bad_start(parameters: &Parameters) -> Halt {
    let message = "the starting values make a distribution invalid or an example impossible";
    let error = Diagnostic::error(message).at(parameters.markers[0].span);
    error.hint("write a better start in each t(...)").into()
}
