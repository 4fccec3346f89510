//! Groups of photon energy, against exact answers, the gray model and `sn`.

use radpn::{
    Coefficient, Groups, Material, Mesh, Model, Problem, Schedule, Scheme, Side, Simulation,
    Solution, Stepper, Wall,
};

use crate::support::*;

fn energies(solution: &Solution, cell: usize) -> Vec<f64> {
    solution.last().group_energies().map(|energy| energy[cell]).collect()
}

/// Planck's shares, by the midpoint rule. The outer groups reach to 0 and to infinity.
fn shares(edges: &[f64], temperature: f64) -> Vec<f64> {
    let mut shares = vec![0.0; edges.len() - 1];
    let inner = &edges[1..edges.len() - 1];
    let ends: Vec<_> = [0.0]
        .into_iter()
        .chain(inner.iter().map(|edge| edge / temperature))
        .chain([1e9])
        .map(|x: f64| x.min(40.0))
        .collect();
    for (share, band) in shares.iter_mut().zip(ends.windows(2)) {
        let width = (band[1] - band[0]) / 400.0;
        let points = (0..400).map(|i| band[0] + width * (f64::from(i) + 0.5));
        *share = points.map(|x| width * x.powi(3) / x.exp_m1()).sum();
    }
    let sum: f64 = shares.iter().sum();
    shares.iter().map(|share| share / sum).collect()
}

#[test]
fn a_spectrum_relaxes_at_second_order_in_time() {
    let (edges, opacities) = ([0.1, 1.0, 2.5, 5.0, 20.0], [8.0, 2.0, 0.5, 0.1]);
    let rate = |y: &[f64]| {
        let emitted = shares(&edges, y[4]);
        let gains: Vec<_> =
            (0..4).map(|g| opacities[g] / y[4] * (emitted[g] * y[4].powi(4) - y[g])).collect();
        [&gains[..], &[-2.0 * gains.iter().sum::<f64>()]].concat()
    };
    let exact = integrate([shares(&edges, 1.0), vec![0.4]].concat(), 0.5, 200, rate);
    for scheme in [Scheme::Staggered, Scheme::Sn] {
        let [coarse, fine] = [0.05, 0.025].map(|step| {
            let absorption =
                Coefficient::by_group(opacities.map(|opacity| formula(&format!("{opacity} / T"))));
            let problem = Problem::new(Model::Multigroup, cube([0.0, 1.0], &[2]))
                .groups(Groups::with_edges(&edges))
                .material(Material::new().absorption(absorption).heat_capacity(0.5))
                .initial_temperature(0.4)
                .initial_radiation_energy(1.0)
                .walls(Wall::Reflective);
            let solution = solve(problem, Schedule::until(0.5).step(step), p_n(scheme, 3));
            relative_l1(
                &[energies(&solution, 0), vec![solution.last().temperature()[0]]].concat(),
                &exact,
            )
        });
        assert!(fine < 0.3 * coarse && fine < 2e-4, "{scheme}: {coarse} then {fine}");
    }
}

/// A lit wall, a clear gas and an opaque layer.
fn layered(model: Model, mesh: Mesh, gas: &str, wall: &str) -> Problem {
    let inside = Coefficient::of_position(|at| f64::from(at[0] + 0.3 * at[1] < 0.5));
    Problem::on(model, mesh)
        .material(Material::new().absorption(formula(gas)).heat_capacity(0.1))
        .material(Material::new().wherever(inside).absorption(formula(wall)).heat_capacity(1.0))
        .initial_temperature(0.2)
        .walls(Wall::Vacuum)
        .wall(Side::X_MAX, Wall::lit(1.0))
}

fn small_mesh((geometry, dimension): (radpn::Geometry, usize)) -> Mesh {
    Mesh::new(geometry, &vec![graded([0.0, 1.0], [0, 24, 8, 4][dimension]); dimension]).unwrap()
}

