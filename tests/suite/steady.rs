//! Runs that end at their steady state.

use radpn::{
    Error, Existing, Material, Model, Problem, Schedule, Scheme, Side, Simulation, Solution, Wall,
};

use crate::support::*;

#[test]
fn every_scheme_finds_the_equilibrium_with_its_walls() {
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn, Scheme::Diffusion] {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[8, 6]))
            .material(Material::new().absorption(3.0).heat_capacity(1.0))
            .initial_temperature(0.1)
            .walls(Wall::lit(0.7));
        let solution = solve(problem, Schedule::steady(), p_n(scheme, 3));
        assert!(solution.summary().steady, "{scheme:?}");
        assert!(deviation(solution.last().temperature(), 0.7) < 1e-5, "{scheme:?}");
    }
}

#[test]
fn a_closed_void_evens_out_at_any_order_and_keeps_its_energy() {
    for cells in [&[300][..], &[9, 8], &[4, 5, 6]] {
        for order in 1..=4 {
            let problem = Problem::new(Model::Linear, cube([0.0, 1.0], cells))
                .material(Material::new().scattering(formula("if(x < 0.3, 2, 0)")))
                .initial_radiation_energy(formula("1 + cos(pi * x)"))
                .walls(Wall::Reflective);
            let solution = solve(problem, Schedule::steady(), staggered(order));
            let off = deviation(solution.last().radiation_energy(), 1.0);
            assert!(off < 1e-4, "{cells:?}, P{order}: {off:e}");
            let imbalance = solution.summary().energy.imbalance();
            assert!(imbalance < 1e-12, "{cells:?}, P{order}: {imbalance:e}");
        }
    }
}

#[test]
fn a_process_far_slower_than_the_light_is_waited_for() {
    let slow = Material::new().in_box(&[[0.6, 1.0]]).absorption(1e4).heat_capacity(1e9);
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[20]))
        .material(Material::new().scattering(0.1).heat_capacity(1.0))
        .material(slow)
        .initial_temperature(0.01)
        .walls(Wall::Reflective);
    let solution =
        solve(problem.wall(Side::X_MIN, Wall::lit(1.0)), Schedule::steady(), staggered(3));
    assert!(deviation(&solution.last().temperature()[12..], 1.0) < 1e-4);
}

#[test]
fn reeds_steady_state_is_where_a_long_run_ends() {
    let [steady, late] = ["time.end=steady", "time.end=3000"]
        .map(|end| built_in("reed", &["mesh.cells=160", "time.tolerance=1e-4", end]));
    assert!(relative_l1(steady.last().radiation_energy(), late.last().radiation_energy()) < 1e-5);
    assert!(steady.summary().steps < 10 && !late.summary().steady);
}

#[test]
fn a_problem_without_a_steady_state_is_refused() {
    let heated = Material::new().absorption(1.0).heat_capacity(1.0);
    for (material, wall, cause) in [
        (heated.clone().source(1.0), Wall::Reflective, "no steady state"),
        (heated.clone().source(formula("1 + sin(t)")), Wall::Vacuum, "material[0].source"),
        (heated, Wall::lit(formula("t")), "boundary"),
    ] {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[4]))
            .material(material)
            .initial_temperature(1.0)
            .walls(wall);
        match Simulation::new(problem, Schedule::steady()).solve() {
            Err(Error::Refused(error)) => assert!(error.to_string().contains(cause), "{error}"),
            other => panic!("{cause}: {:?}", other.map(|solution| solution.summary().steps)),
        }
    }
}

#[test]
fn light_that_crosses_a_void_in_endless_steps_keeps_its_value() {
    let text = r#"
        model = "linear"
        mesh = { lower = 0, upper = 1, cells = 30 }
        material = [{}]
        boundary = { x_min = "vacuum", x_max = { temperature = 1 } }
        time = { end = 3e21, step = 1e21 }
    "#;
    let solution = parse(text, &[]).unwrap().solve().unwrap();
    assert!(deviation(solution.last().radiation_energy(), 0.5) < 1e-4);
}

