//! The exchange with the material, for each way of giving its heat capacity.

use radpn::{Coefficient, Material, Model, Problem, Schedule, Scheme, Side, Wall};

use crate::support::*;

#[test]
fn a_uniform_medium_relaxes_as_its_equations_say() {
    type Law = (Coefficient, fn(f64) -> f64);
    let laws: [Law; 5] = [
        (0.7.into(), |_| 0.7),
        (formula("4 * T^3"), |t| 4.0 * t.powi(3)),
        (formula("T^1.5"), |t| t.powf(1.5)),
        (formula("0.3 + exp(-((T - 0.5) / 0.05)^2)"), |t| {
            0.3 + (-((t - 0.5) / 0.05).powi(2)).exp()
        }),
        (Coefficient::of_temperature(|t| 0.2 + t), |t| 0.2 + t),
    ];
    for (scheme, (capacity, law)) in
        SCHEMES.into_iter().flat_map(|scheme| laws.iter().map(move |law| (scheme, law)))
    {
        for (energy, temperature) in [(1.0, 0.4), (1e-4, 1.0)] {
            let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[3]))
                .material(
                    Material::new().absorption(formula("0.5 / T")).heat_capacity(capacity.clone()),
                )
                .initial_temperature(temperature)
                .initial_radiation_energy(energy)
                .walls(Wall::Periodic);
            let solution = solve(problem, Schedule::until(0.5).step(1e-3), p_n(scheme, 1));
            let exact = integrate(vec![energy, temperature], 0.5, 5000, |y| {
                let heating = 0.5 / y[1] * (y[0] - y[1].powi(4));
                vec![-heating, heating / law(y[1])]
            });
            assert!(
                deviation(solution.last().temperature(), exact[1]) < 1e-4,
                "{scheme:?} with {capacity:?} from {temperature}"
            );
            assert!(solution.summary().energy.imbalance() < 1e-12);
        }
    }
}

#[test]
fn zero_temperature_and_zero_opacity_are_ordinary() {
    for (scheme, capacity) in
        SCHEMES.into_iter().flat_map(|scheme| ["0.3", "4 * T^3", "T + T^2"].map(|c| (scheme, c)))
    {
        let [dark, lit] = [Wall::Vacuum, Wall::lit(1.0)].map(|wall| {
            let slab = Material::new()
                .in_box(&[[0.5, 1.0]])
                .absorption(formula("1 / T^2"))
                .heat_capacity(formula(capacity));
            let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[20]))
                .material(slab)
                .initial_temperature(0.0);
            solve(
                problem.walls(Wall::Vacuum).wall(Side::X_MIN, wall),
                Schedule::until(2.0),
                p_n(scheme, 3),
            )
        });
        assert!(dark.last().fields().all(|(_, values)| values.iter().all(|&value| value == 0.0)));
        let temperature = lit.last().temperature();
        assert!(
            temperature[..10] == [0.0; 10] && (0.4..1.0).contains(&temperature[10]),
            "{scheme:?}, {capacity}: {temperature:?}"
        );
        assert!(lit.summary().energy.imbalance() < 1e-12);
    }
}

#[test]
fn closures_and_formulas_give_the_same_answer() {
    let closure = Coefficient::new(|at| (1.0 + at.x + at.time) / at.temperature);
    let [by_closure, by_formula] = [closure, formula("(1 + x + t) / T")].map(|opacity| {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[16]))
            .material(Material::new().absorption(opacity).heat_capacity(1.0))
            .initial_temperature(0.3)
            .walls(Wall::lit(Coefficient::of_time(|t| 1.0 + t)));
        solve(problem, Schedule::until(0.5), p_n(SCHEMES[0], 3))
    });
    assert_eq!(by_closure.snapshots(), by_formula.snapshots());
}

