//! A program written against the first release, commit 532d8f2. It uses all of that release's
//! public interface, and is never edited: a change that breaks it breaks users' programs too.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use radpn::solver::{Operator, SolveError, Solver, Symmetry, Work};
use radpn::{
    Assessment, BuiltIn, Coefficient, Constants, End, Energy, Error, Existing, Failure, Filter,
    FilterKind, Format, FormulaError, Grid, GridError, History, InputError, Limiter, Material,
    Method, Model, Output, OutputError, Picture, Point, Probe, Problem, Progress, Ranks, Scale,
    Schedule, Scheme, Side, Simulation, Snapshot, SnapshotEntry, Solution, SolverKind, Status,
    Summary, Wall, schema,
};

const FILE: &str = r#"
format = 1
title = "Every key"
model = "gray"
epsilon = 1.0
constants = { c = 1.0, a = 1.0 }
parameters = { rho = 2.0 }
mesh = { lower = [0.0, 0.0], upper = [1.0, 1.0], cells = [6, 5] }
initial = { temperature = 0.5, radiation_energy = 0.1 }
time = { end = 0.2, outputs = [0.1], max_step = 0.05, tolerance = 1e-3, lag_tolerance = 1e-2 }
output = { formats = ["npz", "vtk", "png"], scale = "log", checkpoint_seconds = 600 }
probe = [{ name = "middle", at = [0.5, 0.5] }]

[[material]]
absorption = "rho / T"
scattering = 0.5
anisotropy = 0.2
heat_capacity = 1.0

[[material]]
box = [[0.0, 0.5], [0.0, 0.5]]
where = "x < y + 1"
source = "1 + t"

[boundary]
all = "vacuum"
x_min = { temperature = 1.0 }
x_max = "extrapolation"
y_min = "reflective"

[method]
scheme = "staggered"
angular_order = 3
time_order = 2
limiter = "mc"
filter = { kind = "lanczos", strength = 1.0 }
solver = "auto"
"#;

#[test]
fn types_keep_their_traits() {
    fn copied<T: Copy + Debug + Send + Sync + 'static>() {}
    fn compared<T: Clone + PartialEq + Debug + Send + Sync + 'static>() {}
    fn named<T: Copy + Eq + Debug>() {}
    fn cloned<T: Clone + Debug + Send + Sync + 'static>() {}
    fn defaulted<T: Default>() {}
    fn shown<T: Display>() {}
    fn error<T: StdError + Send + Sync + 'static>() {}
    fn converted<T>()
    where
        Error: From<T>,
    {
    }
    fn sent<T: Send>() {}
    macro_rules! all {
        ($check:ident: $($type:ty),*) => { $($check::<$type>();)* };
    }
    all!(copied: BuiltIn, Constants, Energy, Filter, Grid, Method, Point, Progress);
    all!(compared: Constants, Energy, Failure, Filter, FormulaError, Grid, GridError, History);
    all!(compared: InputError, Method, Schedule, Snapshot, SnapshotEntry, SolveError, Summary);
    all!(named: End, Existing, FilterKind, Format, Limiter, Model, Scale, Scheme, Side, SolverKind);
    all!(named: Status, Symmetry, Work);
    all!(cloned: Assessment, Coefficient, Material, Output, Picture, Probe, Problem, Solution, Wall);
    all!(defaulted: Coefficient, Constants, Energy, Existing, History, Limiter, Material, Method);
    all!(defaulted: Output, Picture, Point, Scale, Scheme, SolverKind, Status, Summary, Work);
    all!(shown: Scheme, Side);
    all!(error: Error, Failure, FormulaError, GridError, InputError, OutputError, SolveError);
    all!(converted: Failure, FormulaError, GridError, InputError, OutputError);
    all!(sent: Simulation);
}

