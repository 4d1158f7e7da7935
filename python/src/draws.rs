//! Collects the worlds of a run as columns.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList};
use rustc_hash::FxHashMap;
use sortes::{Datum, DrawnWorld, Progress};

use crate::cli::draws::{Entry, QueryColumns};
use crate::values::to_python;

enum Cell {
    Holds(bool),
    Missing,
    Float(f64),
    Other(Arc<Datum>),
}

pub struct Draws {
    layout: QueryColumns,
    columns: Vec<Vec<Cell>>,
    log_weights: Vec<f64>,
    /// The chain and the number in it of each draw, if there are chains.
    places: Vec<(u64, u64)>,
    fewest_densities: u32,
    /// Discrete values repeat, and are parsed once.
    known: FxHashMap<String, Arc<Datum>>,
}

impl Draws {
    pub fn new(model: &mut sortes::Model) -> Result<Draws, sortes::Error> {
        let layout = QueryColumns::new(model.queries()?);
        let columns = layout.names().iter().map(|_| Vec::new()).collect();
        let (log_weights, places, known) = Default::default();
        Ok(Draws { layout, columns, log_weights, places, fewest_densities: u32::MAX, known })
    }

    fn cell(&mut self, entry: Entry<'_>) -> Cell {
        let values = match entry {
            Entry::Holds(truth) => return Cell::Holds(truth),
            Entry::Values(values) => values,
        };
        match values[..] {
            [] => Cell::Missing,
            [only] => match only.parse() {
                Ok(number) if only.contains('.') => Cell::Float(number),
                _ => Cell::Other(self.value(only)),
            },
            _ => {
                let items = values.iter().map(|text| Datum::clone(&self.value(text)));
                Cell::Other(Arc::new(Datum::List(items.collect())))
            }
        }
    }

    /// A term with a variable in it stays text.
    fn value(&mut self, text: &str) -> Arc<Datum> {
        if let Some(known) = self.known.get(text) {
            return Arc::clone(known);
        }
        let datum = Arc::new(text.parse().unwrap_or_else(|_| Datum::from(text)));
        self.known.insert(text.to_owned(), Arc::clone(&datum));
        datum
    }
}

impl Progress for Draws {
    fn wants_worlds(&self) -> bool {
        true
    }

    fn worlds(&mut self, worlds: &[DrawnWorld]) {
        for world in worlds {
            // A point mass outweighs any density, so only the worlds with the fewest densities count.
            if world.densities < self.fewest_densities {
                self.fewest_densities = world.densities;
                self.columns.iter_mut().for_each(Vec::clear);
                (self.log_weights, self.places) = Default::default();
            }
            if world.densities == self.fewest_densities {
                for (column, entry) in self.layout.entries(world).into_iter().enumerate() {
                    let cell = self.cell(entry);
                    self.columns[column].push(cell);
                }
                self.log_weights.push(world.log_weight);
                self.places.extend(world.chain);
            }
        }
    }
}

/// The names, the columns, the log weights and the places in the chains.
impl<'py> IntoPyObject<'py> for Draws {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let value = |cell: &Cell| match cell {
            &Cell::Holds(truth) => Ok(PyBool::new(py, truth).to_owned().into_any()),
            Cell::Missing => Ok(py.None().into_bound(py)),
            &Cell::Float(number) => to_python(py, &Datum::Float(number)),
            Cell::Other(datum) => to_python(py, datum),
        };
        let column = |cells: &Vec<Cell>| {
            PyList::new(py, cells.iter().map(value).collect::<PyResult<Vec<_>>>()?)
        };
        let columns = self.columns.iter().map(column).collect::<PyResult<Vec<_>>>()?;
        let all = (self.layout.names(), columns, self.log_weights, self.places);
        Ok(all.into_pyobject(py)?.into_any())
    }
}
