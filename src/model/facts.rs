//! A table of facts that a host program gives as values.

use crate::diagnostic::Diagnostic;
use crate::syntax::quoted_atom;
use crate::term::{Datum, Term, Terms};

/// The rows of one predicate, checked as they come.
#[derive(Clone, Debug)]
pub struct FactTable {
    pub name: String,
    pub arity: usize,
    /// By row. None for a certain fact.
    probabilities: Vec<Option<f64>>,
    cells: Vec<Cell>,
    /// The names of all cells end to end, which spares a large table millions of allocations.
    names: String,
}

#[derive(Clone, Debug)]
enum Cell {
    Integer(i64),
    Float(f64),
    /// A range of `names`.
    Name(u32, u32),
    Other(Box<Datum>),
}

impl FactTable {
    pub fn new(name: &str, arity: usize) -> FactTable {
        let (probabilities, cells, names) = Default::default();
        FactTable { name: name.to_owned(), arity, probabilities, cells, names }
    }

    pub fn rows(&self) -> usize {
        self.probabilities.len()
    }

    /// `name/arity`.
    pub fn describe(&self) -> String {
        format!("{}/{}", quoted_atom(&self.name), self.arity)
    }

    /// Adds a row, unless something is wrong with it.
    pub fn push(
        &mut self,
        arguments: &[Datum],
        probability: Option<f64>,
    ) -> Result<(), Diagnostic> {
        self.check(arguments, probability).map_err(|reason| {
            Diagnostic::error(format!("in a fact of {}: {reason}", self.describe()))
        })?;
        self.probabilities.push(probability);
        for argument in arguments {
            let start = self.names.len();
            self.cells.push(match argument {
                &Datum::Integer(number) => Cell::Integer(number),
                &Datum::Float(number) => Cell::Float(number),
                Datum::Atom(name) if start + name.len() <= u32::MAX as usize => {
                    self.names.push_str(name);
                    Cell::Name(start as u32, self.names.len() as u32)
                }
                other => Cell::Other(Box::new(other.clone())),
            });
        }
        Ok(())
    }

    fn check(&self, arguments: &[Datum], probability: Option<f64>) -> Result<(), String> {
        if arguments.len() != self.arity {
            return Err(format!("expected {} arguments, found {}", self.arity, arguments.len()));
        }
        if let Some(wrong) = probability.filter(|number| !(0.0..=1.0).contains(number)) {
            return Err(format!("the probability must be from 0 to 1, not {wrong}"));
        }
        arguments.iter().try_for_each(Datum::check)
    }

    pub fn probability(&self, row: usize) -> Option<f64> {
        self.probabilities[row]
    }

    pub fn data(&self, row: usize) -> Vec<Datum> {
        let datum = |cell: &Cell| match *cell {
            Cell::Integer(number) => Datum::Integer(number),
            Cell::Float(number) => Datum::Float(number),
            Cell::Name(start, end) => self.names[start as usize..end as usize].into(),
            Cell::Other(ref datum) => Datum::clone(datum),
        };
        self.cells[row * self.arity..][..self.arity].iter().map(datum).collect()
    }

    /// The arguments of all rows, end to end.
    pub fn terms(&self, terms: &mut Terms) -> Vec<Term> {
        let term = |cell: &Cell| match *cell {
            Cell::Integer(number) => terms.integer(number),
            Cell::Float(number) => terms.float(number),
            Cell::Name(start, end) => terms.outside_atom(&self.names[start as usize..end as usize]),
            Cell::Other(ref datum) => terms.intern(datum),
        };
        self.cells.iter().map(term).collect()
    }
}