#[test]
fn grids_and_sides() {
    let grid = Grid::new(&[0.0, 1.0], &[2.0, 2.0], &[4, 5]).unwrap();
    assert_eq!((grid.dimension(), grid.cells(0), grid.cell_count(), grid.rows()), (2, 4, 20, 5));
    assert_eq!((grid.lower(1), grid.upper(0), grid.spacing(0)), (1.0, 2.0, 0.5));
    assert_eq!((grid.smallest_spacing(), grid.cell_volume()), (0.2, 0.1));
    assert_eq!((grid.coordinate(0, 1.0), grid.centre(0, 1), grid.centres(0)[3]), (0.5, 0.75, 1.75));
    assert_eq!((grid.indices(9), grid.position(9)), ([1, 2, 0], [0.75, 1.5, 0.0]));
    assert_eq!((grid.sides().count(), grid.wall_cells(Side::Y_MAX).len()), (4, 4));
    let GridError { key, cause, .. } = Grid::new(&[0.0], &[1.0], &[0]).unwrap_err();
    assert!(key == "cells" && !cause.is_empty());

    let sides = [Side::X_MIN, Side::X_MAX, Side::Y_MIN, Side::Y_MAX, Side::Z_MIN, Side::Z_MAX];
    assert_eq!((Side::ALL, Side::pair(1)), (sides, [Side::Y_MIN, Side::Y_MAX]));
    let side = Side::Z_MAX;
    assert_eq!((side.axis(), side.index(), side.to_string()), (2, 5, "z_max".into()));
    let sign = match side.end() {
        End::Lower => -1.0,
        End::Upper => 1.0,
    };
    assert_eq!(side.outward(), sign);
}

fn problem() -> Problem {
    let everything = |at: Point| 1.0 + at.x + at.y + at.z + at.time + at.temperature;
    let gas = Material::new()
        .absorption(Coefficient::new(everything))
        .scattering(Coefficient::of_temperature(|t| 1.0 / t))
        .anisotropy(0.0)
        .heat_capacity(Coefficient::formula("1 + T").unwrap());
    let lamp = gas
        .clone()
        .in_box(&[[0.0, 0.5], [0.0, 1.0]])
        .wherever(Coefficient::of_position(|[_, y, _]| f64::from(y < 0.5)))
        .source(Coefficient::of_time(|t| 1.0 + t));
    Problem::new(Model::Gray, Grid::new(&[0.0; 2], &[1.0; 2], &[6, 4]).unwrap())
        .epsilon(1.0)
        .constants(Constants::new(1.0, 1.0))
        .material(gas)
        .material(lamp)
        .initial_temperature(0.5)
        .initial_radiation_energy(Coefficient::from(0.1))
        .walls(Wall::Periodic)
        .wall(Side::X_MIN, Wall::lit(1.0))
        .wall(Side::X_MAX, Wall::Vacuum)
}

#[test]
fn problems_methods_and_schedules() {
    assert_eq!((problem().model(), problem().grid().cell_count()), (Model::Gray, 24));
    let walls = [Wall::Reflective, Wall::Extrapolation, Wall::Lit(1.0.into())];
    assert!(matches!(&walls[2], Wall::Lit(_)));
    let Constants { light_speed, radiation, .. } = Constants::CM_NS_KEV;
    assert!(light_speed < Constants::SI.light_speed && radiation > Constants::CGS.radiation);
    let FormulaError { offset, cause } = Coefficient::formula("1 + ?").unwrap_err();
    assert!(offset == 4 && !cause.is_empty());

    let filters = [FilterKind::Lanczos, FilterKind::SphericalSpline, FilterKind::Exponential];
    for filter in filters.map(|kind| Filter::new(kind, 2.0)) {
        assert!(filters.contains(&filter.kind) && filter.opacity(3, 3) == filter.strength);
    }
    let method = Method::new(Scheme::ImexIm)
        .angular_order(3)
        .time_order(1)
        .limiter(Limiter::Minmod)
        .filter(Filter::new(filters[0], 1.0))
        .solver(SolverKind::Direct);
    let Method { scheme, angular_order, time_order, limiter, filter, solver, .. } = method;
    assert_eq!((scheme, angular_order, time_order), (Scheme::ImexIm, 3, 1));
    assert!(filter.is_some() && ![Limiter::None, Limiter::Mc].contains(&limiter));
    let others = [SolverKind::Auto, SolverKind::Banded, SolverKind::Krylov, SolverKind::Multigrid];
    assert!(!others.contains(&solver));

    let schedule = Schedule::until(1.0).outputs(&[0.5]).step(0.1).max_step(0.2).cfl(0.3);
    let Schedule { end, outputs, step, max_step, cfl, tolerance, lag_tolerance, .. } =
        schedule.tolerance(0.4).lag_tolerance(0.5);
    assert_eq!((end, outputs), (1.0, vec![0.5]));
    assert_eq!(
        [step, max_step, cfl, tolerance, lag_tolerance],
        [0.1, 0.2, 0.3, 0.4, 0.5].map(Some)
    );
}

