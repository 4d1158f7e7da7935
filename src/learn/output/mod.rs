//! Writes the model's own text with numbers in the place of its markers.

mod directive;
mod instances;

use std::path::Path;

use rustc_hash::FxHashSet;

use super::parameters::Parameters;
use crate::diagnostic::{FileId, Sources, Span};
use crate::limits::Limits;
use crate::model::{Marker, MarkerRole};
use crate::syntax::{Reader, Writer};
use crate::term::{Term, Terms};

/// The text that takes the place of a range.
type Edit = (Span, String);

/// One learned number.
#[derive(Clone, Debug)]
pub struct Instance {
    /// The values of its marker's keys.
    pub keys: Vec<Term>,
    /// The number.
    pub value: f64,
    /// Whether any example says something about it.
    pub is_touched: bool,
}

/// The instances of each marker, in the standard order of their keys. One without any has its start.
pub fn instances(
    terms: &Terms,
    parameters: &Parameters,
    values: &[f64],
    is_touched: impl Fn(usize) -> bool,
) -> Vec<Vec<Instance>> {
    let mut all = vec![Vec::new(); parameters.markers.len()];
    for (at, (parameter, &value)) in parameters.all.iter().zip(values).enumerate() {
        let instance = |keys| Instance { keys, value, is_touched: is_touched(at) };
        all[parameter.marker].extend(parameter.keys.clone().map(instance));
    }
    for (instances, marker) in all.iter_mut().zip(&parameters.markers) {
        instances.sort_by(|a: &Instance, b| {
            let mut orders = a.keys.iter().zip(&b.keys).map(|(&a, &b)| terms.compare(a, b));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        if instances.is_empty() {
            instances.push(Instance {
                keys: marker.keys.clone(),
                value: marker.start,
                is_touched: false,
            });
        }
    }
    all
}

/// What writing a learned model needs.
pub struct Rewriter<'a> {
    /// The terms.
    pub terms: &'a mut Terms,
    /// The texts.
    pub sources: &'a Sources,
    /// The bounds under which they were read.
    pub limits: &'a Limits,
    /// The markers.
    pub markers: &'a [Marker],
    /// By marker.
    pub instances: &'a [Vec<Instance>],
    /// The folder that the text is for, if that is known.
    pub folder: Option<&'a Path>,
}

impl Rewriter<'_> {
    /// One text for some files and all that they consult.
    pub fn write(&mut self, files: &[FileId]) -> String {
        let mut visited = FxHashSet::default();
        files.iter().map(|&file| self.file(file, &mut visited)).collect()
    }

    /// Nothing for a file that has been written before.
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
        (
            *span,
            if value < 0.0 && *role == MarkerRole::Coefficient {
                format!("({text})")
            } else {
                text
            },
        )
    }
}
