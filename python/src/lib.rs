//! The module `sortes._native`: the library's public interface for the Python package, which checks
//! the arguments and gives the results their types.

mod builder;
mod circuit;
// A wheel holds either a program or a module, so the module runs the command too.
#[path = "../../src/cli/mod.rs"]
mod cli;
mod draws;
mod errors;
mod facts;
mod model;
mod options;
mod shown;
mod values;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::process::ExitCode;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::builder::Builder;
    #[pymodule_export]
    use crate::circuit::Circuit;
    #[pymodule_export]
    use crate::facts::Facts;
    #[pymodule_export]
    use crate::model::{Model, merge};
    #[pymodule_export]
    use crate::shown::Shown;
    #[pymodule_export]
    use crate::values::{parse, quote};
    use crate::{cli, worker};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and says whether it succeeded. It may end the process itself.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<OsString>, launcher: Vec<OsString>) -> bool {
        py.detach(|| cli::main(cli::Start { words, launcher }) == ExitCode::SUCCESS)
    }

    #[pyfunction]
    fn read_text(py: Python<'_>, path: PathBuf) -> PyResult<String> {
        worker::run(py, None, move |_| sortes::read_text(path))
    }

    #[pyfunction]
    fn import_program(py: Python<'_>, path: PathBuf) -> PyResult<String> {
        worker::run(py, None, move |_| sortes::Model::import_program(path))
    }
}
