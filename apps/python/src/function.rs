//! A Python function as a coefficient.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use radpn_io::Attachment;

use crate::results::values_of;
use crate::table::LazyTable;

/// The first exception that stops a run: that of a function, of a listener, or Ctrl-C.
#[derive(Clone, Default)]
pub struct Raised {
    error: Arc<Mutex<Option<PyErr>>>,
    pub stop: Arc<AtomicBool>,
}

impl Raised {
    pub fn record(&self, error: PyErr) {
        self.error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.stop.store(true, Ordering::Relaxed);
    }

    pub fn take(&self) -> Option<PyErr> {
        self.stop.store(false, Ordering::Relaxed);
        self.error.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// The exception comes before whatever the library has made of it.
    pub fn before<T>(&self, outcome: PyResult<T>) -> PyResult<T> {
        self.take().map_or(outcome, Err)
    }
}

/// `function` takes the bytes of its arguments and the number of points, and returns the bytes of its values.
struct Caller {
    function: Py<PyAny>,
    raised: Raised,
    /// Whether it has raised the exception that is yet to be handed over.
    has_failed: AtomicBool,
}

impl Caller {
    fn try_call(&self, arguments: &[&[f64]], values: &mut [f64]) -> PyResult<()> {
        Python::attach(|py| {
            let given = PyByteArray::new(py, bytemuck::cast_slice(&arguments.concat()));
            let found = self.function.bind(py).call1((given, values.len()))?;
            values
                .iter_mut()
                .zip(values_of(found.extract()?))
                .for_each(|(value, found)| *value = found);
            Ok(())
        })
    }

    /// After an exception the values are not numbers, which ends the step.
    fn call(&self, arguments: &[&[f64]], values: &mut [f64]) {
        values.fill(f64::NAN);
        if self.has_failed.load(Ordering::Relaxed) && self.raised.stop.load(Ordering::Relaxed) {
            return;
        }
        let outcome = self.try_call(arguments, values);
        self.has_failed.store(outcome.is_err(), Ordering::Relaxed);
        outcome.unwrap_or_else(|error| self.raised.record(error));
    }
}

/// A function of T alone is tabulated. Any other is called for each batch of points.
pub fn attachment(arguments: Vec<String>, function: Py<PyAny>, raised: &Raised) -> Attachment {
    let caller = Caller { function, raised: raised.clone(), has_failed: AtomicBool::new(false) };
    if arguments != ["T"] {
        return Attachment::Function {
            arguments,
            function: Arc::new(move |given, values| caller.call(given, values)),
        };
    }
    let table = LazyTable::default();
    let function = move |given: &[&[f64]], values: &mut [f64]| {
        // A table reaches a little beyond what the run asks for, where the function need not be defined.
        let tabulate = |nodes: &[f64], values: &mut [f64]| match caller.try_call(&[nodes], values) {
            Err(error)
                if Python::attach(|py| {
                    !error.is_instance_of::<pyo3::exceptions::PyException>(py)
                }) =>
            {
                caller.raised.record(error);
                false
            }
            outcome => outcome.is_ok(),
        };
        table.evaluate(given[0], values, tabulate, |rest, values| caller.call(&[rest], values));
    };
    Attachment::Function { arguments, function: Arc::new(function) }
}
