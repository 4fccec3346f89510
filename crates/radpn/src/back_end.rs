//! The choice of a linear solver.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use radpn_direct::{Banded, Sparse};
use radpn_krylov::Krylov;
use radpn_linear::{Operator, SolveError, Solver, Symmetry, Work};
use radpn_mesh::Grid;
use radpn_multigrid::Multigrid;
use radpn_scheme::SolverKind;

/// Above this condition number, factoring the block is faster than iterating on it.
const STIFF_FOR_FACTORS: f64 = 100.0;
/// Above this one, multigrid is the faster preconditioner for a scalar block.
const STIFF_FOR_MULTIGRID: f64 = 40.0;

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
            (Symmetry::PositiveDefinite, STIFF_FOR_MULTIGRID..) => &mut self.multigrid,
            (_, STIFF_FOR_FACTORS..) if self.may_factor => &mut self.sparse,
            _ => &mut self.krylov,
        };
        solver.solve(operator, rhs, x, tolerance)
    }

    fn memory(&self) -> Vec<f64> {
        // A run has either a coupled block or a scalar one, so only one of these has any.
        [self.sparse.memory(), self.multigrid.memory()].concat()
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.multigrid.recall(memory.clone());
        self.sparse.recall(memory);
    }
}
