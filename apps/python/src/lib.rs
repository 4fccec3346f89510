//! `radpn._native`, on which the Python package in `python/radpn` rests. Arrays cross as bytes, and
//! records as JSON.
#![cfg(feature = "python")]

mod errors;
mod function;
mod results;
mod run;
mod statement;
mod stepper;
mod table;

use std::ffi::OsString;

use pyo3::prelude::*;
use radpn::BuiltIn;

/// Carries out a command line of `radpn`, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, line: Vec<OsString>) -> PyResult<u8> {
    errors::detached(py, || radpn_cli::main(line))
}

/// The name of each built-in problem, with one line about it.
#[pyfunction]
fn examples() -> Vec<(&'static str, &'static str)> {
    BuiltIn::ALL.iter().map(|problem| (problem.name(), problem.description())).collect()
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::results::{load, look, picture};
    #[pymodule_export]
    use super::run::{check, converge, run};
    #[pymodule_export]
    use super::statement::read;
    #[pymodule_export]
    use super::stepper::Stepper;
    #[pymodule_export]
    use super::{command, examples};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        super::errors::keep_panics_quiet();
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