#[test]
fn groups_of_a_gray_medium_give_the_gray_answer_everywhere() {
    for kind in GEOMETRIES {
        for schedule in
            [Schedule::until(0.2).step(0.004), Schedule::until(2.0).step(0.25), Schedule::steady()]
        {
            let gray = layered(Model::Gray, small_mesh(kind), "0.5", "20 / T");
            let split = layered(Model::Multigroup, small_mesh(kind), "0.5", "20 / T")
                .groups(Groups::logarithmic(0.3, 10.0, 3));
            let [gray, split] =
                [gray, split].map(|problem| solve(problem, schedule.clone(), staggered(3)));
            let error = relative_l1(split.last().temperature(), gray.last().temperature());
            assert!(error < 2e-3, "{kind:?} in {schedule:?}: {error}");
        }
    }
}

#[test]
fn energy_is_conserved_and_threads_change_nothing() {
    for kind in GEOMETRIES {
        let problem =
            layered(Model::Multigroup, small_mesh(kind), "0.1 / nu^2", "300 / nu^3 / sqrt(T)")
                .groups(Groups::logarithmic(0.1, 20.0, 5));
        let [one, three] = [1, 3].map(|threads| {
            Simulation::new(problem.clone(), Schedule::until(3.0))
                .method(staggered(3))
                .threads(threads)
                .solve()
                .unwrap()
        });
        assert!(
            one.snapshots() == three.snapshots() && one.spectra() == three.spectra(),
            "{kind:?}"
        );
        assert!(one.summary().energy.imbalance() < 1e-11, "{kind:?}: {:?}", one.summary().energy);
        let sums: Vec<f64> = (0..one.last().temperature().len())
            .map(|cell| energies(&one, cell).iter().sum())
            .collect();
        assert!(relative_l1(&sums, one.last().radiation_energy()) < 1e-14);
    }
}

#[test]
fn equilibrium_stays_whatever_the_opacities() {
    for kind in GEOMETRIES {
        let problem =
            layered(Model::Multigroup, small_mesh(kind), "1e-3 / nu^3", "if(nu > 1, 1e6, 3) / T")
                .groups(Groups::logarithmic(0.1, 20.0, 6))
                .initial_temperature(1.0)
                .walls(Wall::lit(1.0));
        let solution = solve(problem, Schedule::until(50.0).step(10.0), staggered(3));
        assert!(deviation(solution.last().temperature(), 1.0) < 1e-9, "{kind:?}");
    }
}

#[test]
fn densmores_slab_agrees_with_ordinates() {
    for (sigma, length) in [(10.0, 5.0), (1000.0, 1.0)] {
        let (sigma, length) = (format!("parameters.sigma={sigma}"), format!("mesh.upper={length}"));
        let settings = [
            sigma.as_str(),
            &length,
            "groups.count=8",
            "mesh.cells=50",
            "probe=[]",
            "method.angular_order=15",
        ];
        let [own, s_n] = ["staggered", "sn"].map(|scheme| {
            built_in("densmore", &[&settings[..], &[&format!("method.scheme={scheme}")]].concat())
        });
        for field in ["temperature", "group_energy_4", "group_energy_5"] {
            let error = distance_on(
                own.last().mesh(),
                own.last().field(field).unwrap(),
                s_n.last().field(field).unwrap(),
            );
            assert!(error < 0.015, "{sigma}, {field}: {error}");
        }
    }
}

const FENCE: &str = r#"
    model = "multigroup"
    groups = { shares = [0.1, 0.9] }
    mesh = { lower = 0, upper = 1, cells = 100 }
    material = [{ absorption = [1, 1], heat_capacity = 0.01 }]
    initial = { temperature = 0.1 }
    boundary = { x_min = { temperature = 1 }, x_max = "vacuum" }
    time = { end = "steady" }
    method = { angular_order = 3 }
"#;

