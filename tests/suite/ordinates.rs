//! `sn` against exact answers in voids, against its own symmetries, and in the thick limit.

use std::f64::consts::{FRAC_PI_2, PI};

use radpn::{Existing, Simulation, Solution};

use crate::support::*;

fn outflow(solution: &Solution, side: &str) -> f64 {
    solution.summary().power.as_ref().unwrap().outflow_by_side[side]
}

const VOID: &str = r#"
    model = "linear"
    material = [{}]
    time = { end = "steady" }
    method = { scheme = "sn", angular_order = 32 }
"#;

#[test]
fn a_black_ball_shines_as_a_black_body() {
    let mesh = "mesh={ geometry = 'spherical', lower = 1, upper = 10, cells = 100 }";
    let ball = run(VOID, &[mesh, "boundary={ r_min = { temperature = 1 }, r_max = 'vacuum' }"]);
    assert!((outflow(&ball, "r_max") / PI - 1.0).abs() < 1e-3);
    let radii = ball.last().mesh().centres(0);
    let diluted: Vec<_> = radii.iter().map(|r| 0.5 - 0.5 * (1.0 - 1.0 / (r * r)).sqrt()).collect();
    assert!(relative_l1(ball.last().radiation_energy(), &diluted) < 0.01);
    let flux: Vec<_> = radii.iter().map(|r| 0.25 / (r * r)).collect();
    assert!(relative_l1(ball.last().field("flux_r").unwrap(), &flux) < 0.01);
    assert_eq!(ball.summary().sweeps, Some(2));
}

#[test]
fn a_black_tube_passes_what_its_ends_see_of_each_other() {
    for length in [1.0_f64, 3.0, 5.0, 8.0] {
        let mesh = format!(
            "mesh={{ geometry = 'cylindrical', lower = [0, 0], upper = [0.5, {length}], cells = [10, 60] }}"
        );
        let tube = run(VOID, &[&mesh, "boundary={ all = 'vacuum', z_min = { temperature = 1 } }"]);
        // The view factor of two discs of diameter 1.
        let seen = (length.hypot(1.0) - length).powi(2);
        let error = outflow(&tube, "z_max") / (PI / 16.0 * seen) - 1.0;
        assert!(error.abs() < 0.02, "{length} diameters: {error}");
    }
}

#[test]
fn a_black_body_in_an_oven_absorbs_a_quarter_of_its_area() {
    for (geometry, lower, body, area) in [
        ("cylindrical", "0, 0", "[0, 0.25], [0.25, 0.75]", 0.75 * FRAC_PI_2),
        ("cartesian", "0, 0, 0", "[0.25, 0.5], [0.25, 0.75], [0.5, 0.75]", 0.625),
    ] {
        let axes = lower.split(',').count();
        let mesh = format!(
            "mesh={{ geometry = '{geometry}', lower = [{lower}], upper = {:?}, cells = {:?} }}",
            vec![1; axes],
            vec![8; axes]
        );
        let materials = format!("material=[{{}}, {{ box = [{body}], absorption = 1e6 }}]");
        let oven = run(
            VOID,
            &[&mesh, &materials, "boundary.all.temperature=1", "method.angular_order=16"],
        );
        let error = oven.summary().power.as_ref().unwrap().absorbed / (0.25 * area) - 1.0;
        assert!(error.abs() < 0.02, "{geometry}: {error}");
    }
}

/// It is even in each axis, and has a void, an opacity that differs at every corner, and forward scattering.
const EVEN: &str = r#"
    model = "gray"
    material = [
        { heat_capacity = 1 },
        { where = "abs(x) + abs(y) + abs(z) > 0.8", absorption = "(2 + x^2 + y^2) / T", scattering = 3, anisotropy = 0.6, heat_capacity = 0.2 },
    ]
    initial = { temperature = "0.3 + exp(-4 * (x^2 + y^2 + 2 * z^2))" }
    time = { end = 0.6, step = 0.2 }
    method = { scheme = "sn", angular_order = 4 }
