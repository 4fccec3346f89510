//! The choice of an integrator.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_method::{Scheme, SolverKind};
use radpn_ordinates::{ByVertices, Ordinates};
use radpn_parallel::ranks::Communicator;
use radpn_physics::{Matter, Problem, Refusal, Setup, check_energy_can_leave};
use radpn_rays::Beams;
use radpn_reference::Diffusion;
use radpn_staggered::{Solvers, Staggered, stability_limit};
use radpn_timestep::{Integrator, Need, Scheme as Stages};

use crate::{back_end, memory};

/// The P1 system can be stiff enough to be factored if light crosses this many cells in a step.
const STIFF_CROSSINGS: f64 = 5.0;

/// The problem as this rank holds it. `sn` shares out directions and groups, and the other schemes the mesh.
pub(crate) fn share_out(case: &Case, ranks: &'static dyn Communicator) -> Result<Problem, Refusal> {
    if case.method.scheme == Scheme::Sn {
        Ok(case.problem.replicated(ranks))
    } else {
        case.problem.divided(ranks)
    }
}

/// The bytes that a case needs on this rank, roughly.
pub(crate) fn memory(case: &Case) -> f64 {
    let (grid, method) = (case.problem.local_grid(), &case.method);
    let groups = case.problem.group_count() as f64;
    let of_group = match method.scheme {
        // The choice is yet to be made.
        _ if method.is_automatic() => 0.0,
        Scheme::Staggered => radpn_staggered::memory(grid, case.problem.mesh().geometry(), method),
        Scheme::Sn => {
            let follows_time = !case.schedule.is_steady() || !case.schedule.outputs.is_empty();
            let ranks = grid.partition().world().ranks();
            radpn_ordinates::memory(&case.problem, method.angular_order, follows_time, ranks)
                / groups
        }
        Scheme::Diffusion => Diffusion::memory(grid),
        _ => Collocated::memory(grid, method),
    };
    // The first rank gathers the fields of a snapshot, and draws them.
    let gathers = grid.partition().communicator().rank() == 0;
    let factors = if method.solver == SolverKind::Direct { memory_of_factors(case) } else { 0.0 };
    let snapshot =
        memory_of_snapshot(grid) + 8.0 * (groups - 1.0) * grid.whole().cell_count() as f64;
    groups * (of_group + factors)
        + Beams::memory(
            &case.problem,
            if method.scheme == Scheme::Sn { Ordinates::CORNERS } else { 1 },
        )
        + if gathers { snapshot } else { 0.0 }
}

pub(crate) fn memory_of_snapshot(grid: &Grid) -> f64 {
    8.0 * ((6 + grid.dimension()) * grid.whole().cell_count()) as f64
}

/// The bytes of a sparse factorisation of the P1 system. The constants are fitted to measured peaks.
fn memory_of_factors(case: &Case) -> f64 {
    let (grid, scheme) = (case.problem.local_grid(), case.method.scheme);
    let cells = grid.cell_count() as f64;
    let fill = cells * if grid.dimension() == 3 { cells.cbrt() } else { cells.log2() };
    match (grid.dimension(), scheme) {
        (1, _) => 2e3 * cells,
        (3, _) => 250.0 * fill,
        (_, Scheme::ImexIm) => 1400.0 * fill,
        _ => 60.0 * fill,
    }
}

/// Whether the choice of a solver may fall on a factorisation, as it does for a stiff coupled system.
fn may_factor(Case { problem, method, .. }: &Case) -> bool {
    (method.scheme, method.solver, problem.local_grid().dimension())
        == (Scheme::ImexIm, SolverKind::Auto, 2)
        && !problem.local_grid().partition().is_divided()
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
    let crossings =
        matter.medium().scaling().speed * step / case.problem.local_grid().smallest_spacing();
    if crossings > STIFF_CROSSINGS { memory_of_factors(case) } else { 0.0 }
}

