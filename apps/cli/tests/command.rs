//! The command, as a user runs it.

use std::fs;
use std::path::Path;

use assert_cmd::cargo::cargo_bin_cmd;
use radpn::{Solution, Status};

/// The exit status, standard output and standard error.
fn radpn(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let output = cargo_bin_cmd!("radpn").current_dir(folder).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn an_example_runs_from_its_file_and_leaves_its_results() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    assert!(radpn(here, &["example"]).1.contains("lattice"));
    fs::write(here.join("mine.toml"), radpn(here, &["example", "periodic-wave"]).1).unwrap();
    for folder in ["results/mine", "results/mine-2"] {
        let (status, output, log) = radpn(here, &["run", "mine.toml", "--set", "time.end=0.1"]);
        assert!(status == 0 && output.is_empty() && log.contains(folder), "{log}");
    }
    let results = here.join("results/mine");
    let solution = Solution::open(&results).unwrap();
    assert_eq!((solution.summary().status, solution.last().time()), (Status::Completed, 0.1));
    assert!(fs::read(results.join("overview.png")).unwrap().starts_with(b"\x89PNG"));

    let table = fs::read_to_string(results.join("snapshot_0001.csv")).unwrap();
    assert_eq!(
        table.lines().next(),
        Some("x,radiation_energy,flux_x,temperature,radiation_temperature,heating")
    );
    let column: Vec<f64> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(3).unwrap().parse().unwrap())
        .collect();
    assert_eq!(column, solution.last().temperature());
}

#[test]
fn results_are_overwritten_only_when_asked_and_only_our_own() {
    let temporary = tempfile::tempdir().unwrap();
    let (here, run) = (temporary.path(), ["run", "periodic-wave", "--quiet", "--out", "out"]);
    assert_eq!(
        radpn(here, &[&run[..], &["--set", "time.outputs=[0.1,0.2]"]].concat()),
        (0, String::new(), String::new())
    );
    fs::write(here.join("out/notes.csv"), "mine").unwrap();
    let before = fs::read(here.join("out/summary.json")).unwrap();

    assert_eq!(radpn(here, &run).0, 2);
    assert_eq!(
        radpn(here, &[&run[..], &["--overwrite", "--set", "material.absorption=x - 1"]].concat()).0,
        2
    );
    assert_eq!(fs::read(here.join("out/summary.json")).unwrap(), before);

    assert_eq!(radpn(here, &[&run[..], &["--overwrite"]].concat()).0, 0);
    assert!(here.join("out/notes.csv").exists() && !here.join("out/snapshot_0002.npz").exists());
}

#[test]
fn the_exit_status_tells_refusal_from_failure() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    let (status, _, log) = radpn(here, &["run", "latice"]);
    assert!(status == 2 && log.contains("`lattice`"), "{log}");
    assert_eq!(radpn(here, &["run", "periodic-wave", "--set", "material.absorption=x - 1"]).0, 2);
    assert_eq!(fs::read_dir(here).unwrap().count(), 0);

    let (status, _, log) = radpn(
        here,
        &["run", "periodic-wave", "--set", "material.absorption=0.2 - t", "--set", "time.step=0.1"],
    );
    assert!(status == 1 && log.contains("t = 0.2") && log.contains("cell [0]"), "{log}");
    fs::write(here.join("file"), "").unwrap();
    let (status, _, log) = radpn(here, &["run", "periodic-wave", "--out", "file/out"]);
    assert!(status == 1 && log.contains("cannot create file/out"), "{log}");
}

/// E with AVX-512 where there is that, with AVX2, and with plain kernels.
fn by_instruction_set(problem: &str, settings: &[&str]) -> [Vec<f64>; 3] {
    let temporary = tempfile::tempdir().unwrap();
    [None, Some("RADPN_NO_AVX512"), Some("RADPN_NO_SIMD")].map(|variable| {
        let mut command = cargo_bin_cmd!("radpn");
        command.args(["run", problem, "--overwrite", "--out"]).arg(temporary.path());
        command.args(settings.iter().flat_map(|setting| ["--set", setting]));
        command.envs(variable.map(|name| (name, "1"))).assert().success();
        Solution::open(temporary.path()).unwrap().last().radiation_energy().to_vec()
    })
}

fn are_within(bound: f64, own: &[f64], other: &[f64]) -> bool {
    own.iter().zip(other).all(|(a, b)| (a - b).abs() < bound)
}