"#;

fn even(axes: usize, [lower, cells]: [i32; 2], walls: &str) -> Solution {
    let mesh = format!(
        "mesh={{ lower = {:?}, upper = {:?}, cells = {:?} }}",
        vec![lower; axes],
        vec![1; axes],
        vec![cells; axes]
    );
    let lacking = ["", "+ abs(y) + abs(z)", "+ abs(z)", "none"][axes];
    let text = EVEN
        .replace(lacking, "")
        .replace(["", " + y^2", "none", "none"][axes], "")
        .replace(if axes < 3 { " + 2 * z^2" } else { "none" }, "");
    run(&text, &[&mesh, &format!("boundary={{ {walls} }}")])
}

#[test]
fn mirrors_and_periodic_sides_give_the_whole_they_stand_for() {
    for axes in 1..=3 {
        let mirrors = ["x", "y", "z"][..axes]
            .iter()
            .map(|q| format!(", {q}_min = 'reflective'"))
            .collect::<String>();
        for (outside, of_part) in [("'vacuum'", "'vacuum'"), ("'periodic'", "'reflective'")] {
            let whole = even(axes, [-1, 6], &format!("all = {outside}"));
            let part = even(axes, [0, 3], &format!("all = {of_part}{mirrors}"));
            let (grid, inner) = (whole.last().mesh().grid(), |cell: &usize| {
                whole.last().mesh().position(*cell)[..axes].iter().all(|q| *q > 0.0)
            });
            for field in ["temperature", "radiation_energy", "flux_x"] {
                let values = whole.last().field(field).unwrap();
                let cut: Vec<_> =
                    (0..grid.cell_count()).filter(inner).map(|cell| values[cell]).collect();
                let distance = relative_l1(part.last().field(field).unwrap(), &cut);
                assert!(distance < 2e-5, "{axes} axes, {outside}, {field}: {distance}");
            }
        }
    }
}

#[test]
fn forward_scattering_agrees_with_p_n_in_every_geometry() {
    for (geometry, axes) in GEOMETRIES {
        let names = &geometry.axis_names()[..axes];
        let (lower, cells) = (&[0.5, 0.0, 0.0][..axes], &[40, 2, 1][..axes]);
        let text = |axes: usize, scheme: &str, order: usize| {
            format!(
                "model = 'linear'\ntime.end = 'steady'\nmethod = {{ scheme = '{scheme}', angular_order = {order} }}
                mesh = {{ geometry = '{geometry:?}', lower = {:?}, upper = {:?}, cells = {:?} }}
                material = [{{ scattering = 8, absorption = 0.2, anisotropy = 0.8 }}]
                boundary = {{ all = 'reflective', {}_min = {{ temperature = 1 }}, {}_max = 'vacuum' }}",
                &lower[..axes], vec![1.5; axes], &cells[..axes], names[0], names[0]
            )
        };
        let (own, p_n) = (
            run(&text(axes, "sn", if axes < 3 { 16 } else { 8 }), &[]),
            run(&text(1, "staggered", 15), &["mesh.cells=80"]),
        );
        let side = format!("{}_max", names[0]);
        let error =
            outflow(&own, &side) / (1.5_f64.powi(axes as i32 - 1) * outflow(&p_n, &side)) - 1.0;
        assert!(error.abs() < 0.01, "{geometry:?}, {axes}: {error}");
        assert!(
            own.summary().sweeps < Some(30),
            "{geometry:?}, {axes}: {:?}",
            own.summary().sweeps
        );
    }
}

const BLOCKS: &str = r#"
    model = "linear"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [24, 24] }
    material = [{}, { where = "sin(9 * x) * sin(11 * y) > 0.1" }]
    boundary = { all = "vacuum", x_min = { temperature = 1 } }
    time = { end = "steady" }
    method = { scheme = "sn", angular_order = 8 }
"#;

