//! What the staggered scheme adds: three dimensions, physical units, and steps of any length.

use proptest::prelude::*;
use radpn::{
    Coefficient, Constants, Filter, FilterKind, Grid, Material, Model, Problem, Schedule, Scheme,
    Side, Wall,
};

use crate::imex_im::mode_error;
use crate::support::*;
use crate::walls::lit_absorber_error;

#[test]
fn a_wave_in_a_volume_converges_at_second_order() {
    let error = |cells: [usize; 3]| {
        mode_error(&cells, Material::new().scattering(1.0), 1.0, staggered(4), |k| {
            exact_mode(k, 0.5, &[1.0; 4])
        })
    };
    let (coarse, fine) = (error([10, 12, 14]), error([20, 24, 28]));
    assert!(fine < 2e-3 && fine < coarse / 3.0, "{coarse}, {fine}");
}

#[test]
fn a_volume_is_lit_from_any_side_as_a_slab_is() {
    let slab = lit_absorber_error(1, Side::X_MIN, staggered(5));
    for side in Side::ALL {
        assert!((lit_absorber_error(3, side, staggered(5)) - slab).abs() < 1e-4, "{side}");
    }
}

/// The harmonics treat the three axes differently, and edges and corners mix their walls.
#[test]
fn an_open_box_keeps_the_symmetries_of_the_cube() {
    for anisotropy in [0.0, 0.6] {
        let problem = Problem::new(Model::Gray, cube([-1.0, 1.0], &[6; 3]))
            .material(
                Material::new()
                    .absorption(formula("0.3 / T"))
                    .scattering(1.0)
                    .anisotropy(anisotropy)
                    .heat_capacity(1.0),
            )
            .initial_temperature(formula("1 - 0.2 * (x^2 + y^2 + z^2)"))
            .walls(Wall::lit(0.3));
        let solution = solve(
            problem,
            Schedule::until(2.0),
            staggered(5).filter(Filter::new(FilterKind::Lanczos, 2.0)),
        );
        let (grid, energy) = (solution.last().mesh().grid(), solution.last().radiation_energy());
        let image = |map: fn([usize; 3]) -> [usize; 3]| {
            (0..216)
                .map(|cell| map(grid.indices(cell)))
                .map(|[i, j, k]| energy[i + 6 * j + 36 * k])
                .collect::<Vec<_>>()
        };
        for map in [
            |[i, j, k]: [usize; 3]| [j, k, i],
            |[i, j, k]: [usize; 3]| [j, i, k],
            |[i, j, k]: [usize; 3]| [i, j, 5 - k],
        ] {
            assert!(relative_l1(&image(map), energy) < 1e-9, "g = {anisotropy}");
        }
        assert!(solution.summary().energy.imbalance() < 1e-13);
    }
}

/// A vanishing anisotropy takes the other path through the walls.
#[test]
fn factored_walls_agree_with_diagonalised_ones() {
    let [modal, factored] = [0.0, 1e-13].map(|anisotropy| {
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[7, 5]))
            .material(Material::new().scattering(formula("1 + 9 * x * y")).anisotropy(anisotropy))
            .walls(Wall::Vacuum);
        solve(
            problem.wall(Side::Y_MAX, Wall::lit(1.0)),
            Schedule::until(1.0).step(0.02),
            staggered(6),
        )
    });
    assert!(
        relative_l1(modal.last().radiation_energy(), factored.last().radiation_energy()) < 1e-9
    );
}

#[test]
fn the_steady_flux_through_a_slab_is_uniform() {
    let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[20]))
        .material(Material::new().scattering(1.0));
    let solution = solve(
        problem.walls(Wall::Vacuum).wall(Side::X_MIN, Wall::lit(1.0)),
        Schedule::until(100.0),
        staggered(15),
    );
    // Heaslet and Warming, Int. J. Heat Mass Transfer 8, 979 (1965): unit depth transmits 0.5534.
    assert!(deviation(solution.last().field("flux_x").unwrap(), 0.25 * 0.5534) < 2e-3);
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_step_is_stable(
        cells in prop::collection::vec(3..8_usize, 1..=3),
        order in 1..6_usize,
        log_step in -1.5..2.5_f64,
        log_opacities in prop::array::uniform2(-1.0..4.0_f64),
        anisotropy in prop_oneof![Just(0.0), -0.9..0.95],
        wall in prop_oneof![Just(Wall::Vacuum), Just(Wall::Reflective), Just(Wall::Periodic)],
    ) {
        let patch = |index: usize, phase: f64| {
            let region = Coefficient::of_position(move |[x, y, z]| f64::from((9.0 * x + 5.0 * y - 7.0 * z + phase).sin() > 0.4));
            Material::new().wherever(region).scattering(10_f64.powf(log_opacities[index])).anisotropy(anisotropy)
        };
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &cells)).material(patch(0, 0.0)).material(patch(1, 2.0)).walls(wall);
        let noise = Coefficient::of_position(|[x, y, z]| 1.0 + (9.0 * x + 7.0 * y * x + 8.0 * z).sin());
        let step = 10_f64.powf(log_step);
        let solution = solve(problem.initial_radiation_energy(noise), Schedule::until(200.0 * step).step(step), staggered(order));
        let [first, last] = [&solution.snapshots()[0], solution.last()].map(|s| s.radiation_energy().iter().map(|e| e * e).sum::<f64>());
        prop_assert!(last <= 1.001 * first, "{last} from {first}");
    }
}