#[test]
fn the_portable_kernels_agree_with_the_simd_ones() {
    for scheme in ["method.scheme=imex-im", "method.scheme=staggered", "method.scheme=sn"] {
        let [widest, fast, portable] =
            by_instruction_set("riemann", &["mesh.cells=[37,29]", "time.end=0.3", scheme]);
        // Sweeps of another width are summed in another order, which the next test bounds.
        assert!(
            widest == fast || scheme.ends_with("sn") && are_within(1e-9, &widest, &fast),
            "{scheme}"
        );
        assert!(are_within(1e-9, &fast, &portable), "{scheme}");
    }
}

/// Eight directions to a register are summed in another order than four. S10 has an odd number of blocks.
#[test]
fn sweeps_of_any_width_agree_to_round_off() {
    let temporary = tempfile::tempdir().unwrap();
    let file = temporary.path().join("box.toml");
    let text = r#"
        model = "linear"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [9, 7] }
        material = [{ scattering = 2, anisotropy = 0.6 }, { box = [[0.6, 1], [0, 1]], absorption = 40 }]
        boundary = { all = { temperature = 1 } }
        time = { end = 0.5, step = 0.1 }
        method = { scheme = "sn", angular_order = 10 }
    "#;
    fs::write(&file, text).unwrap();
    let cases: [&[&str]; 4] = [
        &["boundary.y_min=reflective", "boundary.y_max=reflective"],
        &["boundary.x_min=periodic", "boundary.x_max=periodic", "method.angular_order=20"],
        &["mesh.geometry=cylindrical", "method.angular_order=12"],
        &[
            "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [5, 4, 3] }",
            "material[1].box=[[0.6, 1], [0, 1], [0, 0.7]]",
        ],
    ];
    for settings in cases {
        let [widest, fast, portable] = by_instruction_set(file.to_str().unwrap(), settings);
        assert!(are_within(1e-12, &widest, &fast), "{settings:?}");
        assert!(are_within(1e-9, &portable, &fast), "{settings:?}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_binary_without_mpi_refuses_to_be_one_of_several_ranks() {
    let output = cargo_bin_cmd!("radpn")
        .args(["run", "lattice"])
        .env("OMPI_COMM_WORLD_SIZE", "4")
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("--features mpi")
    );
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_and_a_running_folder_is_locked() {
    let temporary = tempfile::tempdir().unwrap();
    // Steps of a fixed length, so that the run lasts until it is stopped.
    let endless = ["--set", "time.end=1e6", "--set", "method.scheme=imex-im"];
    let (here, run) =
        (temporary.path(), [["run", "periodic-wave", "--out", "out"], endless].concat());
    let mut job = std::process::Command::new(env!("CARGO_BIN_EXE_radpn"))
        .current_dir(here)
        .args(&run)
        .arg("--quiet")
        .spawn()
        .unwrap();
    while !here.join("out/summary.json").exists() {
        assert!(job.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let second = radpn(here, &[&run[..], &["--overwrite"]].concat());
    std::process::Command::new("sh")
        .arg("-c")
        .arg(format!("kill -TERM {}", job.id()))
        .status()
        .unwrap();
    assert_eq!(job.wait().unwrap().code(), Some(1));
    assert!(second.0 == 2 && second.2.contains("in use"), "{second:?}");
    let stopped = Solution::open(here.join("out")).unwrap().summary().clone();
    assert_eq!(stopped.status, Status::Interrupted);
    let (status, _, log) = radpn(
        here,
        &[&run[..], &["--resume", "--set", &format!("time.end={}", stopped.time + 0.1)]].concat(),
    );
    assert!(status == 0 && log.contains("resuming"), "{log}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_and_earlier_results_stay() {
    let temporary = tempfile::tempdir().unwrap();
    let (here, run) = (
        temporary.path(),
        ["run", "periodic-wave", "--out", "out", "--set", "output.checkpoint_seconds=100"],
    );
    assert_eq!(radpn(here, &run).0, 0);
    std::os::unix::fs::symlink("/dev/full", here.join("out/probes.csv.partial")).unwrap();
    std::os::unix::fs::symlink("/dev/full", here.join("out/snapshots.pvd.partial")).unwrap();
    let (status, _, log) = radpn(
        here,
        &[&run[..], &["--resume", "--set", "time.end=1", "--set", "output.formats=vtk"]].concat(),
    );
    assert!(status == 1 && log.contains("cannot write out/snapshots.pvd: No space left"), "{log}");
    assert_eq!(Solution::open(here.join("out")).unwrap().last().time(), 0.5);
}

#[cfg(unix)]
#[test]
fn a_limit_on_the_size_of_files_is_reported_as_a_full_disk_is() {
    let temporary = tempfile::tempdir().unwrap();
    let output = std::process::Command::new("sh")
        .current_dir(temporary.path())
        .args(["-c", "ulimit -f 8; exec \"$0\" run periodic-wave --set mesh.cells=2000"])
        .arg(env!("CARGO_BIN_EXE_radpn"))
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && log.contains("cannot write"), "{log}");
}

/// No machine ends the first step of this void within the test.
#[cfg(unix)]
#[test]
fn a_long_step_reports_and_is_given_up_at_a_signal() {
    use std::io::BufRead;

    let temporary = tempfile::tempdir().unwrap();
    let void = "model = 'linear'
        mesh = { lower = [0, 0], upper = [1, 1], cells = [150, 150] }
        material = [{}, { box = [[0.4, 0.6], [0.4, 0.6]], absorption = 10 }]
        boundary = { all = 'vacuum', x_min = { temperature = 1 } }
        time = { end = 'steady', tolerance = 1e-7 }
        method = { angular_order = 15 }";
    fs::write(temporary.path().join("void.toml"), void).unwrap();
    let mut job = std::process::Command::new(env!("CARGO_BIN_EXE_radpn"))
        .current_dir(temporary.path())
        .args(["run", "void.toml", "--out", "out", "--threads", "1"])
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = std::io::BufReader::new(job.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("of the next")));
    std::process::Command::new("kill").arg(job.id().to_string()).status().unwrap();
    log.for_each(drop);
    assert_eq!(job.wait().unwrap().code(), Some(1));
    let stopped = Solution::open(temporary.path().join("out")).unwrap().summary().clone();
    assert_eq!((stopped.status, stopped.steps), (Status::Interrupted, 0));
}

#[test]
fn spectra_are_drawn_still_or_moving_from_an_edge_of_zero() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    let settings = ["mesh.cells=10", "groups={ edges = [0, 1, 3, 30] }", "time.outputs=[0.3]"];
    let run = [&["run", "densmore", "--out", "a"][..], &settings.map(|s| ["--set", s]).concat()];
    assert_eq!(radpn(here, &run.concat()).0, 0);
    for options in ["--spectrum", "--spectrum --animate", "--opacity"] {
        let command = format!("plot a {options} --out p.png");
        let (status, _, log) = radpn(here, &command.split(' ').collect::<Vec<_>>());
        let moves = fs::read(here.join("p.png")).unwrap()[..100].windows(4).any(|c| c == b"acTL");
        assert!(status == 0 && moves == options.contains("animate"), "{options}: {log}");
    }
}

#[test]
fn plots_are_drawn_or_refused_with_the_reason() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    let settings = [
        "mesh.cells=[6,5,4]",
        "method.angular_order=1",
        "time.outputs=[0.3]",
        "probe={ name = 'a', at = [0, 0, 0] }",
    ];
    for out in ["a", "b"] {
        assert_eq!(
            radpn(
                here,
                &[
                    &["run", "point-source", "--out", out][..],
                    &settings.map(|s| ["--set", s]).concat()
                ]
                .concat()
            )
            .0,
            0
        );
    }
    let mut pictures = Vec::new();
    for options in [
        "",
        "b",
        "--log",
        "--field flux_y",
        "--slice x=0.5",
        "b --cut y=0 --cut z=0",
        "--time 0.3",
        "--probes",
        "--animate",
    ] {
        let (status, _, log) = radpn(
            here,
            &format!("plot a {options} --out p.png").split_whitespace().collect::<Vec<_>>(),
        );
        let picture = fs::read(here.join("p.png")).unwrap();
        assert!(
            status == 0 && picture.starts_with(b"\x89PNG") && !pictures.contains(&picture),
            "{options}: {log}"
        );
        assert_eq!(
            picture.windows(4).take(100).any(|chunk| chunk == b"acTL"),
            options == "--animate"
        );
        pictures.push(picture);
    }
    for (options, words) in
        [("a --field heat", "flux_z"), ("a --cut x=7", "misses"), ("nowhere", "summary.json")]
    {
        let (status, _, log) =
            radpn(here, &format!("plot {options}").split(' ').collect::<Vec<_>>());
        assert!(status == 2 && log.contains(words), "{options}: {log}");
    }
}

