//! The stepper, which works on its caller's thread so that a short call costs little.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::{InputError, RunError, detached, exception};
use crate::function::Raised;
use crate::results::{json, npz, values_of};
use crate::run::SIGNAL_INTERVAL;
use crate::statement::Statement;

#[pyclass(frozen, module = "radpn._native")]
pub struct Stepper {
    stepper: Mutex<radpn::Stepper>,
    raised: Raised,
    /// The threads of a stepper do not follow it into a forked process.
    process: u32,
}

impl Stepper {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut radpn::Stepper) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        if self.process != std::process::id() {
            return Err(RunError::new_err("a stepper works only in the process that made it"));
        }
        let locked = || match self.stepper.try_lock() {
            Ok(mut stepper) => self.raised.before(work(&mut stepper)),
            Err(_) => Err(RunError::new_err(
                "this stepper is busy with another call, or was left broken by one",
            )),
        };
        detached(py, locked)?
    }
}

/// The values of an array that is shaped as the fields are.
fn cell_values(
    stepper: &radpn::Stepper,
    key: &str,
    shape: &[usize],
    bytes: &[u8],
) -> PyResult<Vec<f64>> {
    let fits = radpn_io::check_shape(shape, stepper.mesh());
    fits.map(|()| values_of(bytes).collect())
        .map_err(|cause| InputError::new_err((format!("{key}: {cause}"), key.to_owned())))
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(py: Python<'_>, statement: Statement, checkpoint: Option<PathBuf>) -> PyResult<Self> {
        let raised = Raised::default();
        let made = detached(py, || {
            let stepper = statement.simulation(&raised, false)?.stepper()?;
            checkpoint.into_iter().try_fold(stepper, radpn::Stepper::resume)
        })?;
        Ok(Self {
            stepper: Mutex::new(raised.before(made.map_err(exception))?),
            raised,
            process: std::process::id(),
        })
    }

    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, |stepper| Ok(stepper.time()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.with(py, |stepper| stepper.save(path).map_err(exception))
    }

    /// Returns the warnings so far, each with its kind.
    fn advance_to(&self, py: Python<'_>, time: f64) -> PyResult<Vec<(String, &'static str)>> {
        loop {
            let advance = |stepper: &mut radpn::Stepper| {
                Ok(stepper.advance_for(time, SIGNAL_INTERVAL).map_err(exception)?.then(|| {
                    stepper
                        .warnings()
                        .into_iter()
                        .map(|own| (own.message, own.kind.name()))
                        .collect()
                }))
            };
            if let Some(warnings) = self.with(py, advance)? {
                return Ok(warnings);
            }
            py.check_signals()?;
        }
    }

    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Bound<'py, PyByteArray>>> {
        let values = self.with(py, |stepper| Ok(stepper.field(name)))?;
        Ok(values.map(|values| PyByteArray::new(py, bytemuck::cast_slice(&values))))
    }

    fn snapshot(&self, py: Python<'_>) -> PyResult<(f64, Vec<u8>)> {
        self.with(py, |stepper| Ok((stepper.time(), npz(&stepper.snapshot())?)))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |stepper| json(&stepper.summary()))
    }

    fn add_material_energy(&self, py: Python<'_>, shape: Vec<usize>, bytes: &[u8]) -> PyResult<()> {
        self.with(py, |stepper| {
            stepper
                .add_material_energy(&cell_values(stepper, "per_volume", &shape, bytes)?)
                .map_err(exception)
        })
    }

    fn set_field(
        &self,
        py: Python<'_>,
        name: &str,
        shape: Vec<usize>,
        bytes: &[u8],
    ) -> PyResult<()> {
        self.with(py, |stepper| {
            stepper
                .set_field(name, &cell_values(stepper, &format!("fields.{name}"), &shape, bytes)?)
                .map_err(exception)
        })
    }
}
