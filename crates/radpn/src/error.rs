//! Why there is no result.

use radpn_formula::FormulaError;
use radpn_io::{InputError, OutputError};
use radpn_mesh::{GridError, Mesh, Metric, rounded};
use radpn_physics::{Fault, Refusal};

/// Any error of this library.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input was refused, before any work.
    #[error(transparent)]
    Refused(#[from] InputError),
    /// The run went wrong.
    #[error(transparent)]
    Failed(#[from] Failure),
    /// A result could not be written or read.
    #[error(transparent)]
    Output(#[from] OutputError),
    /// The run was asked to stop. If it had a folder, it left a checkpoint there.
    #[error("the run was interrupted at t = {:?}", rounded(*time))]
    Interrupted {
        /// The time that it reached.
        time: f64,
    },
}

impl From<GridError> for Error {
    fn from(error: GridError) -> Self {
        Self::Refused(Refusal::from(error).into())
    }
}

impl From<FormulaError> for Error {
    fn from(error: FormulaError) -> Self {
        Self::Refused(Refusal::new("", error.cause).into())
    }
}

/// When, where and why a run stopped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the run failed in the step from t = {:?}, in {place}: {cause}", rounded(*time))]
pub struct Failure {
    time: f64,
    position: [f64; 3],
    place: String,
    cause: String,
    is_of_a_key: bool,
}

impl Failure {
    /// The message names the cell of the `stated` mesh that holds the one at fault.
    pub(crate) fn new(time: f64, metric: &Metric, stated: &Mesh, fault: Fault) -> Self {
        let (Fault { cell, key, cause }, mesh) = (fault.placed(metric.grid()), metric.mesh());
        let is_of_a_key = key.is_some();
        let cause = key.map(|key| key + ": ").unwrap_or_default() + &cause;
        let position = mesh.position(cell);
        let holder = (0..stated.dimension())
            .map(|axis| stated.index_at(axis, position[axis]) * stated.grid().stride(axis));
        Self { time, position, place: stated.describe_cell(holder.sum()), cause, is_of_a_key }
    }

    /// Whether a value that the user has given is at fault.
    pub(crate) fn is_of_a_key(&self) -> bool {
        self.is_of_a_key
    }

    /// The time at which the failed step began.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The centre of the cell where the failure shows most.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }
}