#[test]
fn iterations_stay_few_at_any_contrast_and_number_of_groups() {
    let per_step = |solution: Solution| {
        solution.summary().iterations["groups"] as f64 / solution.summary().steps as f64
    };
    for opacities in ["[10, 1e3]", "[10, 1e6]", "[1e-3, 1e6]", "[100, 1e8]"] {
        let count = per_step(run(FENCE, &[&format!("material[0].absorption={opacities}")]));
        assert!(count < 35.0, "{opacities}: {count} for each step to the steady state");
    }
    for (sigma, groups) in [(1e2, 4), (1e2, 40), (1e4, 4), (1e4, 40), (1e6, 4), (1e6, 40)] {
        let settings = [format!("parameters.sigma={sigma}"), format!("groups.count={groups}")];
        let count = per_step(built_in(
            "densmore",
            &[&settings[0], &settings[1], "mesh.cells=50", "method.angular_order=3"],
        ));
        assert!(count < 10.0, "{settings:?}: {count}");
    }
}

/// In the steady state the thick group stands at the local emission, which the thin one alone sets.
#[test]
fn a_window_carries_the_heat_through_a_thick_slab() {
    let fence = run(FENCE, &["material[0].absorption=[10, 1e9]"]);
    let window = run(FENCE, &["material[0].absorption=[10, 10]"]);
    let [fence, window] = [&fence, &window].map(|solution| &solution.last().temperature()[1..99]);
    assert!(relative_l1(fence, window) < 1e-4, "{}", relative_l1(fence, window));
}

const FOIL: &str = r#"
    model = "multigroup"
    groups = { edges = [0.5, 2, 4, 12] }
    mesh = { lower = 0, upper = 1, cells = 200 }
    material = [{ absorption = [0.1, 1, 3], heat_capacity = 1e12 }]
    initial = { temperature = 0 }
    boundary = { x_min = { spectrum = [1, 2, 4] }, x_max = "vacuum" }
    time = { end = 60, outputs = [30] }
    method = { angular_order = 31 }
    probe = [{ name = "middle", at = 0.5 }]
"#;

#[test]
fn lists_follow_rising_wavelengths_if_asked_and_otherwise_warn() {
    let bands = |lists: &[&str]| {
        let own = [
            "constants.units=si",
            "groups={ edges = [1, 2.6, 3.1, 200], unit = 'um' }",
            "material[0].absorption=[5, 1, 0]",
            "boundary.x_min={ temperature = 1000 }",
            "time={ end = 1e-12 }",
        ];
        let summary = run(FOIL, &[&own, lists].concat()).summary().clone();
        let warning = summary.warnings.iter().find(|text| text.contains("lists by group")).cloned();
        (summary.opacities[0].absorption.clone(), warning)
    };
    let (by_energy, warning) = bands(&[]);
    assert_eq!(by_energy, [5.0, 1.0, 0.0]);
    assert!(warning.unwrap().contains("first entry of material[0].absorption is for 3.1–200 µm"));
    assert_eq!(bands(&["groups.lists=rising-energy"]), (by_energy, None));
    assert_eq!(bands(&["groups.lists=as-edges"]), (vec![0.0, 1.0, 5.0], None));
}

#[test]
fn the_lowest_edge_may_be_tiny_or_zero() {
    for lowest in ["1e-20", "0"] {
        let settings = [
            &format!("groups={{ edges = [{lowest}, 1, 3, 30], mean = 'rosseland' }}"),
            "material[0].absorption=(1 - exp(-nu / T)) / nu^3",
            "boundary.x_min={ temperature = 1 }",
            "time={ end = 1e-6 }",
        ];
        let mean = run(FOIL, &settings).summary().opacities[0].transport[0];
        assert!((mean - 1.141_607).abs() < 1e-5, "{lowest}: {mean}");
    }
}

/// Eₙ(x)
fn exponential_integral(order: i32, x: f64) -> f64 {
    (0..2000)
        .map(|i| (f64::from(i) + 0.5) / 2000.0)
        .map(|mu| mu.powi(order - 2) * (-x / mu).exp() / 2000.0)
        .sum()
}

