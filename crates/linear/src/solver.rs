//! What an integrator may ask of a solver.

use crate::Operator;

/// The cost of one solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Sweeps or applications of a preconditioner.
    pub iterations: usize,
    /// Factorisations, or set-ups of a preconditioner.
    pub factorisations: usize,
}

impl Work {
    /// A record of both counts.
    pub fn new(iterations: usize, factorisations: usize) -> Self {
        Self { iterations, factorisations }
    }
}

/// Why a system was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The residual stayed above the tolerance.
    #[error("the linear solver did not converge in {0} iterations")]
    NotConverged(usize),
    /// The matrix is singular, or a value is infinite or NaN.
    #[error("the linear system is singular or holds a value that is not finite")]
    NotFinite,
    /// Any other reason, in words for the user.
    #[error("{0}")]
    Other(String),
}

/// A way to solve the P1 system. It may keep what it learns from one call for the next.
pub trait Solver: Send {
    /// Solves A `x` = `rhs`, from the guess in `x`, until the [`Operator::norm`] of the
    /// residual is at most `tolerance` times the [`Operator::scale`] of `rhs`.
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError>;

    /// What it has kept that would change its next answer, for a checkpoint.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Takes back a [`Solver::memory`], in a run that resumes.
    fn recall(&mut self, _memory: Vec<f64>) {}
}

/// When an iteration stops.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The residual norm to reach.
    pub residual: f64,
    /// The iterations allowed.
    pub most_iterations: usize,
    /// Conjugate gradients give up early if the residual shrinks by less than this in the mean iteration.
    pub slowest_rate: f64,
}

impl Goal {
    /// Norms are sums of squares, which underflow below this.
    const SMALLEST: f64 = 1e-145;

    /// The goal that [`Solver::solve`] sets.
    pub fn new(
        operator: &dyn Operator,
        rhs: &[f64],
        tolerance: f64,
        most_iterations: usize,
    ) -> Result<Self, SolveError> {
        let size = operator.scale(rhs);
        if !size.is_finite() {
            return Err(SolveError::NotFinite);
        }
        Ok(Self {
            residual: (tolerance * size).max(Self::SMALLEST),
            most_iterations,
            slowest_rate: f64::INFINITY,
        })
    }

    /// Whether a residual is small enough, or the error if it never will be.
    pub fn reached(&self, residual: f64, iterations: usize) -> Result<bool, SolveError> {
        if residual <= self.residual {
            Ok(true)
        } else if !residual.is_finite() {
            Err(SolveError::NotFinite)
        } else if iterations >= self.most_iterations || radpn_parallel::heartbeat::is_to_stop() {
            Err(SolveError::NotConverged(iterations))
        } else {
            Ok(false)
        }
    }
}
