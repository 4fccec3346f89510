//! Latent heats, and opacities that jump with T.

use radpn::{
    Coefficient, Constants, Groups, Material, Model, Problem, Schedule, Scheme, Side, Simulation,
    Wall,
};

use crate::support::*;

fn closed_box(material: Material, temperature: f64) -> Problem {
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[4])).material(material);
    problem.initial_temperature(temperature).walls(Wall::Reflective)
}

/// Each has 2.4e6 J/m³K, and takes up 1e9 J/m³ more near 938 K.
fn metals() -> [Material; 5] {
    let melting = |t: f64| 2.4e6 + if (933.0..943.0).contains(&t) { 1e8 } else { 0.0 };
    [
        Material::new().heat_capacity(formula("2.4e6 + if(933 < T < 943, 1e8, 0)")),
        Material::new()
            .heat_capacity(formula("2.4e6 + 1e11 / sqrt(pi) * exp(-((T - 938) / 0.01)^2)")),
        Material::new().heat_capacity(Coefficient::of_temperature(melting)),
        Material::new().energy(formula("7 + 2.4e6 * T + 1e8 * min(max(T - 933, 0), 10)")),
        Material::new().energy(formula("2.4e6 * T + if(T > 938, 1e9, 0)")),
    ]
}

#[test]
fn a_latent_heat_is_taken_up_whatever_the_step() {
    for (index, metal) in metals().into_iter().enumerate() {
        for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn, Scheme::Diffusion] {
            let problem = closed_box(metal.clone().absorption(100.0).source(1e8), 300.0);
            let schedule = Schedule::until(30.0).outputs(&[20.0]);
            // At the speed of light, the paper's scheme could not go so far.
            let (constants, schedule) = match scheme {
                Scheme::ImexIm => (Constants::new(10.0, 1e-12), schedule),
                Scheme::Sn => (Constants::SI, schedule.step(10.0)),
                _ => (Constants::SI, schedule),
            };
            let solution = solve(problem.constants(constants), schedule, p_n(scheme, 2));
            let [melting, molten] = [1, 2].map(|k| solution.snapshots()[k].temperature());
            assert!(deviation(melting, 938.0) < 2e-3, "{index}, {scheme:?}: {melting:?}");
            assert!(
                deviation(molten, 300.0 + 2e9 / 2.4e6) < 1e-4,
                "{index}, {scheme:?}: {molten:?}"
            );
            assert!(solution.summary().energy.imbalance() < 1e-9, "{index}, {scheme:?}");
        }
    }
}

#[test]
fn a_melt_starts_with_its_latent_heat() {
    for (index, metal) in metals().into_iter().enumerate() {
        let problem = closed_box(metal.absorption(1.0), 5000.0).initial_radiation_energy(0.0);
        let energy = solve(problem.constants(Constants::SI), Schedule::until(1e-12), staggered(1))
            .summary()
            .energy;
        assert!((energy.initial / 1.3e10 - 1.0).abs() < 1e-8, "{index}: {}", energy.initial);
    }
}

#[test]
fn an_energy_that_cannot_be_is_refused() {
    for (material, cause) in [
        (Material::new().energy(3.0), "must depend on `T`"),
        (Material::new().energy(formula("T")).heat_capacity(1.0), "either"),
        (Material::new().energy(formula("T * t")), "`t`"),
        (Material::new().energy(formula("1 - T")), "must be finite and not negative"),
    ] {
        let outcome =
            Simulation::new(closed_box(material.absorption(1.0), 0.5), Schedule::until(1.0))
                .solve();
        let message = outcome.map(drop).unwrap_err().to_string();
        assert!(message.contains("material[0].energy") && message.contains(cause), "{message}");
    }
}

fn under_light(absorption: &str) -> Problem {
    let material = Material::new().absorption(formula(absorption)).heat_capacity(1.0);
    closed_box(material, 0.1).initial_radiation_energy(2.0)
}

#[test]
fn heating_stops_where_absorption_ends() {
    for scheme in [Scheme::Staggered, Scheme::Sn] {
        let solution =
            solve(under_light("if(T < 0.5, 1, 0)"), Schedule::until(25.0), p_n(scheme, 3));
        assert!(
            deviation(solution.last().temperature(), 0.5) < 5e-3,
            "{scheme:?}: {:?}",
            solution.last().temperature()
        );
    }
}

#[test]
fn every_scheme_crosses_an_opacity_jump() {
    // The jump is reached at once, and the slow absorption beyond it does the rest.
    let exact = integrate(vec![0.5], 20.0, 2000, |t| vec![0.01 * (2.1 - t[0] - t[0].powi(4))])[0];
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn] {
        let fixed = Schedule::until(20.0).step(if scheme == Scheme::ImexIm { 2e-3 } else { 0.1 });
        let chosen = (scheme != Scheme::ImexIm).then(|| Schedule::until(20.0));
        for schedule in chosen.into_iter().chain([fixed]) {
            let problem = under_light("if(T < 0.5, 100, 0.01)");
            let solution = solve(problem, schedule.clone(), p_n(scheme, 3).time_order(1));
            let found = solution.last().temperature();
            assert!(deviation(found, exact) < 5e-3, "{scheme:?}, {schedule:?}: {found:?}");
        }
    }
}

#[test]
fn a_bleaching_front_moves_as_discrete_ordinates_say() {
    let [own, s_n] = [Scheme::Staggered, Scheme::Sn].map(|scheme| {
        let material =
            Material::new().absorption(formula("if(T < 0.5, 30, 0.1)")).heat_capacity(3.0);
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[60])).material(material);
        let problem =
            problem.initial_temperature(0.1).walls(Wall::Vacuum).wall(Side::X_MIN, Wall::lit(1.0));
        solve(problem, Schedule::until(4.0), p_n(scheme, 7))
    });
    let distance = relative_l1(own.last().temperature(), s_n.last().temperature());
    assert!(distance < 0.02, "{distance}");
}

#[test]
fn groups_cross_an_opacity_jump_as_one_group_does() {
    for (absorption, end) in [("if(T < 0.5, 100, 0.01)", 20.0), ("if(T < 0.5, 1, 0)", 25.0)] {
        let gray = solve(under_light(absorption), Schedule::until(end), staggered(3));
        for scheme in [Scheme::Staggered, Scheme::Sn] {
            let problem = Problem::new(Model::Multigroup, cube([0.0, 1.0], &[4]))
                .groups(Groups::with_edges(&[0.1, 1.0, 3.0, 30.0]))
                .material(Material::new().absorption(formula(absorption)).heat_capacity(1.0))
                .initial_temperature(0.1)
                .initial_radiation_energy(2.0)
                .walls(Wall::Reflective);
            let own = solve(problem, Schedule::until(end), p_n(scheme, 3));
            let distance = relative_l1(own.last().temperature(), gray.last().temperature());
            assert!(distance < 5e-3, "{absorption}, {scheme}: {distance}");
        }
    }
}