#[test]
fn few_sweeps_reach_the_steady_state_at_any_thickness() {
    for (opacity, ratio) in [(3.0, 1.0), (100.0, 0.99), (1e4, 0.9999), (1e8, 1.0)] {
        let settings = [
            format!("material[1].scattering={}", opacity * ratio),
            format!("material[1].absorption={}", opacity * (1.0 - ratio)),
        ];
        let [usual, precise] = ["time.tolerance=1e-3", "time.tolerance=1e-7"]
            .map(|tolerance| run(BLOCKS, &[&settings[0], &settings[1], tolerance]));
        let distance =
            relative_l1(usual.last().radiation_energy(), precise.last().radiation_energy());
        assert!(
            usual.summary().sweeps < Some(17) && distance < 2e-5,
            "{opacity}: {:?}, {distance}",
            usual.summary().sweeps
        );
        assert!(
            usual.summary().energy.imbalance() < 1e-12
                && usual.summary().power.as_ref().unwrap().imbalance() < 1e-9
        );
    }
}

#[test]
fn thick_cells_keep_the_diffusion_limit_in_every_geometry() {
    for (geometry, axes) in GEOMETRIES {
        let squares = geometry.axis_names()[..axes]
            .iter()
            .map(|q| format!("{q}^2"))
            .collect::<Vec<_>>()
            .join(" + ");
        let from_the_limit = |cells: usize| {
            let text = format!(
                "model = 'gray'\nepsilon = 1e-8\ntime = {{ end = 0.1, step = 0.05 }}\nboundary.all = 'reflective'
                mesh = {{ geometry = '{geometry:?}', lower = {:?}, upper = {:?}, cells = {:?} }}
                material = [{{ absorption = '(1 + {squares}) / T', heat_capacity = 1 }}]
                initial.temperature = '0.5 + 0.5 * exp(-3 * ({squares}))'",
                vec![0; axes], vec![1; axes], vec![cells; axes]
            );
            let [own, limit] =
                ["method={ scheme = 'sn', angular_order = 2 }", "method.scheme=diffusion"]
                    .map(|method| run(&text, &[method]));
            let change = |run: &Solution| -> Vec<_> {
                run.last()
                    .temperature()
                    .iter()
                    .zip(run.snapshots()[0].temperature())
                    .map(|(a, b)| a - b)
                    .collect()
            };
            relative_l1(&change(&own), &change(&limit))
        };
        let [coarse, fine] = [1, 2].map(|factor| from_the_limit(factor * [20, 10, 7][axes - 1]));
        assert!(fine < 0.35 * coarse && fine < 0.1, "{geometry:?}, {axes}: {coarse} then {fine}");
    }
}

#[test]
fn a_front_in_thick_cold_cells_does_not_leak_ahead() {
    let text = "model = 'gray'\nmesh = { lower = [0, 0], upper = [1, 1], cells = [10, 10] }\ntime.end = 30
        material = [{ absorption = 1e4, heat_capacity = 1 }]\nboundary.all = 'reflective'
        initial.temperature = 'if(x < 0.3 and y < 0.3, 1, 1e-6)'\nmethod = { scheme = 'sn', angular_order = 4 }";
    // Heat diffuses by less than a cell, and the light of the last warm one would make the next 0.1 warm.
    let ahead = run(text, &[]).last().temperature()[5];
    assert!((0.0..1e-3).contains(&ahead), "{ahead}");
}

#[test]
fn light_that_dies_away_leaves_no_flux() {
    let settings =
        ["boundary.x_min=vacuum", "initial.radiation_energy=1", "material[1].scattering=5"];
    let last = run(BLOCKS, &settings).last().clone();
    let fields = [last.radiation_energy(), last.field("flux_x").unwrap()];
    assert!(fields.concat().iter().all(|value| value.abs() < 1e-8));
}