/// k Tᵖ takes a short cut, which the same law in disguise does not.
#[test]
fn a_power_law_gives_the_answer_of_any_other_formula() {
    let text = r#"
        model = "gray"
        initial = { temperature = "0.5 + 0.2 * cos(3 * x)" }
        boundary = { all = "vacuum", x_max = { temperature = 1 } }
        time = { end = 0.4, step = 0.02 }
        method = { scheme = "staggered", angular_order = 3 }
        material = [
            { absorption = "(2 + sin(5 * x)) * LAW", scattering = "1 + x", heat_capacity = 1 },
            { where = "x < 0.3", absorption = "300 * LAW", heat_capacity = 2 },
            { where = "abs(x - 0.6) < 0.1", absorption = 0.5, heat_capacity = 1 },
        ]
    "#;
    let plane = "mesh={ lower = [0, 0], upper = [1, 1], cells = [11, 6] }";
    let cases: [&[&str]; 5] = [
        &["mesh={ edges = [0, 0.1, 0.3, 0.35, 0.5, 0.8, 1] }"],
        &[plane],
        &[plane, "boundary.y_min=periodic", "boundary.y_max=periodic", "time.step=0.2"],
        &[plane, "method.scheme=sn"],
        &["mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [7, 3, 4] }"],
    ];
    for (settings, power) in cases.into_iter().flat_map(|own| [(own, -3.0), (own, -1.5)]) {
        let [short, long] = ["T", "(T + 1e-300)"]
            .map(|base| run(&text.replace("LAW", &format!("{base}^({power})")), settings));
        let distance = relative_l1(short.last().temperature(), long.last().temperature());
        assert!(distance < 1e-9, "{settings:?} at {power}: {distance:e}");
    }
}

/// Su and Olson, Ann. Nucl. Energy 24, 1035 (1997), the case with half of the opacity scattering.
#[test]
fn the_su_olson_benchmark_is_met_with_scattering() {
    for scheme in SCHEMES {
        let medium =
            Material::new().absorption(0.5).scattering(0.5).heat_capacity(formula("4 * T^3"));
        let problem = Problem::new(Model::Gray, cube([0.0, 2.0], &[200]))
            .material(medium.clone())
            .material(medium.in_box(&[[0.0, 0.5]]).source(1.0))
            .initial_temperature(0.0)
            .wall(Side::X_MIN, Wall::Reflective)
            .wall(Side::X_MAX, Wall::Vacuum);
        let solution = solve(problem, Schedule::until(1.0), p_n(scheme, 39));
        for (face, radiation, material) in
            [(1, 0.72799, 0.17609), (50, 0.40769, 0.09194), (100, 0.04396, 0.00390)]
        {
            let around = |field: &[f64], power: i32| {
                0.5 * (field[face - 1].powi(power) + field[face].powi(power))
            };
            assert!(
                (around(solution.last().radiation_energy(), 1) - radiation).abs() < 1e-3,
                "{scheme:?} at face {face}"
            );
            assert!(
                (around(solution.last().temperature(), 4) - material).abs() < 3e-4,
                "{scheme:?} at face {face}"
            );
        }
    }
}

/// With σ(T) lagged and nothing more, the first cell swings between two temperatures for ever.
#[test]
fn a_steep_opacity_beside_a_hot_wall_converges() {
    for (scheme, power, start) in
        SCHEMES.into_iter().flat_map(|s| [(s, 3, 0.1), (s, 3, 0.01), (s, 5, 0.05)])
    {
        let problem = Problem::new(Model::Gray, cube([0.0, 0.02], &[20]))
            .material(
                Material::new().absorption(formula(&format!("30 / T^{power}"))).heat_capacity(0.3),
            )
            .initial_temperature(start)
            .walls(Wall::lit(1.0));
        let solution = solve(problem, Schedule::until(0.01), p_n(scheme, 7));
        assert!(solution.last().temperature()[0] > 0.7, "{scheme:?}, T^-{power} from {start}");
    }
}

/// One step of backward Euler in cells too wide for transport, which heat and cool at many rates.
#[test]
fn the_iteration_on_t_ends_within_its_tolerance_of_the_implicit_solution() {
    let start = |x: f64| 0.3 + 1.2e-14 * x;
    for (power, step) in [(-2, 0.003), (-3, 0.05), (2, 0.3)] {
        let grid = cube([0.0, 1e14], &[50]);
        let problem = Problem::new(Model::Gray, grid)
            .material(
                Material::new().absorption(formula(&format!("T^({power})"))).heat_capacity(1.0),
            )
            .initial_temperature(Coefficient::of_position(move |[x, ..]| start(x)))
            .initial_radiation_energy(1.0)
            .walls(Wall::Reflective);
        let solution =
            solve(problem, Schedule::until(step).step(step), p_n(Scheme::ImexIm, 1).time_order(1));
        for (found, before) in
            solution.last().temperature().iter().zip(at_centres(&grid, |[x, ..]| start(x)))
        {
            let excess =
                |t: f64| t - before - step * t.powi(power) * (1.0 + before - t - t.powi(4));
            assert!(
                excess(found - 2e-8) < 0.0 && excess(found + 2e-8) > 0.0,
                "T^{power} from {before}: {}",
                excess(*found)
            );
        }
    }
}
