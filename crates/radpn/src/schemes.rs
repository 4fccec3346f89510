//! The choice of an integrator.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_linear::Solver;
use radpn_physics::{Matter, Refusal, Setup, check_energy_can_leave};
use radpn_reference::{Diffusion, Ordinates};
use radpn_scheme::{Integrator, Scheme};
use radpn_staggered::Staggered;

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

/// What long steps add, if the run lasts long enough for `staggered` to be likely to take them.
pub(crate) fn memory_of_long_steps(case: &Case, matter: &Matter) -> f64 {
    let Case { problem, method, schedule, .. } = case;
    let (grid, limit) = (problem.grid(), Staggered::explicit_limit(matter, method));
    let widest = (0..grid.dimension()).map(|axis| grid.whole().cells(axis)).max().unwrap_or(1);
    let likely = match schedule.step {
        Some(step) => step > limit || matter.medium().opacity_varies() && limit.is_infinite(),
        None if schedule.lag_tolerance == Some(0.0) => false,
        None => {
            schedule.end > 3.0 * widest as f64 * limit
                || matter.medium().opacity_varies() && limit.is_infinite()
        }
    };
    if method.scheme == Scheme::Staggered && method.angular_order > 1 && likely {
        Staggered::memory_of_long_steps(grid, method)
    } else {
        0.0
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
    let mut integrator: Box<dyn Integrator> = match method.scheme {
        Scheme::Staggered => {
            let staggered = Staggered::new(Setup::new(problem)?, method, schedule, solver);
            let mut staggered = staggered.map_err(|fault| fault.into_refusal(problem.grid()))?;
            let all = memory(case) + Staggered::memory_of_long_steps(problem.grid(), method);
            if let Err(refusal) = memory::check(all, problem.grid()) {
                if schedule.step.is_some_and(|step| {
                    step > Staggered::explicit_limit(staggered.matter(), method)
                }) {
                    return Err(refusal);
                }
                staggered.forgo_long_steps();
            }
            Box::new(staggered)
        }
        Scheme::Sn => Box::new(Ordinates::new(problem, method, schedule, solver)?),
        Scheme::Diffusion => Box::new(Diffusion::new(problem, schedule, solver)?),
        _ => Box::new(Collocated::new(Setup::new(problem)?, method, schedule, solver)),
    };
    if schedule.is_steady() {
        let inputs = integrator.inputs();
        check_energy_can_leave(problem, inputs.matter, inputs.source.as_ref())?;
    }
    Ok(integrator)
}
