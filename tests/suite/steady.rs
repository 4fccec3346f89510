//! Runs that end at their steady state.

use radpn::{Error, Material, Model, Problem, Schedule, Scheme, Side, Simulation, Wall};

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
    let solution = radpn::Simulation::parse(text, &[]).unwrap().solve().unwrap();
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
        .map(|settings| radpn::Simulation::parse(text, settings).unwrap().solve().unwrap());
    assert!(steady.summary().steps < 30 && late.summary().steps < 400);
    assert!(relative_l1(steady.last().temperature(), late.last().temperature()) < 1e-4);
}