#[test]
fn every_scheme_solves_in_memory() {
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::ImexEx, Scheme::Sn, Scheme::Diffusion]
    {
        let reports = Arc::new(AtomicU64::new(0));
        let counted = reports.clone();
        let report = move |Progress { time, end, step, steps, .. }: Progress| {
            assert!(step <= time && time <= end);
            counted.fetch_add(steps, Ordering::Relaxed);
        };
        let simulation = Simulation::new(problem(), Schedule::until(0.2))
            .method(Method::new(scheme).angular_order(2))
            .threads(2)
            .on_progress(report)
            .across(&Ranks::join().unwrap());
        assert_eq!(simulation.materials().unwrap()[..4], [Some(1), Some(1), Some(1), Some(0)]);
        let found: Assessment = simulation.check().unwrap();
        assert!(found.scheme == scheme && found.optical_depths[0] > 0.0 && found.bytes > 0.0);
        assert!(found.steps.is_none() || found.light_crossings.is_none());
        let _: &Vec<String> = &found.warnings;

        let grid = *simulation.problem().grid();
        let solution = simulation.solve().unwrap();
        let last: &Snapshot = solution.last();
        assert_eq!((last.time(), last.grid(), solution.snapshots().len()), (0.2, &grid, 2));
        assert_eq!(last.field("temperature"), Some(last.temperature()));
        assert!(last.fields().count() >= 5 && last.radiation_energy()[0] > 0.05);
        assert!(solution.summary().energy.imbalance() < 1e-6, "{scheme}");
        assert!(reports.load(Ordering::Relaxed) > 0);
    }
}

#[test]
fn files_folders_and_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let (file, out) = (folder.path().join("problem.toml"), folder.path().join("out"));
    std::fs::write(&file, FILE).unwrap();
    let load = || Simulation::load(&file, &["time.end=0.3"]).unwrap();
    let stopped =
        load().stop_when(Arc::new(AtomicBool::new(true))).solve_into(&out, Existing::Refuse);
    let Err(Error::Interrupted { time }) = stopped else { panic!("{stopped:?}") };
    assert_eq!(Solution::open(&out).unwrap().summary().status, Status::Interrupted);

    let summary: Summary = load().solve_into(&out, Existing::Resume).unwrap();
    assert!(summary.time > time && summary.steps > 0 && summary.wall_seconds > 0.0);
    assert!(![Status::Running, Status::Failed].contains(&summary.status));
    assert_eq!((summary.status, &summary.error, summary.ranks), (Status::Completed, &None, 1));
    assert!(summary.title == "Every key" && !summary.version.is_empty() && summary.threads > 0);
    assert!(summary.warnings.is_empty() && summary.peak_memory_bytes != Some(0));
    assert!(summary.iterations["solves"] > 0 && summary.phase_seconds["tail"] > 0.0);
    assert_eq!(summary.steps_limited_by.values().sum::<u64>(), summary.steps);
    assert!(summary.smallest_radiation_energy <= 0.1 && summary.grid().unwrap().cells(0) == 6);
    let Energy { initial, last, source, absorbed, outflow, .. } = summary.energy;
    assert!((initial + source - absorbed - outflow - last).abs() < 1e-10);
    let SnapshotEntry { time, file: name, .. } = &summary.snapshots[1];
    assert!(*time == 0.1 && out.join(name).exists());

    let solution = Solution::open(&out).unwrap();
    let history: &History = solution.probes();
    assert!(history.names().len() == 4 && history.column("temperature:middle").is_some());
    let pictures = [
        Picture::new().field("temperature").log(true).cut(1, 0.5).time(0.1),
        Picture::new().probes(),
        Picture::new().animated(),
    ];
    for picture in pictures {
        assert!(picture.draw(&[&out]).unwrap().starts_with(b"\x89PNG"));
    }

    let mut output = Output::default();
    output.title = "Another".into();
    output.formats = Some(vec![Format::Npz, Format::Png]);
    output.scale = Scale::Linear;
    output.probes = vec![Probe::new("corner", &[0.0, 0.0])];
    output.checkpoint_seconds = Some(1.0);
    assert!(output.probes[0].name == "corner" && output.probes[0].at.len() == 2);
    assert!(Format::Csv != Format::Vtk && output.scale != Scale::Log);
    assert_eq!(
        load().output(output).solve_into(&out, Existing::Overwrite).unwrap().title,
        "Another"
    );
}

