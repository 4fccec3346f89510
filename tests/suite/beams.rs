//! Beams.

use std::f64::consts::PI;

use proptest::prelude::*;
use radpn::{
    Beam, Constants, Geometry, Groups, Material, Mesh, Method, Model, Problem, Schedule, Scheme,
    Side, Simulation, Solution, Wall, WarningKind,
};

use crate::support::{
    GEOMETRIES, distance_on, formula, graded, p_n, parse, relative_l1, run, seeded, solve,
};

const SLAB: &str = r#"
    model = "linear"
    mesh = { lower = 0, upper = 1, cells = 50 }
    material = [{ absorption = 0.5 }]
    boundary = { all = "vacuum" }
    beam = [{ side = "x_min", direction = [1, 0, 0], flux = 1 }]
    time = { end = "steady" }
"#;
const TRANSPORTS: [&str; 2] = ["method.scheme=staggered", "method.scheme=sn"];

fn outflow(solution: &Solution, side: &str) -> f64 {
    solution.summary().power.as_ref().unwrap().outflow_by_side[side]
}

fn warns(solution: &Solution, kind: WarningKind) -> bool {
    solution.summary().warnings_with_kinds().iter().any(|own| own.kind == kind)
}

#[test]
fn a_pulse_keeps_its_sharp_ends_whatever_the_steps_are() {
    for (scheme, step) in TRANSPORTS.into_iter().flat_map(|own| {
        ["time.tolerance=1e-3", "time.step=0.1", "time.step=0.004"].map(|step| (own, step))
    }) {
        let pulse =
            "beam[0]={ side = 'x_min', direction = [0.8, 0.6, 0], flux = 'if(t < 0.3, 1, 0)' }";
        let solution = run(SLAB, &[scheme, step, pulse, "time.end=0.8"]);
        let mean = |i: usize| {
            let [from, to] = [i, i + 1].map(|edge| (0.02 * edge as f64).clamp(0.4, 0.64));
            ((-0.625 * from).exp() - (-0.625 * to).exp()) / (0.5 * 0.02)
        };
        let exact: Vec<_> = (0..50).map(mean).collect();
        assert!(relative_l1(solution.last().radiation_energy(), &exact) < 1e-9, "{scheme} {step}");
        let flux: Vec<_> = exact.iter().map(|own| 0.8 * own).collect();
        assert!(relative_l1(solution.last().field("flux_x").unwrap(), &flux) < 1e-9);
        assert!(solution.summary().energy.imbalance() < 1e-13);
    }
}

#[test]
fn a_history_shows_a_short_pulse_when_it_arrives() {
    let pulse = "beam[0].flux=exp(-((t - 0.5) / 0.1)^2)";
    let solution =
        run(SLAB, &["method.scheme=sn", pulse, "time.end=30", "probe={ name = 'far', at = 0.99 }"]);
    let [times, energies] =
        ["time", "radiation_energy:far"].map(|name| solution.probes().column(name).unwrap());
    let exact: Vec<_> =
        times.iter().map(|t| (-0.495 - ((t - 1.49) / 0.1_f64).powi(2)).exp()).collect();
    assert!(
        relative_l1(&energies, &exact) < 0.02
            && exact.iter().filter(|&&own| own > 0.3).count() >= 8
    );
}

/// Van de Hulst, Multiple Light Scattering (1980): an albedo of 0.9, a depth of 2 and g = 0.75.
#[test]
fn a_slab_that_scatters_forward_reflects_and_passes_the_published_shares_on_any_axes() {
    let medium = "material[0]={ absorption = 0.2, scattering = 1.8, anisotropy = 0.75 }";
    let across_y = [
        "mesh={ lower = [0, 0], upper = [1, 1], cells = [3, 40] }",
        "boundary={ all = 'periodic', y_min = 'vacuum', y_max = 'vacuum' }",
        "beam[0]={ side = 'y_max', direction = [0, -1, 0], flux = 1 }",
    ];
    for (settings, [near, far], order) in
        [(&[][..], ["x_min", "x_max"], 24), (&across_y, ["y_max", "y_min"], 11)]
    {
        for scheme in TRANSPORTS {
            let solution = run(
                SLAB,
                &[&[scheme, medium, &format!("method.angular_order={order}")], settings].concat(),
            );
            let shares = [outflow(&solution, near) + 1.0, outflow(&solution, far)];
            assert!(
                (shares[0] - 0.09739).abs() < 2e-3 && (shares[1] - 0.66096).abs() < 2e-3,
                "{scheme} {near}: {shares:?}"
            );
        }
    }
}

