//! A problem as Python hands it over.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use radpn::{Error, Simulation};
use radpn_io::{Attachment, Document};

use crate::errors::{detached, exception};
use crate::function::{self, Raised};
use crate::results::values_of;

/// See `Statement` in `_problem.py`.
#[derive(FromPyObject)]
pub struct Statement {
    path: Option<PathBuf>,
    text: String,
    settings: Vec<String>,
    arrays: Vec<(String, Vec<usize>, PyBackedBytes)>,
    functions: Vec<(String, Vec<String>, Py<PyAny>)>,
    threads: Option<usize>,
}

impl Statement {
    /// A stepper needs no end.
    pub fn simulation(self, raised: &Raised, needs_end: bool) -> Result<Simulation, Error> {
        let mut document = match &self.path {
            Some(path) => Simulation::find(path)?,
            None => Document::parse(Path::new("problem"), self.text)?,
        };
        for (name, shape, bytes) in self.arrays {
            document.attach(name, Attachment::Array { shape, values: values_of(&bytes).collect() });
        }
        for (name, arguments, callable) in self.functions {
            document.attach(name, function::attachment(arguments, callable, raised));
        }
        self.settings.iter().try_for_each(|setting| document.set(setting))?;
        if !needs_end {
            document.ignore_end();
        }
        let simulation = Simulation::from_document(document, &[])?.stop_when(raised.stop.clone());
        Ok(self.threads.into_iter().fold(simulation, Simulation::threads))
    }
}

/// A file or a built-in problem, as JSON.
#[pyfunction]
pub fn read(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    detached(py, || Simulation::find(&path).map(|document| document.to_json().to_string()))?
        .map_err(exception)
}
