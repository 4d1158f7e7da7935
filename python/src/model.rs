//! A loaded model. Each run takes a copy, so runs leave nothing behind and may overlap.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sortes::{Error, Progress, Report, Stage};

use crate::circuit::Circuit;
use crate::draws::Draws;
use crate::errors::raise;
use crate::facts::Facts;
use crate::shown::{Forms, Shown};
use crate::{options, worker};

/// The queries, the evidence and the timeout of a run.
#[derive(FromPyObject)]
pub struct Asked(Vec<String>, Vec<String>, Option<f64>);

/// A result, and the model's warnings.
type Warned<T> = PyResult<(T, Vec<String>)>;

#[pyclass(frozen, module = "sortes._native")]
pub struct Model(Mutex<Arc<sortes::Model>>);

impl Model {
    pub fn new(model: impl Into<Arc<sortes::Model>>) -> Model {
        Model(Mutex::new(model.into()))
    }

    fn current(&self) -> Arc<sortes::Model> {
        Arc::clone(&self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn change(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut sortes::Model) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        py.detach(|| change(Arc::make_mut(&mut lock()))).map_err(|error| raise(py, &error))
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        Asked(queries, evidence, timeout): Asked,
        work: impl FnOnce(&mut sortes::Model) -> Result<T, Error> + Send + 'static,
    ) -> Warned<T> {
        let shared = self.current();
        worker::run(py, timeout, move |stop| {
            let mut model = Arc::unwrap_or_clone(shared);
            model.set_stop(stop);
            model.change_questions(&queries, &evidence)?;
            Ok((work(&mut model)?, model.warnings()))
        })
    }

    fn show<T: Forms>(
        &self,
        py: Python<'_>,
        asked: Asked,
        work: impl FnOnce(&mut sortes::Model) -> Result<T, Error> + Send + 'static,
    ) -> Warned<Shown> {
        self.run(py, asked, |model| Ok(Shown::new(work(model)?, model.evidence())))
    }
}

#[pymethods]
impl Model {
    fn copy(&self) -> Model {
        Model::new(self.current())
    }

    fn sources(&self) -> Vec<(String, String)> {
        let owned = |(name, text): (&str, &str)| (name.to_owned(), text.to_owned());
        self.current().sources().into_iter().map(owned).collect()
    }

    fn has_decisions(&self) -> bool {
        self.current().has_decisions()
    }

    fn add_clauses(&self, py: Python<'_>, text: &str) -> PyResult<()> {
        self.change(py, |model| model.add_clauses(text))
    }

    fn add_facts(&self, py: Python<'_>, facts: &Facts) -> PyResult<()> {
        self.change(py, |model| model.add_facts(&facts.0))
    }

    fn answer(&self, asked: Asked, items: &Bound<'_, PyDict>) -> Warned<Shown> {
        let options = options::sampling(items)?;
        self.show(items.py(), asked, move |model| model.answer(&options))
    }

    fn exact(&self, asked: Asked, items: &Bound<'_, PyDict>) -> Warned<Shown> {
        let options = options::exact(items)?;
        self.show(items.py(), asked, move |model| model.exact(&options))
    }

    fn sample(
        &self,
        asked: Asked,
        items: &Bound<'_, PyDict>,
        keeps_draws: bool,
    ) -> Warned<(Shown, Option<Draws>)> {
        let options = options::sampling(items)?;
        self.run(items.py(), asked, move |model| {
            let mut draws = keeps_draws.then(|| Draws::new(model)).transpose()?;
            let report = match &mut draws {
                Some(draws) => model.sample_with(&options, draws)?,
                None => model.sample(&options)?,
            };
            Ok((Shown::new(report, model.evidence()), draws))
        })
    }

    /// The part, and the evidence that the merged report is to show.
    fn sample_shard(
        &self,
        asked: Asked,
        items: &Bound<'_, PyDict>,
        shard: (u64, u64),
    ) -> Warned<(String, Vec<String>)> {
        let options = options::sampling(items)?;
        self.run(items.py(), asked, move |model| {
            Ok((model.sample_shard(&options, shard.0, shard.1)?, model.evidence()))
        })
    }

    /// The worlds as columns, and as examples for learning.
    fn worlds(&self, asked: Asked, items: &Bound<'_, PyDict>) -> Warned<(Draws, String)> {
        let options = options::sampling(items)?;
        self.run(items.py(), asked, move |model| {
            let worlds = model.worlds(options.samples.unwrap_or(1) as usize, &options)?;
            let mut draws = Draws::new(model)?;
            draws.worlds(worlds.as_slice());
            Ok((draws, worlds.to_evidence()))
        })
    }

    fn explain(&self, py: Python<'_>, asked: Asked, count: usize) -> Warned<Shown> {
        self.show(py, asked, move |model| model.explain(count))
    }

    fn most_likely_world(&self, py: Python<'_>, asked: Asked) -> Warned<Shown> {
        self.show(py, asked, sortes::Model::most_likely_world)
    }

    fn most_likely_outcomes(&self, py: Python<'_>, asked: Asked) -> Warned<Shown> {
        self.show(py, asked, sortes::Model::most_likely_outcomes)
    }

    fn decide(&self, py: Python<'_>, asked: Asked, seed: u64) -> Warned<Shown> {
        self.show(py, asked, move |model| model.decide(seed))
    }

    fn transform(&self, py: Python<'_>, asked: Asked, stage: &str) -> Warned<String> {
        let stage = match stage {
            "core" => Stage::Core,
            "pmagic" => Stage::Pmagic,
            "ground" => Stage::Ground,
            "bdd" => Stage::Bdd,
            _ => Stage::Magic,
        };
        self.run(py, asked, move |model| model.transform(stage))
    }

    fn compile(&self, py: Python<'_>, asked: Asked, observable: Vec<String>) -> Warned<Circuit> {
        self.run(py, asked, move |model| {
            let observable: Vec<&str> = observable.iter().map(String::as_str).collect();
            model.compile(&observable).map(Circuit::new)
        })
    }
}

/// The report of a whole run, from the parts of its shards.
#[pyfunction]
pub fn merge(py: Python<'_>, parts: Vec<String>, evidence: Vec<String>) -> PyResult<Shown> {
    let named: Vec<_> = (1..).zip(parts).map(|(at, part)| (format!("part {at}"), part)).collect();
    worker::run(py, None, move |_| Ok(Shown::new(Report::merge_texts(&named)?, evidence)))
}