#[test]
fn a_cold_foil_passes_each_group_by_its_own_depth() {
    for scheme in ["staggered", "sn"] {
        let solution = run(FOIL, &[&format!("method.scheme={scheme}")]);
        let column = |name: String| solution.spectra().column(&name).unwrap();
        let middle = column("time".into()).iter().position(|&time| time == 30.0).unwrap();
        for (group, (incoming, depth)) in
            [(1.0, 0.1), (2.0, 1.0), (4.0, 3.0)].into_iter().enumerate()
        {
            let [passed, returned] = ["x_max", "x_min"].map(|side| {
                let energies = column(format!("leaving_{group}:{side}"));
                assert_eq!(energies.last(), solution.summary().leaving_by_side[side].get(group));
                (energies[energies.len() - 1] - energies[middle]) / 30.0
            });
            assert!(
                (passed / (0.5 * incoming * exponential_integral(3, depth)) - 1.0).abs() < 0.003,
                "{scheme} {group}: {passed}"
            );
            assert!(returned.abs() < 0.001 * incoming, "{scheme} {group}: {returned}");
            let inside = column(format!("group_energy_{group}:middle"))[middle];
            assert!(
                (inside / (0.5 * incoming * exponential_integral(2, 0.5 * depth)) - 1.0).abs()
                    < 0.01,
                "{scheme} {group}: {inside}"
            );
        }
    }
}

#[test]
fn every_way_to_give_a_spectrum_gives_its_energies() {
    let planck = shares(&[0.5, 2.0, 4.0, 12.0], 1.5);
    let closed = [
        "boundary={ all = 'reflective' }",
        "time={ end = 2, step = 0.5 }",
        "mesh.cells=2",
        "method.angular_order=1",
    ];
    for (settings, exact) in [
        (["material={ source = [1, 't', 0] }", "epsilon=0.1"], vec![2.0, 2.0, 0.0]),
        (["material={ source = 'nu * t' }", "epsilon=1"], vec![3.75, 12.0, 128.0]),
        (["material={ source = 'nu + t' }", "epsilon=1"], vec![6.75, 16.0, 144.0]),
        (["material={ source = 0.5, source_temperature = 1.5 }", "epsilon=1"], planck.clone()),
        (
            ["material={}", "initial.radiation_energy=1.5^4"],
            planck.iter().map(|share| share * 1.5_f64.powi(4)).collect(),
        ),
        (["material={}", "initial.radiation_energy=nu"], vec![1.875, 6.0, 64.0]),
    ] {
        let found = energies(&run(FOIL, &[&closed[..], &settings].concat()), 0);
        assert!(relative_l1(&found, &exact) < 1e-5, "{settings:?}: {found:?}");
    }
}

#[test]
fn no_line_or_pulse_of_a_source_is_missed() {
    let closed = [
        "boundary={ all = 'reflective' }",
        "time={ end = 1 }",
        "mesh.cells=4",
        "method.angular_order=1",
    ];
    for (source, exact) in [
        (
            "2000 * exp(-((t - 0.6) / 0.005)^2) * exp(-((nu - 2.5) / 0.02)^2)",
            0.2 * std::f64::consts::PI,
        ),
        ("if(0.6 < t < 0.62, 50, 0) * if(3 < nu < 4, 1, 0)", 1.0),
        ("if(x < 0.25 and 2.1 < nu < 2.2, 10, 0)", 0.25),
        ("if(t > 0.1, if(2.1 < nu < 2.2, 10, 0), 0)", 0.9),
        ("if(2.5 + t < nu < 2.55 + t, 20, 0)", 1.0),
    ] {
        let energy =
            run(FOIL, &[&closed[..], &[&format!("material={{ source = '{source}' }}")]].concat())
                .summary()
                .energy;
        assert!((energy.source / exact - 1.0).abs() < 2e-3, "{source}: {energy:?}");
    }
}