#[test]
fn a_task_of_a_launcher_can_work_alone() {
    let folder = tempfile::tempdir().unwrap();
    for arguments in [&["example"][..], &["check", "lattice"], &["run", "periodic-wave", "--alone"]]
    {
        let mut command = cargo_bin_cmd!("radpn");
        command
            .current_dir(folder.path())
            .args(arguments)
            .env("SLURM_STEP_NUM_TASKS", "4")
            .assert()
            .success();
    }
}

#[test]
fn check_shows_the_mesh_that_results() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    for problem in ["converging-wave", "kobayashi", "foam-tube"] {
        let (status, output, log) =
            radpn(here, &["check", problem, "--picture", "mesh.png", "--edges"]);
        assert!(status == 0 && output.contains("in widths of"), "{log}");
        assert!(fs::read(here.join("mesh.png")).unwrap().starts_with(b"\x89PNG"));
        let edges = output.split_once("edges = ").unwrap().1;
        assert_eq!(edges.contains(" 0.08, "), problem == "foam-tube");
    }
    let settings = ["--set", "mesh.cells=[8,6]", "--set", "method.angular_order=1"];
    assert_eq!(
        radpn(here, &[&["run", "point-source-rz", "--out", "out"][..], &settings].concat()).0,
        0
    );
    for (flags, status) in
        [(&["--ledger"][..], 0), (&["--cut", "z=0.1"], 0), (&["--cut", "y=0.1"], 2)]
    {
        assert_eq!(radpn(here, &[&["plot", "out"], flags].concat()).0, status, "{flags:?}");
    }
}

