//! Tables, fields and probes.

use std::fs;
use std::path::Path;

use ndarray::{Array2, ShapeBuilder};
use radpn::{Error, Existing, Simulation, Solution};

use crate::input::SLAB;
use crate::support::*;

fn run_beside(folder: &Path, problem: &str, settings: &[&str]) -> Result<Solution, Error> {
    fs::write(folder.join("problem.toml"), problem).unwrap();
    Simulation::load(folder.join("problem.toml"), settings)?.solve()
}

#[test]
fn a_power_law_is_exact_in_a_log_log_table() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("k.csv"), "T,kappa\n1e-3,3e10\n10,0.03\n").unwrap();
    let table = [
        "tables.kappa={ file = 'k.csv', interpolation = 'log-log' }",
        "material.absorption=kappa(T)",
    ];
    let [plain, tabulated] =
        [&[][..], &table].map(|settings| run_beside(folder.path(), SLAB, settings).unwrap());
    assert!(relative_l1(tabulated.last().temperature(), plain.last().temperature()) < 1e-9);
    assert!(tabulated.summary().warnings.is_empty());

    fs::write(folder.path().join("k.csv"), "T,kappa\n0.2,3750\n10,0.03\n").unwrap();
    let warnings = run_beside(folder.path(), SLAB, &table).unwrap().summary().warnings.clone();
    assert!(
        warnings.len() == 1 && warnings[0].contains("tables.kappa was needed below"),
        "{warnings:?}"
    );

    fs::write(folder.path().join("k.csv"), "T,kappa\n0.2,3750\n1O,0.03\n").unwrap();
    let refusal = run_beside(folder.path(), SLAB, &table).unwrap_err().to_string();
    assert!(refusal.contains("k.csv:3:1") && refusal.contains("`1O`"), "{refusal}");
}

#[test]
fn a_tabulated_drive_is_integrated_exactly() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("drive.txt"),
        "0 0\n1 0\n1.00001 1e5\n1.00002 0\n2 0\n2 3\n3 1\n9 1",
    )
    .unwrap();
    let settings = [
        "tables.drive={ file = 'drive.txt' }",
        "material.source=drive(t / 2)",
        "time.end=8",
        "boundary={ all = 'reflective' }",
    ];
    let energy = run_beside(folder.path(), SLAB, &settings).unwrap().summary().energy;
    assert!((energy.source / (0.02 * 2.0 * (1.0 + 2.0 + 1.0)) - 1.0).abs() < 1e-9, "{energy:?}");
}

#[test]
fn a_field_may_have_any_real_type_and_either_memory_order() {
    let folder = tempfile::tempdir().unwrap();
    let (path, value) =
        (folder.path().join("rho.npy"), |(j, i): (usize, usize)| 1 + i as i32 + 10 * j as i32);
    let run = || {
        let settings = [
            "mesh.cells=[3,2]",
            "fields.rho=rho.npy",
            "initial.radiation_energy=rho",
            "material[0].scattering=rho",
            "time.end=0.1",
        ];
        run_beside(folder.path(), radpn::BuiltIn::named("line-source").unwrap().text(), &settings)
    };
    let whole_numbers = Array2::from_shape_fn((2, 3), value);
    let fortran = Array2::from_shape_fn((2, 3).f(), |at| value(at) as f32);
    let writers: [&dyn Fn() -> _; 3] = [
        &|| ndarray_npy::write_npy(&path, &whole_numbers.mapv(f64::from)),
        &|| ndarray_npy::write_npy(&path, &whole_numbers),
        &|| ndarray_npy::write_npy(&path, &fortran),
    ];
    for write in writers {
        write().unwrap();
        assert!(
            relative_l1(
                run().unwrap().snapshots()[0].radiation_energy(),
                &[1.0, 2.0, 3.0, 11.0, 12.0, 13.0]
            ) < 1e-13
        );
    }
    ndarray_npy::write_npy(&path, &whole_numbers.t()).unwrap();
    assert!(run().unwrap_err().to_string().contains("transpose"));
    fs::write(&path, "1,2,3").unwrap();
    assert!(run().unwrap_err().to_string().contains("not a .npy file"));
}

#[test]
fn a_probe_follows_its_point_and_its_name_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let probe = r#"probe=[{ name = '=1+1, "a"', at = 0.001 }]"#;
    parse(SLAB, &[probe, "time.outputs=[0.004]"])
        .unwrap()
        .solve_into(folder.path(), Existing::Refuse)
        .unwrap();
    let solution = Solution::open(folder.path()).unwrap();
    let [times, values] =
        ["time", r#"temperature:=1+1, "a""#].map(|name| solution.probes().column(name).unwrap());
    assert!(times.is_sorted_by(|a, b| a < b) && times.len() > 10);
    for snapshot in solution.snapshots() {
        let row = times.iter().position(|&time| time == snapshot.time()).unwrap();
        assert!((values[row] - mean(&snapshot.temperature()[..2])).abs() < 1e-14);
    }
    assert!(parse(SLAB, &["probe=[{ name = 'a', at = 1 }]"]).is_err());
}

#[test]
fn a_check_points_out_likely_mistakes() {
    let check = |settings: &[&str]| parse(SLAB, settings).unwrap().check().unwrap();
    let found = check(&["material.box=[0, 0.01]", "material[1]={ box = [5, 6] }"]);
    assert!(
        found.warnings.len() == 2
            && found.warnings[0].contains("material[1]")
            && found.warnings[1].starts_with("50.000 %")
    );
    assert!(found.optical_depths[0] == 0.0 && (found.optical_depths[1] - 30.0).abs() < 1e-9);
    let found = check(&["method.scheme=imex-im"]);
    assert!(
        found.steps == Some(25.0) && found.warnings[0].contains("optically thick"),
        "{found:?}"
    );
}

#[test]
fn a_field_of_float16_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let header = format!("{:<117}\n", "{'descr': '<f2', 'fortran_order': False, 'shape': (2,), }");
    // 1.5 and 1024
    let file = [&b"\x93NUMPY\x01\x00\x76\x00"[..], header.as_bytes(), &[0x00, 0x3e, 0x00, 0x64]];
    fs::write(folder.path().join("rho.npy"), file.concat()).unwrap();
    let settings = ["mesh.cells=2", "fields.rho=rho.npy", "initial.radiation_energy=rho"];
    let solution = run_beside(folder.path(), SLAB, &settings).unwrap();
    assert!(relative_l1(solution.snapshots()[0].radiation_energy(), &[1.5, 1024.0]) < 1e-12);
}

#[test]
fn a_table_with_swapped_and_extra_columns_is_read_by_its_headings() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("k.csv"), "kappa (1/cm),rho,T (keV)\n3e10,1,1e-3\n0.03,1,10\n")
        .unwrap();
    let table = [
        "tables.kappa={ file = 'k.csv', interpolation = 'log-log', columns = ['T', 'kappa'] }",
        "material.absorption=kappa(T)",
    ];
    let [plain, tabulated] =
        [&[][..], &table].map(|settings| run_beside(folder.path(), SLAB, settings).unwrap());
    assert!(relative_l1(tabulated.last().temperature(), plain.last().temperature()) < 1e-9);
}
