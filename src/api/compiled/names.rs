//! Finds things by the text of a term, however it is spaced.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, nearest};

pub struct NameIndex<T> {
    /// What the things are, for messages.
    kind: &'static str,
    entries: FxHashMap<String, Vec<(String, T)>>,
}

impl<T: Copy> NameIndex<T> {
    pub fn new(kind: &'static str) -> NameIndex<T> {
        NameIndex { kind, entries: FxHashMap::default() }
    }

    pub fn add(&mut self, name: String, thing: T) {
        self.entries.entry(squeezed(&name)).or_default().push((name, thing));
    }

    pub fn contains(&self, name: &str) -> bool {
        self.entries.contains_key(&squeezed(name))
    }

    /// In no particular order.
    pub fn all(&self) -> impl Iterator<Item = (&str, T)> {
        self.entries.values().flatten().map(|(name, thing)| (name.as_str(), *thing))
    }

    pub fn find(&self, name: &str) -> Result<T, Diagnostic> {
        match self.entries.get(&squeezed(name)).map(Vec::as_slice) {
            Some(&[(_, only)]) => Ok(only),
            Some(several) => {
                Err(Diagnostic::error(format!("{name} is the name of {} clauses", several.len()))
                    .hint("give each a fact of its own"))
            }
            None => {
                let names = || self.all().map(|(known, _)| known);
                let as_head = format!("{name} :- ");
                let rule = names().filter(|known| known.starts_with(&as_head)).min();
                let hint = rule.or_else(|| nearest(name, names()));
                let error = Diagnostic::error(format!("{name} is not {}", self.kind));
                let hint = hint.map(|name| format!("did you mean {name}?"));
                Err(hint.into_iter().fold(error, Diagnostic::hint))
            }
        }
    }
}

/// The text without the spaces outside its quotes.
fn squeezed(text: &str) -> String {
    let (mut quote, mut is_escaped) = (None, false);
    let keep = |&c: &char| {
        match quote {
            Some(_) if is_escaped || c == '\\' => is_escaped = !is_escaped,
            Some(open) if c == open => quote = None,
            None if matches!(c, '\'' | '"') => quote = Some(c),
            _ => {}
        }
        quote.is_some() || !c.is_whitespace()
    };
    text.chars().filter(keep).collect()
}
