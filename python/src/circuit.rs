//! A compiled model. Arrays come in as buffers and go out as bytes, so NumPy's own interface is not linked.

use std::sync::Arc;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use sortes::{BatchOptions, Compiled, Error};

use crate::worker;

type Observed = Vec<(String, bool)>;

#[pyclass(frozen, module = "sortes._native")]
pub struct Circuit(Arc<Compiled>);

impl Circuit {
    pub fn new(compiled: Compiled) -> Circuit {
        Circuit(Arc::new(compiled))
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        observed: Observed,
        work: impl FnOnce(&Compiled, &BatchOptions) -> Result<Vec<f64>, Error> + Send + 'static,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let compiled = Arc::clone(&self.0);
        let numbers = worker::run(py, None, move |stop| {
            let mut options = BatchOptions::default();
            (options.observed, options.stop) = (observed, stop);
            work(&compiled, &options)
        })?;
        PyByteArray::new_with(py, size_of_val(&numbers[..]), |bytes| {
            for (place, number) in bytes.chunks_exact_mut(size_of::<f64>()).zip(&numbers) {
                place.copy_from_slice(&number.to_ne_bytes());
            }
            Ok(())
        })
    }
}

#[pymethods]
impl Circuit {
    fn parameters(&self) -> Vec<(&str, f64)> {
        self.0.probabilities()
    }

    fn queries(&self) -> Vec<&str> {
        self.0.queries()
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        rows: usize,
        probabilities: PyBuffer<f64>,
        observed: Observed,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let numbers = probabilities.to_vec(py)?;
        self.run(py, observed, move |compiled, options| compiled.evaluate(rows, &numbers, options))
    }

    fn gradient<'py>(
        &self,
        py: Python<'py>,
        rows: usize,
        probabilities: PyBuffer<f64>,
        weights: Option<PyBuffer<f64>>,
        observed: Observed,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let numbers = probabilities.to_vec(py)?;
        let weights = weights.map(|weights| weights.to_vec(py)).transpose()?;
        self.run(py, observed, move |compiled, options| {
            compiled.gradient(rows, &numbers, weights.as_deref(), options)
        })
    }
}
