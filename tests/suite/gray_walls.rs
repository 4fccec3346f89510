//! Walls that reflect, have holes, or give a flux.

use std::f64::consts::PI;

use radpn::{Simulation, Solution};

use crate::support::{deviation, parse, relative_l1, run};

const GAP: &str = r#"
    model = "linear"
    mesh = { lower = 0, upper = 1, cells = 40 }
    material = [{}]
    boundary = { x_min = { temperature = 1, emissivity = 0.6 }, x_max = { temperature = 0.5, emissivity = 0.3 } }
    time = { end = "steady" }
"#;
const TRANSPORTS: [&str; 2] = [
    "method={ scheme = 'staggered', angular_order = 31 }",
    "method={ scheme = 'sn', angular_order = 32 }",
];
const SQUARE: &str = "mesh={ lower = [0, 0], upper = [1, 1], cells = [12, 12] }";

fn outflow(solution: &Solution, side: &str) -> f64 {
    solution.summary().power.as_ref().unwrap().outflow_by_side[side]
}

fn last(solution: &Solution, column: &str) -> f64 {
    let found = solution.detectors().column(column).or_else(|| solution.probes().column(column));
    *found.unwrap().last().unwrap()
}

#[test]
fn two_walls_exchange_what_the_textbooks_say_whether_they_mirror_or_not() {
    for (method, specular) in
        TRANSPORTS.into_iter().flat_map(|own| [0.0, 0.5, 1.0].map(|share| (own, share)))
    {
        let solution = run(GAP, &[method, &format!("boundary.x_max.specular={specular}")]);
        let exact = 0.25 * (1.0 - 0.0625) / (1.0 / 0.6 + 1.0 / 0.3 - 1.0);
        assert!(deviation(&[outflow(&solution, "x_max")], exact) < 2e-3, "{method} {specular}");
    }
    // Round a smaller body, a mirror sends all back to it, and a diffuse wall its share.
    for (geometry, area, ratio) in [("cylindrical", 2.0 * PI, 0.5), ("spherical", 4.0 * PI, 0.25)] {
        for (method, specular) in
            TRANSPORTS.into_iter().flat_map(|own| [0.0, 1.0].map(|share| (own, share)))
        {
            let mesh =
                format!("mesh={{ geometry = '{geometry}', lower = 1, upper = 2, cells = 20 }}");
            let walls = format!(
                "boundary={{ r_min = {{ temperature = 1, emissivity = 0.6 }}, r_max = {{ temperature = 0, emissivity = 0.3, specular = {specular} }} }}"
            );
            let exact = 0.25 * area / (1.0 / 0.6 + (1.0 / 0.3 - 1.0) * f64::max(ratio, specular));
            let error = |order: &str| {
                deviation(&[outflow(&run(GAP, &[method, order, &mesh, &walls]), "r_max")], exact)
            };
            // Between mirrors the light keeps a sharp edge in angle, so its error falls only as the order rises.
            let [low, high] = ["method.angular_order=7", "method.angular_order=31"].map(error);
            let holds =
                if specular == 0.0 { high < 0.015 } else { high < 0.08 && high < 0.7 * low };
            assert!(holds, "{geometry} {method} {specular}: {low} {high}");
        }
    }
}

#[test]
fn a_perfect_specular_wall_is_a_mirror_in_any_kind_of_step() {
    let pulse = [
        "material=[{ scattering = 1 }]",
        "initial.radiation_energy=exp(-9 * (x^2 + (y - 0.3)^2))",
        SQUARE,
    ];
    let ways: [&[&str]; 3] = [
        &["method.scheme=staggered", "time={ end = 1.5 }"],
        &["method.scheme=staggered", "time={ end = 1.5, step = 0.25 }"],
        &["method.scheme=sn", "time={ end = 1.5, step = 0.25 }"],
    ];
    for way in ways {
        let [dull, mirror] = ["{ temperature = 0, emissivity = 0, specular = 1 }", "'reflective'"]
            .map(|wall| {
                run(
                    GAP,
                    &[&pulse, way, &[&format!("boundary={{ all = {wall}, x_max = 'vacuum' }}")]]
                        .concat(),
                )
            });
        assert!(
            relative_l1(dull.last().radiation_energy(), mirror.last().radiation_energy()) < 1e-3,
            "{way:?}"
        );
    }
}

