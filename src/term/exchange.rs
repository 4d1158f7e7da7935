//! Turns a host program's data into terms, and back.

use unicode_normalization::UnicodeNormalization;

use super::datum::{DEEPEST, too_deep};
use super::{Datum, Number, Term, Terms, View};

impl Terms {
    /// The atom of a name from outside. Its accents are composed, as they are when a program is read.
    pub fn outside_atom(&mut self, name: &str) -> Term {
        if name.is_ascii() { self.atom(name) } else { self.atom(&name.nfc().collect::<String>()) }
    }

    pub fn intern(&mut self, datum: &Datum) -> Term {
        match datum {
            Datum::Atom(name) => self.outside_atom(name),
            &Datum::Integer(number) => self.integer(number),
            &Datum::Float(number) => self.float(number),
            Datum::Text(text) => self.text(&text.nfc().collect::<String>()),
            Datum::List(items) => {
                let items = self.intern_all(items);
                self.list(&items)
            }
            Datum::Compound(name, arguments) => {
                let arguments = self.intern_all(arguments);
                self.structure(&name.nfc().collect::<String>(), &arguments)
            }
        }
    }

    pub fn intern_all(&mut self, data: &[Datum]) -> Vec<Term> {
        data.iter().map(|datum| self.intern(datum)).collect()
    }

    /// The datum of a term, or why it has none.
    pub fn to_datum(&self, term: Term) -> Result<Datum, String> {
        self.datum_within(term, DEEPEST)
    }

    fn datum_within(&self, term: Term, levels: usize) -> Result<Datum, String> {
        let parts = |parts: &[Term]| -> Result<Vec<Datum>, String> {
            let levels = levels.checked_sub(1).ok_or_else(too_deep)?;
            parts.iter().map(|&part| self.datum_within(part, levels)).collect()
        };
        Ok(match (self.view(term), self.items(term)) {
            (_, Some(items)) => Datum::List(parts(&items)?),
            (View::Atom(name), _) => Datum::Atom(self.name(name).to_owned()),
            (View::Text(text), _) => Datum::Text(self.name(text).to_owned()),
            (View::Number(Number::Integer(number)), _) => Datum::Integer(number),
            (View::Number(Number::Float(number)), _) => Datum::Float(number),
            (View::Compound(name, arguments), _) => {
                Datum::Compound(self.name(name).to_owned(), parts(arguments)?)
            }
            (View::Variable(_) | View::Real(_) | View::Case, _) => {
                return Err("a variable is not a value".to_owned());
            }
        })
    }
}
