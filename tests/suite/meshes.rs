//! The `[mesh]` table: edges, refinement, refusals, and what results say of the mesh.

use std::fs;

use radpn::{Error, Existing, Mesh, Simulation, Solution};

use crate::support::*;

const TUBE: &str = r#"
    model = "gray"
    mesh = { geometry = "cylindrical", lower = [0, 0], upper = [1, 2], cells = [5, 4] }
    material = [
        { name = "wall", absorption = "1e4 / T", heat_capacity = 10 },
        { name = "gas", box = [[0, 0.73], [0, 2]], absorption = 0.1, heat_capacity = 0.01 },
    ]
    initial = { temperature = 0.1 }
    boundary = { all = "vacuum", z_min = { temperature = "if(r < 0.73, 2 * t, 0)" } }
    time = { end = 1 }
    method = { angular_order = 3 }
"#;

fn mesh_of(settings: &[&str]) -> Mesh {
    parse(TUBE, settings).unwrap().problem().mesh().clone()
}

#[test]
fn refusals_name_the_key_and_the_cause() {
    let round = |rest: &str| format!("mesh={{ geometry = 'cylindrical', {rest} }}");
    for (setting, key, cause) in [
        (round("edges = [[0, 1], [0, 2, 1]]"), "mesh.edges", "1 and 2 along z are 2.0 and 1.0; they must rise"),
        (round("edges = [[-1, 1], [0, 2]]"), "mesh.edges", "cannot be negative"),
        (round("edges = [[0, 1], 'none.txt']"), "mesh.edges[1]", "cannot be read"),
        (round("upper = [1, 1], cells = [1, 1]"), "mesh.lower", "missing"),
        ("mesh.edges=[[0, 1], [0, 1]]".into(), "mesh.edges", "either"),
        ("mesh.lower=[-1, 0]".into(), "mesh.lower", "cannot be negative"),
        ("mesh.geometry=spherical".into(), "mesh.cells", "2 axes"),
        ("boundary.all=periodic".into(), "boundary.all", "a radius cannot be periodic"),
        ("boundary.r_min=reflective".into(), "boundary.r_min", "no wall at r = 0"),
        ("boundary.x_max=vacuum".into(), "boundary.x_max", "no x axis"),
        ("material[0].absorption=x".into(), "material[0].absorption", "`x` is not a coordinate"),
        ("mesh.refine=[{ axis = 'x', at = 0.5 }]".into(), "mesh.refine[0].axis", "only r, z"),
        ("mesh.refine=[{ axis = 'r', at = 1.5 }]".into(), "mesh.refine[0].at", "not between"),
        ("mesh.refine={ axis = 'r', at = 0.5, width = 0 }".into(), "mesh.refine[0].width", "positive"),
        ("mesh.refine={ axis = 'r', at = 0.5, growth = 0.9 }".into(), "mesh.refine[0].growth", "at least 1"),
        ("mesh.refine={ axis = 'r', at = 1, width = 0.1, side = 'above' }".into(), "mesh.refine[0].side", "no cells"),
        ("mesh.refine={ axis = 'r', at = 0.5, width = 1e-10, growth = 1 }".into(), "mesh.refine", "memory"),
        (
            "mesh.refine=[{ axis = 'r', at = 0, width = 2e-6, growth = 1 }, { axis = 'z', at = 0, width = 2e-6, growth = 1 }]".into(),
            "mesh.refine",
            "of memory",
        ),
        ("method.scheme=imex-im".into(), "method.scheme", "`imex-im` needs equal Cartesian cells"),
    ] {
        match parse(TUBE, &[&setting]).and_then(|simulation| simulation.check()) {
            Err(Error::Refused(error)) => assert!(error.key() == key && error.to_string().contains(cause), "{setting}: {error}"),
            other => panic!("{setting}: {other:?}"),
        }
    }
}

#[test]
fn a_cartesian_formula_is_refused_on_a_curved_mesh() {
    let problem = parse(TUBE, &[]).unwrap().problem().clone().initial_temperature(formula("x"));
    let error = Simulation::new(problem, radpn::Schedule::until(1.0)).check().unwrap_err();
    assert!(error.to_string().contains("another geometry"), "{error}");
}

