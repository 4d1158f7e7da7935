//! Writes a clause once for each instance of its markers' keys.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Edit, ModelWriter};
use crate::diagnostic::Span;
use crate::syntax::{Clause, Writer};
use crate::term::{Term, View};

/// The values of the key variables met so far, and one number for each marker so far.
#[derive(Clone, Default)]
struct KeyRow {
    keys: Vec<Term>,
    numbers: Vec<f64>,
}

impl ModelWriter<'_> {
    /// The text for a clause with these markers, without its last full stop.
    pub(super) fn clause(&mut self, clause: &Clause, markers: &[usize]) -> String {
        let (span, mut variables, mut rows) =
            (clause.located().span, Vec::new(), vec![KeyRow::default()]);
        for &marker in markers {
            rows = self.join(&mut variables, rows, marker);
        }
        let places = self.places(clause, markers, &variables);
        let mut texts = Vec::new();
        for row in &rows {
            let mut edits: Vec<Edit> =
                markers.iter().zip(&row.numbers).map(|(&at, &x)| self.number(at, x)).collect();
            let ground = places.iter().filter(|&&(_, column)| row.keys[column].is_ground());
            edits.extend(ground.map(|&(place, column)| (place, self.operand(row.keys[column]))));
            texts.push(self.splice(span, edits));
        }
        if !variables.is_empty()
            && rows.iter().all(|row| row.keys.iter().all(|key| key.is_ground()))
        {
            let mut marked = markers.iter().map(|&at| &self.markers[at]);
            let is_directive = matches!(self.terms.shape(clause.term), Some((":-" | "?-", [_])));
            let takes_guard = !is_directive || self.lone_setting(clause).is_some();
            match takes_guard && marked.all(|marker| marker.keys.is_empty() || marker.is_given) {
                true => texts.extend(self.other_instances(clause, markers, &variables, &rows)),
                false => texts[0].insert_str(0, "% Only these instances occur in the examples.\n"),
            }
        }
        texts.join(".\n")
    }

    /// Extends each row by every instance of a marker that agrees with it, or else by its start.
    fn join(&self, variables: &mut Vec<Term>, rows: Vec<KeyRow>, marker: usize) -> Vec<KeyRow> {
        let (keys, instances) = (&self.markers[marker].keys, &self.instances[marker]);
        let columns: Vec<Option<usize>> =
            keys.iter().map(|key| variables.iter().position(|v| v == key)).collect();
        let pick = |values: &[Term], is_shared: bool| -> Vec<Term> {
            let chosen =
                values.iter().zip(&columns).filter(|(_, column)| column.is_some() == is_shared);
            chosen.map(|(&value, _)| value).collect()
        };
        let mut agreeing = FxHashMap::<_, Vec<_>>::default();
        for instance in instances {
            let extension = (pick(&instance.keys, false), instance.value);
            agreeing.entry(pick(&instance.keys, true)).or_default().push(extension);
        }
        let (fallback, mut joined) =
            (vec![(pick(keys, false), self.markers[marker].start)], Vec::new());
        for row in rows {
            let shared: Vec<Term> =
                columns.iter().flatten().map(|&column| row.keys[column]).collect();
            for (more, number) in agreeing.get(&shared).unwrap_or(&fallback) {
                let numbers = [&row.numbers[..], &[*number]].concat();
                joined.push(KeyRow { keys: [&row.keys[..], more].concat(), numbers });
            }
        }
        variables.extend(pick(keys, false));
        joined
    }

    /// Where the key variables stand outside the markers, each with its column.
    fn places(&self, clause: &Clause, markers: &[usize], variables: &[Term]) -> Vec<(Span, usize)> {
        let marked: FxHashSet<Span> = markers.iter().map(|&at| self.markers[at].span).collect();
        let (mut pending, mut places) = (vec![clause.located()], Vec::new());
        while let Some(next) = pending.pop() {
            if let Some(column) = variables.iter().position(|&variable| variable == next.term) {
                places.push((next.span, column));
            } else if !next.term.is_ground() && !marked.contains(&next.span) {
                let arity = self.terms.arguments(next.term).len();
                pending.extend((0..arity).map(|index| next.argument(self.terms, index)));
            }
        }
        places
    }

    /// A term as text that reads the same wherever a variable stood.
    fn operand(&self, term: Term) -> String {
        let text = Writer::new(self.terms).priority(0).write(term);
        let is_symbolic = matches!(self.terms.view(term), View::Atom(_) | View::Number(_))
            && text
                .starts_with(|first: char| first.is_ascii_punctuation() && !"'[{(".contains(first));
        if is_symbolic { format!("({text})") } else { text }
    }

    /// The place of the goal of a directive that only sets one switch.
    fn lone_setting(&self, clause: &Clause) -> Option<Span> {
        let (":-" | "?-", [_]) = self.terms.shape(clause.term)? else { return None };
        let goal = clause.located().argument(self.terms, 0).span;
        let is_one =
            !matches!(self.terms.shape(self.terms.arguments(clause.term)[0]), Some((",", _)));
        (is_one && self.sources.slice(goal).starts_with("set_sw")).then_some(goal)
    }

    /// The clause with its starts, for all instances but those of some rows, and a fact for each row.
    fn other_instances(
        &mut self,
        clause: &Clause,
        markers: &[usize],
        variables: &[Term],
        rows: &[KeyRow],
    ) -> Vec<String> {
        let mut names = (1..).map(|number| format!("learned_{number}"));
        let name = names.find(|name| !self.terms.mentions(name)).unwrap_or_default();
        let mut edits = Vec::new();
        for &at in markers {
            let marker = &self.markers[at];
            let value =
                if marker.keys.is_empty() { self.instances[at][0].value } else { marker.start };
            edits.push(self.number(at, value));
        }
        let names: Vec<String> =
            clause.variables.iter().map(|&name| self.terms.name(name).to_owned()).collect();
        let known = self.terms.structure(&name, variables);
        let guard = format!("\\+ {}", Writer::new(self.terms).variables(&names).write(known));
        let (whole, mut ending) = (clause.located(), format!(" :- {guard}"));
        if let Some((":-" | "<-" | ":=", &[_, body])) = self.terms.shape(clause.term) {
            let written = whole.argument(self.terms, 1).span;
            let text = self.sources.slice(written);
            let is_loose = matches!(self.terms.shape(body), Some((";" | "->" | "*->", [_, _])));
            let text = if is_loose { format!("({text})") } else { text.to_owned() };
            edits.push((written, format!("{text}, {guard}")));
            ending.clear();
        }
        let mut whole = whole.span;
        // A directive can have no guard, so a switch gets the rule that its directive stands for.
        if let Some(goal) = self.lone_setting(clause) {
            let name = Span { end: goal.start + "set_sw".len() as u32, ..goal };
            edits.push((name, "'$set_sw'".to_owned()));
            whole = goal;
        }
        let comment = "% The instances that no example mentions keep the start.";
        let mut texts = vec![format!("{comment}\n{}{ending}", self.splice(whole, edits))];
        for row in rows {
            let fact = self.terms.structure(&name, &row.keys);
            texts.push(Writer::new(self.terms).write(fact));
        }
        texts
    }
}
