//! Errors and panics as Python exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;
use radpn::Error;

pyo3::import_exception!(radpn._errors, InputError);
pyo3::import_exception!(radpn._errors, RunError);

/// What the last panic said, and where.
static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// The hook is that of this module's own copy of the standard library, so other modules keep theirs.
pub fn keep_panics_quiet() {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) =
            format!("{} at {place}", panic.payload_as_str().unwrap_or_default());
    }));
}

/// Turns a panic into an exception.
pub fn guarded<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let cause = LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
        RunError::new_err(format!(
            "radpn has met a fault of its own, which is worth reporting: {cause}"
        ))
    })
}

/// The same, while other Python threads run.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| guarded(work))
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Refused(error) => InputError::new_err((error.to_string(), error.key().to_owned())),
        error @ Error::Output(_) => PyOSError::new_err(error.to_string()),
        error @ Error::Interrupted { .. } => PyKeyboardInterrupt::new_err(error.to_string()),
        error => RunError::new_err(error.to_string()),
    }
}