/// Ki₁(τ), by the midpoint rule.
fn bickley(depth: f64) -> f64 {
    (0..200).map(|i| (-depth / ((f64::from(i) + 0.5) * PI / 400.0).sin()).exp() * PI / 400.0).sum()
}

#[test]
fn the_light_of_a_point_is_right_in_every_geometry_on_graded_cells() {
    for (geometry, axes) in GEOMETRIES {
        let mesh =
            Mesh::new(geometry, &vec![graded([0.0, 1.0], [40, 24, 10][axes - 1]); axes]).unwrap();
        let at = if geometry.is_curved() { [0.0, 0.4, 0.0] } else { [0.3, 0.4, 0.55] };
        let problem = Problem::on(Model::Linear, mesh.clone())
            .material(Material::new().absorption(1.0))
            .walls(Wall::Vacuum);
        let solution = solve(
            problem.beam(Beam::from_point(&at[..axes], 1.0)),
            Schedule::steady(),
            p_n(Scheme::Staggered, 1),
        );
        let exact = |distance: f64| match (geometry, axes) {
            (Geometry::Cartesian, 1) => (0..400)
                .map(|i| (f64::from(i) + 0.5) / 400.0)
                .map(|mu| (-distance / mu).exp() / (800.0 * mu))
                .sum(),
            (Geometry::Cartesian, 2) | (Geometry::Cylindrical, 1) => {
                bickley(distance) / (2.0 * PI * distance)
            }
            _ => (-distance).exp() / (4.0 * PI * distance * distance),
        };
        let distance =
            |to: [f64; 3]| (0..axes).map(|k| (to[k] - at[k]).powi(2)).sum::<f64>().sqrt();
        // The mean over a cell, by two Gauss points along each axis.
        let mean = |cell: usize| {
            let (centre, mut sums) = (mesh.position(cell), [0.0; 2]);
            for corner in 0..1 << axes {
                let mut point = centre;
                for (k, own) in point.iter_mut().enumerate().take(axes) {
                    let edges = mesh.edges(k);
                    let half = *own - edges[edges.partition_point(|edge| edge < own) - 1];
                    *own += half / 3.0_f64.sqrt() * if corner >> k & 1 == 0 { -1.0 } else { 1.0 };
                }
                let weight = point[0].powi(match geometry {
                    Geometry::Cartesian => 0,
                    Geometry::Cylindrical => 1,
                    _ => 2,
                });
                sums = [sums[0] + weight * exact(distance(point)), sums[1] + weight];
            }
            sums[0] / sums[1]
        };
        let errors = (0..mesh.cell_count())
            .filter(|&cell| distance(mesh.position(cell)) > 0.4)
            .map(|cell| (solution.last().radiation_energy()[cell] / mean(cell) - 1.0).abs());
        let errors: Vec<_> = errors.collect();
        let (worst, mean) =
            (errors.iter().copied().fold(0.0, f64::max), crate::support::mean(&errors));
        assert!(
            mean < 0.015 && worst < if axes == 3 { 0.15 } else { 0.03 },
            "{geometry:?} {axes}: {mean} {worst}"
        );
        assert!(solution.summary().power.as_ref().unwrap().imbalance() < 1e-12);
    }
}

