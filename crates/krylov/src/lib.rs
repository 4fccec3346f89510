//! The iterative back end: plain sweeps while they converge fast, then a Krylov method.

mod bicgstab;
mod conjugate;

use radpn_linear::{Goal, Operator, SolveError, Solver, Symmetry, Work};
use radpn_parallel::Aligned;

pub use bicgstab::BiCgStab;
pub use conjugate::ConjugateGradients;

const MOST_ITERATIONS: usize = 20_000;

/// Sweeps go on while each one cuts the residual to this fraction. One costs about a quarter of a
/// BiCGStab iteration, and a third of one of conjugate gradients, which gains more.
fn worthwhile_sweep(operator: &dyn Operator) -> f64 {
    if operator.symmetry() == Symmetry::PositiveDefinite { 0.45 } else { 0.7 }
}

/// Jacobi sweeps, then conjugate gradients or BiCGStab with the operator's own preconditioner.
/// It stores no matrix.
#[derive(Default)]
pub struct Krylov {
    spare: Aligned,
    bicgstab: BiCgStab,
    conjugate: ConjugateGradients,
}

impl Krylov {
    /// Sweeps while that pays. Returns how many it made, and whether the goal is met.
    fn sweep(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        goal: Goal,
    ) -> Result<(usize, bool), SolveError> {
        self.spare.fit(x.len());
        let (mut sweeps, mut last) = (0, f64::INFINITY);
        loop {
            // Each sweep measures the iterate that it starts from.
            let start = operator.relax(rhs, x, &mut self.spare);
            sweeps += 1;
            let done = goal.reached(start, sweeps)?;
            if done || start > worthwhile_sweep(operator) * last {
                return Ok((sweeps, done));
            }
            last = operator.relax(rhs, &self.spare, x);
            sweeps += 1;
            if goal.reached(last, sweeps)? {
                return Ok((sweeps, true));
            }
        }
    }
}

impl Solver for Krylov {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        let goal = Goal::new(operator, rhs, tolerance, MOST_ITERATIONS)?;
        let (mut iterations, mut done) = (0, false);
        let worthwhile = worthwhile_sweep(operator);
        if operator.stiffness() < (1.0 + worthwhile) / (1.0 - worthwhile) {
            (iterations, done) = self.sweep(operator, rhs, x, goal)?;
        }
        if !done {
            let mut precondition = |r: &[f64], z: &mut [f64]| operator.precondition(r, z);
            iterations += match operator.symmetry() {
                Symmetry::PositiveDefinite => {
                    self.conjugate.solve(operator, &mut precondition, rhs, x, goal)?
                }
                _ => self.bicgstab.solve(operator, &mut precondition, rhs, x, goal)?,
            };
        }
        Ok(Work::new(iterations, 0))
    }
}
