//! The steps that the default scheme chooses.

use radpn::{Coefficient, Material, Model, Problem, Schedule, Side, Wall};

use crate::support::*;

#[test]
fn a_short_or_late_pulse_is_not_stepped_over() {
    let root_pi = std::f64::consts::PI.sqrt();
    for (source, total, tolerance) in [
        (formula("if(abs(t - 5) < 0.05, 10, 0)"), 1.0, 1e-12),
        (formula("if(t > 3.3 and t < 3.3000001, 2e7 * x, 0)"), 1.0, 1e-7),
        (formula("exp(-((t - 7) / 0.03)^2)"), 0.03 * root_pi, 5e-4),
        (formula("exp(-((t - 7.123) / 1e-6)^2)"), 1e-6 * root_pi, 5e-4),
        (Coefficient::of_time(|t| f64::from(t > 9.9)), 0.1, 1e-12),
    ] {
        let material = Material::new().scattering(1e3).source(source.clone());
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[10]))
            .material(material)
            .walls(Wall::Reflective);
        let summary = solve(problem, Schedule::until(10.0), staggered(3)).summary().clone();
        assert!(
            (summary.energy.last / total - 1.0).abs() < tolerance && summary.steps < 2000,
            "{source:?}: {:?} in {} steps",
            summary.energy,
            summary.steps
        );
    }
}

#[test]
fn a_wall_that_lights_up_late_acts_as_one_that_does_so_at_once() {
    let [early, late] = [0.0, 100.0].map(|start: f64| {
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[50]))
            .material(Material::new().scattering(2.0))
            .walls(Wall::Vacuum);
        let drive = Wall::lit(formula(&format!("if(t < {start}, 0, 1)")));
        solve(problem.wall(Side::X_MIN, drive), Schedule::until(start + 0.6), staggered(7))
    });
    assert!(relative_l1(late.last().radiation_energy(), early.last().radiation_energy()) < 5e-3);
    assert!(late.summary().steps < early.summary().steps + 60);
}

#[test]
fn a_step_that_fails_is_taken_again_shorter() {
    // The opacity turns on within a thousandth of the temperature, where no estimate sees it coming.
    let opacity = formula("1e-3 + 1e3 / (1 + exp(-4000 * (T - 0.5)))");
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[4]))
        .material(Material::new().absorption(opacity).heat_capacity(1.0));
    let problem =
        problem.initial_temperature(0.4).initial_radiation_energy(2.0).walls(Wall::Reflective);
    let solution = solve(problem, Schedule::until(100.0), staggered(3));
    let t = solution.last().temperature()[0];
    assert!(
        solution.summary().iterations["rejected_steps"] > 0 && (t + t.powi(4) - 2.4).abs() < 1e-9,
        "{t} {:?}",
        solution.summary().iterations
    );
}

/// The total energy does not change at all, so it cannot be all that the control looks at.
#[test]
fn the_control_follows_an_exchange_without_transport() {
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[1]))
        .material(Material::new().absorption(3.0).heat_capacity(1.0));
    let problem =
        problem.initial_temperature(1.0).initial_radiation_energy(0.0).walls(Wall::Reflective);
    let exact = integrate(vec![0.0, 1.0], 0.2, 2000, |y| {
        [-3.0, 3.0].map(|sign| sign * (y[0] - y[1].powi(4))).to_vec()
    });
    assert!(
        deviation(
            solve(problem, Schedule::until(0.2), staggered(1)).last().temperature(),
            exact[1]
        ) < 3e-4
    );
}

/// The explicit limit of P3 gives 67 steps here, and the error estimate there is between 1e-3 and 1e-2.
#[test]
fn steps_go_to_the_light_crossing_when_its_error_is_acceptable() {
    let solution =
        built_in("line-source", &["method={ angular_order = 3 }", "parameters.variance=1.6e-3"]);
    assert!((67..=80).contains(&solution.summary().steps), "{}", solution.summary().steps);
}