#[test]
fn scattering_fills_a_window_and_signs_of_factors_do_not_matter() {
    let opacities = |absorption: &str, scattering: &str| {
        let material = format!(
            "material={{ absorption = '{absorption}', scattering = {scattering}, heat_capacity = 1 }}"
        );
        run(FOIL, &[&material, "time={ end = 1e-9 }", "mesh.cells=1"]).summary().opacities[0]
            .absorption
            .clone()
    };
    let window = opacities("if(2.5 < nu < 2.6, 0, 3)", "3");
    assert!(
        (2.6..2.9).contains(&window[1])
            && window == opacities("if(2.5 < nu < 2.6, 0, 3)", "[3, 3, 3]"),
        "{window:?}"
    );
    let [a, b] = ["(x - 2) * (exp(-nu / T) - 1) / nu^3", "(2 - x) * (1 - exp(-nu / T)) / nu^3"]
        .map(|law| opacities(law, "0"));
    assert!(relative_l1(&a, &b) < 1e-12, "{a:?} {b:?}");
}

#[test]
fn a_narrow_group_of_a_file_counts_in_a_collapse() {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = [("0.01", "1"), ("0.6", "1e6"), ("0.6005", "1"), ("3", "1")]
        .map(|(edge, opacity)| {
            format!("{edge}e+00 1e+00 {}\n", if opacity == "1" { "1e+00" } else { "1e+06" })
        })
        .concat();
    let text = "Number of T = 1\nTemperature grid used 1 points\n1\nDensity grid used 1 points\n1\nPhoton grid used 4 points\n0.01 0.6 0.6005 3\nMultigroup opacities\nfor T, density = 1 1\n";
    std::fs::write(folder.path().join("line.txt"), text.to_owned() + &rows).unwrap();
    let file = format!("opacities.line.file='{}'", folder.path().join("line.txt").display());
    let settings = [
        &file,
        "constants.units=cm-ns-keV",
        "groups.edges=[0.3, 1.2]",
        "boundary={ all = 'vacuum' }",
        "initial.temperature=1",
        "time={ end = 1e-9 }",
    ];
    let with_density = |density: &str| {
        let material =
            format!("material={{ opacity = 'line', density = {density}, heat_capacity = 1 }}");
        parse(FOIL, &[&settings[..], &[&material]].concat()).and_then(Simulation::solve)
    };
    let [_, below, line, above, _] = shares(&[0.0, 0.3, 0.6, 0.6005, 1.2, 1e3], 1.0)[..] else {
        panic!()
    };
    let found = with_density("1").unwrap().summary().opacities[0].absorption[0];
    assert!(
        (found / ((below + 1e6 * line + above) / (below + line + above)) - 1.0).abs() < 1e-4,
        "{found}"
    );
    assert!(with_density("'0.5 - x'").unwrap_err().to_string().contains("material[0].density"));
}

#[test]
fn spectra_that_reach_beyond_the_groups_and_idle_keys_are_warned_of() {
    for (setting, words) in [
        ("boundary.x_min.spectrum=nu^3 / (exp(nu / 10) - 1)", "boundary.x_min.spectrum has 9"),
        ("material={ source = 'exp(-((nu - 30) / 0.1)^2)' }", "source has 100 %"),
        ("material={ source = 1, source_temperature = 100 }", "source_temperature puts 100 %"),
        ("groups.mean=planck", "groups.mean has no effect"),
        ("material[0].absorption=1 + x * nu", "slow to average"),
    ] {
        let warnings = parse(FOIL, &[setting]).unwrap().check().unwrap().warnings.join("; ");
        assert!(warnings.contains(words), "{setting}: {warnings}");
    }
}

