//! A program written against the second release, commit bb2791a. With `release_1.rs` it uses all of that
//! release's public interface, and is never edited: a change that breaks it breaks users' programs too.

use std::fmt::{Debug, Display};
use std::path::Path;

use radpn::{
    Assessment, BuiltIn, Cause, Coefficient, Constants, Convergence, End, Ending, Estimate,
    Existing, Geometry, Grid, GridError, GroupMean, GroupOpacities, Groups, History, InputError,
    Material, MaterialEnergy, Mesh, Method, Model, OpacityTable, Picture, Problem, Ranks,
    Refinement, Schedule, Side, Simulation, Snapshot, Solution, Stepper, Study, Summary, Wall,
    read_opacities,
};

/// The keys that the first release lacks.
const FILE: &str = r#"
"$schema" = "radpn.schema.json"
model = "multigroup"
constants = { units = "cm-ns-keV" }
groups = { from = 30, to = 2e4, count = 2, unit = "eV", mean = "rosseland", split = 2 }
initial = { temperature = 0.3, radiation_energy = 1e-4 }
time = { end = 0.02 }
method = { angular_order = 3 }
probe = [{ name = "axis", at = [0.0, 0.5] }]

[mesh]
geometry = "cylindrical"
edges = [[0.0, 0.4, 1.0], [0.0, 0.5, 1.0]]
refine = [{ axis = "r", at = 0.4, width = 0.2, growth = 2.0, side = "above" }]
split = 2

[[material]]
name = "gas"
absorption = "1 / nu"
rosseland = "0.5 / nu"
energy = "0.1 * T"
source = 1e-3
source_temperature = 0.5

[boundary]
all = "vacuum"
r_max = "reflective"
z_min = { spectrum = "1e-3 * nu * exp(-nu)" }
"#;

#[test]
fn types_keep_their_traits() {
    fn named<T: Copy + Eq + Debug + Send + Sync + 'static>() {}
    fn compared<T: Clone + PartialEq + Debug + Send + Sync + 'static>() {}
    fn cloned<T: Clone + Debug + Send + Sync + 'static>() {}
    fn defaulted<T: Default>() {}
    fn shown<T: Display>() {}
    fn sent<T: Send>() {}

    named::<Geometry>();
    named::<GroupMean>();
    named::<Cause>();
    named::<Ending>();
    compared::<Mesh>();
    compared::<Refinement>();
    compared::<Groups>();
    compared::<MaterialEnergy>();
    compared::<GroupOpacities>();
    cloned::<OpacityTable>();
    cloned::<Study>();
    cloned::<Estimate>();
    cloned::<Convergence>();
    defaulted::<Geometry>();
    defaulted::<GroupMean>();
    defaulted::<Study>();
    defaulted::<Estimate>();
    shown::<Cause>();
    shown::<Convergence>();
    sent::<Stepper>();
}

#[test]
fn meshes_are_graded_and_curved() -> Result<(), GridError> {
    let mesh = Mesh::new(Geometry::Spherical, &[[0.0, 1.0, 3.0]])?;
    assert!(mesh.is_graded(0) && !mesh.is_uniform() && mesh.geometry().is_curved());
    assert_eq!((mesh.dimension(), mesh.axis_names()), (1, Geometry::Spherical.axis_names()));
    assert_eq!((mesh.edges(0), mesh.centres(0)), (vec![0.0, 1.0, 3.0], vec![0.5, 2.0]));
    assert_eq!([mesh.edge(0, 1), mesh.width(0, 1), mesh.centre(0, 1)], [1.0, 2.0, 2.0]);
    assert_eq!((mesh.position(1)[0], mesh.index_at(0, 2.5)), (2.0, 1));
    assert_eq!((mesh.width_range(0), mesh.grid().cell_count()), ([1.0, 2.0], 2));
    assert!((mesh.volumes()[1] / mesh.volumes()[0] - 26.0).abs() < 1e-12);
    assert_eq!(mesh.side_name(Side::R_MAX), "r_max");
    assert_eq!(Side::R_MIN, Side::X_MIN);

    let slab = Mesh::uniform(Geometry::Cartesian, Grid::new(&[0.0], &[1.0], &[4])?)?;
    assert_eq!(slab, Mesh::from(*slab.grid()));
    let thin = Refinement::new(0, 0.5, 0.01).growth(2.0).toward(End::Upper);
    thin.check(&slab)?;
    let refined = slab.refined(&[thin, Refinement::edge(0, 0.1)])?;
    assert!(refined.edges(0).contains(&0.1) && refined.width_range(0)[0] < 0.011);
    Ok(())
}

