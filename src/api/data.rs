//! Facts that are given as values, and values as text.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{Error, ErrorKind};
use crate::diagnostic::{Diagnostic, Sources};
use crate::executor;
use crate::limits::Limits;
use crate::model::FactTable;
use crate::syntax::{Writer, parse_goal};
use crate::term::{Datum, Terms};

/// Facts of one predicate, for [`Model::add_facts`](crate::Model::add_facts) and
/// [`ModelBuilder::facts`](crate::ModelBuilder::facts). Clones share the rows.
///
/// ```
/// let mut likes = sortes::Facts::new("likes", 2);
/// likes.push(&["O'Neil). query(x".into(), "tea".into()], Some(0.25))?;
///
/// let mut model = sortes::Model::from_text("query(likes(_, tea)).")?;
/// model.add_facts(&likes)?;
/// assert_eq!(model.exact(&Default::default())?.results[0].probability, 0.25);
/// # Ok::<(), sortes::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Facts {
    pub(super) table: Arc<FactTable>,
}

impl Facts {
    /// No facts yet. Even so they define the predicate.
    pub fn new(name: &str, arity: usize) -> Facts {
        Facts { table: Arc::new(FactTable::new(name, arity)) }
    }

    /// Adds a fact, which is certain if it has no probability. After an error the facts are as they were.
    pub fn push(&mut self, arguments: &[Datum], probability: Option<f64>) -> Result<(), Error> {
        Arc::make_mut(&mut self.table).push(arguments, probability).map_err(Error::invalid)
    }

    /// The arguments and the probability of each fact.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (Vec<Datum>, Option<f64>)> {
        (0..self.table.rows()).map(|row| (self.table.data(row), self.table.probability(row)))
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut terms = Terms::default();
        let term = terms.intern(self);
        out.write_str(&Writer::new(&terms).write(term))
    }
}

impl FromStr for Datum {
    type Err = Error;

    fn from_str(text: &str) -> Result<Datum, Error> {
        let (mut terms, mut sources) = (Terms::default(), Sources::default());
        let file = sources.add("<value>", text);
        let datum = executor::run(|| {
            let read = parse_goal(file, text, &Limits::default(), &mut terms)?;
            terms.to_datum(read.term).map_err(|why| Diagnostic::error(why).at(read.located().span))
        })?;
        datum.map_err(|error| Error::new(ErrorKind::Invalid, &[error], &sources))
    }
}