/// Where every cell is thick the explicit limit is long or endless, and walls are the least damped.
#[test]
fn short_steps_are_stable_up_to_their_limit_in_thick_cells() {
    for (cells, order) in [(&[5, 7][..], 13), (&[7, 1], 4), (&[3, 4, 3], 5)] {
        let rho = 2.0 * cells.iter().map(|&n| (n * n) as f64).sum::<f64>().sqrt();
        for thickness in [0.5, 0.75, 0.99, 1.101, 1.501, 3.0, 1e5] {
            let absorber = Material::new().wherever(formula("sin(9 * x + 7 * y + 1) > 0.3"));
            let problem = Problem::new(Model::Linear, cube([0.0, 1.0], cells))
                .material(Material::new().scattering(thickness * rho))
                .material(absorber.absorption(200.0 * thickness * rho))
                .initial_radiation_energy(formula("1 + x * y"))
                .walls(Wall::Vacuum);
            let step = if thickness < 1.5 { 4.9 } else { 1e4 } / rho;
            let schedule = Schedule::until(500.0 * step).tolerance(0.5).lag_tolerance(0.0);
            let solution = solve(problem, schedule.max_step(step), staggered(order));
            let least = solution.summary().smallest_radiation_energy;
            let most = solution.last().radiation_energy().iter().fold(0.0, |a, b| b.abs().max(a));
            assert!(most < 0.1 && least > -1.0, "{cells:?}, {thickness}: {least}, {most:e}");
        }
    }
}

fn marshak(
    constants: Constants,
    [length, time, temperature, density]: [f64; 4],
) -> radpn::Solution {
    let opacity = Coefficient::of_temperature(move |t| 300.0 / length * (temperature / t).powi(3));
    let problem = Problem::new(Model::Gray, Grid::new(&[0.0], &[0.2 * length], &[100]).unwrap())
        .constants(constants)
        .material(Material::new().absorption(opacity).heat_capacity(0.3 * density / temperature))
        .initial_temperature(1e-6 * temperature)
        .wall(Side::X_MIN, Wall::lit(temperature))
        .wall(Side::X_MAX, Wall::Vacuum);
    solve(problem, Schedule::until(10.0 * time), staggered(7))
}

/// The similarity solution puts the front of Marshak 2B at 0.1460 cm after 10 ns.
#[test]
fn a_thick_wave_takes_few_steps_and_the_same_in_any_units() {
    let kev = marshak(Constants::CM_NS_KEV, [1.0; 4]);
    let front = 0.002 * kev.last().temperature().iter().filter(|&&t| t > 0.3).count() as f64;
    assert!((front - 0.146).abs() < 0.005, "{front}");
    // Light crosses a cell 150,000 times in the run.
    assert!(kev.summary().steps < 3000, "{}", kev.summary().steps);
    let kelvin = 1.602_176_634e-16 / 1.380_649e-23;
    for (constants, units) in
        [(Constants::SI, [1e-2, 1e-9, kelvin, 1e15]), (Constants::CGS, [1.0, 1e-9, kelvin, 1e16])]
    {
        let converted: Vec<_> =
            marshak(constants, units).last().temperature().iter().map(|t| t / kelvin).collect();
        assert!(relative_l1(&converted, kev.last().temperature()) < 1e-5);
    }
}

#[test]
fn a_cold_opaque_slab_behind_a_void_heats_as_one_on_the_wall() {
    let [on_wall, behind_void] = [0, 10].map(|void: u32| {
        let grid = Grid::new(&[-0.002 * f64::from(void)], &[0.1], &[50 + void as usize]).unwrap();
        let slab = Material::new()
            .in_box(&[[0.0, 1.0]])
            .absorption(formula("300 / T^3"))
            .heat_capacity(0.3);
        let problem = Problem::new(Model::Gray, grid)
            .constants(Constants::CM_NS_KEV)
            .material(slab)
            .initial_temperature(0.0);
        let solution = solve(
            problem.walls(Wall::Vacuum).wall(Side::X_MIN, Wall::lit(1.0)),
            Schedule::until(2.0),
            staggered(7),
        );
        solution.summary().energy.last - 0.01372 * 0.002 * f64::from(void)
    });
    assert!((behind_void / on_wall - 1.0).abs() < 0.02, "{behind_void} against {on_wall}");
}

/// Rows that repeat are read from the first of them, but only while opacities stand still.
#[test]
fn repeating_rows_give_what_rows_that_may_change_do() {
    let opacity = |[x, y, z]: [f64; 3]| if x > 0.3 && y > 0.0 && z < 0.5 { 40.0 } else { 0.5 };
    let cases: [(_, &[usize]); 3] = [
        (Scheme::Staggered, &[9, 14]),
        (Scheme::Staggered, &[5, 8, 7]),
        (Scheme::ImexIm, &[9, 14]),
    ];
    for (scheme, cells) in cases {
        let changing = Coefficient::new(move |at| opacity([at.x, at.y, at.z]));
        let [still, changing] = [Coefficient::of_position(opacity), changing].map(|scattering| {
            let problem = Problem::new(Model::Linear, cube([-1.0, 1.0], cells))
                .material(Material::new().scattering(scattering).source(formula("2 + x + y")))
                .walls(Wall::Vacuum);
            solve(problem, Schedule::until(0.5).step(0.02), p_n(scheme, 3))
        });
        assert!(
            relative_l1(still.last().radiation_energy(), changing.last().radiation_energy())
                < 1e-13,
            "{cells:?}"
        );
    }
}
