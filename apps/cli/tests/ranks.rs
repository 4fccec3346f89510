//! Runs on real MPI ranks, all on this machine.
#![cfg(feature = "mpi")]

use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use radpn::{Solution, Status};

const LOCAL: &str = "--allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca oob_tcp_if_include lo -np";

/// The exit status and standard error of `radpn run` into `folder`. Unless a setting names a scheme, it has one of P_N.
fn mpirun(
    ranks: usize,
    folder: &Path,
    problem: &str,
    settings: &[&str],
    flags: &[&str],
) -> (i32, String) {
    let mut command = Command::new("mpirun");
    command
        .args(LOCAL.split(' '))
        .arg(ranks.to_string())
        .args([env!("CARGO_BIN_EXE_radpn"), "run", problem, "--out"])
        .arg(folder);
    let is_papers =
        radpn::BuiltIn::named(problem).is_some_and(|own| own.text().contains("imex-im"));
    command.args([
        "--set",
        if is_papers { "method.scheme=imex-im" } else { "method.scheme=staggered" },
    ]);
    command.args(settings.iter().flat_map(|setting| ["--set", setting])).args(flags);
    let output = command.timeout(Duration::from_secs(120)).output().unwrap();
    (
        output.status.code().expect("it ends by itself"),
        String::from_utf8_lossy(&output.stderr).into(),
    )
}

fn solve(ranks: usize, problem: &str, settings: &[&str]) -> Solution {
    let folder = tempfile::tempdir().unwrap();
    let (status, log) = mpirun(ranks, folder.path(), problem, settings, &[]);
    assert!(
        status == 0 && log.matches("reached t").count() == 1,
        "{problem} {settings:?} on {ranks}: {log}"
    );
    Solution::open(folder.path()).unwrap()
}

fn assert_same(divided: &Solution, serial: &Solution, case: &str) {
    let close = |a: &[f64], b: &[f64]| {
        let size = b.iter().fold(1e-6, |size: f64, b| size.max(b.abs()));
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-7 * size)
    };
    for ((name, a), (_, b)) in divided
        .last()
        .fields()
        .zip(serial.last().fields())
        .filter(|field| field.0.0 != "radiation_temperature")
    {
        assert!(close(a, b), "{case}: {name}");
    }
    for name in serial.spectra().all_names() {
        assert!(
            close(
                &divided.spectra().column(name).unwrap(),
                &serial.spectra().column(name).unwrap()
            ),
            "{case}: {name}"
        );
    }
    assert!(
        divided
            .last()
            .group_energies()
            .zip(serial.last().group_energies())
            .all(|(a, b)| close(a, b)),
        "{case}"
    );
    for name in serial.detectors().all_names() {
        let [a, b] = [divided, serial].map(|run| run.detectors().column(name).unwrap());
        assert!(close(&a, &b), "{case}: {name}");
    }
    for (a, b) in divided.last().images().iter().zip(serial.last().images()) {
        assert!(close(&a.radiances, &b.radiances), "{case}: the image");
    }
    for name in serial.probes().all_names() {
        assert!(
            close(&divided.probes().column(name).unwrap(), &serial.probes().column(name).unwrap()),
            "{case}: {name}"
        );
    }
    // A net flux is the difference of what leaves and what shines in, which sets its scale.
    let [a, b] = [divided, serial].map(|run| {
        let (last, power) = (run.last(), run.summary().power.as_ref().unwrap());
        let walls = last.mesh().grid().sides().filter_map(|side| last.wall_flux(side));
        let powers = [power.source, power.absorbed, power.outflow, power.incoming];
        walls.flatten().copied().chain(powers).collect::<Vec<_>>()
    });
    assert!(close(&a, &b), "{case}: the rates");
    for name in serial.ledger().names() {
        let [a, b] = [divided, serial].map(|run| run.ledger().column(name).unwrap());
        assert!(close(&a, &b), "{case}: {name}");
    }
    let [a, b] = [divided, serial]
        .map(|solution| solution.summary().energy)
        .map(|e| [e.initial, e.last, e.source, e.absorbed, e.outflow]);
    assert!(
        close(&a, &b) && divided.summary().energy.imbalance() < 1e-9,
        "{case}: {a:?} against {b:?}"
    );
}