#[test]
fn a_steady_profile_at_a_thick_wall_is_not_taken_for_a_front() {
    let text = r#"
        model = "gray"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [10, 10] }
        material = [
            { absorption = 173, heat_capacity = 0.03, source = 0.145 },
            { box = [[0.42, 0.78], [0.9, 1.1]], scattering = 0.66, absorption = 0.03, heat_capacity = 0.3 },
        ]
        boundary = { all = "vacuum", x_max = { temperature = 1 }, y_min = "reflective" }
        initial = { temperature = 0.04 }
        time = { end = "steady" }
        method = { angular_order = 3 }
    "#;
    let [steady, late] = [&[][..], &["time.end=1e6"]]
        .map(|settings| parse(text, settings).unwrap().solve().unwrap());
    assert!(steady.summary().steps < 30 && late.summary().steps < 400);
    assert!(relative_l1(steady.last().temperature(), late.last().temperature()) < 1e-4);
}

const FURNACE: &str = r#"
    model = "gray"
    constants = { units = "si" }
    mesh = { lower = 0, upper = 1, cells = 20 }
    material = [{ absorption = 10, heat_capacity = 2e6 }]
    initial = { temperature = 300 }
    boundary = { x_min = { temperature = 400 }, x_max = { temperature = 400 } }
    time = { end = "steady" }
    method = { angular_order = 3 }
"#;

#[test]
fn a_steady_state_does_not_depend_on_the_heat_capacity() {
    for scheme in ["staggered", "sn", "diffusion", "imex-im"] {
        let scheme = format!("method.scheme={scheme}");
        let even = run(FURNACE, &[&scheme]);
        assert!(deviation(even.last().temperature(), 400.0) < 1e-3, "{scheme}");
        let [light, heavy] = ["1e-3", "1e12"].map(|capacity| {
            let capacity = format!("material[0].heat_capacity={capacity}");
            run(FURNACE, &[&scheme, &capacity, "boundary.x_max=vacuum"])
        });
        let distance = relative_l1(light.last().temperature(), heavy.last().temperature());
        assert!(distance < 1e-6, "{scheme}: {distance:e}");
    }
}

/// The energy of a closed box fixes its steady state, so the paper's short steps would have to wait for it.
#[test]
fn a_search_without_headway_fails_and_says_what_to_try() {
    let closed = ["boundary={ all = 'reflective' }", "initial.temperature=300 + 100 * x"];
    assert!(deviation(run(FURNACE, &closed).last().temperature(), 350.0) < 1e-3);
    let marching = [&closed[..], &["method.scheme=imex-im", "mesh.cells=6"]].concat();
    match parse(FURNACE, &marching).unwrap().threads(1).solve() {
        Err(error @ Error::Failed(_)) => assert!(
            ["no headway", "try `staggered`"].iter().all(|words| error.to_string().contains(words)),
            "{error}"
        ),
        other => panic!("{:?}", other.map(|solution| solution.summary().steps)),
    }
}

#[test]
fn a_long_run_comes_to_rest() {
    let ripple = r#"
        model = "linear"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [20, 24] }
        material = [{ scattering = 0.05 }]
        initial = { radiation_energy = "1 + 0.05 * cos(2 * pi * x) * cos(2 * pi * y)" }
        boundary = { all = "periodic" }
        time = { end = 1500 }
        method = { angular_order = 4 }
    "#;
    assert!(deviation(run(ripple, &[]).last().radiation_energy(), 1.0) < 1e-5);
    let lit = r#"
        model = "gray"
        mesh = { lower = 0, upper = 1, cells = 50 }
        material = [{ absorption = 1, heat_capacity = 1 }]
        initial = { temperature = 0.1 }
        boundary = { all = { temperature = 1 } }
        time = { end = 1000 }
    "#;
    assert!(deviation(run(lit, &[]).last().radiation_energy(), 1.0) < 1e-6);
}

