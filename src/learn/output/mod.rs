//! Writes the model's own text with numbers in the place of its markers.

mod directive;
mod instances;

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fit::Estimate;
use super::parameters::Learnables;
use crate::diagnostic::{FileId, Sources, Span};
use crate::limits::Limits;
use crate::model::{Marker, MarkerRole, Program};
use crate::report::Parameter;
use crate::syntax::{Reader, Writer};
use crate::term::{Term, Terms};

/// The text that takes the place of a range.
type Edit = (Span, String);

/// One learned number.
#[derive(Clone, Debug)]
pub struct Instance {
    /// The values of its marker's keys.
    pub keys: Vec<Term>,
    pub value: f64,
    /// Whether any example says something about it.
    pub is_touched: bool,
    pub estimate: Estimate,
}

/// The instances of each marker, in the standard order of their keys. A marker that was never
/// grounded gets one instance, with its starting value.
pub fn instances(
    terms: &Terms,
    parameters: &Learnables,
    values: &[f64],
    estimates: &[Estimate],
    is_touched: impl Fn(usize) -> bool,
) -> Vec<Vec<Instance>> {
    let mut all = vec![Vec::new(); parameters.markers.len()];
    for (at, (parameter, &value)) in parameters.all.iter().zip(values).enumerate() {
        let instance =
            |keys| Instance { keys, value, is_touched: is_touched(at), estimate: estimates[at] };
        all[parameter.marker].extend(parameter.keys.clone().map(instance));
    }
    for (instances, marker) in all.iter_mut().zip(&parameters.markers) {
        instances.sort_by(|a: &Instance, b| {
            let mut orders = a.keys.iter().zip(&b.keys).map(|(&a, &b)| terms.compare(a, b));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        if instances.is_empty() {
            let keys = marker.keys.clone();
            instances.push(Instance {
                keys,
                value: marker.start,
                is_touched: false,
                estimate: Estimate::default(),
            });
        }
    }
    all
}

/// What writing a learned model needs.
pub struct ModelWriter<'a> {
    pub terms: &'a mut Terms,
    pub sources: &'a Sources,
    /// The bounds under which the sources were read.
    pub limits: &'a Limits,
    pub markers: &'a [Marker],
    /// By marker.
    pub instances: &'a [Vec<Instance>],
    /// The folder that the text is for, if that is known.
    pub folder: Option<&'a Path>,
}

impl ModelWriter<'_> {
    /// One text for some files and all that they consult.
    pub fn write(&mut self, files: &[FileId]) -> String {
        let mut visited = FxHashSet::default();
        files.iter().map(|&file| self.file(file, &mut visited)).collect()
    }

    /// Every learned number under a readable name, in the order of the text.
    pub fn named_parameters(&mut self, program: &Program) -> Vec<Parameter> {
        let ModelWriter { terms, sources, .. } = self;
        let mut markers: Vec<_> = self.markers.iter().zip(self.instances).collect();
        markers.sort_by_key(|(marker, _)| marker.span);
        let (mut parameters, mut counted, mut line) = (Vec::new(), None::<Span>, 1);
        let mut coefficients = FxHashMap::default();
        for (marker, instances) in markers {
            let (Span { file, start, .. }, role) = (marker.span, marker.role);
            let earlier = counted.replace(marker.span).filter(|earlier| earlier.file == file);
            let from = earlier.map_or(0, |earlier| earlier.start as usize);
            let passed = sources.text(file)[from..start as usize].matches('\n').count();
            line = passed + if earlier.is_some() { line } else { 1 };
            let variables = program[marker.clause].variables.iter();
            let names: Vec<String> = variables.map(|&name| terms.name(name).to_owned()).collect();
            let number = coefficients.entry(marker.clause).or_insert(0);
            *number += usize::from(role == MarkerRole::Coefficient);
            let written = sources.slice(program[marker.clause].span).split_whitespace();
            let clause = written.collect::<Vec<_>>().join(" ");
            let shown = terms.variables(&[marker.subject]);
            for &Instance { ref keys, value, is_touched: touched, estimate } in instances {
                let writer = || Writer::new(terms).variables(&names).priority(699).at_most(200);
                let pair = |(&name, &value)| {
                    format!("{} = {}", writer().write(name), writer().write(value))
                };
                let pairs = || marker.keys.iter().zip(keys).filter(|(_, value)| value.is_ground());
                let key = pairs().map(pair).collect::<Vec<_>>().join(", ");
                let unseen = pairs().filter(|(name, _)| !shown.contains(name));
                let unseen_key = unseen.map(pair).collect::<Vec<_>>().join(", ");
                let subject = terms.substitute(marker.subject, |index| {
                    let place = marker.keys.iter().position(|&key| key == Term::variable(index));
                    place.map_or(Term::variable(index), |at| keys[at])
                });
                let subject = Writer::new(terms).variables(&names).at_most(200).write(subject);
                let name = match role {
                    MarkerRole::Probability => subject,
                    MarkerRole::Coefficient => format!("{} {number} of {subject}", marker.name),
                    _ => format!("{} of {subject}", marker.name),
                };
                let is_probability = role == MarkerRole::Probability;
                let Estimate { count, trials, std_error, is_lower_bound } = estimate;
                parameters.push(Parameter {
                    name,
                    value,
                    line,
                    touched,
                    clause: clause.clone(),
                    key,
                    count,
                    trials,
                    std_error,
                    std_error_is_lower_bound: is_lower_bound,
                    is_probability,
                    unseen_key,
                });
            }
        }
        parameters
    }

    /// The learned text of a file, or nothing if it has been written before.
    fn file(&mut self, file: FileId, visited: &mut FxHashSet<FileId>) -> String {
        if !visited.insert(file) {
            return String::new();
        }
        let text = self.sources.text(file);
        let mut own: Vec<usize> =
            (0..self.markers.len()).filter(|&at| self.markers[at].span.file == file).collect();
        own.sort_by_key(|&at| self.markers[at].span);
        let (mut reader, mut edits, mut own) =
            (Reader::new(file, text, self.limits), Vec::new(), &own[..]);
        while let Some(Ok(clause)) = reader.next_clause(self.terms) {
            let span = clause.located().span;
            let within;
            (within, own) =
                own.split_at(own.partition_point(|&at| self.markers[at].span.start < span.end));
            if !within.is_empty() {
                edits.push((span, self.clause(&clause, within)));
            } else if matches!(self.terms.shape(clause.term), Some((":-" | "?-", [_]))) {
                edits.extend(self.directive(&clause, visited));
            }
        }
        let written = self.splice(Span { file, start: 0, end: text.len() as u32 }, edits);
        if written.is_empty() || written.ends_with('\n') { written } else { written + "\n" }
    }

    /// The text of a range with some edits, which lie within it and do not overlap.
    fn splice(&self, mut rest: Span, mut edits: Vec<Edit>) -> String {
        edits.sort_by_key(|edit| edit.0);
        let mut text = String::new();
        for (span, replacement) in edits {
            text += self.sources.slice(Span { end: span.start, ..rest });
            text += &replacement;
            rest.start = span.end;
        }
        text + self.sources.slice(rest)
    }

    fn number(&mut self, marker: usize, value: f64) -> Edit {
        let (Marker { span, role, .. }, number) =
            (&self.markers[marker], self.terms.float(value + 0.0));
        let text = Writer::new(self.terms).write(number);
        let needs_brackets = value < 0.0 && *role == MarkerRole::Coefficient;
        (*span, if needs_brackets { format!("({text})") } else { text })
    }
}