const CAN: &str = r#"
    model = "multigroup"
    groups = { edges = [0.05, 2, 5, 20] }
    mesh = { geometry = "cylindrical", lower = [0, 0], upper = [1, 2], cells = [20, 30] }
    material = [
        { absorption = "30 / nu^2", scattering = 2, anisotropy = 0.5, heat_capacity = 1 },
        { box = [[0, 0.6], [0, 1.6]], heat_capacity = 1 },
    ]
    initial = { temperature = 0.3 }
    boundary = { all = "vacuum", z_min = { temperature = 1 } }
    time = { end = 0.4, step = 0.2, outputs = [] }
    method = { scheme = "sn", angular_order = 8 }
"#;

#[test]
fn threads_give_the_same_bits() {
    let gray = CAN.replace("multigroup", "gray").replace("groups = ", "# ").replace("nu^2", "T");
    for text in [CAN, &gray] {
        let [one, three] = [1, 3]
            .map(|threads| Simulation::parse(text, &[]).unwrap().threads(threads).solve().unwrap());
        assert!(one.snapshots() == three.snapshots() && one.ledger() == three.ledger());
    }
}

#[test]
fn a_steady_state_stores_no_intensities_and_yet_a_run_starts_from_them() {
    let load = |end: &str, order: &str| {
        Simulation::parse(
            CAN,
            &[
                "mesh.cells=[5, 10]",
                &format!("time={{ end = {end} }}"),
                &format!("method.angular_order={order}"),
            ],
        )
        .unwrap()
        .threads(1)
    };
    let folder = tempfile::tempdir().unwrap();
    load("'steady'", "8").solve_into(folder.path(), Existing::Refuse).unwrap();
    // Light that started isotropic would by now have lost a good part of its flux.
    let steady = Solution::open(folder.path()).unwrap();
    load("0.05", "8").solve_into(folder.path(), Existing::Resume).unwrap();
    let later = Solution::open(folder.path()).unwrap();
    for field in ["radiation_energy", "flux_z"] {
        let distance =
            relative_l1(later.last().field(field).unwrap(), steady.last().field(field).unwrap());
        assert!(distance < 2e-3, "{field}: {distance}");
    }
    let bytes = |end: &str| {
        Simulation::parse(BLOCKS, &[end, "method.angular_order=32"]).unwrap().check().unwrap().bytes
    };
    assert!(bytes("time.end=1") > 15.0 * bytes("time.end='steady'"));
}

#[test]
fn a_run_that_cannot_fit_is_refused_with_the_estimate() {
    let huge = Simulation::parse(
        BLOCKS,
        &["time.end=1", "mesh.cells=[2000, 2000]", "method.angular_order=200"],
    );
    let message = huge.unwrap().solve().unwrap_err().to_string();
    // Two copies of 4 × 10⁴ directions at 1.6 × 10⁷ corners are 10.2 TB.
    assert!(message.contains("needs about 10.") && message.contains("TB of memory"), "{message}");
}

#[test]
fn groups_heat_a_cold_wall_of_almost_no_energy_in_long_steps() {
    let text = r#"
        model = "multigroup"
        groups = { from = 0.1, to = 20, count = 4 }
        mesh = { lower = 0, upper = 1, cells = 20 }
        material = [{ absorption = "92000 / T^3 / nu", energy = "0.0398 * T^4" }]
        initial = { temperature = 0.0124 }
        boundary = { all = "vacuum", x_max = { temperature = 1 } }
        time = { end = 100 }
        method = { scheme = "sn", angular_order = 4 }
    "#;
    let plane = [
        "mesh={ lower = [0, 0], upper = [1, 1], cells = [6, 6] }",
        "material.absorption=18800 / T^3 / nu",
    ];
    for settings in [&[][..], &plane] {
        let solution = run(text, settings);
        let summary = solution.summary();
        assert!(
            summary.iterations["rejected_steps"] < 10 && summary.steps < 150,
            "{:?}",
            summary.iterations
        );
        assert!(summary.energy.imbalance() < 1e-10);
    }
}

