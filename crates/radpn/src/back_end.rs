//! The choice of a linear solver.

use radpn_direct::{Banded, Sparse};
use radpn_krylov::Krylov;
use radpn_linear::{Operator, SolveError, Solver, Work};
use radpn_mesh::Grid;
use radpn_scheme::SolverKind;

/// Above this condition number, factoring the block is faster than iterating on it.
const STIFF: f64 = 100.0;

pub(crate) fn choose(kind: SolverKind, grid: &Grid) -> Box<dyn Solver> {
    match kind {
        SolverKind::Direct => Box::<Sparse>::default(),
        SolverKind::Krylov => Box::<Krylov>::default(),
        _ if grid.dimension() == 1 => Box::<Banded>::default(),
        _ => Box::<ByRegime>::default(),
    }
}

/// Picks a back end for each matrix, since the regime can change during a run.
#[derive(Default)]
struct ByRegime {
    krylov: Krylov,
    sparse: Sparse,
}

impl Solver for ByRegime {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        let solver: &mut dyn Solver =
            if operator.stiffness() > STIFF { &mut self.sparse } else { &mut self.krylov };
        solver.solve(operator, rhs, x, tolerance)
    }
}
