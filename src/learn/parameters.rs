//! The numbers to learn, and the groups of probabilities whose sum is fixed.

use std::ops::Index;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::ParameterId;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Marker, MarkerRole};
use crate::term::{Term, Terms};

/// One number to learn. A slice of values has one entry for each, by [`ParameterId`].
#[derive(Clone, Debug)]
pub struct Learnable {
    /// The index of its marker, or for a group's rest that of the group's first head.
    pub marker: usize,
    /// The values of the marker's keys, or `None` for a group's rest.
    pub keys: Option<Vec<Term>>,
    /// What kind of number it is.
    pub role: MarkerRole,
    /// Its value if no example says anything about it.
    pub start: f64,
    /// Whether the text gives that value.
    pub is_given: bool,
}

/// The learnable probabilities of one choice.
#[derive(Clone, Debug, PartialEq)]
pub struct Simplex {
    /// Those that have a marker.
    pub heads: SmallVec<[ParameterId; 2]>,
    /// The probability that no head holds, where that is allowed.
    pub rest: Option<ParameterId>,
    /// Their sum: what the fixed probabilities of the choice leave.
    pub mass: f64,
}

impl Simplex {
    pub fn members(&self) -> impl Iterator<Item = usize> + Clone {
        self.heads.iter().chain(&self.rest).map(|member| member.index())
    }

    /// Scales the members' values to their proper sum, unless all are zero.
    pub fn normalise(&self, values: &mut [f64]) {
        let total: f64 = self.members().map(|member| values[member]).sum();
        if total > 0.0 {
            self.members().for_each(|member| values[member] = values[member] / total * self.mass);
        }
    }
}

/// Every parameter that grounding has met.
#[derive(Debug)]
pub struct Learnables {
    pub markers: Vec<Marker>,
    /// By [`ParameterId`].
    pub all: Vec<Learnable>,
    /// Each probability is in exactly one.
    pub groups: Vec<Simplex>,
    ids: FxHashMap<Term, ParameterId>,
    group_ids: FxHashMap<ParameterId, usize>,
}

impl Learnables {
    /// None so far.
    pub fn new(markers: Vec<Marker>) -> Learnables {
        let (ids, group_ids) = Default::default();
        Learnables { markers, all: Vec::new(), groups: Vec::new(), ids, group_ids }
    }

    /// The parameter with the key `t(Marker, Keys...)`.
    pub fn intern(&mut self, terms: &Terms, key: Term) -> Result<ParameterId, Diagnostic> {
        if let Some(&known) = self.ids.get(&key) {
            return Ok(known);
        }
        let parts = terms.arguments(key);
        let marker = terms.as_integer(parts[0]).unwrap_or(0) as usize;
        let Marker { span, start, is_given, role, .. } = self.markers[marker];
        if terms.holds_real(key) {
            let message = "a continuous value cannot tell one parameter from another";
            return Err(Diagnostic::error(message).at(span).hint("remove that key from t(...)"));
        }
        let id = ParameterId::new(self.all.len());
        self.all.push(Learnable { marker, keys: Some(parts[1..].to_vec()), role, start, is_given });
        self.ids.insert(key, id);
        Ok(id)
    }

    /// Makes a group of the heads of the choice at `span`, and returns its rest.
    pub fn group(
        &mut self,
        heads: SmallVec<[ParameterId; 2]>,
        mass: f64,
        has_rest: bool,
        span: Span,
    ) -> Result<Option<ParameterId>, Diagnostic> {
        if let Some(&known) = heads.iter().find_map(|head| self.group_ids.get(head)) {
            let group = &self.groups[known];
            if group.heads == heads && (group.mass - mass).abs() < 1e-12 {
                return Ok(group.rest);
            }
            let message =
                "these probabilities must leave each other the same room in every instance";
            return Err(Diagnostic::error(message)
                .at(span)
                .hint("give every t(...) of the clause the same keys, and let the keys decide its fixed probabilities"));
        }
        let rest = has_rest.then(|| {
            let start = mass - heads.iter().map(|&head| self[head].start).sum::<f64>();
            let start = if start < 1e-12 { 0.0 } else { start };
            let is_given = heads.iter().all(|&head| self[head].is_given);
            self.all.push(Learnable { keys: None, start, is_given, ..self[heads[0]] });
            ParameterId::new(self.all.len() - 1)
        });
        self.group_ids.extend(heads.iter().map(|&head| (head, self.groups.len())));
        self.groups.push(Simplex { heads, rest, mass });
        Ok(rest)
    }

    /// The group of a probability that has a marker.
    pub fn group_of(&self, head: ParameterId) -> Option<&Simplex> {
        self.group_ids.get(&head).map(|&group| &self.groups[group])
    }

    pub fn span(&self, index: usize) -> Span {
        self.markers[self.all[index].marker].span
    }
}

impl Index<ParameterId> for Learnables {
    type Output = Learnable;

    fn index(&self, id: ParameterId) -> &Learnable {
        &self.all[id.index()]
    }
}