#[test]
fn groups_are_stated_in_rust() -> Result<(), radpn::Error> {
    let groups = Groups::with_edges(&[0.01, 2.0, 40.0]).mean(GroupMean::Planck);
    assert_eq!((groups.count(), groups.edges()[1]), (2, 2.0));
    assert_eq!(Groups::logarithmic(0.1, 10.0, 4).count(), 4);
    assert!(Groups::with_shares(&[0.5, 0.5]).edges().is_empty() && Groups::MOST >= 10_000);
    let _ = [GroupMean::Centre, GroupMean::Rosseland, GroupMean::Both, GroupMean::Warm];

    let material = Material::new()
        .named("gas")
        .absorption(Coefficient::of_photon_energy(|nu, _| 1.0 / (1.0 + nu)))
        .rosseland(Coefficient::by_group([1.0, 2.0]))
        .energy(Coefficient::formula("T")?)
        .source(0.1)
        .source_temperature(1.0);
    let mesh = Mesh::new(Geometry::Cylindrical, &[[0.0, 0.3, 1.0]])?;
    let problem = Problem::on(Model::Multigroup, mesh.clone())
        .groups(groups.clone())
        .material(material)
        .initial_temperature(0.5)
        .wall(Side::R_MAX, Wall::Spectrum(Coefficient::by_group([0.1, 0.2])));
    assert_eq!((problem.mesh(), problem.spectrum()), (&mesh, Some(&groups)));
    assert_eq!((problem.model(), problem.group_count()), (Model::Multigroup, 2));
    assert_eq!(problem.material_names(), ["gas"]);
    assert_eq!(problem.open_sides().collect::<Vec<_>>(), [Side::R_MAX]);

    let schedule = Schedule::steady();
    assert!(schedule.is_steady());
    let simulation = Simulation::new(problem, schedule).refine_mesh()?;
    let solution = simulation.across(&Ranks::alone()).solve()?;
    let summary: &Summary = solution.summary();
    assert!(summary.steady && summary.is_steady_at(solution.last().time()));
    assert!(summary.energy.imbalance() < 1e-6);
    Ok(())
}

#[test]
fn results_have_their_parts() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let simulation = Simulation::parse(FILE, &[])?;
    let Assessment { optical_depths_by_group, warnings, .. } = simulation.check()?;
    let warnings: Vec<String> = warnings;
    assert!(optical_depths_by_group.len() == 4 && warnings.len() < 9);
    assert!(simulation.preview()?.starts_with(b"\x89PNG"));
    let summary = simulation.solve_into(folder.path(), Existing::Refuse)?;

    assert_eq!(summary.mesh()?.geometry(), Geometry::Cylindrical);
    assert!(summary.group_edges.len() == 5 && summary.highest_degree_share.is_some());
    assert!(summary.outflow_by_side["z_max"] > 0.0 && summary.leaving_by_side["z_max"].len() == 4);
    let MaterialEnergy { name, material, radiation, .. } = &summary.energy_by_material[0];
    assert!(name == "gas" && ((material + radiation) / summary.energy.last - 1.0).abs() < 1e-9);
    let GroupOpacities { material, temperature, absorption, transport, .. } = &summary.opacities[0];
    assert!(material == "gas" && *temperature > 0.0 && absorption.len() == transport.len());
    for count in ["solves", "rejected_steps", "long_steps", "first_order_steps", "groups"] {
        assert!(summary.iterations.contains_key(count), "{count}");
    }
    for phase in ["tail", "walls", "block", "solve", "matter", "control", "preconditioner"] {
        assert!(summary.phase_seconds.contains_key(phase), "{phase}");
    }

    let solution = Solution::open(folder.path())?;
    let (last, ledger, spectra): (&Snapshot, &History, &History) =
        (solution.last(), solution.ledger(), solution.spectra());
    assert_eq!((last.group_edges(), last.mesh()), (&summary.group_edges[..], &summary.mesh()?));
    assert_eq!(last.group_energies().nth(3), last.field("group_energy_3"));
    assert_eq!(last.grid().cell_count(), last.field("flux_r").map_or(0, <[f64]>::len));
    assert!(ledger.column("outflow:z_max").is_some() && ledger.column("material:gas").is_some());
    assert!(spectra.column("group_energy_0:axis").is_some());
    assert!(spectra.column("leaving_3:z_max").is_some());

    let picture = Picture::new;
    let cut = picture().cut_along("z", 0.5);
    for picture in [cut, picture().ledger(), picture().spectra(), picture().opacities()] {
        assert!(picture.draw(&[folder.path()])?.starts_with(b"\x89PNG"));
    }
    assert!(BuiltIn::ALL.iter().all(|problem| !problem.topic().is_empty()));
    Ok(())
}

