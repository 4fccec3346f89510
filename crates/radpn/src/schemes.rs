//! The choice of an integrator.

use radpn_imex::{Collocated, Staggered};
use radpn_io::Case;
use radpn_linear::Solver;
use radpn_physics::{Refusal, Setup};
use radpn_reference::{Diffusion, Ordinates};
use radpn_scheme::{Integrator, Scheme};

use crate::{back_end, memory};

/// The bytes that a case needs, roughly.
pub(crate) fn memory(case: &Case) -> f64 {
    let (grid, method) = (case.problem.grid(), &case.method);
    match method.scheme {
        Scheme::Staggered => Staggered::memory(grid, method),
        Scheme::Sn => Ordinates::memory(grid, method),
        Scheme::Diffusion => Diffusion::memory(grid),
        _ => Collocated::memory(grid, method),
    }
}

/// The integrator of a valid case at t = 0.
pub(crate) fn start(
    case: &Case,
    solver: Option<Box<dyn Solver>>,
) -> Result<Box<dyn Integrator>, Refusal> {
    memory::check(memory(case), case.problem.grid())?;
    let Case { problem, method, schedule, .. } = case;
    let solver = solver.unwrap_or_else(|| back_end::choose(method.solver, problem.grid()));
    Ok(match method.scheme {
        Scheme::Staggered => Box::new(
            Staggered::new(Setup::new(problem)?, method, schedule, solver)
                .map_err(|fault| fault.into_refusal(problem.grid()))?,
        ),
        Scheme::Sn => Box::new(Ordinates::new(problem, method, schedule, solver)?),
        Scheme::Diffusion => Box::new(Diffusion::new(problem, schedule, solver)?),
        _ => Box::new(Collocated::new(Setup::new(problem)?, method, schedule, solver)),
    })
}