#[test]
fn a_cavity_at_one_temperature_is_black_whatever_its_walls_are() {
    let wall = "boundary={ all = { temperature = 1, emissivity = ['0.1 + 0.8 * z', 0.02], specular = 'r' } }";
    let can = [
        "model=multigroup",
        "groups.edges=[0, 3, 60]",
        "initial.temperature=0.3",
        "material=[{ absorption = 0.2, heat_capacity = 1 }]",
        SQUARE,
        "mesh.geometry=cylindrical",
        wall,
    ];
    for method in ["method.scheme=staggered", "method.scheme=sn"] {
        let solution = run(
            GAP,
            &[&can[..], &[method, "probe={ name = 'a', at = [0.5, 0.5], traced = true }"]].concat(),
        );
        assert!(deviation(solution.last().radiation_energy(), 1.0) < 1e-3, "{method}");
        assert!(deviation(&[last(&solution, "radiation_energy:a")], 1.0) < 2e-3, "{method}");
    }
}

#[test]
fn walls_that_reflect_nearly_all_take_about_the_sweeps_of_black_ones() {
    let sweeps = |emissivity: f64| {
        let walls = format!(
            "boundary={{ all = {{ temperature = 'if(x < 0.2, 1, 0)', emissivity = {emissivity} }} }}"
        );
        run(GAP, &["method.scheme=sn", SQUARE, "material=[{ scattering = 0.3 }]", &walls])
            .summary()
            .sweeps
            .unwrap()
    };
    assert!(sweeps(0.01) <= 2 * sweeps(1.0), "{} {}", sweeps(0.01), sweeps(1.0));
}

#[test]
fn an_emissivity_may_change_with_time_and_photon_energy() {
    // Light is fast beside the change, so the flux is that of a steady state.
    let slow = [
        "boundary.x_max.emissivity=0.1 + t / 5e4",
        "time={ end = 1e4 }",
        "material=[{ scattering = 0.01 }]",
    ];
    for method in TRANSPORTS {
        let [late, steady] = [&slow[..], &slow[2..]]
            .map(|settings| outflow(&run(GAP, &[settings, &[method]].concat()), "x_max"));
        assert!(deviation(&[late], steady) < 2e-3, "{method}: {late} {steady}");
    }
    // The wall emits the integral of its emissivity times Planck's spectrum, however wide the groups are.
    let wall =
        "boundary={ x_min = { temperature = 1, emissivity = 'exp(-nu)' }, x_max = 'vacuum' }";
    let solution =
        run(GAP, &["model=multigroup", "groups.edges=[0, 2, 60]", "initial.temperature=0", wall]);
    assert!(deviation(&[outflow(&solution, "x_max")], 0.25 * (1.0 - 90.0 / PI.powi(4))) < 1e-3);
}

#[test]
fn a_hole_that_cuts_a_face_and_a_flux_give_their_exact_power() {
    let walls = "boundary={ all = 'vacuum', y_min = { temperature = 1, emissivity = 0.5, open = 'x < 0.31' }, x_max = { flux = '3 * y' } }";
    let solution = run(GAP, &[SQUARE, walls, "material=[{ absorption = 1 }]"]);
    assert!(
        deviation(&[solution.summary().power.as_ref().unwrap().incoming], 0.69 * 0.125 + 1.5)
            < 1e-4
    );
}

