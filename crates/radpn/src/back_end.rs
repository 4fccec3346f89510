//! The choice of a linear solver.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use radpn_direct::{Banded, Sparse};
use radpn_krylov::Krylov;
use radpn_linear::{Operator, SolveError, Solver, Symmetry, Work};
use radpn_mesh::Grid;
use radpn_method::SolverKind;
use radpn_multigrid::Multigrid;
use radpn_tuning::TUNING;

/// `may_factor` says whether `auto` has the memory for a sparse factorisation.
pub(crate) fn choose(kind: SolverKind, grid: &Grid, may_factor: bool) -> Box<dyn Solver> {
    match kind {
        SolverKind::Direct => Box::<Sparse>::default(),
        SolverKind::Multigrid => Box::<Multigrid>::default(),
        SolverKind::Krylov => Box::<Krylov>::default(),
        _ if grid.dimension() == 1 => Box::<Banded>::default(),
        _ => Box::new(ByRegime { may_factor, ..ByRegime::default() }),
    }
}

/// A user's one solver, for each group in turn.
#[derive(Clone)]
pub(crate) struct InTurn(Arc<Mutex<Box<dyn Solver>>>);

impl InTurn {
    pub(crate) fn new(solver: Box<dyn Solver>) -> Self {
        Self(Arc::new(Mutex::new(solver)))
    }

    fn inner(&self) -> MutexGuard<'_, Box<dyn Solver>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Solver for InTurn {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        self.inner().solve(operator, rhs, x, tolerance)
    }

    fn memory(&self) -> Vec<f64> {
        self.inner().memory()
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.inner().recall(memory);
    }
}

/// Picks a back end for each matrix, since the regime can change during a run.
#[derive(Default)]
struct ByRegime {
    may_factor: bool,
    krylov: Krylov,
    sparse: Sparse,
    multigrid: Multigrid,
}

impl Solver for ByRegime {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        let solver: &mut dyn Solver = match (operator.symmetry(), operator.stiffness()) {
            (Symmetry::PositiveDefinite, stiffness) if stiffness >= TUNING.stiff_for_multigrid => {
                &mut self.multigrid
            }
            (_, stiffness) if self.may_factor && stiffness >= TUNING.stiff_for_factors => {
                &mut self.sparse
            }
            _ => &mut self.krylov,
        };
        solver.solve(operator, rhs, x, tolerance)
    }

    fn memory(&self) -> Vec<f64> {
        // A run has either a coupled system or a scalar one, so only one of these has any.
        [self.sparse.memory(), self.multigrid.memory()].concat()
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.multigrid.recall(memory.clone());
        self.sparse.recall(memory);
    }
}
