//! Reads rows of Python values as facts.

use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use sortes::Datum;

use crate::errors::invalid;
use crate::values::{Unfit, to_datum, to_python};

/// The rows between two looks for Ctrl-C.
const ROWS_A_POLL: usize = 1 << 16;

/// How to read the rows.
#[derive(FromPyObject)]
pub struct Layout {
    /// What messages call each column.
    labels: Vec<String>,
    /// The columns that are arguments, in their order.
    arguments: Vec<usize>,
    probability: Option<usize>,
    skips_missing: bool,
}

#[pyclass(frozen, module = "sortes._native")]
pub struct Facts(pub sortes::Facts);

#[pymethods]
impl Facts {
    #[new]
    fn new(name: &str, rows: &Bound<'_, PyAny>, layout: Layout) -> PyResult<Facts> {
        let (py, mut facts) = (rows.py(), sortes::Facts::new(name, layout.arguments.len()));
        let (mut cells, mut arguments) = (Vec::new(), Vec::new());
        for (index, row) in rows.try_iter()?.enumerate() {
            if index % ROWS_A_POLL == 0 {
                py.check_signals()?;
            }
            let refuse = |place: &str, reason: &str, hint| {
                invalid(py, &format!("the row at index {index}{place} of {name}: {reason}"), hint)
            };
            unpack(row?, &mut cells);
            if cells.len() != layout.labels.len() {
                let (found, wanted) = (cells.len(), layout.labels.len());
                return Err(refuse("", &format!("it has {found} values, and not {wanted}"), None));
            }
            match layout.read(&cells, &mut arguments) {
                Ok(probability) => facts
                    .push(&arguments, probability)
                    .map_err(|error| refuse("", error.summary(), None))?,
                Err((_, Unfit::Missing)) if layout.skips_missing => {}
                Err((column, unfit)) => {
                    let hint = matches!(unfit, Unfit::Missing)
                        .then_some("fill the gaps, or leave such rows out with missing=\"skip\"");
                    let place = format!(", column {},", layout.labels[column]);
                    return Err(refuse(&place, &unfit.reason(), hint));
                }
            }
        }
        Ok(Facts(facts))
    }

    /// The arguments of each fact, followed by its probability if it has one.
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let row = |(mut data, probability): (Vec<Datum>, Option<f64>)| {
            data.extend(probability.map(Datum::Float));
            let values = data.iter().map(|datum| to_python(py, datum));
            PyTuple::new(py, values.collect::<PyResult<Vec<_>>>()?)
        };
        self.0.rows().map(row).collect()
    }
}

/// A row that is no tuple or list is a single value.
fn unpack<'py>(row: Bound<'py, PyAny>, cells: &mut Vec<Bound<'py, PyAny>>) {
    cells.clear();
    if let Ok(tuple) = row.cast::<PyTuple>() {
        cells.extend(tuple.iter());
    } else if let Ok(list) = row.cast::<PyList>() {
        cells.extend(list.iter());
    } else {
        cells.push(row);
    }
}

impl Layout {
    /// Fills in the arguments and gives the probability, or else the column at fault.
    fn read(
        &self,
        cells: &[Bound<'_, PyAny>],
        arguments: &mut Vec<Datum>,
    ) -> Result<Option<f64>, (usize, Unfit)> {
        let datum = |column: usize| to_datum(&cells[column]).map_err(|unfit| (column, unfit));
        arguments.clear();
        for &column in &self.arguments {
            arguments.push(datum(column)?);
        }
        let probability = |column: usize| match datum(column)? {
            Datum::Float(number) => Ok(number),
            Datum::Integer(number) => Ok(number as f64),
            other => Err((column, Unfit::Other(format!("the probability {other} is no number")))),
        };
        self.probability.map(probability).transpose()
    }
}