#[test]
fn a_beam_comes_back_from_a_gray_wall_as_a_ray_and_as_diffuse_light() {
    // 2 E₃(0.5)
    let (through, diffuse) = ((-0.5_f64 / 0.8).exp(), 0.443_208_7);
    let lit = [
        "material=[{ absorption = 0.5 }]",
        "beam={ side = 'x_min', direction = [0.8, 0.6, 0], flux = 1 }",
        "detector={ name = 'eye', toward = [-1, 0, 0] }",
    ];
    for (method, specular) in
        TRANSPORTS.into_iter().flat_map(|own| [0.0, 0.75].map(|share| (own, share)))
    {
        let walls = format!(
            "boundary={{ x_min = 'vacuum', x_max = {{ temperature = 0, emissivity = 0.2, specular = {specular} }} }}"
        );
        for time in ["time.end=steady", "time.end=9"] {
            let solution = run(GAP, &[&lit[..], &[method, &walls, time]].concat());
            let (mirrored, diffused) = (0.8 * specular * through, 0.8 * (1.0 - specular) * through);
            let found = [
                outflow(&solution, "x_min") + 1.0,
                outflow(&solution, "x_max"),
                PI * last(&solution, "radiance:eye"),
            ];
            let exact = [
                mirrored * through + diffused * diffuse,
                0.2 * through,
                diffused * (-0.5_f64).exp(),
            ];
            assert!(
                found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 2e-3),
                "{method} {time} {specular}: {found:?} {exact:?}"
            );
            assert!(solution.summary().energy.imbalance() < 1e-12);
        }
    }
}

#[test]
fn a_detector_sees_through_holes_alone_and_by_way_of_mirrors() {
    let walls = "boundary={ all = { temperature = 1, emissivity = 1 }, x_max = { temperature = 1, open = 'y < 0.25' } }";
    let solution = run(
        GAP,
        &[SQUARE, walls, "method.scheme=sn", "detector={ name = 'eye', toward = [1, 0, 0] }"],
    );
    assert!(deviation(&[4.0 * PI * last(&solution, "radiance:eye")], 0.25) < 5e-3);
    // It sees the lit floor in the far wall.
    let walls = "boundary={ all = 'vacuum', y_min = { temperature = 1 }, x_min = { temperature = 0, emissivity = 0.3, specular = 1 } }";
    let eye =
        "detector={ name = 'eye', toward = [1, 0.5, 0], centre = [0, 0.3, 0], size = [0.1, 1] }";
    let solution = run(GAP, &[SQUARE, walls, "method.scheme=sn", eye]);
    assert!(deviation(&[4.0 * PI * last(&solution, "radiance:eye")], 0.7) < 1e-6);
}

#[test]
fn a_bad_wall_is_refused_by_name() {
    let cases: [(&[&str], &str); 11] = [
        (&["boundary.x_min.emissivity=1.1"], "boundary.x_min.emissivity: must be between 0 and 1"),
        (&["boundary.x_min.emissivity=-0.1"], "boundary.x_min.emissivity: must be between 0 and 1"),
        (
            &[SQUARE, "boundary.all={ temperature = 1, emissivity = '0.5 + 0.6 * x' }"],
            "boundary.all.emissivity: must be between 0 and 1",
        ),
        (&["boundary.x_min.specular=2"], "boundary.x_min.specular: must be between"),
        (
            &["boundary.x_min={ temperature = 1, specular = 1 }"],
            "boundary.x_min.specular: needs an `emissivity`",
        ),
        (
            &["boundary.x_min={ flux = 1, emissivity = 1 }"],
            "boundary.x_min.emissivity: needs a `temperature`",
        ),
        (&["boundary.x_min={ flux = -1 }"], "boundary.x_min.flux: must be finite and not negative"),
        (&["boundary.x_min.contact=true"], "boundary.x_min.contact: has no use"),
        (&["boundary.x_min.emissivity=t"], "boundary.x_min.emissivity: cannot depend on `t`"),
        (&["method.scheme=imex-im"], "`imex-im` cannot take boundary.x_min.emissivity"),
        (&["detector={ name = 'eye', toward = [1, 0, 0] }"], "cannot see through gray walls"),
    ];
    for (settings, words) in cases {
        let error = parse(GAP, settings).and_then(Simulation::solve).unwrap_err();
        assert!(
            matches!(error, radpn::Error::Refused(_)) && error.to_string().contains(words),
            "{settings:?}: {error}"
        );
    }
}
