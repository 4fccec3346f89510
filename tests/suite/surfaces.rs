//! Opaque surfaces, on cells far thicker than a mean free path.

use std::f64::consts::{FRAC_PI_2, PI};

use radpn::{
    Coefficient, Constants, Grid, Material, Model, Problem, Schedule, Scheme, Side, Solution, Wall,
};

use crate::support::*;

/// A void that is lit from `side`, with the half of the mesh that is farther from there left to `opaque`.
fn behind_a_void(model: Model, dimension: usize, side: Side, opaque: Material) -> Problem {
    let cells: Vec<_> = (0..dimension).map(|k| if k == side.axis() { 10 } else { 3 }).collect();
    let problem = Problem::new(model, cube([-1.0, 1.0], &cells)).material(opaque);
    let opposite = Side::ALL[side.index() ^ 1];
    problem.walls(Wall::Reflective).wall(opposite, Wall::Vacuum).wall(side, Wall::lit(1.0))
}

/// Whether a point is in the half of the mesh that is farther from `side`.
fn is_far_from(side: Side, point: [f64; 3]) -> bool {
    (point[side.axis()] > 0.0) == side.index().is_multiple_of(2)
}

fn in_the_void(solution: &Solution, side: Side, field: &str) -> Vec<f64> {
    let (grid, values) = (solution.last().mesh().grid(), solution.last().field(field).unwrap());
    let cells = (0..values.len()).filter(|&cell| !is_far_from(side, grid.position(cell)));
    cells.map(|cell| values[cell]).collect()
}

#[test]
fn a_black_wall_returns_no_light_whichever_way_it_faces() {
    for dimension in 1..=3 {
        for &side in &Side::ALL[..2 * dimension] {
            let region = Coefficient::of_position(move |at| f64::from(is_far_from(side, at)));
            let black = Material::new().wherever(region).absorption(1e4);
            for schedule in [Schedule::steady(), Schedule::until(40.0).step(0.08)] {
                let problem = behind_a_void(Model::Linear, dimension, side, black.clone());
                let solution = solve(problem, schedule, staggered(5));
                let error = deviation(&in_the_void(&solution, side, "radiation_energy"), 0.5);
                assert!(error < 0.01, "{dimension}D, {side}: {error}");
                assert!(solution.summary().energy.imbalance() < 1e-12);
            }
        }
    }
}

#[test]
fn a_box_a_formula_and_a_field_make_the_same_surface() {
    let grid = cube([-1.0, 1.0], &[10, 3]);
    let density = at_centres(&grid, |[x, ..]| f64::from(x > 0.0));
    let of_field = Coefficient::formula_on(grid, "1e4 * rho", &[("rho", &density)]);
    let [boxed, others @ ..] = [
        Material::new().in_box(&[[0.0, 1.0], [-1.0, 1.0]]).absorption(1e4),
        Material::new().absorption(formula("if(x > 0, 1e4, 0)")),
        Material::new().absorption(of_field.unwrap()),
    ]
    .map(|opaque| {
        let problem = behind_a_void(Model::Linear, 2, Side::X_MIN, opaque);
        solve(problem, Schedule::until(3.0), staggered(5))
    });
    for other in others {
        let distance =
            relative_l1(other.last().radiation_energy(), boxed.last().radiation_energy());
        assert!(distance < 1e-12, "{distance}");
    }
}

/// The albedos of a half space are from van de Hulst, Multiple Light Scattering (1980).
#[test]
fn a_scattering_wall_has_the_albedo_of_a_half_space() {
    for (scattered, albedo) in [(0.5, 0.1465), (0.9, 0.4780), (0.99, 0.7946)] {
        for opacity in [3e2, 1e5] {
            let wall = Material::new().in_box(&[[0.0, 1.0]]).scattering(scattered * opacity);
            let wall = wall.absorption((1.0 - scattered) * opacity);
            let problem = behind_a_void(Model::Linear, 1, Side::X_MIN, wall);
            let solution = solve(problem, Schedule::steady(), staggered(7));
            let found = 1.0 - 4.0 * mean(&in_the_void(&solution, Side::X_MIN, "flux_x"));
            assert!((found - albedo).abs() < 0.04, "{scattered}, {opacity}: {found}");
        }
    }
}

