//! A result of any kind, which is put into a form only when that is asked for.

use pyo3::prelude::*;
use sortes::{Explanation, Learned, Page, Predicted, Report, Strategy, World};

/// What all results have in common.
pub trait Forms: ToString + Send + Sync + 'static {
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>>;
    fn json(&self) -> String;
    fn csv(&self) -> String;
    fn page(&self) -> Option<Page>;
}

macro_rules! forms {
    ($($result:ty => $page:expr,)*) => {$(
        impl Forms for $result {
            fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
                Ok(pythonize::pythonize(py, self)?)
            }

            fn json(&self) -> String {
                self.to_json()
            }

            fn csv(&self) -> String {
                self.to_csv()
            }

            fn page(&self) -> Option<Page> {
                $page.map(|page: fn(&Self) -> Page| page(self))
            }
        }
    )*};
}

forms! {
    Report => Some(Report::to_page as fn(&Self) -> Page),
    Learned => Some(Learned::to_page as fn(&Self) -> Page),
    Predicted => Some(Predicted::to_page as fn(&Self) -> Page),
    Explanation => None,
    Strategy => None,
    World => None,
}

#[pyclass(frozen, module = "sortes._native")]
pub struct Shown {
    result: Box<dyn Forms>,
    evidence: Vec<String>,
}

impl Shown {
    pub fn new(result: impl Forms, evidence: Vec<String>) -> Shown {
        Shown { result: Box::new(result), evidence }
    }
}

#[pymethods]
impl Shown {
    /// The fields of the result, as its JSON has them.
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.result.data(py)
    }

    /// The result as `text`, `json`, `csv`, `page` or `fragment`. Not every kind has the last two.
    fn form(&self, name: &str) -> Option<String> {
        let page = || self.result.page().map(|page| page.evidence(&self.evidence));
        match name {
            "text" => Some(self.result.to_string()),
            "json" => Some(self.result.json()),
            "csv" => Some(self.result.csv()),
            "page" => page().map(|page| page.to_string()),
            "fragment" => page().map(|page| page.to_fragment()),
            _ => None,
        }
    }
}
