//! Tests of reading and writing together.

mod errors;
mod properties;
mod reading;
mod writing;

use super::{Clause, Reader, parse_goal};
use crate::diagnostic::{Diagnostic, FileId};
use crate::limits::Limits;
use crate::term::Terms;

fn parse(terms: &mut Terms, text: &str) -> Clause {
    parse_goal(FileId::default(), text, &Limits::default(), terms)
        .unwrap_or_else(|error| panic!("{text}: {error:?}"))
}

fn read_all(terms: &mut Terms, text: &str, limits: &Limits) -> Vec<Result<Clause, Diagnostic>> {
    let mut reader = Reader::new(FileId::default(), text, limits);
    std::iter::from_fn(|| reader.next_clause(terms)).collect()
}