const GRAY: [&str; 5] = [
    "mesh.cells=[13,17]",
    "method.angular_order=4",
    "material[1].absorption=10 / T",
    "boundary.x_max=extrapolation",
    "probe=[{ name = 'a', at = [0, -0.1] }]",
];
const RAYS: [&str; 6] = [
    "material[0]={ absorption = '1 / T', scattering = 1, anisotropy = 0.5, laser_absorption = 1, heat_capacity = 1 }",
    "boundary.x_min=vacuum",
    "beam=[{ side = 'x_min', direction = [1, 1, 0], flux = 'exp(-y^2) * t', laser = true }, { at = [0.1, 0.2], power = 1 }]",
    "detector={ name = 'eye', toward = [1, 1, 1], pixels = [9, 2] }",
    "probe=[{ name = 'a', at = [0, -0.1], traced = true }]",
    "time={ end = 0.6, step = 0.2 }",
];
const REAL: [&str; 4] = [
    "material=[{ absorption = '1 / T', conductivity = 'T^2', max_heat_flux = 0.3, heat_capacity = 1 }, { where = 'x + y > 0.5', absorption = 1, temperature = 0.7 }]",
    "boundary={ all = { temperature = 1, emissivity = '0.5 + 0.3 * sin(x + y)', specular = 0.5, contact = true, open = 'x + y < -1' } }",
    "beam={ at = [0.1, 0.2], direction = [1, 2, 0], half_angle = 0, power = 1 }",
    "detector={ name = 'eye', toward = [-1, -2, 0] }",
];
const GRADED: &str = "mesh.refine={ axis = 'z', at = 0.4, width = 0.02, growth = 2 }";
const GRADED_Y: &str =
    "mesh.refine={ axis = 'y', at = 0.4, width = 1e-3, growth = 3, side = 'above' }";
const WRAPPED: [&str; 2] = ["boundary.y_min=periodic", "boundary.y_max=periodic"];

#[test]
fn ranks_give_the_answer_of_one_process() {
    let cases = [
        (
            "riemann",
            [&GRAY[..], &["method.scheme=staggered", "boundary.y_min=reflective"]].concat(),
        ),
        (
            "riemann",
            [
                &GRAY[..],
                &WRAPPED,
                &[
                    "method.scheme=staggered",
                    "material[0].anisotropy=0.5",
                    "material[0].scattering=1",
                ],
            ]
            .concat(),
        ),
        ("riemann", [&GRAY[..], &["boundary.y_max=extrapolation"]].concat()),
        ("riemann", [&GRAY[..], &RAYS, &WRAPPED, &["method.scheme=staggered"]].concat()),
        ("riemann", [&GRAY[..], &RAYS, &["method.scheme=sn"]].concat()),
        ("riemann", [&GRAY[..], &RAYS, &REAL, &["method.scheme=staggered"]].concat()),
        ("riemann", [&GRAY[..], &RAYS, &REAL, &["method.scheme=sn"]].concat()),
        ("riemann", [&GRAY[..], &WRAPPED, &["epsilon=1e-4"]].concat()),
        ("lattice", vec!["mesh.cells=[15,16]", "method.angular_order=3", "boundary.y_min=vacuum"]),
        // Each rank takes its rows in several bands.
        (
            "lattice",
            vec![
                "mesh.cells=[400,240]",
                "method={}",
                "boundary.all=periodic",
                "initial.radiation_energy=1 + x * y",
                "time={ end = 0.1 }",
            ],
        ),
        ("kobayashi", vec!["mesh.cells=[6,10,7]", "method.angular_order=3", "time.end=100"]),
        (
            "kobayashi",
            vec![
                "mesh.cells=[6,10,7]",
                "method.angular_order=3",
                "method.filter={ kind = 'lanczos', strength = 0.2 }",
            ],
        ),
        ("crooked-pipe", vec!["mesh.cells=[28,12]", "time.end=12", "time.step=1"]),
        ("hohlraum", vec!["mesh.cells=[26,26]", "method.angular_order=3"]),
        ("riemann", [&GRAY[..], &WRAPPED, &["method.scheme=staggered", "time.step=0.5"]].concat()),
        (
            "crooked-pipe-rz",
            vec!["mesh.cells=[4,14]", "method.angular_order=3", "time={ end = 3, step = 1 }"],
        ),
        (
            "thermal-lattice",
            vec![
                "mesh.cells=[7,14]",
                "method.angular_order=3",
                "groups={ from = 0.1, to = 20, count = 4 }",
                "time={ end = 0.1, step = 0.05 }",
            ],
        ),
        ("point-source-rz", vec!["mesh.cells=[12,14]", "method.angular_order=5", GRADED]),
        // `sn` shares out directions and groups, of which a slab has some too.
        ("riemann", [&GRAY[..], &WRAPPED, &["method.scheme=sn", "time.step=0.5"]].concat()),
        ("kobayashi", vec!["mesh.cells=[6,10,7]", "method={ scheme = 'sn', angular_order = 20 }"]),
        (
            "densmore",
            vec!["mesh.cells=20", "groups.count=4", "method.scheme=sn", "time={ end = 0.01 }"],
        ),
        (
            "riemann",
            [&GRAY[..], &WRAPPED, &["method.scheme=staggered", "time.end=0.3", GRADED_Y]].concat(),
        ),
        (
            "kobayashi",
            vec![
                "mesh.cells=[6,5,6]",
                "method.angular_order=3",
                "time={ end = 200, step = 50 }",
                GRADED,
            ],
        ),
    ];
    for (problem, settings) in cases {
        let serial = solve(1, problem, &settings);
        for ranks in [2, 3] {
            let divided = solve(ranks, problem, &settings);
            assert_eq!(divided.summary().ranks, ranks);
            let [many, one] = [&divided, &serial].map(|run| run.summary().iterations["transport"]);
            assert!(many <= one + one / 10, "{problem} on {ranks}: {many} iterations for {one}");
            assert_same(&divided, &serial, &format!("{problem} {settings:?} on {ranks}"));
        }
    }
}