#[test]
fn each_mean_is_what_its_name_says() {
    let opacities = |settings: &[&str]| {
        let one_group = [
            "groups.edges=[1e-6, 1e3]",
            "boundary.x_min={ temperature = 2 }",
            "time={ end = 1e-9 }",
            "mesh.cells=1",
        ];
        let own = run(FOIL, &[&one_group, settings].concat()).summary().opacities[0].clone();
        [own.absorption[0], own.transport[0]]
    };
    let (planck, rosseland) = (15.0 / std::f64::consts::PI.powi(4) / 8.0, 1.0 / 196.52 / 8.0);
    // The last cannot come from a table in T.
    for law in [
        "(1 - exp(-nu / T)) / nu^3",
        "2 * x * (1 - exp(-nu / T)) / nu^3",
        "(1 - exp(-2 * x * nu / T)) / nu^3",
    ] {
        let centre = -(-0.5 * 1e-3_f64.sqrt()).exp_m1() / 1e-3_f64.powf(1.5);
        for (mean, exact) in [
            ("both", [planck, rosseland]),
            ("planck", [planck; 2]),
            ("rosseland", [rosseland; 2]),
            ("centre", [centre; 2]),
        ] {
            let found = opacities(&[
                &format!("material[0].absorption={law}"),
                &format!("groups.mean={mean}"),
            ]);
            assert!(
                (0..2).all(|k| (found[k] / exact[k] - 1.0).abs() < 1e-4),
                "{law}, {mean}: {found:?}"
            );
        }
    }
    let window = shares(&[0.0, 5.0, 1e3], 2.0)[0];
    let [absorption, transport] = opacities(&[
        "groups.mean=both",
        "material[0].absorption=if(nu < 5, 0, 1e9)",
        "material[0].scattering=3",
    ]);
    assert!(
        (absorption / (1e9 * (1.0 - window)) - 1.0).abs() < 1e-4
            && (6.0..30.0).contains(&transport),
        "{absorption} {transport}"
    );
}

#[test]
fn the_default_mean_needs_few_groups_in_cold_matter_and_in_thick() {
    for (law, length) in [("10 / nu^3 / sqrt(T)", 5.0), ("6e5 * (1 - exp(-nu / T)) / nu^3", 0.05)] {
        let common = [
            &format!("material[0].absorption={law}"),
            &format!("mesh={{ lower = 0, upper = {length}, cells = 40 }}"),
            "probe=[]",
            "method.angular_order=3",
        ];
        let [few, many] = ["count = 16", "count = 100, mean = 'centre'"].map(|groups| {
            built_in(
                "densmore",
                &[&common[..], &[&format!("groups={{ from = 0.05, to = 30, {groups} }}")]].concat(),
            )
        });
        let error = relative_l1(few.last().temperature(), many.last().temperature());
        assert!(error < 0.04, "{law}: {error}");
    }
}

#[test]
fn rosseland_sets_the_diffusion_of_a_gray_problem() {
    for scheme in ["staggered", "sn", "diffusion", "imex-im"] {
        let common = [
            &format!("method.scheme={scheme}"),
            "mesh.cells=30",
            "mesh.upper=0.06",
            "time={ end = 0.05 }",
            "material[0].heat_capacity=0.3",
        ];
        let of = |settings: &[&str]| built_in("marshak-2b", &[&common, settings].concat());
        let apart = of(&["material[0].absorption=100", "material[0].rosseland=300"]);
        let scattered = of(&["material[0].absorption=100", "material[0].scattering=200"]);
        assert!(
            relative_l1(apart.last().temperature(), scattered.last().temperature()) < 1e-9,
            "{scheme}"
        );
    }
}

#[test]
fn a_host_can_heat_and_change_a_problem_with_groups() {
    let grid = cube([0.0, 1.0], &[4]);
    let opacity = Coefficient::formula_on(grid, "rho / nu", &[("rho", &[0.0; 4])]).unwrap();
    let problem = Problem::new(Model::Multigroup, grid)
        .groups(Groups::logarithmic(0.1, 20.0, 4))
        .material(Material::new().absorption(opacity).heat_capacity(1.0))
        .initial_temperature(0.0)
        .walls(Wall::Reflective);
    let mut stepper = Stepper::new(problem, staggered(1)).unwrap();
    stepper.add_material_energy(&[2.0; 4]).unwrap();
    stepper.advance_to(1.0).unwrap();
    assert!(deviation(stepper.snapshot().temperature(), 2.0) < 1e-12);
    stepper.set_field("rho", &[30.0; 4]).unwrap();
    stepper.advance_to(20.0).unwrap();
    assert!(
        deviation(stepper.snapshot().temperature(), 1.0) < 1e-5
            && stepper.summary().energy.imbalance() < 1e-12
    );
}