#[test]
fn a_host_steps() -> Result<(), radpn::Error> {
    let grid = Grid::new(&[0.0], &[1.0], &[4])?;
    let opacity = Coefficient::formula_on(grid, "5 * rho", &[("rho", &[1.0; 4])])?;
    let problem = Problem::new(Model::Gray, grid)
        .material(Material::new().absorption(opacity).heat_capacity(1.0))
        .initial_temperature(0.0)
        .walls(Wall::Reflective);
    let mut stepper = Stepper::new(problem, Method::default())?;
    stepper.add_material_energy(&[2.0; 4])?;
    stepper.set_field("rho", &[3.0; 4])?;
    stepper.advance_to(10.0)?;
    assert!(stepper.time() == 10.0 && stepper.mesh().grid() == &grid);
    assert!((stepper.snapshot().temperature()[0] - 1.0).abs() < 1e-6);
    assert_eq!(stepper.field("temperature").as_deref(), Some(stepper.snapshot().temperature()));
    assert!((stepper.summary().energy.source - 2.0).abs() < 1e-12);

    let others = [
        Stepper::load("su-olson", &["mesh.cells=10"])?,
        Stepper::parse(FILE, &[])?,
        Simulation::parse(FILE, &[])?.threads(1).stepper()?,
    ];
    others.into_iter().try_for_each(|mut stepper| stepper.advance_to(1e-3))
}

#[test]
fn a_study_estimates_the_error() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, field) = (tempfile::tempdir()?, "radiation_energy");
    let load = || Simulation::load("periodic-wave", &["mesh.cells=32", "method.scheme=staggered"]);
    let study = Study::new().folder(folder.path()).target(0.5).budget(600.0).of(field);
    let found: Convergence = load()?.converge(study)?;
    let estimate: &Estimate = found.estimate(field).ok_or("no estimate")?;
    let causes = [Cause::Mesh, Cause::Angle, Cause::Time, Cause::Groups];
    let shares = causes.map(|cause| estimate.share(cause).unwrap_or(0.0));
    assert!(estimate.total() < 0.5 && shares.iter().all(|share| *share <= estimate.total()));
    assert!(causes.contains(&estimate.main_cause()));
    let _: (Option<f64>, bool) = (estimate.order(Cause::Mesh), estimate.is_reliable());
    let _: [&[String]; 2] = [found.settings(), found.advice()];
    let _ = [Ending::Estimated, Ending::OutOfBudget, Ending::NoFinerRun, Ending::Unfinished];
    assert_eq!(found.ending(), Ending::TargetMet);
    assert!(found.folder().is_some() && found.solution().last().time() > 0.0);
    assert!(found.to_json().contains(field) && found.picture()?.starts_with(b"\x89PNG"));
    assert!(load()?.converge_together(Study::new())?.is_some());
    Ok(())
}

#[test]
fn opacity_files_are_read() {
    fn used(table: &OpacityTable) -> (Option<Groups>, Material) {
        (table.groups(Constants::CGS), Material::new().opacity(table, 1.0))
    }
    let read: Result<OpacityTable, InputError> = read_opacities(Path::new("missing.cn4"), None);
    assert!(read.map(|table| used(&table)).is_err());
}