fn implicit_work_space(Case { problem, method, .. }: &Case) -> f64 {
    problem.group_count() as f64
        * radpn_staggered::memory_of_implicit_steps(
            problem.local_grid(),
            problem.mesh().geometry(),
            method,
        )
}

/// What implicit steps add, if the run lasts long enough for `staggered` to be likely to take them.
pub(crate) fn memory_of_implicit_steps(case: &Case, setup: &Setup) -> f64 {
    let Case { problem, method, schedule, .. } = case;
    let (grid, limit) = (problem.local_grid(), stability_limit(setup, method));
    let widest = (0..grid.dimension()).map(|axis| grid.whole().cells(axis)).max().unwrap_or(1);
    let may_turn_thin = setup.matter.medium().opacity_varies() && limit.is_infinite();
    let likely = match schedule.step {
        Some(step) => step > limit || may_turn_thin,
        None if schedule.lag_tolerance == Some(0.0) => false,
        None => schedule.end > 3.0 * widest as f64 * limit || may_turn_thin,
    };
    if method.scheme == Scheme::Staggered && method.angular_order > 1 && likely {
        implicit_work_space(case)
    } else {
        0.0
    }
}

/// The integrator of a valid case at t = 0. It `is_recoverable` if it may have to go on after a failure.
pub(crate) fn start(
    case: &Case,
    own: Option<back_end::InTurn>,
    is_recoverable: bool,
) -> Result<Integrator, Refusal> {
    let Case { problem, method, schedule, .. } = case;
    let fits = |more: f64| memory::check(memory(case) + more, problem.local_grid());
    fits(0.0)?;
    let has_room = may_factor(case) && fits(memory_of_factors(case)).is_ok();
    let solver_for = |need: Need| {
        let solver: Box<dyn Solver> = match &own {
            Some(own) => Box::new(own.clone()),
            None => back_end::choose(method.solver, problem.local_grid(), has_room),
        };
        if method.scheme == Scheme::Sn && need == Need::Rough {
            ByVertices::wrap(solver, problem.local_grid())
        } else {
            solver
        }
    };
    let mut solver = || solver_for(Need::Rough);
    let setup = Setup::subdivided(
        problem,
        if method.scheme == Scheme::Sn { Ordinates::CORNERS } else { 1 },
    )?;
    let mut lacks_memory = false;
    let stages = match method.scheme {
        Scheme::Staggered => {
            if let Err(refusal) = fits(implicit_work_space(case)) {
                if schedule.step.is_some_and(|step| step > stability_limit(&setup, method)) {
                    return Err(refusal);
                }
                lacks_memory = true;
            }
            let are_chosen = own.is_some() || method.solver != SolverKind::Auto;
            let solvers = Solvers { make: &mut solver, are_independent: own.is_none(), are_chosen };
            let staggered = Staggered::new(&setup, method, solvers);
            Stages::Transport(Box::new(
                staggered.map_err(|fault| fault.into_refusal(setup.metric()))?,
            ))
        }
        Scheme::Sn => Stages::Transport(Box::new(Ordinates::new(
            &setup,
            (problem.mesh(), method.angular_order),
            (&mut solver, own.is_none()),
            problem.local_grid().partition().world(),
        ))),
        Scheme::Diffusion => Stages::Transport(Box::new(Diffusion::new(&setup, solver())?)),
        _ => Stages::OwnStages(Box::new(Collocated::new(
            &setup,
            method,
            schedule,
            solver(),
            is_recoverable,
        ))),
    };
    if schedule.is_steady() {
        check_energy_can_leave(problem, &setup.matter, setup.source.as_ref())?;
    }
    let integrator = Integrator::new(setup, stages, schedule, &mut &solver_for);
    let (matter, degree) = (&integrator.state().matter, integrator.radiation().scattering_degree());
    let beams = Beams::new(problem, (matter, &integrator.state().drives), degree)
        .map_err(|fault| fault.into_refusal(matter.medium().metric()))?;
    let mut integrator = integrator.with_beams(beams);
    if lacks_memory {
        integrator.forgo_implicit_steps();
    }
    Ok(integrator)
}