/// The thin cold cells at a surface overshoot in such steps, unless their moves are bounded.
#[test]
fn thin_cells_do_not_swing_in_very_long_steps() {
    let layers = [("r", 1), ("z", 1), ("z", 2)]
        .map(|(axis, at)| format!("{{ axis = '{axis}', at = {at}, width = 2e-4, growth = 2 }}"));
    let settings = [
        "method={ scheme = 'sn', angular_order = 4 }",
        "mesh.cells=[7, 7]",
        &format!("mesh.refine=[{}]", layers.join(", ")),
        "time={ end = 2, tolerance = 0.08 }",
    ];
    let solution = built_in("thermal-lattice", &settings);
    let counts = &solution.summary().iterations;
    assert!(counts["rejected_steps"] == 0 && counts["groups"] < 400, "{counts:?}");
}

/// Faint groups rest during the iteration on T. P_N has no such rest.
#[test]
fn faint_groups_are_as_accurate_as_bright_ones() {
    let text = r#"
        model = "multigroup"
        groups = { from = 0.01, to = 40, count = 12 }
        mesh = { lower = 0, upper = 1, cells = 40 }
        material = [{ absorption = "3 / (nu + 0.3) / T^0.5", heat_capacity = 1 }]
        initial = { temperature = 0.1 }
        boundary = { all = "vacuum", x_min = { temperature = 1 } }
        time = { end = 3 }
        method = { scheme = "sn", angular_order = 8 }
    "#;
    let harmonics = ["method={ scheme = 'staggered', angular_order = 7 }", "mesh.cells=400"];
    let [own, other] = [&[][..], &harmonics].map(|settings| run(text, settings));
    assert!(own.summary().energy.imbalance() < 1e-10);
    let [own, other] =
        [&own, &other].map(|run| &run.summary().power.as_ref().unwrap().leaving_by_side["x_max"]);
    let faintest = own.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(faintest < 1e-4 * own.iter().sum::<f64>());
    assert!(own.iter().zip(other).all(|(a, b)| (a / b - 1.0).abs() < 0.03), "{own:?} {other:?}");
}

#[test]
fn a_fix_up_that_stalls_the_sweeps_is_given_up() {
    let text = r#"
        model = "gray"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [17, 12], refine = "auto" }
        initial = { temperature = 0.01 }
        boundary = { all = "vacuum", y_max = { temperature = 1 } }
        time = { end = "steady" }
        method = { scheme = "sn", angular_order = 4 }
        material = [
            { absorption = "4.05 / T^1.5", energy = "7.66 * T^1.6" },
            { box = [[0.41, 0.94], [0.3, 0.55]], absorption = 640, scattering = 640, energy = "81.6 * T^1.6" },
        ]
    "#;
    let solution = run(text, &[]);
    assert!(solution.summary().sweeps < Some(1500), "{:?}", solution.summary().sweeps);
    assert!(solution.summary().smallest_radiation_energy >= 0.0);
}

#[test]
fn light_between_round_mirrors_converges_on_fine_cells() {
    for geometry in ["spherical", "cylindrical"] {
        let [coarse, fine] = [160, 1280].map(|cells| {
            let text = format!(
                "model = 'gray'
                constants = {{ c = 30, a = 0.01 }}
                mesh = {{ geometry = '{geometry}', lower = 0, upper = 1, cells = {cells} }}
                material = [{{ absorption = 3, heat_capacity = 1 }}]
                initial = {{ temperature = '2 + 0.5 * cos(pi * r)' }}
                boundary = {{ all = 'reflective' }}
                time = {{ end = 0.4, step = 1e-3 }}
                method = {{ scheme = 'sn', angular_order = 4 }}
                probe = {{ name = 'p', at = 0.85 }}"
            );
            crate::support::run(&text, &[]).probes().column("temperature:p").unwrap().pop().unwrap()
        });
        assert!((coarse - fine).abs() < 5e-5, "{geometry}: {coarse} {fine}");
    }
}
