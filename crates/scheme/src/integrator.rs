//! The interface between the time loop and a scheme.

use radpn_linear::{Operator, SolveError, Solver};
use radpn_physics::{Drive, Fault, Matter, Source};

use crate::{Accounts, Archive, Census, Outcome, StepControl};

/// The relative residual to which linear systems are solved.
pub const SOLVER_TOLERANCE: f64 = 1e-10;

/// What kept a step from being longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The scheme's rule for stability.
    Stability,
    /// The estimate of the error in time, or growth from a short step.
    Error,
    /// The lag of the flux. Only checkpoints of format 1 count such steps.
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

/// What a problem gives a scheme, for a host program to change between steps.
pub struct Inputs<'a> {
    /// The material.
    pub matter: &'a mut Matter,
    /// The source, if there is one.
    pub source: &'a mut Option<Source>,
    /// What shines in through each open wall.
    pub drives: Vec<&'a mut Drive>,
}

/// A scheme with its state.
pub trait Integrator: Send {
    /// The step that the scheme would take next, and why. The caller will not let it be longer than
    /// `longest`, and has `remaining` to go to its next stop.
    fn preferred_step(&self, longest: f64, remaining: f64) -> (f64, Limit);

    /// The control of its steps, if it chooses them by their error.
    fn control(&mut self) -> Option<&mut StepControl> {
        None
    }

    /// What the user should know about the steps so far.
    fn warning(&self) -> Option<String> {
        None
    }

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

    /// The material, the source and the drives.
    fn inputs(&mut self) -> Inputs<'_>;

    /// φ along one row.
    fn phi(&self, row: usize) -> &[f64];

    /// One group's part of that.
    fn phi_of_group(&self, _group: usize, row: usize) -> &[f64] {
        self.phi(row)
    }

    /// Saves or restores all that steers later steps.
    fn persist(&mut self, archive: &mut dyn Archive);

    /// The flux ∫ Ωₖ I dΩ at the centre of every cell.
    fn flux(&self, axis: usize) -> Vec<f64>;

    /// The energy now.
    fn census(&self) -> Census;

    /// For a P_N scheme: see [`share_of_degrees`], of the two highest.
    fn highest_degree_share(&self) -> Option<f64> {
        None
    }
}

/// The size of some moments over that of φ, each summed over the volume. `add_squares(row, out)` adds their
/// squares along a row of cells.
pub fn share_of_degrees(
    integrator: &dyn Integrator,
    mut add_squares: impl FnMut(usize, &mut [f64]),
) -> f64 {
    let metric = integrator.matter().medium().metric();
    let (grid, mut sums) = (metric.grid(), [0.0; 2]);
    let mut squares = vec![0.0; grid.cells(0)];
    for row in (0..grid.rows()).filter(|&row| grid.owns_row(row)) {
        squares.fill(0.0);
        add_squares(row, &mut squares);
        let (across, volumes) = metric.volumes(row);
        for ((square, phi), volume) in squares.iter().zip(integrator.phi(row)).zip(volumes) {
            sums =
                [sums[0] + across * volume * square.sqrt(), sums[1] + across * volume * phi.abs()];
        }
    }
    let [size, phi] = grid.partition().totals(sums);
    Some(size / phi).filter(|share| share.is_finite()).unwrap_or(0.0)
}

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
