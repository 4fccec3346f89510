//! The back end for a stiff scalar block: conjugate gradients, preconditioned by one V-cycle of
//! semicoarsening multigrid (Ashby and Falgout, Nucl. Sci. Eng. 124, 1996).
//!
//! Each level halves the axis with the narrowest cells, which copes with stretched cells.
//! Interpolation follows the conductances, which copes with jumps. Every level is again a
//! [`DiffusionOperator`], so all share its vectorised kernels. Across ranks the fine levels are
//! divided, and the small ones are gathered.

mod coarsen;
mod transfer;

use radpn_linear::{
    ConjugateGradients, DiffusionOperator, Goal, Operator, SolveError, Solver, Structure, Work,
};

use transfer::Transfer;

const MOST_ITERATIONS: usize = 2000;
/// A level this close to diagonal needs no coarser one.
const SMOOTHER_SUFFICES: f64 = 6.0;
/// The weights of the two Jacobi sweeps on each side of a coarse correction: the roots of a
/// Chebyshev polynomial on the upper part of the spectrum, which ends at 2.
const WEIGHTS: [f64; 2] = [0.56, 1.6];

struct Level {
    transfer: Transfer,
    operator: DiffusionOperator,
    rhs: Vec<f64>,
    correction: Vec<f64>,
    spare: Vec<f64>,
}

/// Multigrid-preconditioned conjugate gradients. One solver serves one operator.
#[derive(Default)]
pub struct Multigrid {
    revision: Option<u64>,
    /// The coarse levels, of which the first `depth` are in use.
    levels: Vec<Level>,
    depth: usize,
    spare: Vec<f64>,
    conjugate: ConjugateGradients,
}

impl Multigrid {
    fn build(&mut self, finest: &DiffusionOperator) {
        self.spare.resize(finest.unknowns(), 0.0);
        self.depth = 0;
        loop {
            let fine = self.levels[..self.depth].last().map_or(finest, |level| &level.operator);
            if fine.stiffness() <= SMOOTHER_SUFFICES || fine.unknowns() == 1 {
                return;
            }
            if self.depth == self.levels.len() {
                let (transfer, shape) = Transfer::new(fine.shape());
                let operator = DiffusionOperator::new(shape);
                let [rhs, correction, spare] =
                    std::array::from_fn(|_| vec![0.0; operator.unknowns()]);
                self.levels.push(Level { transfer, operator, rhs, correction, spare });
            }
            let (finer, rest) = self.levels.split_at_mut(self.depth);
            let Level { transfer, operator, .. } = &mut rest[0];
            transfer.coarsen(finer.last().map_or(finest, |level| &level.operator), operator);
            self.depth += 1;
        }
    }
}

/// Sets `x` to an approximation of A⁻¹ `rhs`. The cycle is symmetric, as conjugate gradients need.
fn cycle(
    operator: &DiffusionOperator,
    coarser: &mut [Level],
    rhs: &[f64],
    x: &mut [f64],
    spare: &mut [f64],
) {
    operator.smooth_from_zero(WEIGHTS[0], rhs, spare);
    operator.smooth(WEIGHTS[1], rhs, spare, x);
    if let Some((level, rest)) = coarser.split_first_mut() {
        operator.apply(x, spare);
        level.transfer.restrict_difference(rhs, spare, &mut level.rhs);
        cycle(&level.operator, rest, &level.rhs, &mut level.correction, &mut level.spare);
        level.transfer.add_interpolated(&level.correction, x);
    }
    operator.smooth(WEIGHTS[1], rhs, x, spare);
    operator.smooth(WEIGHTS[0], rhs, spare, x);
}

impl Solver for Multigrid {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        let Structure::Diffusion(finest) = operator.structure() else {
            return Err(SolveError::Other("the multigrid solver needs a scalar block".into()));
        };
        let stale = self.revision.replace(operator.revision()) != Some(operator.revision());
        if stale {
            self.build(finest);
        }
        let goal = Goal::new(operator, rhs, tolerance, MOST_ITERATIONS)?;
        let mut precondition = |r: &[f64], z: &mut [f64]| {
            cycle(finest, &mut self.levels[..self.depth], r, z, &mut self.spare)
        };
        Ok(Work::new(
            self.conjugate.solve(operator, &mut precondition, rhs, x, goal)?,
            usize::from(stale),
        ))
    }
}
