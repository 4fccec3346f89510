//! The choice of an integrator.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_physics::{Matter, Refusal, Setup, check_energy_can_leave};
use radpn_reference::{Diffusion, Ordinates};
use radpn_scheme::{Integrator, Scheme, SolverKind};
use radpn_staggered::{Solvers, Staggered};

use crate::{back_end, memory};

/// The block can be stiff enough to be factored if light crosses this many cells in a step.
const STIFF_CROSSINGS: f64 = 5.0;

/// The bytes that a case needs on this rank, roughly.
pub(crate) fn memory(case: &Case) -> f64 {
    let (grid, method) = (case.problem.grid(), &case.method);
    let of_scheme = match method.scheme {
        Scheme::Staggered => Staggered::memory(grid, case.problem.mesh().geometry(), method),
        Scheme::Sn => Ordinates::memory(grid, method),
        Scheme::Diffusion => Diffusion::memory(grid),
        _ => Collocated::memory(grid, method),
    };
    // The first rank gathers the fields of a snapshot, and draws them.
    let gathers = grid.partition().communicator().rank() == 0;
    let factors = if method.solver == SolverKind::Direct { memory_of_factors(case) } else { 0.0 };
    let groups = case.problem.group_count() as f64;
    let snapshot =
        memory_of_snapshot(grid) + 8.0 * (groups - 1.0) * grid.whole().cell_count() as f64;
    groups * (of_scheme + factors) + if gathers { snapshot } else { 0.0 }
}

pub(crate) fn memory_of_snapshot(grid: &Grid) -> f64 {
    8.0 * ((6 + grid.dimension()) * grid.whole().cell_count()) as f64
}

/// The bytes of a sparse factorisation of the block. The constants are fitted to measured peaks.
fn memory_of_factors(case: &Case) -> f64 {
    let (grid, scheme) = (case.problem.grid(), case.method.scheme);
    let cells = grid.cell_count() as f64;
    let fill = cells * if grid.dimension() == 3 { cells.cbrt() } else { cells.log2() };
    match (grid.dimension(), scheme) {
        (1, _) => 2e3 * cells,
        (3, _) => 250.0 * fill,
        (_, Scheme::ImexIm) => 1400.0 * fill,
        (_, Scheme::Sn) => 250.0 * fill,
        _ => 60.0 * fill,
    }
}

/// Whether the choice of a solver may fall on a factorisation, as it does for a stiff coupled block.
fn may_factor(Case { problem, method, .. }: &Case) -> bool {
    (method.scheme, method.solver, problem.grid().dimension())
        == (Scheme::ImexIm, SolverKind::Auto, 2)
        && !problem.grid().partition().is_divided()
}

/// What the factors add, if steps are long enough for them to be likely.
pub(crate) fn memory_of_likely_factors(case: &Case, matter: &Matter) -> f64 {
    if !may_factor(case) {
        return 0.0;
    }
    let step = case
        .schedule
        .step
        .unwrap_or_else(|| Collocated::first_step(matter, &case.method, &case.schedule));
    let crossings = matter.medium().scaling().speed * step / case.problem.grid().smallest_spacing();
    if crossings > STIFF_CROSSINGS { memory_of_factors(case) } else { 0.0 }
}

fn long_work_space(Case { problem, method, .. }: &Case) -> f64 {
    problem.group_count() as f64
        * Staggered::memory_of_long_steps(problem.grid(), problem.mesh().geometry(), method)
}

/// What long steps add, if the run lasts long enough for `staggered` to be likely to take them.
pub(crate) fn memory_of_long_steps(case: &Case, setup: &Setup) -> f64 {
    let Case { problem, method, schedule, .. } = case;
    let (grid, limit) = (problem.grid(), Staggered::explicit_limit(setup, method));
    let widest = (0..grid.dimension()).map(|axis| grid.whole().cells(axis)).max().unwrap_or(1);
    let may_turn_thin = setup.matter.medium().opacity_varies() && limit.is_infinite();
    let likely = match schedule.step {
        Some(step) => step > limit || may_turn_thin,
        None if schedule.lag_tolerance == Some(0.0) => false,
        None => schedule.end > 3.0 * widest as f64 * limit || may_turn_thin,
    };
    if method.scheme == Scheme::Staggered && method.angular_order > 1 && likely {
        long_work_space(case)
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
    let has_room = may_factor(case)
        && memory::check(memory(case) + memory_of_factors(case), problem.grid()).is_ok();
    let own = solver.map(back_end::InTurn::new);
    let mut solver = || match &own {
        Some(own) => Box::new(own.clone()),
        None => back_end::choose(method.solver, problem.grid(), has_room),
    };
    let mut integrator: Box<dyn Integrator> = match method.scheme {
        Scheme::Staggered => {
            let setup = Setup::new(problem)?;
            let (metric, limit) =
                (setup.metric().clone(), Staggered::explicit_limit(&setup, method));
            let staggered = Staggered::new(
                setup,
                method,
                schedule,
                Solvers {
                    make: &mut solver,
                    are_independent: own.is_none(),
                    are_chosen: own.is_some() || method.solver != SolverKind::Auto,
                },
            );
            let mut staggered = staggered.map_err(|fault| fault.into_refusal(&metric))?;
            let all = memory(case) + long_work_space(case);
            if let Err(refusal) = memory::check(all, problem.grid()) {
                if schedule.step.is_some_and(|step| step > limit) {
                    return Err(refusal);
                }
                staggered.forgo_long_steps();
            }
            Box::new(staggered)
        }
        Scheme::Sn => Box::new(Ordinates::new(problem, method, schedule, solver)?),
        Scheme::Diffusion => Box::new(Diffusion::new(problem, schedule, solver())?),
        _ => Box::new(Collocated::new(Setup::new(problem)?, method, schedule, solver())),
    };
    if schedule.is_steady() {
        let inputs = integrator.inputs();
        check_energy_can_leave(problem, inputs.matter, inputs.source.as_ref())?;
    }
    Ok(integrator)
}
