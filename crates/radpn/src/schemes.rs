//! The choice of an integrator.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_linear::Solver;
use radpn_physics::{Refusal, Setup};
use radpn_scheme::Integrator;

use crate::{back_end, memory};

/// The bytes that a case needs, roughly.
pub(crate) fn memory(case: &Case) -> f64 {
    Collocated::memory(case.problem.grid(), &case.method)
}

/// The integrator of a valid case at t = 0.
pub(crate) fn start(
    case: &Case,
    solver: Option<Box<dyn Solver>>,
) -> Result<Box<dyn Integrator>, Refusal> {
    memory::check(memory(case))?;
    let solver =
        solver.unwrap_or_else(|| back_end::choose(case.method.solver, case.problem.grid()));
    Ok(Box::new(Collocated::new(Setup::new(&case.problem)?, &case.method, &case.schedule, solver)))
}
