//! BiCGStab (van der Vorst, 1992), which back ends run with preconditioners of their own.

use radpn_parallel::Aligned;

use radpn_linear::{Goal, Operator, SolveError};

/// The work vectors of the iteration.
#[derive(Default)]
pub struct BiCgStab {
    vectors: [Aligned; 6],
}

impl BiCgStab {
    /// Improves `x` until the goal is met, and returns the number of preconditioner calls.
    /// The preconditioner acts from the right, so the residual is that of the system itself.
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
        let [residual, shadow, direction, image, correction, smoothed] = &mut self.vectors;
        operator.apply(x, residual);
        space.combine(residual, -1.0, 1.0, rhs);
        let mut iterations = 0;
        // ρ = shadow · residual of the last round, or nothing after a start or a breakdown
        let mut last: Option<f64> = None;
        let (mut alpha, mut omega) = (1.0, 1.0);
        while !goal.reached(operator.norm(residual), iterations)? {
            let mut rho = last.map_or(0.0, |_| space.dot(shadow, residual));
            match last.map(|last| rho / last * (alpha / omega)) {
                Some(beta) if beta.is_normal() => {
                    space.combine(direction, 1.0, -omega, image);
                    space.combine(direction, beta, 1.0, residual);
                }
                _ => {
                    space.copy(residual, direction);
                    // Testing against the preconditioned residual evens out the scales of rows.
                    operator.precondition(residual, shadow);
                    rho = space.dot(shadow, residual);
                }
            }
            precondition(direction, correction);
            operator.apply(correction, image);
            alpha = rho / space.dot(shadow, image);
            space.combine(x, 1.0, alpha, correction);
            space.combine(residual, 1.0, -alpha, image);
            iterations += 1;
            if goal.reached(operator.norm(residual), iterations)? {
                break;
            }
            precondition(residual, correction);
            operator.apply(correction, smoothed);
            omega = space.dot(smoothed, residual) / space.dot(smoothed, smoothed);
            space.combine(x, 1.0, omega, correction);
            space.combine(residual, 1.0, -omega, smoothed);
            iterations += 1;
            last = Some(rho);
        }
        Ok(iterations)
    }
}