#[test]
fn a_hot_wall_shines_as_a_black_body() {
    let hot = Material::new().in_box(&[[0.0, 1.0]]).absorption(1e4).heat_capacity(1e12);
    let problem = behind_a_void(Model::Gray, 1, Side::X_MIN, hot).wall(Side::X_MIN, Wall::Vacuum);
    let problem = problem.initial_temperature(formula("if(x > 0, 1, 0)"));
    let solution = solve(problem, Schedule::until(200.0), staggered(7));
    let error = deviation(&in_the_void(&solution, Side::X_MIN, "flux_x"), -0.25);
    assert!(error < 0.01, "{error}");
}

#[test]
fn the_temperature_of_a_void_influences_nothing() {
    for dimension in [1, 2] {
        let [cold, hot] = [0.01, 5.0].map(|void: f64| {
            let wall = Material::new()
                .wherever(formula("x > 0"))
                .heat_capacity(1.0)
                .absorption(formula("5 / T^3"));
            let gas = Material::new().wherever(formula("x < 0")).heat_capacity(1.0);
            let problem = behind_a_void(Model::Gray, dimension, Side::X_MIN, wall)
                .material(gas)
                .initial_temperature(formula(&format!("if(x > 0, 0.05, {void})")))
                .initial_radiation_energy(0.0);
            solve(problem, Schedule::until(30.0), staggered(5))
        });
        let distance = relative_l1(hot.last().radiation_energy(), cold.last().radiation_energy());
        assert!(distance < 1e-9, "{dimension}D: {distance}");
    }
}

/// The mean flux at a distance y along a slit of unit width, through an absorber of opacity σ.
fn flux_along_a_slit(y: f64, sigma: f64) -> f64 {
    let integral = |end: f64, f: &dyn Fn(f64) -> f64| {
        (0..200).map(|i| f((f64::from(i) + 0.5) * end / 200.0) * end / 200.0).sum::<f64>()
    };
    // Bickley's function sums the directions out of the plane.
    let ki_3 =
        |z: f64| integral(FRAC_PI_2, &|angle| angle.cos().powi(2) * (-z / angle.cos()).exp());
    integral(1.0, &|x| (1.0 - x) * y * y / x.hypot(y).powi(3) * ki_3(sigma * x.hypot(y)) / PI)
}

#[test]
fn a_duct_with_black_walls_carries_the_exact_flux() {
    let grid = Grid::new(&[0.0; 2], &[0.75, 2.0], &[18, 40]).unwrap();
    let problem = Problem::new(Model::Linear, grid)
        .material(Material::new().absorption(1e3))
        .material(Material::new().in_box(&[[0.0, 0.5], [0.0, 2.0]]).absorption(0.2))
        .walls(Wall::Vacuum)
        .wall(Side::X_MIN, Wall::Reflective)
        .wall(Side::Y_MIN, Wall::lit(formula("if(x < 0.5, 1, 0)")));
    let solution = solve(problem, Schedule::steady(), staggered(15));
    for row in [10, 39] {
        let own = mean(&solution.last().field("flux_y").unwrap()[row * 18..][..12]);
        let exact = flux_along_a_slit(grid.centre(1, row), 0.2);
        assert!((own / exact - 1.0).abs() < 0.03, "{own} against {exact}");
    }
}

/// Marshak 2B, behind `void` cells of nothing.
fn heat_wave(cells: usize, void: usize, end: f64, scheme: Scheme) -> Solution {
    let lower = -0.18 * void as f64 / cells as f64;
    let slab = Material::new().in_box(&[[0.0, 1.0]]).absorption(formula("300 / T^3"));
    let problem = Problem::new(Model::Gray, Grid::new(&[lower], &[0.18], &[cells + void]).unwrap())
        .constants(Constants::CM_NS_KEV)
        .material(slab.heat_capacity(0.3))
        .initial_temperature(1e-6)
        .walls(Wall::Vacuum);
    solve(problem.wall(Side::X_MIN, Wall::lit(1.0)), Schedule::until(end), p_n(scheme, 7))
}

#[test]
fn a_heat_wave_is_right_on_a_coarse_mesh_with_or_without_a_void_before_it() {
    let fine = heat_wave(240, 0, 10.0, Scheme::Sn);
    for (cells, void, bound) in [(20, 0, 0.01), (20, 4, 0.01), (80, 0, 0.003)] {
        let means: Vec<_> = fine.last().temperature().chunks(240 / cells).map(mean).collect();
        let coarse = heat_wave(cells, void, 10.0, Scheme::Staggered);
        let error = relative_l1(&coarse.last().temperature()[void..], &means);
        assert!(error < bound, "{cells} cells behind {void}: {error}");
    }
}
