//! The interface between the time loop and a scheme.

use radpn_linear::{Operator, SolveError};
use radpn_physics::{Fault, Matter};

use crate::{Accounts, Census};

/// The relative residual to which linear systems are solved.
pub const SOLVER_TOLERANCE: f64 = 1e-10;

/// A scheme with its state.
pub trait Integrator: Send {
    /// The step that the scheme would take next.
    fn preferred_step(&self) -> f64;

    /// The longest step that is known to be stable now.
    fn stable_step(&self) -> f64;

    /// Advances the state from `time` by `step`.
    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<(), Fault>;

    /// The material, whose grid is that of the state.
    fn matter(&self) -> &Matter;

    /// φ along one row.
    fn phi(&self, row: usize) -> &[f64];

    /// The flux ∫ Ωₖ I dΩ at the centre of every cell.
    fn flux(&self, axis: usize) -> Vec<f64>;

    /// The energy now.
    fn census(&self) -> Census;

    /// φ in every cell.
    fn phi_field(&self) -> Vec<f64> {
        (0..self.matter().medium().grid().rows()).flat_map(|row| self.phi(row)).copied().collect()
    }
}

/// Places a solver's failure at the unknown that is not finite, or has the largest residual.
/// `cell_of` gives the cell of an unknown.
pub fn solver_fault(
    error: &SolveError,
    operator: &dyn Operator,
    [rhs, x]: [&[f64]; 2],
    cell_of: impl Fn(usize) -> usize,
) -> Fault {
    let mut product = vec![0.0; rhs.len()];
    operator.apply(x, &mut product);
    let residual = |&i: &usize| (rhs[i] - product[i]).abs();
    let worst = || (0..rhs.len()).max_by(|a, b| residual(a).total_cmp(&residual(b)));
    let unknown = rhs.iter().position(|value| !value.is_finite()).or_else(worst);
    Fault::new(cell_of(unknown.unwrap_or(0)), error.to_string())
}