#[test]
fn a_cone_lights_its_own_disc() {
    let cone = "beam[0]={ at = [0, 0], direction = [0, 0, 2], half_angle = 30, power = 1 }";
    let solution = run(
        SLAB,
        &[
            "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [1, 1], cells = [20, 10] }",
            "material[0].absorption=0",
            cone,
        ],
    );
    let (fluxes, solid_angle) =
        (solution.last().wall_flux(Side::Y_MAX).unwrap(), 2.0 * PI * (1.0 - 0.75_f64.sqrt()));
    for (flux, r) in fluxes
        .iter()
        .zip(solution.last().mesh().centres(0))
        .filter(|own| (own.1 - 0.575).abs() > 0.01)
    {
        let exact = if r < 0.577 { (1.0 + r * r).powf(-1.5) / solid_angle } else { 0.0 };
        assert!((flux - exact).abs() <= 0.06 * exact, "{r}: {flux} {exact}");
    }
    assert!((outflow(&solution, "z_max") - 1.0).abs() < 1e-12);
}

#[test]
fn a_mirror_gives_half_of_a_symmetric_whole_and_a_periodic_side_a_shift() {
    let plane = |settings: &[&str]| {
        let medium = "material[0]={ absorption = 0.5, scattering = 1, anisotropy = 0.3 }";
        run(
            SLAB,
            &[
                &[
                    "method={ scheme = 'sn', angular_order = 6 }",
                    medium,
                    "time={ end = 1.3, step = 0.13 }",
                ],
                settings,
            ]
            .concat(),
        )
    };
    let down = "{ side = 'x_min', direction = [2, -1, 0], flux = 'if(0.125 < y < 0.375, 1, 0)' }";
    let up = "{ side = 'x_min', direction = [2, 1, 0], flux = 'if(-0.375 < y < -0.125, 1, 0)' }";
    let whole_mesh = "mesh={ lower = [0, -0.5], upper = [1, 0.5], cells = [8, 16] }";
    let whole = plane(&[whole_mesh, &format!("beam=[{down}, {up}]")]);
    let half = plane(&[
        "mesh={ lower = [0, 0], upper = [1, 0.5], cells = [8, 8] }",
        "boundary.y_min=reflective",
        &format!("beam={down}"),
    ]);
    assert!(
        relative_l1(half.last().radiation_energy(), &whole.last().radiation_energy()[64..]) < 1e-5
    );

    let periodic = "boundary={ all = 'periodic', x_min = 'vacuum', x_max = 'vacuum' }";
    let [first, second] = [down, &up.replace("2, 1", "2, -1")]
        .map(|beam| plane(&[whole_mesh, periodic, &format!("beam={beam}")]));
    let mut shifted = second.last().radiation_energy().to_vec();
    shifted.rotate_left(64);
    assert!(relative_l1(&shifted, first.last().radiation_energy()) < 1e-5);
}

/// An absorber that bleaches as it heats has the solution of Frantz and Nodvik (J. Appl. Phys. 34, 1963).
#[test]
fn a_laser_burns_through_as_it_should_and_at_second_order() {
    let passed = |t: f64| 1.0 / (1.0 + 10.0_f64.exp_m1() * (-10.0 * t).exp());
    let error = |scheme: Scheme, schedule: Schedule| {
        let problem = Problem::new(Model::Gray, crate::support::cube([0.0, 1.0], &[20]))
            .constants(Constants::new(1e9, 1e-12))
            .material(
                Material::new()
                    .laser_absorption(formula("10 * (1 - T)"))
                    .heat_capacity(1.0)
                    .scattering(1.0),
            )
            .initial_temperature(0.0)
            .walls(Wall::Vacuum)
            .beam(Beam::through(Side::X_MIN, [1.0, 0.0, 0.0], 1.0).laser());
        let solution = solve(problem, schedule, Method::new(scheme));
        assert!(solution.summary().energy.imbalance() < 1e-12);
        (solution.summary().outflow_by_side["x_max"] - 0.1 * (1.0 - passed(1.1)).recip().ln()).abs()
    };
    for scheme in [Scheme::Staggered, Scheme::Sn, Scheme::Diffusion] {
        let [coarse, fine] =
            [0.044, 0.022].map(|step| error(scheme, Schedule::until(1.1).step(step)));
        let chosen = error(scheme, Schedule::until(1.1));
        assert!(
            (3.3..4.8).contains(&(coarse / fine)) && chosen < 5e-4,
            "{scheme}: {coarse} {fine} {chosen}"
        );
    }
}