#[test]
fn refusals_name_the_key_and_the_cause() {
    for (setting, key, cause) in [
        ("model=gray", "groups", "multigroup"),
        ("groups={}", "groups", "needs `edges`"),
        ("groups.edges=[1, 3, 2, 4]", "groups.edges", "must rise"),
        ("groups.edges=[-1, 1, 2, 4]", "groups.edges", "positive"),
        ("groups={ shares = [0.5, 0.2, 0.2] }", "groups.shares", "add up to 1"),
        ("groups={ from = 1, count = 3 }", "groups.to", "missing"),
        ("groups.count=3", "groups.edges", "only one"),
        ("groups.unit=eV", "groups.unit", "constants.units"),
        ("material[0].absorption=[1, 2]", "material[0].absorption", "2 entries, but there are 3"),
        ("material[0].absorption=[1, -2, 1]", "material[0].absorption[1]", "not negative"),
        ("material[0].absorption=2 - nu", "material[0].absorption", "not negative"),
        ("material[0].heat_capacity=nu", "material[0].heat_capacity", "cannot depend on `nu`"),
        ("material[0].source=1", "material[0].source", "needs a spectrum"),
        ("material[0].density=1", "material[0].density", "without `opacity`"),
        ("boundary.x_min={ spectrum = 1 }", "boundary.x_min.spectrum", "list by group"),
        ("boundary.x_min.temperature=1", "boundary.x_min", "either"),
        ("method.scheme=imex-im", "method.scheme", "has one group"),
    ] {
        match parse(FOIL, &[setting, "initial.temperature=1"])
            .and_then(|simulation| simulation.check())
        {
            Err(radpn::Error::Refused(error)) => assert!(
                error.key() == key && error.to_string().contains(cause),
                "{setting}: {error}"
            ),
            other => panic!("{setting}: {other:?}"),
        }
    }
}

#[test]
fn groups_that_miss_the_spectrum_are_warned_of() {
    let warnings = |temperature: f64| {
        let drive = format!("boundary.x_min={{ temperature = '{temperature} * t / 60' }}");
        parse(FOIL, &[&drive]).unwrap().check().unwrap().warnings.join("; ")
    };
    assert!(!warnings(1.0).contains("miss"), "{}", warnings(1.0));
    assert!(warnings(4.0).contains("lies above") && warnings(0.2).contains("lies below"));
}

#[test]
fn edges_convert_from_any_unit() {
    // 1 eV is 1.239842 µm, 2.417989e14 Hz and 11604.52 K.
    for edges in [
        "unit = 'eV', edges = [1, 2]",
        "unit = 'um', edges = [0.619921, 1.239842]",
        "unit = 'Hz', from = 2.417989e14, to = 4.835978e14, count = 1",
    ] {
        let settings = [
            &format!("groups={{ {edges} }}"),
            "constants.units=si",
            "material[0].absorption=1",
            "boundary={ all = 'vacuum' }",
        ];
        let simulation = parse(FOIL, &settings).unwrap();
        assert!(
            relative_l1(simulation.problem().spectrum().unwrap().edges(), &[11604.52, 23209.04])
                < 1e-6,
            "{edges}"
        );
    }
}

