//! The interface between the time loop and a scheme.

use radpn_linear::{Operator, SolveError};
use radpn_physics::{Fault, Matter};

use crate::{Accounts, Census, Outcome};

/// The relative residual to which linear systems are solved.
pub const SOLVER_TOLERANCE: f64 = 1e-10;

/// What kept a step from being longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The scheme's rule for stability.
    Stability,
    /// The estimate of the error in time, or growth from a short step.
    Error,
    /// The lag of the flux in steps beyond the light crossing.
    Lag,
    /// A source, a wall or an opacity that changes with time.
    Drive,
    /// The user's fixed step or bound.
    User,
    /// The next output time.
    Output,
}

impl Limit {
    /// Every limit, with its name in a summary.
    pub const ALL: [(&'static str, Self); 6] = [
        ("stability", Self::Stability),
        ("error", Self::Error),
        ("lag", Self::Lag),
        ("drive", Self::Drive),
        ("user", Self::User),
        ("output", Self::Output),
    ];
}

/// A scheme with its state.
pub trait Integrator: Send {
    /// The step that the scheme would take next, and why.
    fn preferred_step(&self) -> (f64, Limit);

    /// What is wrong with taking a step that the user chose, if anything is.
    fn doubt_about(&self, _step: f64) -> Option<String> {
        None
    }

    /// Learns that a source, a wall or an opacity has just jumped.
    fn restart(&mut self) {}

    /// Advances the state from `time` by `step`.
    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault>;

    /// The material, whose grid is that of the state.
    fn matter(&self) -> &Matter;

    /// φ in every cell.
    fn phi(&self) -> Vec<f64>;

    /// The flux ∫ Ωₖ I dΩ at the centre of every cell.
    fn flux(&self, axis: usize) -> Vec<f64>;

    /// The energy now.
    fn census(&self) -> Census;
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
