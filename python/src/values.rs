//! Python's values as the language's, and back.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use sortes::Datum;

use crate::errors::invalid;
use crate::worker;

/// The library takes no deeper values, and a list that holds itself has no end.
const DEEPEST: usize = 200;

/// Why a Python value is no value of the language.
pub enum Unfit {
    /// `None`, NaN or their like.
    Missing,
    Other(String),
}

impl Unfit {
    pub fn reason(self) -> String {
        match self {
            Unfit::Missing => "None or NaN is no value".to_owned(),
            Unfit::Other(reason) => reason,
        }
    }
}

impl From<PyErr> for Unfit {
    fn from(error: PyErr) -> Unfit {
        Unfit::Other(error.to_string())
    }
}

fn term_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "sortes._terms", "Term")
}

fn text_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "sortes._terms", "Text")
}

pub fn to_datum(value: &Bound<'_, PyAny>) -> Result<Datum, Unfit> {
    datum_within(value, DEEPEST)
}

fn datum_within(value: &Bound<'_, PyAny>, levels: usize) -> Result<Datum, Unfit> {
    if let Ok(name) = value.cast_exact::<PyString>() {
        Ok(name.to_str()?.into())
    } else if let Ok(truth) = value.cast_exact::<PyBool>() {
        Ok(if truth.is_true() { "true" } else { "false" }.into())
    } else if value.is_exact_instance_of::<PyFloat>() {
        float(value)
    } else if value.is_instance_of::<PyInt>() {
        let too_large = |_| Unfit::Other("an integer has more than 64 bits".to_owned());
        value.extract().map(Datum::Integer).map_err(too_large)
    } else {
        let too_deep =
            || Unfit::Other(format!("a value is nested more than {DEEPEST} levels deep"));
        unusual(value, levels.checked_sub(1).ok_or_else(too_deep)?)
    }
}

fn float(value: &Bound<'_, PyAny>) -> Result<Datum, Unfit> {
    match value.extract::<f64>()? {
        number if number.is_nan() => Err(Unfit::Missing),
        number if number.is_infinite() => Err(Unfit::Other(format!("{number} is not finite"))),
        number => Ok(Datum::Float(number)),
    }
}

fn unusual(value: &Bound<'_, PyAny>, levels: usize) -> Result<Datum, Unfit> {
    let (py, kind) = (value.py(), value.get_type().name()?);
    let kind = kind.to_str()?;
    let parts = |parts: &Bound<'_, PyAny>| -> Result<Vec<Datum>, Unfit> {
        parts.try_iter()?.map(|part| datum_within(&part?, levels)).collect()
    };
    if value.is_none() || matches!(kind, "NAType" | "NaTType") {
        Err(Unfit::Missing)
    } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
        parts(value).map(Datum::List)
    } else if value.is_instance(term_class(py)?)? {
        Ok(Datum::Compound(value.getattr("name")?.extract()?, parts(&value.getattr("args")?)?))
    } else if value.is_instance(text_class(py)?)? {
        Ok(Datum::Text(value.extract()?))
    } else if value.is_instance_of::<PyString>() {
        Ok(Datum::Atom(value.extract()?))
    } else if value.is_instance_of::<PyFloat>() || kind == "Decimal" {
        float(value)
    } else if value.hasattr("isoformat")? {
        Ok(Datum::Atom(value.call_method0("isoformat")?.extract()?))
    } else if !matches!(kind, "datetime64" | "timedelta64") && value.hasattr("tolist")? {
        // The arrays and scalars of NumPy and its like. Its times would become bare counts.
        datum_within(&value.call_method0("tolist")?, levels)
    } else {
        Err(Unfit::Other(format!("a {kind} is not a str, number, bool, date, list or sortes.Term")))
    }
}

pub fn to_python<'py>(py: Python<'py>, datum: &Datum) -> PyResult<Bound<'py, PyAny>> {
    let all =
        |data: &[Datum]| data.iter().map(|part| to_python(py, part)).collect::<PyResult<Vec<_>>>();
    Ok(match datum {
        Datum::Atom(name) => PyString::new(py, name).into_any(),
        Datum::Integer(number) => number.into_pyobject(py)?.into_any(),
        Datum::Float(number) => number.into_pyobject(py)?.into_any(),
        Datum::Text(text) => text_class(py)?.call1((text,))?,
        Datum::List(items) => PyList::new(py, all(items)?)?.into_any(),
        Datum::Compound(name, arguments) => {
            let parts = [vec![PyString::new(py, name).into_any()], all(arguments)?].concat();
            term_class(py)?.call1(PyTuple::new(py, parts)?)?
        }
        other => PyString::new(py, &other.to_string()).into_any(),
    })
}

#[pyfunction]
pub fn quote(value: &Bound<'_, PyAny>) -> PyResult<String> {
    let datum = to_datum(value).map_err(|unfit| invalid(value.py(), &unfit.reason(), None))?;
    Ok(datum.to_string())
}

#[pyfunction]
pub fn parse(py: Python<'_>, text: String) -> PyResult<Bound<'_, PyAny>> {
    to_python(py, &worker::run(py, None, move |_| text.parse())?)
}
