//! Estimates of the error, against exact solutions and resolved runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use radpn::{Cause, Convergence, Ending, Error, Simulation, Solution, Study};
use serde_json::Value;

use crate::support::*;

const E: &str = "radiation_energy";

/// One Fourier mode in a scatterer, on 32 cells.
const MODE: &str = r#"
model = "linear"
mesh = { lower = 0, upper = 1, cells = 32 }
material = [{ scattering = 1 }]
initial = { radiation_energy = "1 + cos(2 * pi * x)" }
boundary = { all = "periodic" }
time = { end = 0.7 }
probe = [{ name = "a:b", at = 0.1 }]
"#;

fn mode(settings: &[&str]) -> Simulation {
    parse(MODE, settings).unwrap().threads(1)
}

fn error_of_mode(solution: &Solution, scattering: f64) -> f64 {
    let (k, grid) = (2.0 * std::f64::consts::PI, solution.last().mesh().grid());
    let damping = [scattering; 63];
    let half = 0.5 * k * grid.spacing(0);
    let amplitude = exact_mode(k, solution.last().time(), &damping) * half.sin() / half;
    relative_l1(
        solution.last().radiation_energy(),
        &at_centres(grid, |[x, ..]| 1.0 + amplitude * (k * x).cos()),
    )
}

fn assert_agrees(found: &Convergence, name: &str, true_error: f64) {
    let estimate = found.estimate(name).unwrap();
    assert!((0.5..2.0).contains(&(estimate.total() / true_error)), "{true_error}\n{found}");
}

#[test]
fn each_cause_is_found_and_the_advice_lowers_the_error() {
    let cases: [(Cause, f64, &[&str]); 3] = [
        (Cause::Mesh, 1.0, &["method.angular_order=15", "mesh.cells=12", "time.step=1e-3"]),
        (Cause::Angle, 1.0, &["method.angular_order=3"]),
        (Cause::Time, 10.0, &["material.scattering=10", "mesh.cells=200", "time.step=0.35"]),
    ];
    for (cause, scattering, settings) in cases {
        let found = mode(settings).converge(Study::new()).unwrap();
        let true_error = error_of_mode(found.solution(), scattering);
        assert_agrees(&found, E, true_error);
        assert!(
            found.estimate(E).unwrap().main_cause() == cause
                && found.estimate("radiation_energy:a:b").is_some(),
            "{found}"
        );
        let advised: Vec<_> =
            settings.iter().copied().chain(found.advice().iter().map(String::as_str)).collect();
        assert!(
            error_of_mode(&mode(&advised).solve().unwrap(), scattering) < 0.5 * true_error,
            "{found}"
        );
    }
}

#[test]
fn the_order_is_observed_and_not_assumed() {
    let order = |settings: &[&str]| {
        mode(settings)
            .converge(Study::new())
            .unwrap()
            .estimate(E)
            .unwrap()
            .order(Cause::Mesh)
            .unwrap()
    };
    assert!((order(&[]) - 2.0).abs() < 0.2);
    assert!(
        order(&[
            "initial.radiation_energy=if(0.25 < x < 0.5, 1, 0)",
            "method.scheme=imex-im",
            "method.limiter=none"
        ]) < 1.3
    );
}

#[test]
fn a_foil_that_only_the_finest_mesh_sees_leaves_no_order_of_convergence() {
    let foil = ["material[1]={ where = '0.501 < x < 0.506', absorption = 30 }"];
    let found = mode(&foil).converge(Study::new()).unwrap();
    assert!(
        !found.estimate(E).unwrap().is_reliable() && found.to_string().contains("cannot tell"),
        "{found}"
    );
}

#[test]
fn the_error_of_a_staircase_is_bounded_and_no_order_is_beyond_the_scheme() {
    let disc = r#"
        model = "linear"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [12, 12] }
        material = [{ scattering = 2 }, { where = "x^2 + y^2 < 0.5^2", absorption = 20 }]
        boundary = { all = "reflective", x_max = { temperature = 1 } }
        time = { end = "steady" }
        method = { angular_order = 3 }
    "#;
    let found = parse(disc, &[]).unwrap().converge(Study::new()).unwrap();
    let absorbed = |solution: &Solution| solution.summary().power.as_ref().unwrap().absorbed;
    let error = absorbed(found.solution()) / absorbed(&run(disc, &["mesh.cells=[192,192]"])) - 1.0;
    let share = found.estimate("absorbed").unwrap().share(Cause::Mesh).unwrap();
    assert!((1.0..10.0).contains(&(share / error.abs())), "{share} for {error}");
    let own = found.estimate(E).unwrap();
    assert!(own.is_reliable() && own.order(Cause::Mesh).is_none_or(|order| order <= 2.0));
    assert!(
        own.share(Cause::Time) < Some(1e-5) && found.to_string().contains("cuts through cells")
    );
}

