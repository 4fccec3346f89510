//! A result that may be wrong says so, and one that is sound stays quiet.

use radpn::{Simulation, Solution};

use crate::support::*;

fn warnings_with(solution: &Solution, words: &str) -> Vec<String> {
    solution.summary().warnings.iter().filter(|warning| warning.contains(words)).cloned().collect()
}

#[test]
fn a_negative_temperature_is_placed_and_sized() {
    let text = r#"
        model = "gray"
        mesh = { lower = 0, upper = 1, cells = 40 }
        material = [{ heat_capacity = 1e-6 }, { box = [0.6, 1], absorption = 10, heat_capacity = 1e-6 }]
        initial = { temperature = 1e-6, radiation_energy = "if(abs(x - 0.5125) < 0.0125, 40, 0)" }
        boundary = { all = "reflective" }
        time = { end = 0.5 }
        method = { angular_order = 3 }
    "#;
    let solution = Simulation::parse(text, &[]).unwrap().solve().unwrap();
    let found = warnings_with(&solution, "a temperature is negative");
    assert!(
        found.len() == 1
            && ["cell", "t = ", "%", "filter"].iter().all(|word| found[0].contains(word)),
        "{found:?}"
    );
    assert!(
        warnings_with(&built_in("marshak-2b", &["method.scheme=staggered"]), "negative").is_empty()
    );
}

#[test]
fn a_fixed_step_with_a_large_error_is_warned_of() {
    for scheme in ["method.scheme=staggered", "method.scheme=sn"] {
        let count = |step: &str| {
            let solution =
                built_in("marshak-2b", &[scheme, "mesh.cells=30", "time.outputs=[]", step]);
            warnings_with(&solution, "time.step is too long").len()
        };
        assert_eq!([count("time.step=10"), count("time.step=0.05")], [1, 0], "{scheme}");
    }
}

#[test]
fn a_pulse_that_steps_cannot_follow_is_warned_of() {
    let run = |source: &str| built_in("periodic-wave", &["mesh.cells=8", "time.step=0.01", source]);
    assert_eq!(
        warnings_with(&run("material.source=exp(-((t - 0.123) / 1e-4)^2)"), "a source").len(),
        1
    );
    assert_eq!(
        warnings_with(
            &run("material.source=1 + sin(1e9 * t)"),
            "material[0].source changes too often"
        )
        .len(),
        1
    );
    assert!(warnings_with(&run("material.source=1 + sin(t)"), "source").is_empty());
}

#[test]
fn a_void_between_walls_is_warned_of() {
    let count = |scattering: &str| {
        let found = named("hohlraum", &["mesh.cells=[13,13]", "time.end=50", scattering])
            .unwrap()
            .check()
            .unwrap();
        found.warnings.iter().filter(|warning| warning.contains("crosses a void")).count()
    };
    assert_eq!([count("material[0].scattering=0"), count("material[0].scattering=5")], [1, 0]);
}

#[test]
fn a_heat_wave_on_few_cells_is_warned_of() {
    let count = |cells: &str| {
        let solution =
            built_in("marshak-2b", &["method.scheme=staggered", "time.outputs=[]", cells]);
        warnings_with(&solution, "spans few cells").len()
    };
    assert_eq!([count("mesh.cells=6"), count("mesh.cells=60")], [1, 0]);
}

#[test]
fn a_box_that_its_cells_do_not_fit_is_warned_of() {
    let count = |cells: &str| {
        let found = named("reed", &[cells]).unwrap().check().unwrap();
        found.warnings.iter().filter(|warning| warning.contains("do not fit a box")).count()
    };
    assert_eq!([count("mesh.cells=11"), count("mesh.cells=16")], [1, 0]);
}

#[test]
fn check_refuses_what_a_run_refuses() {
    for settings in [
        &["method.scheme=diffusion", "material.absorption=0", "material.scattering=0"][..],
        &["material.source=1 / (x - x)"],
    ] {
        let load = || Simulation::load("periodic-wave", settings).unwrap();
        let [checked, run] = [load().check().map(drop), load().solve().map(drop)];
        assert_eq!(checked.unwrap_err().to_string(), run.unwrap_err().to_string());
    }
}

#[test]
fn an_even_order_in_a_void_is_warned_of() {
    let count = |order: &str| warnings_with(&built_in("reed", &[order]), "even order").len();
    assert_eq!([count("method.angular_order=6"), count("method.angular_order=7")], [1, 0]);
}
