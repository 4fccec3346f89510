//! Conjugate gradients, which back ends run with preconditioners of their own.

use radpn_parallel::Aligned;

use radpn_linear::{Goal, Operator, SolveError};

/// The iterations after which their rate shows.
const RATE_SHOWS: usize = 4;

/// The work vectors of the iteration.
#[derive(Default)]
pub struct ConjugateGradients {
    vectors: [Aligned; 3],
}

impl ConjugateGradients {
    /// Improves `x` until the goal is met, and returns the number of iterations. The operator and
    /// the preconditioner must be symmetric positive definite.
    pub fn solve(
        &mut self,
        operator: &dyn Operator,
        precondition: &mut dyn FnMut(&[f64], &mut [f64]),
        rhs: &[f64],
        x: &mut [f64],
        goal: Goal,
    ) -> Result<usize, SolveError> {
        let space = operator.layout();
        self.vectors.iter_mut().for_each(|vector| vector.fit(rhs.len()));
        // `spare` holds the preconditioned residual, and then the image of the direction.
        let [residual, direction, spare] = &mut self.vectors;
        operator.apply(x, residual);
        space.combine(residual, -1.0, 1.0, rhs);
        let (mut iterations, mut last, first) = (0, 0.0, operator.norm(residual));
        let mut size = first;
        while !goal.reached(size, iterations)? {
            if iterations >= RATE_SHOWS && size > first * goal.slowest_rate.powi(iterations as i32)
            {
                return Err(SolveError::NotConverged(iterations));
            }
            precondition(residual, spare);
            let rho = space.dot(residual, spare);
            if iterations == 0 {
                std::mem::swap(direction, spare);
            } else {
                space.combine(direction, rho / last, 1.0, spare);
            }
            let alpha = rho / operator.apply_and_dot(direction, spare);
            space.combine(x, 1.0, alpha, direction);
            space.combine(residual, 1.0, -alpha, spare);
            (iterations, last, size) = (iterations + 1, rho, operator.norm(residual));
        }
        Ok(iterations)
    }
}
