//! Checkpoints.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use radpn::{
    Coefficient, Error, Existing, Grid, Material, Model, Problem, Schedule, Simulation, Solution,
    Status, Wall,
};

const SMALL: [&str; 6] = [
    "mesh.cells=[9,7]",
    "method.angular_order=4",
    "material[0].absorption=1 / T",
    "boundary.x_max=reflective",
    "time.outputs=[0.2]",
    "probe=[{ name = 'a', at = [0, 0] }]",
];

const MULTIGROUP: &str = "model=multigroup";
const GROUPS: &str = "groups={ from = 0.1, to = 20, count = 3 }";

const PULSE: &str =
    "beam={ side = 'y_min', direction = [1, 2, 0], flux = 'exp(-(x - t)^2)', laser = true }";
const LAMP: &str =
    "beam={ at = [0.1, 0.2], direction = [1, 2, 0], half_angle = 0, power = 1, temperature = 1 }";
const DETECTOR: &str = "detector={ name = 'eye', toward = [0, 1, 1], pixels = [3, 2] }";
const GRAY_WALLS: &str = "boundary={ all = { temperature = 1, emissivity = '0.5 + 0.3 * sin(t + x)', specular = 0.5, contact = true } }";
const CONDUCTOR: &str = "material=[{ absorption = '1 / T', conductivity = 'T^2', heat_capacity = 1 }, { where = 'x > 0.5', absorption = 1, temperature = 0.7 }]";

fn riemann(settings: &[&str]) -> Simulation {
    crate::support::named("riemann", &[&SMALL, settings].concat()).unwrap().threads(1)
}

/// Takes one more step, and leaves a checkpoint.
fn one_step(simulation: Simulation, folder: &Path) -> Result<radpn::Summary, Error> {
    simulation.stop_when(Arc::new(AtomicBool::new(true))).solve_into(folder, Existing::Resume)
}

#[test]
fn a_run_that_stops_after_every_step_is_the_same_bit_for_bit() {
    let cases: [&[&str]; 19] = [
        &["method.scheme=imex-im"],
        &["method.scheme=imex-im", "epsilon=0.2", "method.solver=direct"],
        &["method.scheme=staggered", "material[0].source=if(t > 0.5, 30, 0)"],
        &[
            "method.scheme=staggered",
            "epsilon=1e-3",
            "method.solver=multigrid",
            "time.tolerance=0.03",
            "boundary.y_min=periodic",
            "boundary.y_max=periodic",
        ],
        &["method.scheme=staggered", "time.end=300", "time.tolerance=0.01"],
        &["method.scheme=staggered", "time.end=3", "time.step=0.9"],
        &["method.scheme=staggered", "time.end=steady", "boundary.x_min={ temperature = 1 }"],
        &[
            "method.scheme=staggered",
            "time.end=30",
            "time.tolerance=0.01",
            "mesh.refine={ axis = 'y', at = 0, width = 1e-3, growth = 4 }",
        ],
        &["method.scheme=sn", "time.tolerance=0.03"],
        &["method.scheme=diffusion", "time.tolerance=0.03"],
        &["method.scheme=staggered", MULTIGROUP, GROUPS, "material[0].absorption=1 / nu"],
        &["method.scheme=staggered", MULTIGROUP, GROUPS, "time.end=60", "time.tolerance=0.01"],
        &["method.scheme=sn", MULTIGROUP, GROUPS, "time.tolerance=0.03"],
        &["method.scheme=staggered", PULSE, DETECTOR, "material[0].laser_absorption=1 / T"],
        &["method.scheme=staggered", MULTIGROUP, GROUPS, LAMP, DETECTOR, "time.tolerance=0.03"],
        &["method.scheme=staggered", GRAY_WALLS, CONDUCTOR, "time={ end = 3, step = 0.5 }"],
        &["method.scheme=sn", GRAY_WALLS, CONDUCTOR, MULTIGROUP, GROUPS, LAMP, "time.step=0.1"],
        &[
            "method.scheme=sn",
            GRAY_WALLS,
            CONDUCTOR,
            "boundary.all.emissivity=0.4",
            "time={ end = 'steady' }",
        ],
        // Its light comes to rest.
        &[
            "method.scheme=sn",
            LAMP,
            MULTIGROUP,
            GROUPS,
            "material=[{ scattering = 1, anisotropy = 0.5 }]",
            "time={ end = 60, tolerance = 0.1 }",
            "probe={ name = 'a', at = [0, 0], traced = true }",
        ],
    ];
    for settings in cases {
        let (unbroken, folder) = (riemann(settings).solve().unwrap(), tempfile::tempdir().unwrap());
        while let Err(error) = one_step(riemann(settings), folder.path()) {
            assert!(matches!(error, Error::Interrupted { .. }), "{settings:?}: {error}");
        }
        let broken = Solution::open(folder.path()).unwrap();
        assert!(
            broken.snapshots() == unbroken.snapshots()
                && (broken.probes(), broken.ledger()) == (unbroken.probes(), unbroken.ledger())
                && (broken.spectra(), broken.detectors())
                    == (unbroken.spectra(), unbroken.detectors()),
            "{settings:?}"
        );
        assert_eq!(
            (broken.summary().energy, broken.summary().steps),
            (unbroken.summary().energy, unbroken.summary().steps)
        );
    }
}

