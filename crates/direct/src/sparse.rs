//! The back end that factors the matrix, and keeps the factors for as long as they help.

use radpn_krylov::BiCgStab;
use radpn_linear::{Goal, Operator, SolveError, Solver, Work};

use crate::factors::Factors;

/// Substitutions to spend on old factors. A new factorisation costs about twice as many.
const PATIENCE: usize = 12;

/// Sparse LDLᵀ or LU. When the matrix changes, the old factors precondition BiCGStab, and they
/// are renewed only when that gets slow. One solver serves one operator.
#[derive(Default)]
pub struct Sparse {
    factors: Option<Factors>,
    bicgstab: BiCgStab,
    guess: Vec<f64>,
    /// The matrix whose factors an earlier run had, until they are rebuilt.
    recalled: Vec<f64>,
}

impl Solver for Sparse {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        if !self.recalled.is_empty() {
            let mut factors = Factors::analyse(operator)?;
            self.factors = factors
                .factor_matrix(std::mem::take(&mut self.recalled))
                .is_ok()
                .then_some(factors);
        }
        let goal = Goal::new(operator, rhs, tolerance, PATIENCE)?;
        let mut iterate = |factors: &mut Factors, x: &mut [f64]| {
            self.bicgstab.solve(operator, &mut |r, z| factors.solve(r, z), rhs, x, goal)
        };
        let (factors, wasted) = match &mut self.factors {
            Some(factors) => {
                self.guess.clear();
                self.guess.extend_from_slice(x);
                if let Ok(iterations) = iterate(factors, x) {
                    return Ok(Work::new(iterations, 0));
                }
                x.copy_from_slice(&self.guess);
                (factors, PATIENCE)
            }
            empty => (empty.insert(Factors::analyse(operator)?), 0),
        };
        factors.factor(operator)?;
        Ok(Work::new(wasted + iterate(factors, x)?, 1))
    }

    fn memory(&self) -> Vec<f64> {
        self.factors.as_ref().map_or(&self.recalled[..], Factors::matrix).to_vec()
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.recalled = memory;
    }
}