#[test]
fn explicit_and_implicit_steps_agree_on_a_beam_that_heats_its_way_in() {
    let settings = [
        "model=gray",
        "material[0]={ absorption = '2 / (0.3 + T)', scattering = 0.5, heat_capacity = 1 }",
        "initial.temperature=0.1",
        "beam[0].flux=3 * min(t, 1)",
        "time={ end = 3, tolerance = 1e-4 }",
    ];
    let [explicit, implicit] = [
        ["method.angular_order=15", "time.lag_tolerance=0"],
        ["method.scheme=sn", "method.angular_order=16"],
    ]
    .map(|method| run(SLAB, &[&settings[..], &method].concat()));
    assert_eq!(explicit.summary().iterations["long_steps"], 0);
    for field in ["temperature", "radiation_energy", "heating"] {
        let [a, b] = [&explicit, &implicit].map(|own| own.last().field(field).unwrap());
        // The heating is a small difference.
        assert!(
            relative_l1(a, b) < if field == "heating" { 0.01 } else { 5e-3 },
            "{field}: {}",
            relative_l1(a, b)
        );
    }
}

#[test]
fn each_group_has_its_share_of_a_spectrum_and_its_own_reach() {
    let settings = [
        "model=multigroup",
        "groups.edges=[0.01, 2, 5, 40]",
        "material[0]={ absorption = [0.1, 1, 3], heat_capacity = 1e9 }",
        "initial.temperature=0",
        "beam[0].temperature=1",
        "time.end=3",
    ];
    for scheme in TRANSPORTS {
        let solution = run(SLAB, &[&settings[..], &[scheme]].concat());
        let shares = [[0.0, 2.0], [2.0, 5.0], [5.0, f64::INFINITY]]
            .map(|band| Groups::planck_share(band, 1.0));
        let exact: Vec<_> = shares
            .iter()
            .zip([0.1_f64, 1.0, 3.0])
            .map(|(share, depth)| share * (-depth).exp())
            .collect();
        assert!(
            relative_l1(
                &solution.summary().power.as_ref().unwrap().leaving_by_side["x_max"],
                &exact
            ) < 1e-6
        );
        let so_far: Vec<_> = exact.iter().map(|power| 2.0 * power).collect();
        assert!(relative_l1(&solution.summary().leaving_by_side["x_max"], &so_far) < 2e-3);
    }
}

#[test]
fn auto_resolves_the_skin_in_which_a_laser_lands() {
    let foil = [
        "model=gray",
        "mesh.cells=10",
        "material=[{}, { box = [0.5, 1], laser_absorption = 300, absorption = 30, heat_capacity = 1 }]",
        "initial.temperature=0.01",
        "beam[0].laser=true",
    ];
    let chosen = run(SLAB, &[&foil[..], &["method.scheme=auto"]].concat());
    let fine = run(
        SLAB,
        &[
            &foil[..],
            &[
                "method={ scheme = 'sn', angular_order = 32 }",
                "mesh.refine={ axis = 'x', at = 0.5, width = 1e-4, growth = 1.1 }",
            ],
        ]
        .concat(),
    );
    let coarse = run(SLAB, &[&foil[..], &["method.scheme=staggered"]].concat());
    let error = |own: &Solution| {
        (own.summary().energy_by_material[1].material
            / fine.summary().energy_by_material[1].material
            - 1.0)
            .abs()
    };
    assert!(
        error(&chosen) < 0.01 && error(&coarse) > 0.03 && chosen.summary().warnings.is_empty(),
        "{} {} {:?}",
        error(&chosen),
        error(&coarse),
        chosen.summary().warnings
    );
}