/// Far from a black ball at T = 1 the flux is 1/4r². P_N nears that slowly, since the light is a narrow beam there.
#[test]
fn a_ball_in_a_void_is_solved_on_fine_meshes_and_at_high_orders() {
    let ball = r#"
        model = "linear"
        mesh = { geometry = "spherical", lower = 1, upper = 10, cells = 200 }
        material = [{}]
        boundary = { r_min = { temperature = 1 }, r_max = "vacuum" }
        time = { end = "steady" }
    "#;
    let excess = |setting: &str| {
        let summary = run(ball, &[setting]).summary().clone();
        assert!(summary.steps < 10, "{setting}");
        summary.power.unwrap().outflow_by_side["r_max"] / std::f64::consts::PI - 1.0
    };
    let [coarse, fine] = ["mesh.cells=200", "mesh.cells=1600"].map(excess);
    let [high, higher] = ["method.angular_order=31", "method.angular_order=63"].map(excess);
    assert!((coarse - fine).abs() < 0.01, "{coarse} {fine}");
    assert!(higher.abs() < 0.1 && higher.abs() < high.abs(), "{high} {higher}");
}

#[test]
fn a_source_in_the_skin_of_a_gold_wall_reaches_its_steady_state() {
    let gold = "absorption = '2.5e5 * (T / 0.1)^-1.5', energy = '0.043 * (T / 0.1)^1.6'";
    let text = format!(
        "model = 'gray'
        constants = {{ units = 'cm-ns-keV' }}
        mesh = {{ geometry = 'cylindrical', lower = [0, 0], upper = [0.0425, 0.1], cells = [17, 10], refine = 'auto' }}
        material = [
            {{ {gold} }},
            {{ box = [[0, 0.04], [0, 0.1]], heat_capacity = 1e-8 }},
            {{ {gold}, box = [[0.04, 0.0401], [0.02, 0.04]], source = 1000 }},
        ]
        initial = {{ temperature = 2.5e-5 }}
        boundary = {{ all = 'vacuum', z_min = 'reflective' }}
        time = {{ end = 'steady' }}"
    );
    let summary = run(&text, &[]).summary().clone();
    let power = summary.power.unwrap();
    let given = 1000.0 * std::f64::consts::PI * (0.0401_f64.powi(2) - 0.04_f64.powi(2)) * 0.02;
    assert!(summary.steps < 60 && (power.outflow / given - 1.0).abs() < 1e-8, "{power:?}");
}

#[test]
fn a_transient_starts_from_a_steady_state() {
    for scheme in ["method.scheme=staggered", "method.scheme=sn", "method.scheme=diffusion"] {
        let folder = tempfile::tempdir().unwrap();
        let go_on = |name: &str, settings: &[&str]| {
            let path = folder.path().join(name);
            for own in [&[][..], settings] {
                let all = [&[scheme, "boundary.x_max=vacuum"], own].concat();
                parse(FURNACE, &all)?.threads(1).solve_into(&path, Existing::Resume)?;
            }
            Ok::<_, Error>([path.join("steady"), path].map(|path| Solution::open(path).unwrap()))
        };
        let [steady, same] = go_on("same", &["time.end=1e5"]).unwrap();
        assert!(steady.summary().steady && same.last().time() == 1e5);
        assert!(relative_l1(same.last().temperature(), steady.last().temperature()) < 1e-7);

        // Once the drive is off, the slab first loses what it let out before.
        let [_, cooling] = go_on("cooling", &["time.end=10", "boundary.x_min=vacuum"]).unwrap();
        let start = &cooling.snapshots()[0];
        assert!(start.time() == 0.0 && start.temperature() == steady.last().temperature());
        let lost = cooling.summary().outflow_by_side["x_max"];
        let power = steady.summary().power.as_ref().unwrap().outflow_by_side["x_max"];
        assert!((lost / (10.0 * power) - 1.0).abs() < 0.01, "{scheme}: {lost} {power}");
        assert!(cooling.summary().energy.imbalance() < 1e-7);

        let refused = go_on("finer", &["time.end=10", "mesh.cells=40"]).map(drop).unwrap_err();
        assert!(refused.to_string().contains("mesh"), "{refused}");
    }
}
