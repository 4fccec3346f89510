//! A run that is made only to be compared, and what any run costs.

use std::time::Instant;

use radpn_io::{Case, Summary};
use radpn_mesh::Geometry;
use radpn_method::Scheme;
use radpn_parallel::heartbeat;
use radpn_parallel::ranks::{Communicator, on_any};
use radpn_physics::WarningKind;

use crate::histories::Histories;
use crate::inner_loops::{InnerLoops, REPORT_INTERVAL};
use crate::observer::Observer;
use crate::run::Run;
use crate::{Failure, Solution, schemes};

/// A signal has ended a trial.
pub(super) struct Stopped;

/// What is kept of a run.
pub(super) struct Trial {
    /// It has E and T at the times that are compared.
    pub(super) solution: Solution,
    /// About the seconds that it takes on one core. They are counted, so that choices repeat.
    pub(super) work: f64,
    pub(super) has_negative_temperature: bool,
}

/// The nanoseconds that the column behind a corner of a thick wall takes for each sweep.
const COST_OF_COLUMN: f64 = 3e3;

/// The nanoseconds of one pass over the unknowns of one group: a sweep, or an update of the moments.
pub(super) fn cost_of_pass(Case { problem, method, .. }: &Case) -> f64 {
    let (mesh, order) = (problem.mesh(), method.angular_order as f64);
    let (corners, waves) = (f64::from(1 << mesh.dimension()), order + 1.0);
    let (directions, moments) = match (mesh.dimension(), mesh.geometry()) {
        (1, Geometry::Cartesian) => (order, waves),
        (1, Geometry::Spherical) => (4.0 * order, waves),
        (1, _) => (0.5 * order * order, 0.25 * waves * waves),
        (2, _) => (order * order, 0.5 * waves * waves),
        _ => (2.0 * order * order, waves * waves),
    };
    let of_cell = if method.scheme == Scheme::Sn {
        let harmonics = radpn_ordinates::scattered_moments(problem, method.angular_order) as f64;
        corners * ((2.5 + 0.3 * harmonics) * directions + 60.0)
    } else {
        2.0 * moments + 30.0
    };
    // With anisotropic scattering, P_N factors a matrix on each face of a wall.
    let is_factored = method.scheme != Scheme::Sn && problem.largest_anisotropy() > 0.0;
    let faces = problem.open_sides().map(|side| mesh.grid().wall_cells(side).len()).sum::<usize>();
    let columns = corners / 2.0 * problem.thick_faces() as f64 / problem.group_count() as f64;
    mesh.cell_count() as f64 * of_cell
        + COST_OF_COLUMN * columns
        + if is_factored { 0.003 * faces as f64 * moments.powi(3) } else { 0.0 }
}

/// The seconds in which P_N diagonalises the conditions of its walls, on more than one axis.
pub(super) fn cost_of_start(Case { problem, method, .. }: &Case) -> f64 {
    let squared = (method.angular_order as f64 + 1.0).powi(2);
    match problem.mesh().dimension() {
        _ if method.scheme == Scheme::Sn => 0.0,
        1 => 0.0,
        2 => 4e-11 * (0.5 * squared).powi(3),
        _ => 4e-11 * squared.powi(3),
    }
}

/// The case on this rank's part of the mesh. Each rank solves one that is too small to divide.
pub(super) fn shared_out(case: &Case, ranks: &'static dyn Communicator) -> Case {
    let problem = schemes::share_out(case, ranks).unwrap_or_else(|_| case.problem.clone());
    Case { problem, ..case.clone() }
}

impl Trial {
    pub(super) fn new(case: &Case, run: &Run, solution: Solution) -> Self {
        let (counts, groups) = (run.state().accounts.counts, case.problem.group_count() as u64);
        // An iteration of P_N on the higher moments costs some five updates, and one on the P1 system about one.
        let mut passes = [match case.method.scheme {
            Scheme::Sn => counts.transport_iterations,
            _ => {
                run.progress().steps * groups
                    + counts.solves
                    + counts.linear_iterations
                    + 5 * counts.transport_iterations
            }
        } as f64];
        case.problem.local_grid().partition().world().max(&mut passes);
        let is_negative =
            run.warnings().iter().any(|own| own.kind == WarningKind::NegativeTemperature);
        Self {
            solution,
            work: 1e-9 * passes[0] * cost_of_pass(case),
            has_negative_temperature: is_negative,
        }
    }

    /// Runs a case through the times of all snapshots, and keeps those that are `compared`. If it cannot be run, the
    /// inner error has its failure, unless it was refused.
    pub(super) fn make(
        case: &Case,
        (times, compared): (&[f64], &[f64]),
        observer: &Observer,
        ranks: &'static dyn Communicator,
    ) -> Result<Result<Self, Option<Failure>>, Stopped> {
        let case = &shared_out(case, ranks);
        let started =
            case.method.validate(&case.problem).and_then(|()| schemes::start(case, None, false));
        let Ok(integrator) = started else { return Ok(Err(None)) };
        let mut run = Run::new(integrator, case);
        let (mut histories, mut snapshots) =
            (Histories::new(&case.output.probes, &run), Vec::new());
        // To the user, the run has not begun.
        let (waiting, mut next_report) = (run.progress(), Instant::now() + REPORT_INTERVAL);
        let loops = InnerLoops::new(waiting);
        let listener = loops.listener(observer, ranks, run.integrator.can_roll_back());
        let marched = heartbeat::while_listening(&listener, || {
            for &target in times {
                while !run.has_reached(target) {
                    let (stepped, now) = (run.step_toward(target), Instant::now());
                    if loops.have_given_up() || on_any(ranks, [observer.is_to_stop(now)])[0] {
                        return Err(Stopped);
                    } else if stepped.is_err() {
                        return Ok(stepped);
                    } else if now >= next_report {
                        next_report = now + REPORT_INTERVAL;
                        observer.report(waiting);
                    }
                    histories.record(&run, false);
                }
                histories.record(&run, true);
                snapshots.extend(compared.contains(&target).then(|| run.plain_snapshot()));
            }
            Ok(Ok(()))
        })?;
        Ok(marched.map_err(Some).map(|()| {
            let mut summary = Summary::default();
            summary.steady = case.schedule.is_steady();
            run.report(&mut summary);
            Self::new(case, &run, histories.into_solution(summary, snapshots))
        }))
    }
}