#[test]
fn light_that_mirrors_catch_stays_in_the_ledger_and_is_warned_of() {
    let closed = [
        "boundary.all=reflective",
        "beam[0]={ at = 0.3, power = 2 }",
        "material[0].absorption=1e-3",
    ];
    let solution = run(SLAB, &closed);
    assert!(
        (solution.summary().power.as_ref().unwrap().absorbed - 2.0).abs() < 1e-6
            && warns(&solution, WarningKind::StrayBeam)
    );
    assert!(
        distance_on(solution.last().mesh(), solution.last().radiation_energy(), &[2000.0; 50])
            < 0.01
    );
    for stray in ["beam[0].laser=true", "beam[0].flux=0"] {
        assert!(warns(&run(SLAB, &[stray]), WarningKind::StrayBeam));
    }
    assert!(run(SLAB, &[]).summary().warnings.is_empty());
}

#[test]
fn a_run_from_a_steady_state_has_its_beams_in_flight() {
    let folder = tempfile::tempdir().unwrap();
    let medium = "material[0].scattering=1";
    let steady =
        parse(SLAB, &[medium]).unwrap().solve_into(&folder, radpn::Existing::Refuse).unwrap();
    let later = parse(SLAB, &[medium, "time.end=0.2"])
        .unwrap()
        .solve_into(&folder, radpn::Existing::Resume)
        .unwrap();
    assert!(
        (later.energy.last / steady.energy.last - 1.0).abs() < 1e-4
            && later.energy.imbalance() < 1e-12
    );
}

#[test]
fn a_bad_beam_is_refused_by_name() {
    let round = "mesh.geometry=spherical";
    let cases: [(&[&str], &str); 20] = [
        (
            &["beam[0].direction=[-1, 0, 0]"],
            "beam[0].direction: must point into the mesh through x_min",
        ),
        (&["beam[0].direction=[0, 1, 0]"], "beam[0].direction: must point into"),
        (&["beam[0].direction=[0, 0, 0]"], "beam[0].direction: must have three finite"),
        (&["beam[0].direction=[1, 0]"], "beam[0].direction: needs 3 numbers"),
        (&["beam[0].side=y_min"], "beam[0].side: this mesh has no `y_min`"),
        (&["boundary.x_min=reflective"], "beam[0].side: must be an open side"),
        (&[round, "beam[0].side=r_min"], "beam[0].side: must be an open side"),
        (&["beam[0].flux=-1"], "beam[0].flux: must be finite and not negative"),
        (&["beam[0].flux=x - 1"], "beam[0].flux: must be finite and not negative"),
        (&["beam[0].flux=t"], "beam[0].flux: cannot depend on `t`"),
        (&["beam[0].power=1"], "beam[0].power: is for a beam from a point"),
        (&["beam[0].at=0.5"], "beam[0]: needs either"),
        (&["beam[0]={ at = 1.5, power = 1 }"], "beam[0].at: must be a point of the mesh"),
        (&["beam[0]={ at = 0.5, power = 1, direction = [1, 0, 0] }"], "beam[0]: a cone needs both"),
        (
            &["beam[0]={ at = 0.5, power = 1, direction = [1, 0, 0], half_angle = 200 }"],
            "beam[0].half_angle",
        ),
        (
            &[round, "beam[0]={ at = 0, power = 1, direction = [1, 0, 0], half_angle = 20 }"],
            "beam[0].direction: a sphere",
        ),
        (&["beam[0].temperature=1"], "beam[0].temperature: needs `model"),
        (&["method.scheme=imex-im"], "method.scheme: `imex-im` takes no beams"),
        (&["material[0].laser_absorption=-1"], "material[0].laser_absorption"),
        (
            &[
                "boundary.all=periodic",
                "material[0].absorption=0",
                "beam[0]={ at = 0.5, power = 1 }",
            ],
            "there is no steady state",
        ),
    ];
    for (settings, words) in cases {
        let error = parse(SLAB, settings).and_then(Simulation::solve).unwrap_err();
        assert!(
            matches!(error, radpn::Error::Refused(_)) && error.to_string().contains(words),
            "{settings:?}: {error}"
        );
    }
    let error =
        parse(SLAB, &["beam[0].flux=1 - t", "time.end=2"]).and_then(Simulation::solve).unwrap_err();
    assert!(
        matches!(error, radpn::Error::Failed(_)) && error.to_string().contains("beam[0].flux"),
        "{error}"
    );
}

