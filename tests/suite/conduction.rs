//! Heat conduction, and temperatures that are given.

use std::f64::consts::PI;

use proptest::prelude::*;
use radpn::{Simulation, Solution};

use crate::support::{deviation, parse, relative_l1, run, seeded};

const ROD: &str = r#"
    model = "gray"
    mesh = { lower = 0, upper = 1, cells = 20 }
    material = [{ conductivity = 2, scattering = 1, heat_capacity = 1 }]
    initial = { temperature = 0.1 }
    boundary = { x_min = { temperature = 1, emissivity = 0, contact = true }, x_max = { temperature = 0.2, emissivity = 0, contact = true } }
    time = { end = "steady" }
"#;
const SCHEMES: [&str; 3] =
    ["method.scheme=staggered", "method.scheme=sn", "method.scheme=diffusion"];

fn outflow(solution: &Solution, side: &str) -> f64 {
    solution.summary().power.as_ref().unwrap().outflow_by_side[side]
}

fn error(solution: &Solution, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let mesh = solution.last().mesh();
    relative_l1(
        solution.last().temperature(),
        &(0..mesh.cell_count()).map(|cell| exact(mesh.position(cell))).collect::<Vec<_>>(),
    )
}

#[test]
fn layers_a_power_of_t_and_a_limit_pass_their_exact_flux() {
    let layers = "material=[{ conductivity = 2, scattering = 1, heat_capacity = 1 }, { box = [0.3, 0.5], conductivity = 0.01, scattering = 1e4, heat_capacity = 9 }]";
    let cases = [
        (layers, 0.8 / (0.8 / 2.0 + 0.2 / 0.01)),
        ("material[0].conductivity=T^2.5", (1.0 - 0.2_f64.powf(3.5)) / 3.5),
        ("material[0].max_heat_flux=0.5", 1.0 / (1.0 / 1.6 + 1.0 / 0.5)),
    ];
    for (scheme, (material, exact)) in
        SCHEMES.into_iter().flat_map(|own| cases.map(|case| (own, case)))
    {
        let solution = run(ROD, &[scheme, material]);
        let found = [outflow(&solution, "x_max"), -outflow(&solution, "x_min")];
        assert!(deviation(&found, exact) < 2e-4, "{scheme} {material}: {found:?} {exact}");
    }
}

#[test]
fn a_wave_decays_at_second_order_in_a_ball_and_a_plane() {
    let ball = [
        "mesh.geometry=spherical",
        "initial.temperature=sin(pi * r) / r",
        "boundary={ all = { temperature = 0, contact = true } }",
    ];
    let plane = [
        "mesh.lower=[0, 0]",
        "mesh.upper=[1, 1]",
        "initial.temperature=2 + sin(2 * pi * (x + y))",
        "boundary={ all = 'periodic' }",
    ];
    for scheme in SCHEMES {
        let errors = [12, 24].map(|n| {
            let time = format!("time={{ end = 0.02, step = {} }}", 0.02 / f64::from(n));
            let ball =
                run(ROD, &[&ball[..], &[scheme, &time, &format!("mesh.cells={n}")]].concat());
            let plane = run(
                ROD,
                &[&plane[..], &[scheme, &time, &format!("mesh.cells=[{n}, {n}]")]].concat(),
            );
            [
                error(&ball, |[r, ..]| (PI * r).sin() / r * (-0.04 * PI * PI).exp()),
                error(&plane, |[x, y, _]| {
                    2.0 + (2.0 * PI * (x + y)).sin() * (-0.32 * PI * PI).exp()
                }),
            ]
        });
        assert!(
            (0..2).all(|k| errors[1][k] < 2e-3 && errors[1][k] < 0.3 * errors[0][k]),
            "{scheme}: {errors:?}"
        );
    }
}

#[test]
fn a_front_runs_into_cold_matter_as_barenblatt_says() {
    let start = [
        "material[0].conductivity=T^2.5",
        "mesh={ lower = 0, upper = 2, cells = 100 }",
        "boundary={ all = 'reflective' }",
        "time.end=9",
        "initial={ temperature = 'max(0.2 - x^2 / 3.6, 0)^0.4', radiation_energy = 0 }",
    ];
    let spread = 10.0_f64.powf(1.0 / 4.5);
    for scheme in SCHEMES {
        let solution = run(ROD, &[&start[..], &[scheme]].concat());
        assert!(
            error(&solution, |[x, ..]| (0.2 - (x / spread).powi(2) / 3.6).max(0.0).powf(0.4)
                / spread)
                < 5e-3,
            "{scheme}"
        );
        assert!(solution.summary().energy.imbalance() < 1e-12);
    }
}

/// Corners that counted as small cells would conduct up to twice as much here.
#[test]
fn heat_and_light_diffuse_side_by_side_through_thick_cells() {
    let opaque = [
        "material=[{ absorption = 1e4, conductivity = 3e-5, heat_capacity = 1 }]",
        "boundary.x_min.emissivity=1",
        "boundary.x_max.emissivity=1",
    ];
    let exact = 3e-5 * 0.8 + (1.0 - 0.2_f64.powi(4)) / 3e4;
    let groups = ["model=multigroup", "groups.edges=[0, 1, 3, 60]"];
    for (scheme, model) in SCHEMES
        .map(|own| (own, &[][..]))
        .into_iter()
        .chain([0, 1].map(|k| (SCHEMES[k], &groups[..])))
    {
        let found = outflow(&run(ROD, &[&opaque[..], model, &[scheme]].concat()), "x_max");
        assert!(deviation(&[found], exact) < 5e-3, "{scheme} {model:?}: {found} {exact}");
    }
}