#[test]
fn a_plain_run_warns_of_negative_energy_and_of_large_high_degrees() {
    let warnings = |name: &str, order: &str| {
        built_in(name, &["method={}", order, "mesh.cells=[42,42]"]).summary().warnings.join("\n")
    };
    assert!(warnings("line-source", "method.angular_order=7").contains("energy is negative"));
    assert!(
        warnings("lattice", "method.angular_order=1")
            .contains("P1 may be too low an order: the highest degrees")
    );
    assert_eq!(warnings("lattice", "method.angular_order=7"), "");
}

#[test]
fn groups_and_refined_steady_meshes_are_estimated() {
    let slab = [
        "groups.count=6",
        "mesh.cells=40",
        "time.end=0.2",
        "time.outputs=[]",
        "method.angular_order=3",
    ];
    let found = named("densmore", &slab).unwrap().converge(Study::new().of("temperature")).unwrap();
    let resolved = built_in("densmore", &[&slab[..], &["groups.split=16"]].concat());
    let true_error =
        relative_l1(found.solution().last().temperature(), resolved.last().temperature());
    assert_agrees(&found, "temperature", true_error);
    assert_eq!(found.advice(), ["groups.split=2"]);

    let can = [
        "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [1, 1], cells = [9, 9], refine = 'auto' }",
        "material=[{ scattering = 20, absorption = 1 }, { box = [[0, 0.37], [0.2, 0.55]], scattering = 20, source = 1 }]",
        "initial={}",
        "probe=[]",
        "boundary.all=vacuum",
        "time.end=steady",
        "method.angular_order=5",
    ];
    let found = mode(&can).converge(Study::new()).unwrap();
    let resolved = mode(&[&can[..], &["mesh.split=8"]].concat()).solve().unwrap();
    let escaping =
        |solution: &Solution| solution.summary().energy.outflow / solution.summary().time;
    assert_agrees(
        &found,
        "outflow",
        (escaping(found.solution()) / escaping(&resolved) - 1.0).abs(),
    );
    assert_eq!(found.advice(), ["mesh.split=2"]);
}

#[test]
fn a_target_is_met_after_an_interrupt_with_the_runs_that_were_finished() {
    let (folder, start) =
        (tempfile::tempdir().unwrap(), ["method.angular_order=1", "mesh.cells=8"]);
    let study = || Study::new().folder(folder.path()).target(1e-3);
    let (stop, mut reports) = (Arc::new(AtomicBool::new(false)), 0);
    let interrupted = mode(&start).stop_when(stop.clone()).on_progress(move |_| {
        reports += 1;
        stop.store(reports > 9, Ordering::Relaxed);
    });
    assert!(matches!(interrupted.converge(study()), Err(Error::Interrupted { .. })));
    assert!(
        std::fs::read_to_string(folder.path().join("convergence.json"))
            .unwrap()
            .contains("unfinished")
    );

    let found = mode(&start).converge(study()).unwrap();
    assert!(
        found.ending() == Ending::TargetMet && error_of_mode(found.solution(), 1.0) < 1.5e-3,
        "{found}"
    );
    let pasted: Vec<_> =
        start.into_iter().chain(found.settings().iter().map(String::as_str)).collect();
    assert_eq!(mode(&pasted).solve().unwrap().last(), found.solution().last());
    let again =
        mode(&start).on_progress(|_| panic!("a run was made again")).converge(study()).unwrap();
    assert_eq!(again.to_json(), found.to_json());
    let other = mode(&["method.angular_order=1", "mesh.cells=8", "time.end=0.2"])
        .converge(study())
        .unwrap();
    assert_eq!(other.solution().last().time(), 0.2);
}

#[test]
fn a_budget_that_runs_out_is_said_to_and_bad_options_are_refused() {
    let found = mode(&[]).converge(Study::new().target(1e-9).budget(1e-9)).unwrap();
    assert!(found.ending() == Ending::OutOfBudget && found.to_string().contains("budget ran out"));
    for study in [
        Study::new().target(5.0),
        Study::new().target(f64::NAN),
        Study::new().budget(9.0),
        Study::new().of("flux"),
    ] {
        assert!(matches!(mode(&[]).converge(study), Err(Error::Refused(_))));
    }
    for setting in ["mesh.split=0", "mesh.split=1e18", "groups.split=2"] {
        assert!(matches!(parse(MODE, &[setting]), Err(Error::Refused(_))), "{setting}");
    }
}

#[test]
fn a_record_keeps_every_key_of_the_released_format() {
    fn assert_has_keys(own: &Value, released: &Value) {
        assert_eq!(
            std::mem::discriminant(own),
            std::mem::discriminant(released),
            "{own} for {released}"
        );
        for (key, value) in released.as_object().into_iter().flatten() {
            assert_has_keys(own.get(key).unwrap_or_else(|| panic!("no `{key}` in {own}")), value);
        }
    }
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-2");
    let folder = tempfile::tempdir().unwrap();
    let simulation = Simulation::load(format!("{fixtures}/walls.toml"), &[]).unwrap();
    let study = simulation.converge(Study::new().folder(folder.path()));
    let texts = [
        study.unwrap().to_json(),
        std::fs::read_to_string(format!("{fixtures}/convergence.json")).unwrap(),
    ];
    let [own, released] = texts.map(|text| serde_json::from_str(&text).unwrap());
    assert_has_keys(&own, &released);
}