#[test]
fn edges_come_from_a_column_of_text_or_from_an_array() {
    let folder = tempfile::tempdir().unwrap();
    let (file, list) = (folder.path().join("tube.toml"), folder.path().join("r.txt"));
    fs::write(&file, TUBE).unwrap();
    ndarray_npy::write_npy(folder.path().join("z.npy"), &ndarray::arr1(&[0_i32, 1, 3])).unwrap();
    let load = |text: &str| {
        fs::write(&list, text).unwrap();
        let simulation = Simulation::load(
            &file,
            &["mesh={ geometry = 'cylindrical', edges = ['r.txt', 'z.npy'] }"],
        );
        simulation.map(|simulation| [0, 1].map(|axis| simulation.problem().mesh().edges(axis)))
    };
    for text in ["0\n0.25\n1.5", "\u{feff}r (cm)\r\n0\r\n\r\n0,25 # gas\r\n1,5D+00\r\n"] {
        assert_eq!(load(text).unwrap(), [[0.0, 0.25, 1.5], [0.0, 1.0, 3.0]], "{text}");
    }
    for (text, place) in [
        ("0\n0.25 7\n1.5", "r.txt:2"),
        ("O.1\n0.25\n1.5", "r.txt:1"),
        ("0,0\n1,2\n2,5", "numbered"),
    ] {
        assert!(load(text).unwrap_err().to_string().contains(place), "{text}");
    }
}

#[test]
fn the_automatic_mesh_resolves_the_wall_at_its_hottest_however_it_is_stated() {
    let by_condition = "material[1]={ where = 'r < 0.73', absorption = 0.1, heat_capacity = 0.01 }";
    for settings in [&["mesh.refine=auto"][..], &["mesh.refine=auto", by_condition]] {
        let mesh = mesh_of(settings);
        let first = mesh.index_at(0, 0.73 + 1e-9);
        assert!((mesh.edge(0, first) - 0.73).abs() < 1e-14 && !mesh.is_graded(1), "{settings:?}");
        // Two mean free paths at T = 2, and a little less to fit.
        assert!((3e-4..=4e-4).contains(&mesh.width(0, first)), "{}", mesh.width(0, first));
    }
    assert!(mesh_of(&["mesh.refine=auto", "boundary.z_min.temperature=1"]).width(1, 0) <= 2e-4);
}

#[test]
fn a_layer_far_thinner_than_its_cell_is_warned_of() {
    let count = |settings: &[&str]| {
        let warnings = parse(TUBE, settings).unwrap().check().unwrap().warnings;
        warnings.iter().filter(|warning| warning.contains("thinner than its cell")).count()
    };
    let slow = ["time.end=1e4", "boundary.z_min.temperature=if(r < 0.73, 2, 0)"];
    assert_eq!([count(&[]), count(&["mesh.refine=auto"]), count(&slow)], [1, 0, 0]);
}

#[test]
fn a_refined_mesh_gives_the_wall_the_energy_that_a_finer_one_does() {
    let simulation = || parse(TUBE, &["mesh.refine=auto", "mesh.cells=[5,32]"]).unwrap();
    let finer = simulation().problem().mesh().subdivided(2);
    let edges = format!(
        "mesh={{ geometry = 'cylindrical', edges = {:?} }}",
        [finer.edges(0), finer.edges(1)]
    );
    let [own, finer] = [simulation(), parse(TUBE, &[&edges]).unwrap()].map(|simulation| {
        let energies = simulation.solve().unwrap().ledger().column("material:wall").unwrap();
        energies[energies.len() - 1] - energies[0]
    });
    assert!((own / finer - 1.0).abs() < 0.03, "{own} against {finer}");
}

#[test]
fn results_open_with_their_mesh_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let settings = [
        "mesh.refine=auto",
        "mesh.cells=[30,70]",
        "time={ end = 1, step = 0.25 }",
        "probe={ name = 'a', at = [0.7, 1] }",
    ];
    let simulation = |threads: usize| parse(TUBE, &settings).unwrap().threads(threads);
    simulation(3).solve_into(folder.path(), Existing::Refuse).unwrap();
    let (opened, kept) = (Solution::open(folder.path()).unwrap(), simulation(1).solve().unwrap());
    assert!(opened.snapshots() == kept.snapshots() && opened.ledger() == kept.ledger());
    assert_eq!(opened.last().mesh(), &mesh_of(&settings));
    assert!(
        opened.last().field("flux_r").is_some() && folder.path().join("snapshot_0001.vtr").exists()
    );
}

#[test]
fn a_probe_interpolates_between_graded_centres() {
    let settings = [
        "mesh.refine=auto",
        "initial.temperature=1 + z",
        "time.end=1e-9",
        "probe={ name = 'a', at = [0.8, 0.01] }",
    ];
    let solution = parse(TUBE, &settings).unwrap().solve().unwrap();
    assert!((solution.probes().column("temperature:a").unwrap()[0] - 1.01).abs() < 1e-12);
}