#[test]
fn a_given_temperature_stays_and_the_ledger_books_what_it_takes() {
    // 1 − 2 E₃(0.5)
    let (emissivity, gas) = (
        0.556_791_3,
        [
            "material=[{ absorption = 0.5, temperature = '1 + min(t / 50, 1)' }]",
            "initial={}",
            "boundary={ all = 'vacuum' }",
            "time.end=70",
        ],
    );
    for method in [
        "method={ scheme = 'staggered', angular_order = 31 }",
        "method={ scheme = 'sn', angular_order = 32 }",
    ] {
        for model in [&[][..], &["model=multigroup", "groups.edges=[0, 3, 90]"]] {
            let solution = run(ROD, &[&gas[..], model, &[method]].concat());
            assert!(
                deviation(solution.last().temperature(), 2.0) < 1e-14
                    && solution.summary().energy.imbalance() < 1e-12
            );
            let found = [
                outflow(&solution, "x_max"),
                0.5 * solution.summary().power.as_ref().unwrap().source,
            ];
            assert!(deviation(&found, 4.0 * emissivity) < 3e-3, "{method} {model:?}: {found:?}");
        }
    }
    // It is a thermostat for its neighbours.
    let held = "material=[{ conductivity = 2, scattering = 1, heat_capacity = 1 }, { box = [0, 0.5], conductivity = 1e9, scattering = 1, temperature = 1 }]";
    for scheme in SCHEMES {
        let solution = run(ROD, &[scheme, held, "boundary.x_min=reflective"]);
        assert!(
            deviation(
                &[outflow(&solution, "x_max"), solution.summary().power.as_ref().unwrap().source],
                3.2
            ) < 1e-3,
            "{scheme}"
        );
    }
}

#[test]
fn bad_heat_is_refused_by_name() {
    let cases: [(&[&str], &str); 6] = [
        (
            &["material[0].conductivity=-1"],
            "material[0].conductivity: must be finite and not negative",
        ),
        (
            &["material[0].conductivity=x - 0.5"],
            "material[0].conductivity: must be finite and not negative",
        ),
        (
            &["material[0].temperature=x - 0.5"],
            "material[0].temperature: must be finite and not negative",
        ),
        (&["material=[{ conductivity = 1 }]"], "material[0].heat_capacity: is needed"),
        (&["material=[{ max_heat_flux = 1 }]"], "material[0].max_heat_flux: has no use"),
        (
            &["boundary={ all = 'vacuum' }", "method.scheme=imex-im"],
            "cannot take material[0].conductivity",
        ),
    ];
    for (settings, words) in cases {
        let error = parse(ROD, settings).and_then(Simulation::solve).unwrap_err();
        assert!(
            matches!(error, radpn::Error::Refused(_)) && error.to_string().contains(words),
            "{settings:?}: {error}"
        );
    }
}

fn material() -> impl Strategy<Value = String> {
    let laws = prop_oneof![Just(""), Just(" * T^2.5")];
    (-2.0..1.5_f64, -3.0..1.0_f64, laws, -1.0..1.0_f64, any::<bool>()).prop_map(|(opacity, k, law, capacity, is_clear)| {
        let absorption = if is_clear { "0".into() } else { format!("10^{opacity} / (T + 0.2)^2") };
        format!("absorption = '{absorption}', scattering = 0.3, conductivity = '10^{k}{law}', heat_capacity = '10^{capacity}'")
    })
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn both_transports_agree_on_any_layers_and_close_the_ledger(
        materials in [material(), material()], emissivity in 0.05..1.0_f64, is_steady: bool, is_round: bool,
    ) {
        let (geometry, axis) = if is_round { ("spherical", "r") } else { ("cartesian", "x") };
        let settings = [
            format!("material=[{{ {} }}, {{ box = [1.25, 1.5], {} }}]", materials[0], materials[1]),
            format!("mesh={{ geometry = '{geometry}', lower = 1, upper = 2, cells = 160 }}"),
            format!("boundary={{ all = {{ temperature = 0.4 }}, {axis}_max = {{ temperature = 1, emissivity = {emissivity}, specular = 0.5, contact = true }} }}"),
            format!("time.end={}", if is_steady { "steady" } else { "3" }),
            "initial.temperature=0.3".into(),
            "method.angular_order=15".into(),
        ];
        let settings = settings.each_ref().map(String::as_str);
        let [harmonics, ordinates] = [0, 1].map(|k| run(ROD, &[&settings[..], &[SCHEMES[k]]].concat()));
        prop_assert!(relative_l1(harmonics.last().temperature(), ordinates.last().temperature()) < 0.015);
        prop_assert!([harmonics, ordinates].iter().all(|own| own.summary().energy.imbalance() < 1e-11));
    }
}