/// Two groups at two temperatures and densities, with κ = ρ/T times 1 and 4, and a heat capacity of 0.02 GJ/g/keV.
fn ionmix() -> String {
    let block = |values: &[f64]| {
        values
            .chunks(4)
            .map(|line| {
                line.iter().map(|value| format!("{value:12.5E}")).collect::<String>() + "\n"
            })
            .collect::<String>()
    };
    let heading = "2 2\n atomic #s of gases: 6\n relative fractions: 1\n2\n".to_owned()
        + &block(&[100.0, 1e4])
        + &block(&[5.013855e20, 5.013855e22]);
    let state: String = (0..12)
        .map(|index| {
            block(&[1e6, 1e8, 1e6, 1e8].map(|energy| if index / 2 == 3 { energy } else { 0.0 }))
        })
        .collect();
    let opacities = block(&[0.1, 0.001, 10.0, 0.1, 0.4, 0.004, 40.0, 0.4]);
    heading + &state + &block(&[10.0, 3e3, 4e4]) + &opacities.repeat(3)
}

#[test]
fn a_file_gives_the_same_physics_in_every_system_of_units() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("foam.cn4"), ionmix()).unwrap();
    let solve = |model: &str, units: &str, [kev, cm, ns]: [f64; 3], material: &str| {
        let text = format!(
            "model = '{model}'\nconstants.units = '{units}'\nopacities.foam.file = 'foam.cn4'\nmaterial = {{ {material} }}
            mesh = {{ lower = 0, upper = {cm:?}, cells = 10 }}\ninitial.temperature = {:?}\ntime = {{ end = {:?}, step = {:?} }}
            boundary = {{ x_min = {{ temperature = {kev:?} }}, x_max = 'vacuum' }}",
            0.2 * kev, 0.2 * ns, 0.002 * ns
        );
        std::fs::write(folder.path().join("slab.toml"), text).unwrap();
        let solution =
            Simulation::load(folder.path().join("slab.toml"), &[]).unwrap().solve().unwrap();
        (
            solution.last().temperature().iter().map(|t| t / kev).collect::<Vec<_>>(),
            solution.summary().clone(),
        )
    };
    let (stated, _) = solve(
        "multigroup",
        "cm-ns-keV",
        [1.0; 3],
        "absorption = ['0.25 / T', '1 / T'], heat_capacity = 0.01",
    );
    for (units, sizes, density) in [
        ("cm-ns-keV", [1.0; 3], "0.5"),
        ("cgs", [11_604_518.0, 1.0, 1e-9], "'0.5 + 1e-9 * x'"),
        ("si", [11_604_518.0, 0.01, 1e-9], "500"),
    ] {
        let (read, summary) =
            solve("multigroup", units, sizes, &format!("opacity = 'foam', density = {density}"));
        assert!(
            relative_l1(&read, &stated) < 2e-5 && summary.warnings.is_empty(),
            "{units}: {read:?} {:?}",
            summary.warnings
        );
    }
    let (_, dense) = solve("multigroup", "cm-ns-keV", [1.0; 3], "opacity = 'foam', density = 2");
    assert!(
        dense
            .warnings
            .iter()
            .any(|warning| warning.contains("opacities.foam was needed above its densities"))
    );

    // At 0.1 keV the first group holds all the spectrum, and at 10 keV the second nearly so.
    let table = radpn::read_opacities(folder.path().join("foam.cn4"), None).unwrap();
    for (temperature, low) in [(0.1, 10.0), (10.0, 0.1)] {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[1]))
            .constants(radpn::Constants::CM_NS_KEV);
        let problem = problem
            .material(Material::new().opacity(&table, 1.0).heat_capacity(1e12))
            .initial_temperature(temperature);
        let mean = low * (4.0 - 3.0 * shares(&[0.01, 3.0, 40.0], temperature)[0]);
        let end = 1.0 / (29.979_245_8 * mean);
        let filled = crate::support::solve(
            problem.initial_radiation_energy(0.0).walls(Wall::Reflective),
            Schedule::until(end).step(end / 100.0),
            staggered(1),
        );
        let share =
            filled.last().field("radiation_temperature").unwrap()[0].powi(4) / temperature.powi(4);
        assert!((share + (-1.0_f64).exp_m1()).abs() < 1e-4, "{temperature}: {share}");
    }
}