#[test]
fn multigrid_needs_hardly_more_iterations_on_more_ranks() {
    for walls in ["boundary.all=periodic", "boundary.all=vacuum"] {
        let settings = [
            "method.scheme=staggered",
            "method.angular_order=1",
            "mesh.cells=[150,163]",
            "time.step=0.25",
            walls,
        ];
        let serial = solve(1, "lattice-diffusive", &settings);
        for ranks in [2, 3] {
            let divided = solve(ranks, "lattice-diffusive", &settings);
            assert_same(&divided, &serial, walls);
            let [many, one] =
                [&divided, &serial].map(|solution| solution.summary().iterations.clone());
            // A solve that ends near its tolerance may take one iteration more, or one less.
            assert!(
                one["factorisations"] > 0 && many["linear"] <= one["linear"] + one["solves"],
                "{many:?} against {one:?}"
            );
        }
    }
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    for (scheme, walls) in [
        ("method.scheme=staggered", &[][..]),
        ("method.scheme=staggered", &WRAPPED),
        ("method.scheme=staggered", &["epsilon=0.1"]),
        ("method.scheme=imex-im", &[]),
        ("method.scheme=sn", &WRAPPED),
    ] {
        let settings =
            [&GRAY[..], walls, &[scheme, "time.step=0.025", "output.checkpoint_seconds=100"]]
                .concat();
        let folder = tempfile::tempdir().unwrap();
        for (ranks, end) in [(2, "time.end=0.25"), (3, "time.end=0.5"), (1, "time.end=1")] {
            let (status, log) = mpirun(
                ranks,
                folder.path(),
                "riemann",
                &[&settings[..], &[end]].concat(),
                &["--resume"],
            );
            assert!(status == 0 && log.contains("resuming") == (ranks != 2), "{log}");
        }
        assert_same(
            &Solution::open(folder.path()).unwrap(),
            &solve(1, "riemann", &settings),
            scheme,
        );
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    for (setting, status, words) in [
        ("material[0].absorption=if(y > 1.3, 0.3 - t, 1)", 1, "cell [0, 16]"),
        ("boundary.y_max.temperature=0.3 - t", 1, "boundary.y_max.temperature"),
        ("initial.temperature=sqrt(1.3 - y)", 2, "initial.temperature"),
        ("mesh.cells=[9,5]", 2, "at least 6 cells"),
        ("method.scheme=diffusion", 2, "cannot be divided"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (found, log) = mpirun(
            3,
            folder.path(),
            "riemann",
            &[&GRAY[..], &["method.scheme=staggered", setting]].concat(),
            &[],
        );
        assert!(
            found == status && log.matches("error: ").count() == 1 && log.contains(words),
            "{setting}: {log}"
        );
        assert_eq!(
            Solution::open(folder.path()).ok().map(|kept| kept.summary().status),
            (status == 1).then_some(Status::Failed)
        );
    }
}

#[test]
fn ranks_with_different_problems_are_refused_unless_they_are_alone() {
    for (flags, status) in [(&[][..], 2), (&["--alone"], 0)] {
        let folder = tempfile::tempdir().unwrap();
        let task = |end: &'static str| {
            [&[env!("CARGO_BIN_EXE_radpn"), "run", "riemann", "--set", GRAY[0], "--set", end][..], flags].concat()
        };
        let mut command = Command::new("mpirun");
        command
            .current_dir(folder.path())
            .args(LOCAL.split(' '))
            .arg("1")
            .args(task("time.end=0.1"));
        command.args([":", "-np", "1"]).args(task("time.end=0.2"));
        let output = command.timeout(Duration::from_secs(60)).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status)
                && log.contains("different problems") == (status == 2),
            "{log}"
        );
    }
}