#[test]
fn a_finished_run_can_be_extended_with_or_without_a_checkpoint() {
    let whole = riemann(&["time.outputs=[0.2, 1]", "time.end=1.5"]).solve().unwrap();
    for first in [&["output.checkpoint_seconds=100"][..], &[]] {
        let folder = tempfile::tempdir().unwrap();
        riemann(first).solve_into(folder.path(), Existing::Refuse).unwrap();
        assert_eq!(folder.path().join("checkpoint").exists(), !first.is_empty());
        riemann(&["time.end=1.5"]).solve_into(folder.path(), Existing::Resume).unwrap();
        assert_eq!(Solution::open(folder.path()).unwrap().snapshots(), whole.snapshots());
    }
}

#[test]
fn other_physics_or_a_damaged_file_is_refused_and_nothing_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    one_step(riemann(&[]), folder.path()).unwrap_err();
    let refusal = |settings: &[&str]| match one_step(riemann(settings), folder.path()) {
        Err(Error::Refused(error)) => error.to_string(),
        other => panic!("{settings:?}: {other:?}"),
    };
    assert!(refusal(&["material[1].absorption=11"]).starts_with("material[1].absorption: was 10"));
    assert!(refusal(&["method.angular_order=5"]).starts_with("method.angular_order"));
    assert!(refusal(&["time.end=1e-9", "time.outputs=[]"]).starts_with("time.end"));

    let (path, whole) =
        (folder.path().join("checkpoint"), fs::read(folder.path().join("checkpoint")).unwrap());
    for place in (0..whole.len()).step_by(whole.len() / 40).chain([17, 39, whole.len() - 1]) {
        let mut flipped = whole.clone();
        flipped[place] ^= 0x40;
        for damaged in [&flipped[..], &whole[..place]] {
            fs::write(&path, damaged).unwrap();
            assert!(refusal(&[]).contains("checkpoint"), "byte {place}");
        }
    }
    assert_eq!(Solution::open(folder.path()).unwrap().summary().status, Status::Interrupted);
}

#[test]
fn a_damaged_snapshot_is_refused_and_a_missing_one_is_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    one_step(riemann(&[]), folder.path()).unwrap_err();
    let resume = || riemann(&[]).solve_into(folder.path(), Existing::Resume);
    for name in ["snapshot_0000.vti", "snapshot_0000.npz"] {
        fs::write(folder.path().join(name), "").unwrap();
        let message = resume().unwrap_err().to_string();
        assert!(message.contains(name) && message.contains("damaged"), "{message}");
        fs::remove_file(folder.path().join(name)).unwrap();
    }
    assert!(
        resume()
            .unwrap()
            .warnings
            .iter()
            .any(|warning| warning.contains("snapshot_0000.npz is gone"))
    );
}

#[test]
fn probes_that_cannot_be_written_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    one_step(riemann(&[]), folder.path()).unwrap_err();
    let (probes, resume) = (folder.path().join("probes.csv"), || {
        riemann(&[]).solve_into(folder.path(), Existing::Resume)
    });
    fs::remove_file(&probes).and_then(|()| fs::create_dir(&probes)).unwrap();
    assert!(resume().unwrap_err().to_string().contains("probes.csv"));
    fs::remove_dir(&probes).unwrap();
    resume().unwrap();
    let (resumed, whole) = (Solution::open(folder.path()).unwrap(), riemann(&[]).solve().unwrap());
    assert!(resumed.probes() == whole.probes() && resumed.snapshots() == whole.snapshots());
}

#[test]
fn a_problem_built_in_rust_resumes_only_with_the_same_physics() {
    let run = |[absorption, power, wall, end]: [f64; 4]| {
        let opacity = Coefficient::of_temperature(move |t| absorption * t.powf(power));
        let problem = Problem::new(Model::Gray, Grid::new(&[0.0], &[1.0], &[9]).unwrap())
            .material(Material::new().absorption(opacity).heat_capacity(1.0))
            .initial_temperature(1.0);
        Simulation::new(problem.walls(Wall::lit(wall)), Schedule::until(end))
    };
    let folder = tempfile::tempdir().unwrap();
    one_step(run([2.0, -1.0, 0.5, 1.0]), folder.path()).unwrap_err();
    for other in [[2.1, -1.0, 0.5, 1.0], [2.0, -2.0, 0.5, 1.0], [2.0, -1.0, 0.6, 1.0]] {
        let message = one_step(run(other), folder.path()).unwrap_err().to_string();
        assert!(message.contains("other physics"), "{other:?}: {message}");
    }
    run([2.0, -1.0, 0.5, 3.0]).solve_into(folder.path(), Existing::Resume).unwrap();
}