#[test]
fn errors() {
    let Err(Error::Refused(refusal)) = Simulation::parse(FILE, &["time.end=-1"]) else { panic!() };
    assert_eq!(refusal.key(), "time.end");
    let doomed = Simulation::parse(FILE, &["material[1].source=sqrt(0.1 - t)"]).unwrap();
    let Err(Error::Failed(failure)) = doomed.solve() else { panic!() };
    assert!(failure.time() < 0.2 && failure.position()[0] < 0.5);
    assert!(matches!(Solution::open("no such folder"), Err(Error::Output(_))));
    let errors =
        [SolveError::NotConverged(3), SolveError::NotFinite, SolveError::Other("?".into())];
    assert!(errors.iter().all(|error| !error.to_string().is_empty()));
}

#[test]
fn built_in_problems_ranks_and_the_schema() {
    let names = "crooked-pipe hohlraum kobayashi lattice-diffusive lattice line-source-diffusive \
        line-source marshak-2a marshak-2b periodic-wave plane-source point-source reed riemann-slab \
        riemann su-olson-scattering su-olson thermal-hohlraum";
    for name in names.split(' ') {
        let problem = BuiltIn::named(name).unwrap();
        assert!(BuiltIn::ALL.iter().any(|known| known.name() == problem.name()));
        assert!(!problem.description().is_empty());
        assert!(Simulation::parse(problem.text(), &[]).is_ok(), "{name}");
    }
    assert_eq!(Simulation::load("reed", &[]).unwrap().problem().model(), Model::Linear);
    let ranks = Ranks::join().unwrap();
    assert!(ranks.count() == 1 && ranks.is_first() && ranks.first_message(None).is_none());
    assert!(schema().contains("lag_tolerance"));
}

/// Jacobi's method, with a check of all else that an operator tells.
struct Jacobi(Arc<AtomicU64>);

impl Solver for Jacobi {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        self.0.fetch_add(1, Ordering::Relaxed);
        let [mut by_entries, mut product, mut next] =
            [(); 3].map(|()| vec![0.0; operator.unknowns()]);
        operator.for_each_entry(&mut |row, column, value| by_entries[row] += value * x[column]);
        assert!(operator.apply_and_dot(x, &mut product) >= 0.0);
        operator.apply(x, &mut product);
        assert!(product.iter().zip(by_entries).all(|(a, b)| (a - b).abs() < 1e-9));
        operator.precondition(rhs, &mut product);
        assert!(operator.norm(&product) <= operator.norm(rhs) && operator.stiffness() >= 1.0);
        assert!(![Symmetry::General, Symmetry::QuasiDefinite].contains(&operator.symmetry()));
        assert!(operator.symmetry() == Symmetry::PositiveDefinite && operator.row_sign(0) == 1.0);
        assert!(operator.revision() > 0);
        for sweeps in 1..100_000 {
            let residual = operator.relax(rhs, x, &mut next);
            x.copy_from_slice(&next);
            if residual <= tolerance * operator.scale(rhs) {
                let Work { iterations, factorisations, .. } = Work::new(sweeps, 0);
                return Ok(Work::new(iterations, factorisations));
            }
        }
        Err(SolveError::NotConverged(100_000))
    }

    fn memory(&self) -> Vec<f64> {
        vec![1.0]
    }

    fn recall(&mut self, memory: Vec<f64>) {
        assert_eq!(memory, [1.0]);
    }
}

#[test]
fn a_solver_of_ones_own_solves_the_block_at_any_step() {
    for schedule in [Schedule::until(0.2), Schedule::until(4.0).step(1.0)] {
        let calls = Arc::new(AtomicU64::new(0));
        let simulation = Simulation::new(problem(), schedule).solver(Jacobi(calls.clone()));
        let solves = simulation.solve().unwrap().summary().iterations["solves"];
        assert!(solves > 0 && solves == calls.load(Ordering::Relaxed));
    }
}
