//! The library's errors as `sortes.Error`, and Python's exceptions as the library's errors.

use std::error::Error as _;
use std::fmt;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use sortes::{Error, ErrorKind};

/// The exception of a predicate, on its way through the engine.
#[derive(Debug)]
pub struct Raised {
    /// Made beforehand, so that the engine can show it without the GIL.
    text: String,
    exception: PyErr,
}

impl Raised {
    pub fn new(exception: PyErr) -> Raised {
        Raised { text: exception.to_string(), exception }
    }
}

impl fmt::Display for Raised {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl std::error::Error for Raised {}

/// The exception for an error. That of a predicate becomes its cause, unless it is a request to exit.
pub fn raise(py: Python<'_>, error: &Error) -> PyErr {
    let raised = error.source().and_then(|source| source.downcast_ref::<Raised>());
    match raised.map(|raised| raised.exception.clone_ref(py)) {
        Some(exit) if !exit.is_instance_of::<PyException>(py) => exit,
        cause => {
            let exception = convert(py, error).unwrap_or_else(|failure| failure);
            cause.into_iter().for_each(|cause| exception.set_cause(py, Some(cause)));
            exception
        }
    }
}

fn convert(py: Python<'_>, error: &Error) -> PyResult<PyErr> {
    let kind = match error.kind() {
        ErrorKind::Limit => "limit",
        ErrorKind::NotExact => "not_exact",
        ErrorKind::Stopped => "stopped",
        _ => "invalid",
    };
    let arguments = (error.to_string(), kind, pythonize::pythonize(py, error.messages())?);
    Ok(PyErr::from_value(py.import("sortes._errors")?.call_method1("from_native", arguments)?))
}

/// The exception for a fault that has no place in a program.
pub fn invalid(py: Python<'_>, message: &str, hint: Option<&str>) -> PyErr {
    let module = py.import("sortes._errors");
    let made = module.and_then(|module| module.call_method1("bad_argument", (message, hint)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