#[test]
fn the_log_tells_of_every_step_and_of_why_one_was_rejected() {
    let temporary = tempfile::tempdir().unwrap();
    let run = [
        "run",
        "marshak-2b",
        "--set",
        "method.scheme=staggered",
        "--set",
        "mesh.cells=30",
        "--overwrite",
        "--out",
        "out",
    ];
    let logs = ["-v", "-vv"].map(|flag| radpn(temporary.path(), &[&run[..], &[flag]].concat()).2);
    let summary = Solution::open(temporary.path().join("out")).unwrap().summary().clone();
    let count = |log: &String, words: &str| log.matches(words).count() as u64;
    let rejected = summary.iterations["rejected_steps"];
    assert!(
        rejected > 0 && logs.iter().all(|log| count(log, "; rejected: ") == rejected),
        "{}",
        logs[0]
    );
    assert_eq!(
        logs.each_ref().map(|log| count(log, "(limit: ")),
        [rejected, rejected + summary.steps]
    );
}

#[test]
fn detectors_are_drawn_and_a_finished_run_is_looked_at() {
    let temporary = tempfile::tempdir().unwrap();
    let here = temporary.path();
    let can = r#"
        model = "gray"
        mesh = { geometry = "cylindrical", lower = [0, 0], upper = [1, 2], cells = [6, 8] }
        material = { absorption = 2, heat_capacity = 1 }
        initial = { temperature = "1 + z" }
        boundary = { all = "vacuum" }
        detector = { name = "=a,/b", toward = [0.6, 0, 0.8], pixels = [8, 6] }
        time = { end = 60, outputs = [10, 20] }
        method = { scheme = "sn", angular_order = 4 }
    "#;
    fs::write(here.join("can.toml"), can).unwrap();
    assert_eq!(radpn(here, &["run", "can.toml", "--out", "out"]).0, 0);
    for flag in ["--detectors", "--image", "--streak"] {
        let (status, _, log) = radpn(here, &["plot", "out", flag, "--out", "drawn.png"]);
        assert!(
            status == 0 && fs::read(here.join("drawn.png")).unwrap().starts_with(b"\x89PNG"),
            "{log}"
        );
        fs::remove_file(here.join("drawn.png")).unwrap();
    }
    let (status, _, log) =
        radpn(here, &["look", "out", "--toward", "0.6,0,0.8", "--pixels", "8,6"]);
    assert_eq!(status, 0, "{log}");
    let [run, seen] = ["out", "out/look"].map(|folder| Solution::open(here.join(folder)).unwrap());
    let last = |own: &Solution, column| *own.detectors().column(column).unwrap().last().unwrap();
    assert_eq!(last(&run, "radiance:=a,/b"), last(&seen, "radiance:look"));
    for bad in ["0,0,0", "1,0"] {
        let (status, _, log) = radpn(here, &["look", "out", "--toward", bad]);
        assert!(status == 2 && log.contains("toward"), "{log}");
    }
}

#[test]
fn substances_are_listed_with_their_sources() {
    let (status, output, _) = radpn(Path::new("."), &["substances"]);
    assert!(
        status == 0
            && output.contains("gold: 19.32 g/cm^3, for 100 to 200 eV")
            && output.contains("Hammer and Rosen"),
        "{output}"
    );
    assert_eq!(radpn(Path::new("."), &["substances", "missing.toml"]).0, 2);
}