proptest! {
    #![proptest_config(seeded(36))]

    #[test]
    fn any_beams_close_the_ledger_and_give_the_same_bits_on_two_threads(
        kind in 0..6_usize, scheme in 0..3_usize, model in 0..3_usize, wall in 0..3_usize,
        opacities in prop::array::uniform3(-1.0..1.5_f64), slant in prop::array::uniform2(-1.0..1.0_f64),
        at in prop::array::uniform3(0.0..1.0_f64), is_laser: bool, is_biased: bool, epsilon in 0.3..1.0_f64,
    ) {
        let ((geometry, axes), scheme) = (GEOMETRIES[kind], [Scheme::Staggered, Scheme::Sn, Scheme::Diffusion][scheme]);
        let model = [Model::Linear, Model::Gray, Model::Multigroup][if scheme == Scheme::Diffusion { model % 2 } else { model }];
        let [absorption, scattering, laser] = opacities.map(|own| 10.0_f64.powf(own));
        let mut material = Material::new().absorption(absorption).scattering(scattering).laser_absorption(laser).anisotropy(if is_biased { 0.5 } else { 0.0 });
        let mesh = Mesh::new(geometry, &vec![graded([0.0, 1.0], [12, 5, 3][axes - 1]); axes]).unwrap();
        let mut problem = Problem::on(model, mesh).epsilon(epsilon).walls(Wall::Vacuum);
        if model != Model::Linear {
            material = material.heat_capacity(1.0).absorption(formula(&format!("{absorption} / (0.2 + T)")));
            problem = problem.initial_temperature(0.1);
        }
        let light = |beam: Beam| if model == Model::Multigroup { beam.temperature(1.0) } else { beam };
        if model == Model::Multigroup {
            problem = problem.groups(Groups::logarithmic(0.1, 10.0, 2));
        }
        for side in Side::pair(axes - 1).into_iter().filter(|_| axes > 1) {
            problem = problem.wall(side, [Wall::Vacuum, Wall::Reflective, Wall::Periodic][wall].clone());
        }
        let through = Beam::through(Side::X_MAX, [-0.5, slant[0], slant[1]], formula("if(t < 0.6, 1 + t, 0)"));
        let problem = problem.material(material).beam(if is_laser { through.laser() } else { light(through) });
        let problem = problem.beam(light(Beam::in_cone(&at[..axes], [1.0, 0.0, 0.0], 60.0, 0.5)));
        let [one, two] = [1, 2].map(|threads| {
            let simulation = Simulation::new(problem.clone(), Schedule::until(1.0).tolerance(0.03)).method(p_n(scheme, 4));
            simulation.threads(threads).solve().unwrap()
        });
        let summary = one.summary();
        prop_assert!(summary.energy.imbalance() < 1e-11 && (summary.energy.source - 0.5).abs() < 1e-12, "{:?}", summary.energy);
        let held: f64 = summary.energy_by_material.iter().map(|own| own.material + own.radiation).sum();
        prop_assert!((held / summary.energy.last - 1.0).abs() < 1e-12);
        prop_assert!(scheme != Scheme::Sn || one.last().radiation_energy().iter().all(|&own| own >= 0.0));
        prop_assert_eq!(one.last(), two.last());
    }
}
