//! Collects the inputs of a model, and loads, checks or learns it.

use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use sortes::{CheckOptions, Datum, Examples, ModelBuilder};

use crate::errors::Raised;
use crate::facts::Facts;
use crate::model::Model;
use crate::shown::Shown;
use crate::values::{to_datum, to_python};
use crate::{options, worker};

/// Examples, each as the path of a file, or as a name with its text.
type Listed = Vec<(PathBuf, Option<String>)>;

fn gather(listed: Listed) -> Examples {
    listed.into_iter().fold(Examples::default(), |examples, (path, text)| match text {
        Some(text) => examples.text(&path.to_string_lossy(), &text),
        None => examples.file(path),
    })
}

/// The solutions of a predicate, whose function gives a list of tuples.
fn solve(py: Python<'_>, function: &Py<PyAny>, inputs: &[Datum]) -> PyResult<Vec<Vec<Datum>>> {
    let inputs = inputs.iter().map(|input| to_python(py, input)).collect::<PyResult<Vec<_>>>()?;
    let datum = |output: PyResult<Bound<'_, PyAny>>| {
        to_datum(&output?)
            .map_err(|unfit| PyTypeError::new_err(format!("of its outputs, {}", unfit.reason())))
    };
    let solutions = function.bind(py).call1(PyTuple::new(py, inputs)?)?;
    solutions.try_iter()?.map(|outputs| outputs?.try_iter()?.map(datum).collect()).collect()
}

#[pyclass(module = "sortes._native")]
pub struct Builder(ModelBuilder);

impl Builder {
    fn add(&mut self, add: impl FnOnce(ModelBuilder) -> ModelBuilder) {
        self.0 = add(std::mem::take(&mut self.0));
    }

    /// Uses the builder up.
    fn run<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        timeout: Option<f64>,
        work: impl FnOnce(ModelBuilder) -> Result<T, sortes::Error> + Send + 'static,
    ) -> PyResult<T> {
        let builder = std::mem::take(&mut self.0);
        worker::run(py, timeout, |stop| work(builder.stop(stop)))
    }
}

#[pymethods]
impl Builder {
    #[new]
    fn new(limits: &Bound<'_, PyDict>) -> PyResult<Builder> {
        Ok(Builder(sortes::Model::builder().limits(options::limits(limits)?)))
    }

    fn text(&mut self, name: &str, text: &str) {
        self.add(|builder| builder.text(name, text));
    }

    fn file(&mut self, path: PathBuf) {
        self.add(|builder| builder.file(path));
    }

    fn stand_in(&mut self, path: PathBuf, text: &str) {
        self.add(|builder| builder.stand_in(path, text));
    }

    fn facts(&mut self, facts: &Facts) {
        self.add(|builder| builder.facts(&facts.0));
    }

    fn predicate(&mut self, name: &str, inputs: usize, outputs: usize, function: Py<PyAny>) {
        self.add(|builder| {
            builder.predicate(name, inputs, outputs, move |inputs| {
                let call = |py: Python<'_>| solve(py, &function, inputs).map_err(Raised::new);
                Ok(Python::try_attach(call).ok_or("Python has shut down")??)
            })
        });
    }

    fn build(&mut self, py: Python<'_>) -> PyResult<Model> {
        self.run(py, None, |builder| builder.build().map(Model::new))
    }

    /// The fields of the result, and its text.
    fn check<'py>(
        &mut self,
        py: Python<'py>,
        queries: Vec<String>,
        evidence: Vec<String>,
    ) -> PyResult<(Bound<'py, PyAny>, String)> {
        let mut options = CheckOptions::default();
        (options.queries, options.evidence) = (queries, evidence);
        let check = self.run(py, None, move |builder| Ok(builder.check(&options)))?;
        let text = [check.messages(), vec![check.to_string()]].concat().join("\n\n");
        Ok((pythonize::pythonize(py, &check)?, text))
    }

    /// The result, and the learned program.
    fn learn(
        &mut self,
        examples: Listed,
        test: Listed,
        items: &Bound<'_, PyDict>,
        timeout: Option<f64>,
    ) -> PyResult<(Shown, String)> {
        let (examples, options) =
            (gather(examples).held_out(gather(test)), options::learning(items)?);
        let learned =
            self.run(items.py(), timeout, move |builder| builder.learn(&examples, &options))?;
        let program = learned.program.clone();
        Ok((Shown::new(learned, Vec::new()), program))
    }

    /// With `parts`, nothing is learned: they hold the work of all shards.
    fn predict(
        &mut self,
        examples: Listed,
        target: String,
        items: &Bound<'_, PyDict>,
        timeout: Option<f64>,
        parts: Option<Vec<String>>,
    ) -> PyResult<Shown> {
        let (examples, options) = (gather(examples), options::prediction(items)?);
        let predicted = self.run(items.py(), timeout, move |builder| match &parts {
            None => builder.predict(&examples, &target, &options),
            Some(parts) => {
                let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
                builder.predict_from_shards(&examples, &target, &options, &parts)
            }
        })?;
        Ok(Shown::new(predicted, Vec::new()))
    }

    fn predict_shard(
        &mut self,
        examples: Listed,
        target: String,
        items: &Bound<'_, PyDict>,
        timeout: Option<f64>,
        shard: (u64, u64),
    ) -> PyResult<String> {
        let (examples, options) = (gather(examples), options::prediction(items)?);
        self.run(items.py(), timeout, move |builder| {
            builder.predict_shard(&examples, &target, &options, shard)
        })
    }
}
