//! Powers, fluxes through walls and heating.

use std::f64::consts::PI;

use radpn::{Power, Side, Solution};

use crate::support::*;

const BOX: &str = r#"
    model = "gray"
    mesh = { lower = [0, 0], upper = [1, 2], cells = [8, 6] }
    material = [
        { absorption = 2, scattering = 1, heat_capacity = 5 },
        { box = [[0, 0.5], [0, 1]], absorption = 6, heat_capacity = 1, source = 3 },
    ]
    initial = { temperature = 0.3 }
    boundary = { all = "vacuum", x_min = "reflective", y_max = { temperature = 0.8 } }
    time = { end = "steady" }
    method = { angular_order = 3 }
    probe = [{ name = "p", at = [0.5625, 0.5] }]
"#;

fn power(solution: &Solution) -> &Power {
    solution.summary().power.as_ref().unwrap()
}

fn total(solution: &Solution, field: &str) -> f64 {
    let last = solution.last();
    last.field(field).unwrap().iter().zip(last.mesh().volumes()).map(|(a, b)| a * b).sum()
}

#[test]
fn steady_powers_balance_and_are_the_sums_of_their_fields() {
    let groups = ["model=multigroup", "groups.edges=[0, 1, 3, 30]"];
    let warm = "material[1].source_temperature=1";
    let cases: [&[&str]; 8] = [
        &[],
        &["epsilon=0.1"],
        &["method.scheme=sn"],
        &["method.scheme=diffusion"],
        &["method.scheme=imex-im"],
        &["mesh.refine=auto", "material[1].absorption=600"],
        &[groups[0], groups[1], warm],
        &[groups[0], groups[1], warm, "method.scheme=sn"],
    ];
    for settings in cases {
        let solution = run(BOX, settings);
        let (power, last) = (power(&solution), solution.last());
        assert!((power.source / 1.5 - 1.0).abs() < 1e-12, "{settings:?}: {power:?}");
        assert!((power.outflow / 1.5 - 1.0).abs() < 1e-8, "{settings:?}: {power:?}");
        assert!(total(&solution, "heating").abs() < 1e-6, "{settings:?}");
        let faces = last.wall_flux(Side::X_MAX).unwrap().iter().enumerate();
        let through: f64 = faces.map(|(row, flux)| flux * last.mesh().width(1, row)).sum();
        assert!((through / power.outflow_by_side["x_max"] - 1.0).abs() < 1e-12, "{settings:?}");
        assert!(last.wall_flux(Side::X_MIN).is_none());
        if let Some(by_group) = power.leaving_by_side.get("x_max") {
            let recorded = solution.spectra().column("leaving_power_1:x_max").unwrap();
            assert!((by_group.iter().sum::<f64>() / through - 1.0).abs() < 1e-12);
            assert_eq!(recorded.last(), Some(&by_group[1]));
        }
    }
}

#[test]
fn rates_are_the_slopes_of_the_ledger() {
    for scheme in ["staggered", "sn", "diffusion", "imex-im"] {
        for geometry in ["cartesian", "cylindrical"] {
            if geometry == "cylindrical" && scheme == "imex-im" {
                continue;
            }
            let solve = |end: f64| {
                let settings = [
                    format!("method.scheme={scheme}"),
                    format!("mesh.geometry={geometry}"),
                    format!("time={{ end = {end}, step = 0.004 }}"),
                    "boundary={ all = 'vacuum' }".into(),
                ];
                run(BOX, &settings.each_ref().map(String::as_str))
            };
            let [before, now, after] = [0.58, 0.6, 0.62].map(solve);
            let slope = |of: fn(&Solution) -> f64| (of(&after) - of(&before)) / 0.04;
            let outflow = slope(|own| own.summary().energy.outflow);
            let heating =
                slope(|own| own.summary().energy_by_material.iter().map(|own| own.material).sum());
            let found = [power(&now).outflow / outflow, total(&now, "heating") / heating];
            assert!(deviation(&found, 1.0) < 0.01, "{scheme}, {geometry}: {found:?}");
        }
    }
}

/// There the heating is a tiny difference between what is absorbed and what is emitted.
#[test]
fn the_heating_is_right_in_the_diffusion_limit() {
    for scheme in ["staggered", "sn", "diffusion", "imex-im", "imex-ex"] {
        let settings = [
            &format!("method.scheme={scheme}"),
            "mesh.cells=[9,8]",
            "method.angular_order=3",
            "epsilon=1e-4",
            "time={ end = 0.3, outputs = [0.296, 0.298], step = 0.002 }",
        ];
        let solution = built_in("riemann", &settings);
        let [_, before, now, after] = solution.snapshots() else { panic!() };
        let rises = after.temperature().iter().zip(before.temperature());
        let gains: Vec<_> = rises.map(|(after, before)| (after - before) / 0.004).collect();
        let distance = relative_l1(now.field("heating").unwrap(), &gains);
        assert!(distance < 0.01, "{scheme}: {distance}");
    }
}

#[test]
fn at_the_start_a_wall_has_the_flux_of_isotropic_light() {
    for scheme in ["method.scheme=staggered", "method.scheme=sn"] {
        let solution = run(BOX, &[scheme, "method.angular_order=32", "time.end=1e-4"]);
        let flux = solution.snapshots()[0].wall_flux(Side::Y_MAX).unwrap();
        let exact = 0.25 * (0.3_f64.powi(4) - 0.8_f64.powi(4));
        assert!(deviation(flux, exact) < 1e-3, "{scheme}: {flux:?}");
    }
}

#[test]
fn a_probe_records_the_flux() {
    let solution = run(BOX, &[]);
    let at_probe = solution.probes().column("flux_x:p").unwrap().pop().unwrap();
    let in_cell = solution.last().field("flux_x").unwrap()[8 + 4];
    assert!(in_cell > 0.1 && (at_probe / in_cell - 1.0).abs() < 1e-12, "{at_probe} {in_cell}");
}

#[test]
fn a_spot_on_a_wall_delivers_its_power_on_any_mesh() {
    let can = r#"
        model = "linear"
        mesh = { geometry = "cylindrical", lower = [0, 0], upper = [1, 1], cells = [10, 4] }
        parameters = { spot = 1 }
        material = [{ absorption = 1 }]
        boundary = { all = "vacuum", z_min = { temperature = "if(r < spot, 1, 0)" } }
        time = { end = 0.01 }
        method = { angular_order = 1 }
    "#;
    for radius in [0.04_f64, 0.14, 0.16] {
        let solution = run(can, &[&format!("parameters.spot={radius}")]);
        let share = power(&solution).incoming / (PI * radius.powi(2) / 4.0);
        assert!((share - 1.0).abs() < 2e-3, "{radius}: {share}");
    }
}