fn lit_scatterer() -> Problem {
    Problem::new(Model::Linear, cube([0.0, 1.0], &[50]))
        .material(Material::new().scattering(2.0))
        .walls(Wall::Vacuum)
        .wall(Side::X_MIN, Wall::lit(1.0))
}

#[test]
fn an_early_snapshot_does_not_depend_on_when_the_run_ends() {
    let [short, long] = [1.0, 1e12]
        .map(|end| solve(lit_scatterer(), Schedule::until(end).outputs(&[0.5]), staggered(7)));
    assert_eq!(short.snapshots()[1], long.snapshots()[1]);
}

#[test]
fn a_dim_place_is_followed_beside_a_bright_one() {
    // Two scatterers that a black wall keeps apart. The bright one is at rest.
    let run = |schedule: Schedule| {
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[40]))
            .material(
                Material::new()
                    .scattering(1e3)
                    .source(formula("if(x < 0.4, 1e3, 0)"))
                    .absorption(1e3),
            )
            .material(Material::new().in_box(&[[0.4, 0.5]]).absorption(1e6))
            .material(Material::new().in_box(&[[0.5, 1.0]]).scattering(1e3).absorption(0.05))
            .initial_radiation_energy(formula("if(x < 0.4, 1, 1e-4 * (x > 0.5))"))
            .walls(Wall::Reflective);
        solve(problem, schedule, staggered(3)).last().radiation_energy()[20..].to_vec()
    };
    let error = relative_l1(&run(Schedule::until(60.0)), &run(Schedule::until(60.0).step(0.05)));
    assert!(error < 0.03, "{error}");
}

#[test]
fn the_error_falls_with_the_tolerance_though_steps_are_rejected() {
    // The medium turns clear without warning, so steps that had grown are thrown away.
    let clearing =
        Coefficient::new(|at| 1.0 + 300.0 / (1.0 + (4000.0 * (at.time - 1.0 - 0.01 * at.x)).exp()));
    let run = |schedule: Schedule| {
        let problem = lit_scatterer().material(Material::new().scattering(clearing.clone()));
        solve(problem, schedule, staggered(7).solver(radpn::SolverKind::Banded))
    };
    let exact = run(Schedule::until(1.3).step(2e-5));
    for tolerance in [1e-4, 1e-6] {
        let own = run(Schedule::until(1.3).tolerance(tolerance));
        let error = relative_l1(own.last().radiation_energy(), exact.last().radiation_energy());
        assert!(own.summary().iterations["rejected_steps"] > 0, "{tolerance}");
        assert!(error < 100.0 * tolerance, "{tolerance}: {error}");
    }
}

#[test]
fn negative_light_in_a_cold_void_does_not_lower_the_order() {
    let problem = Problem::new(Model::Gray, cube([-1.0, 1.0], &[100]))
        .material(Material::new().absorption(1e-3).heat_capacity(1e-3))
        .initial_temperature(1e-3)
        .initial_radiation_energy(formula("exp(-(x / 0.03)^2)"))
        .walls(Wall::Vacuum);
    let summary = solve(problem, Schedule::until(0.8), staggered(3)).summary().clone();
    assert!(summary.smallest_radiation_energy < -1e-3, "{summary:?}");
    assert_eq!(summary.iterations["first_order_steps"], 0);
}

#[test]
fn a_fixed_step_that_would_cool_below_zero_is_finished_at_first_order() {
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[4]))
        .material(Material::new().absorption(1.0).heat_capacity(formula("4 * T^3")))
        .initial_temperature(1.0)
        .walls(Wall::Vacuum);
    let solution = solve(problem, Schedule::until(30.0).step(30.0), staggered(7));
    assert_eq!(solution.summary().iterations["first_order_steps"], 1);
    assert!(solution.last().temperature().iter().all(|t| (0.0..1.0).contains(t)));
}