/// Files of released formats, which every later version must open. They are never made anew.
#[test]
fn the_fixtures_of_every_format_open_and_resume() {
    // Format 1 holds a run whose opacities at faces have since been corrected, and format 2 one whose surfaces have.
    // Its `sn` let the light of a direction go negative ahead of a front, as it did in the slab.
    let cases = [
        ("format-1", "imex-im", "problem.toml", 1e-7),
        ("format-1", "staggered", "problem.toml", 5e-3),
        ("format-1", "staggered-thin", "thin.toml", 1e-9),
        ("format-2", "staggered", "problem.toml", 1e-7),
        ("format-2", "staggered-groups", "groups.toml", 1e-5),
        ("format-2", "staggered-walls", "walls.toml", 1e-7),
        ("format-2", "sn", "walls.toml", 1e-5),
        ("format-2", "sn-groups", "slab-groups.toml", 2e-3),
        ("format-2", "diffusion", "walls.toml", 1e-5),
        ("format-2", "imex-im", "walls.toml", 1e-7),
        ("format-2", "imex-ex", "walls.toml", 1e-7),
        ("format-3", "auto-can", "can.toml", 1e-7),
        ("format-3", "sn-foil", "foil.toml", 1e-7),
        ("format-3", "sn-groups", "groups.toml", 1e-7),
        ("format-3", "staggered-walls", "walls.toml", 1e-7),
    ];
    for (format, run, file, tolerance) in cases {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(format);
        let folder = tempfile::tempdir().unwrap();
        for file in fs::read_dir(fixtures.join(run)).unwrap().flatten() {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        let kept = Solution::open(folder.path()).unwrap();
        assert!(
            kept.last().time() == 0.2
                && kept.last().temperature().len() == 12
                && kept.probes().names().len() >= 3
        );
        let scheme = format!(
            "method.scheme={}",
            ["-thin", "-groups", "-walls", "-can", "-foil"]
                .iter()
                .fold(run, |name, end| name.trim_end_matches(end))
        );
        // Format 1 had no explicit steps, and a run that names a solver takes none.
        let solver = if format == "format-1" && run != "imex-im" {
            "method.solver=krylov"
        } else {
            "method.solver=auto"
        };
        let settings = [scheme.as_str(), solver, "time.end=0.4", "time.outputs=[0.2]"];
        let load = || Simulation::load(fixtures.join(file), &settings).unwrap();
        load().solve_into(folder.path(), Existing::Resume).unwrap();
        let (resumed, fresh) = (Solution::open(folder.path()).unwrap(), load().solve().unwrap());
        assert_eq!(resumed.snapshots()[..2], *kept.snapshots());
        assert_eq!(kept.last().group_energies().len(), fresh.last().group_energies().len());
        assert_eq!(kept.spectra().names(), fresh.spectra().names());
        if kept.last().field("density").is_some() {
            let [resumed, fresh] = [&resumed, &fresh].map(|run| run.last().mesh().volumes());
            assert!(crate::support::relative_l1(&resumed, &fresh) < tolerance, "{format}, {run}");
        } else {
            assert_eq!(kept.last().mesh(), fresh.last().mesh());
        }
        for field in ["temperature", "radiation_energy"] {
            let [resumed, fresh] = [&resumed, &fresh].map(|run| run.last().field(field).unwrap());
            let distance = crate::support::relative_l1(resumed, fresh);
            assert!(distance < tolerance, "{format}, {run}, {field}: {distance}");
        }
    }
}

#[test]
fn the_directions_of_a_format_2_checkpoint_keep_their_light() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-2");
    for (run, file) in [("sn", "walls.toml"), ("sn-groups", "slab-groups.toml")] {
        let stepper = radpn::Stepper::load(fixtures.join(file), &["method.scheme=sn"]).unwrap();
        let resumed = stepper.resume(fixtures.join(run).join("checkpoint")).unwrap().snapshot();
        let kept = Solution::open(fixtures.join(run)).unwrap();
        for (name, values) in kept.last().fields() {
            let distance = crate::support::relative_l1(resumed.field(name).unwrap(), values);
            assert!(distance < 1e-10, "{run}, {name}: {distance}");
        }
    }
}
