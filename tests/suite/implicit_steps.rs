//! Steps beyond the light crossing, which are implicit in all the moments.

use radpn::{
    Filter, FilterKind, Material, Method, Model, Problem, Schedule, Scheme, Side, Simulation,
    Solution, Wall,
};

use crate::support::*;

fn long_steps(solution: &Solution) -> u64 {
    solution.summary().iterations.get("long_steps").copied().unwrap_or(0)
}

/// A smooth bump in a thin scatterer, on a background that a wall lit at 1 keeps up.
fn bump(cells: &[usize], anisotropy: f64, wall: Wall) -> Problem {
    let shape = ["x", "y", "z"].map(|axis| format!("sin(pi * {axis})^4"));
    Problem::new(Model::Linear, cube([0.0, 1.0], cells))
        .material(Material::new().scattering(6.0).anisotropy(anisotropy))
        .initial_radiation_energy(formula(&format!("1 + {}", shape[..cells.len()].join(" * "))))
        .walls(wall)
}

#[test]
fn they_converge_at_second_order_to_what_short_steps_give() {
    let filter = Filter::new(FilterKind::Lanczos, 3.0);
    let cases: [(&[usize], f64, Wall, Method); 5] = [
        (&[64], 0.0, Wall::Periodic, staggered(7)),
        (&[64], 0.6, Wall::lit(1.0), staggered(4).filter(filter)),
        (&[40, 36], 0.0, Wall::Reflective, staggered(4)),
        (&[40, 36], 0.6, Wall::lit(1.0), staggered(3).filter(filter)),
        (&[24, 25, 26], 0.3, Wall::Periodic, staggered(3)),
    ];
    for (cells, anisotropy, wall, method) in cases {
        let [short, coarse, fine] = [0.004, 0.08, 0.04].map(|step| {
            solve(bump(cells, anisotropy, wall.clone()), Schedule::until(0.48).step(step), method)
        });
        assert_eq!([&short, &coarse, &fine].map(long_steps), [0, 6, 12], "{cells:?}");
        let [far, near] = [&coarse, &fine].map(|long| {
            relative_l1(long.last().radiation_energy(), short.last().radiation_energy())
        });
        assert!(near < 1e-3 && near < far / 3.0, "{cells:?}, {wall:?}: {far}, {near}");
        assert!(coarse.summary().energy.imbalance() < 1e-13);
    }
}

#[test]
fn a_ripple_in_a_closed_void_is_never_pumped_up() {
    for cells in [&[40][..], &[12, 10]] {
        for (order, step) in [(7, 0.3), (4, 5.0), (4, 1e9)] {
            let problem = Problem::new(Model::Linear, cube([0.0, 1.0], cells))
                .material(Material::new())
                .initial_radiation_energy(formula("1 + 0.02 * cos(pi * x)"))
                .walls(Wall::Reflective);
            let solution =
                solve(problem, Schedule::until(60.0 * step).step(step), staggered(order));
            let left = deviation(solution.last().radiation_energy(), 1.0);
            assert!(left < 0.01, "{cells:?}, P{order}, {step}: {left}");
        }
    }
}

/// A thin gas between a lit wall and a shield, and more of it behind that.
fn shielded(cells: &[usize]) -> Problem {
    let shield = Material::new().wherever(formula("0.4 < x < 0.6")).absorption(formula("8 / T"));
    Problem::new(Model::Gray, cube([0.0, 1.0], cells))
        .material(Material::new().absorption(0.2).heat_capacity(0.1))
        .material(shield.heat_capacity(100.0))
        .initial_temperature(0.1)
        .walls(Wall::Reflective)
        .wall(Side::X_MIN, Wall::lit(1.0))
        .wall(Side::X_MAX, Wall::Vacuum)
}

#[test]
fn gas_behind_a_shield_warms_as_discrete_ordinates_say_in_few_steps() {
    let [own, s_n] = [staggered(7), p_n(Scheme::Sn, 8)]
        .map(|method| solve(shielded(&[200]), Schedule::until(150.0), method));
    let [behind, expected] = [&own, &s_n].map(|solution| &solution.last().temperature()[120..]);
    assert!(relative_l1(behind, expected) < 0.01, "{}", relative_l1(behind, expected));
    // Light crosses a cell 30,000 times.
    assert!(long_steps(&own) > 0 && own.summary().steps < 1500, "{}", own.summary().steps);
}

#[test]
fn a_lag_tolerance_of_zero_keeps_to_short_steps() {
    let [chosen, short] = [Schedule::until(150.0), Schedule::until(150.0).lag_tolerance(0.0)]
        .map(|schedule| solve(shielded(&[50]), schedule, staggered(3)));
    assert!(long_steps(&chosen) > 0 && long_steps(&short) == 0);
    assert!(relative_l1(chosen.last().temperature(), short.last().temperature()) < 1e-3);
}

#[test]
fn they_do_not_depend_on_the_number_of_threads() {
    for cells in [&[70, 66][..], &[20, 17, 18]] {
        let [one, three] = [1, 3].map(|threads| {
            let schedule = Schedule::until(1.0).step(0.5);
            Simulation::new(shielded(cells), schedule)
                .method(staggered(3))
                .threads(threads)
                .solve()
                .unwrap()
        });
        assert!(long_steps(&one) == 2 && one.snapshots() == three.snapshots(), "{cells:?}");
    }
}

#[test]
fn the_iterations_hardly_grow_with_the_mesh() {
    let [coarse, fine] = [24, 96].map(|cells| {
        let solution = solve(
            bump(&[cells; 2], 0.0, Wall::Vacuum),
            Schedule::until(2.0).step(2.0),
            staggered(5),
        );
        solution.summary().iterations["transport"]
    });
    assert!(fine < 2 * coarse && fine < 150, "{coarse}, {fine}");
}

#[test]
fn they_keep_the_symmetry_between_the_axes_far_within_the_tolerance() {
    let heated = Material::new().in_box(&[[0.2, 0.6]; 2]).absorption(formula("4 / T")).source(3.0);
    let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[15, 15]))
        .epsilon(0.1)
        .material(Material::new().absorption(1.0).heat_capacity(1.0))
        .material(heated.heat_capacity(1.0))
        .initial_temperature(0.5);
    let solution = solve(problem.walls(Wall::Vacuum), Schedule::until(3.0), staggered(3));
    let temperature = solution.last().temperature();
    let mirrored: Vec<_> = (0..225).map(|cell| temperature[cell / 15 + 15 * (cell % 15)]).collect();
    let asymmetry = relative_l1(&mirrored, temperature);
    assert!(long_steps(&solution) > 0 && asymmetry < 0.02 * 1e-3, "{asymmetry}");
}
