//! Calls of a linear solver, with their work and their failures.

use radpn_linear::{Operator, SolveError, Solver};
use radpn_physics::Fault;

use crate::Accounts;

/// The relative residual to which linear systems are solved.
pub const SOLVER_TOLERANCE: f64 = 1e-10;

/// Solves a system with one unknown in each cell, and books the work.
pub fn solve_on_cells(
    solver: &mut dyn Solver,
    operator: &dyn Operator,
    rhs: &[f64],
    x: &mut [f64],
    tolerance: f64,
    accounts: &mut Accounts,
) -> Result<(), Fault> {
    let work = solver.solve(operator, rhs, x, tolerance);
    accounts.solved(work.map_err(|error| solver_fault(&error, operator, [rhs, x], |cell| cell))?);
    Ok(())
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
    let size = |i: usize| {
        if rhs[i].is_finite() { (rhs[i] - product[i]).abs().min(f64::MAX) } else { f64::INFINITY }
    };
    let unknown = (0..rhs.len()).rev().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0);
    Fault::at_worst(
        operator.layout().partition(),
        size(unknown),
        cell_of(unknown),
        error.to_string(),
    )
}