/// The test starts itself on two ranks, of which the second panics while the first waits for it.
#[test]
fn a_panic_on_one_rank_ends_all() {
    let ranks = radpn::Ranks::join().unwrap();
    if ranks.count() > 1 {
        assert!(ranks.is_first(), "on purpose");
        ranks.first_message(None);
        return;
    }
    let mut command = Command::new("mpirun");
    command.args(LOCAL.split(' ')).arg("2").arg(std::env::current_exe().unwrap());
    let output = command
        .arg("a_panic_on_one_rank_ends_all")
        .timeout(Duration::from_secs(60))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(101));
}

#[test]
fn ranks_estimate_the_error_of_one_process() {
    let table = |ranks: &str| {
        let (folder, mut command) = (tempfile::tempdir().unwrap(), Command::new("mpirun"));
        command.args(LOCAL.split(' ')).args([
            ranks,
            env!("CARGO_BIN_EXE_radpn"),
            "converge",
            "lattice",
            "--target",
            "0.1",
        ]);
        command
            .args(["--set", "mesh.cells=[14,14]", "--set", "method={ angular_order = 3 }", "--out"])
            .arg(folder.path());
        String::from_utf8(
            command
                .timeout(Duration::from_secs(120))
                .assert()
                .success()
                .get_output()
                .stdout
                .clone(),
        )
        .unwrap()
    };
    let divided = table("2");
    assert!(divided == table("1") && divided.contains("is met"), "{divided}");
}

/// The test starts itself on three ranks, as a host that has no threads and gives two of them to radpn.
#[test]
fn a_stepper_works_on_the_communicator_of_a_host() {
    use radpn::mpi::{self, topology::Color, traits::Communicator};
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none() {
        let mut command = Command::new("mpirun");
        command.args(LOCAL.split(' ')).arg("3").arg(std::env::current_exe().unwrap());
        command.args(["--exact", "a_stepper_works_on_the_communicator_of_a_host"]);
        command.timeout(Duration::from_secs(60)).assert().success();
        return;
    }
    let universe = mpi::initialize().unwrap();
    let own =
        universe.world().split_by_color(Color::with_value(universe.world().rank() / 2)).unwrap();
    let simulation =
        || radpn::Simulation::load("riemann", &["mesh.cells=[8,12]", "method={}"]).unwrap();
    let ranks = radpn::Ranks::of(&own);
    let [divided, alone] = [simulation().across(&ranks), simulation()].map(|simulation| {
        let mut stepper = simulation.threads(1).stepper().unwrap();
        stepper.add_material_energy(&[0.1; 96]).unwrap();
        stepper.advance_to(0.2).unwrap();
        stepper.summary()
    });
    assert_eq!(divided.ranks, own.size() as usize);
    assert!(
        (divided.energy.last / alone.energy.last - 1.0).abs() < 1e-9 && divided.energy.source > 0.0
    );
    assert!(simulation().across(&ranks).threads(2).stepper().is_err());
}

#[test]
fn auto_chooses_the_same_on_any_ranks() {
    let pulse = [
        "mesh.cells=[24,24]",
        "initial.radiation_energy=exp(-(x^2 + y^2) / 0.03)",
        "time.outputs=[0.2]",
    ];
    let wall = ["mesh.cells=[12,16]", "time={ end = 0.1 }", "probe=[]"];
    for (problem, settings) in
        [("line-source", &pulse[..]), ("riemann", &wall), ("dust-shell", &[])]
    {
        let settings = [settings, &["method.scheme=auto"]].concat();
        let [serial, divided] = [1, 3].map(|ranks| solve(ranks, problem, &settings));
        let [a, b] = [&serial, &divided].map(|run| run.summary().chosen.clone().unwrap());
        assert_eq!(
            (a.scheme, a.angular_order, a.cells),
            (b.scheme, b.angular_order, b.cells),
            "{problem}"
        );
        for name in ["radiation_energy", "temperature"] {
            let [a, b] = [&serial, &divided].map(|run| run.last().field(name).unwrap_or_default());
            assert!(
                a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-4 * a.abs() + 1e-9),
                "{problem}: {name}"
            );
        }
    }
}
