//! Energy, equilibrium and symmetry.

use proptest::prelude::*;
use radpn::{Material, Model, Problem, Schedule, Side, Wall};

use crate::support::*;

fn any_wall() -> impl Strategy<Value = Wall> {
    prop_oneof![
        Just(Wall::Vacuum),
        Just(Wall::Reflective),
        Just(Wall::Extrapolation),
        (0.0..1.5).prop_map(Wall::lit)
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_ledger_closes(
        scheme in prop::sample::select([&SCHEMES[..], &[radpn::Scheme::ImexEx]].concat()),
        cells in prop::collection::vec(1..9_usize, 1..=2),
        walls in prop::array::uniform4(any_wall()),
        gray: bool,
        order in 1..6_usize,
        time_order in 1..=2_usize,
        log_epsilon in -6.0..0.0_f64,
        [absorption, scattering, source] in prop::array::uniform3(0.1..5.0_f64),
    ) {
        let (grid, model) = (cube([0.0, 1.0], &cells), if gray { Model::Gray } else { Model::Linear });
        let mut material = Material::new().absorption(absorption).scattering(scattering).source(formula(&format!("{source} * x * (1 + t)")));
        let mut problem = Problem::new(model, grid).epsilon(10_f64.powf(log_epsilon)).initial_radiation_energy(formula("1 + sin(5 * x)"));
        if gray {
            material = material.heat_capacity(formula("0.5 + T^2"));
            problem = problem.initial_temperature(formula("0.5 + x"));
        }
        let problem = grid.sides().zip(walls).fold(problem.material(material), |problem, (side, wall)| problem.wall(side, wall));
        let solution = solve(problem, Schedule::until(0.3), p_n(scheme, order).time_order(time_order));
        let energy = solution.summary().energy;
        // What crosses a lit wall is the small difference of two flows of size 1/ε.
        prop_assert!(energy.imbalance() < 1e-13 * 10_f64.powf(-log_epsilon).max(10.0), "{energy:?}");
        prop_assert!((energy.source / (source * 0.5 * 0.345) - 1.0).abs() < 1e-12);
        let material: Vec<_> = solution.last().temperature().iter().map(|t| 0.5 * t + t.powi(3) / 3.0).collect();
        let counted = mean(solution.last().radiation_energy()) + if gray { mean(&material) } else { 0.0 };
        prop_assert!((counted / energy.last - 1.0).abs() < 1e-11);
    }
}

#[test]
fn a_source_gives_its_exact_total_on_any_mesh() {
    let boxed = Material::new().in_box(&[[0.31, 0.62], [0.2, 0.47]]);
    let disc = Material::new().wherever(formula("(x - 0.3)^2 + (y - 0.75)^2 < 0.04"));
    let regions =
        [(boxed, 0.31 * 0.27 - 0.12 * 0.1, 1e-13), (disc, 0.04 * std::f64::consts::PI, 1e-3)];
    for (cells, (region, area, tolerance)) in
        regions.iter().flat_map(|r| [([3, 2], r), ([14, 11], r)])
    {
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &cells))
            .material(region.clone().source(3.0))
            .material(Material::new().in_box(&[[0.5, 2.0], [0.0, 0.3]]))
            .walls(Wall::Reflective);
        let total = solve(problem, Schedule::until(2.0), p_n(SCHEMES[0], 1)).summary().energy.last;
        assert!((total / (6.0 * area) - 1.0).abs() < *tolerance, "{cells:?}: {total}");
    }
}

#[test]
fn a_pulse_narrower_than_a_cell_keeps_its_energy() {
    for cells in ["[8,8]", "[9,16]"] {
        let solution =
            built_in("line-source-diffusive", &[&format!("mesh.cells={cells}"), "time.end=1e-3"]);
        assert!((solution.summary().energy.initial - 1.0).abs() < 1e-7);
    }
}

#[test]
fn equilibrium_stays_across_a_jump_in_opacity() {
    for scheme in SCHEMES {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[10, 12]))
            .material(Material::new().heat_capacity(1.0))
            .material(
                Material::new().wherever(formula("x + y < 1")).absorption(1e8).heat_capacity(1e-3),
            )
            .initial_temperature(0.7)
            .walls(Wall::lit(0.7))
            .wall(Side::X_MAX, Wall::Reflective)
            .wall(Side::Y_MIN, Wall::Extrapolation);
        let solution = solve(problem, Schedule::until(0.5), p_n(scheme, 4));
        assert!(deviation(solution.last().temperature(), 0.7) < 1e-10, "{scheme:?}");
        assert!(
            deviation(solution.last().radiation_energy(), 0.7_f64.powi(4)) < 1e-9,
            "{scheme:?}"
        );
    }
}

#[test]
fn the_line_source_keeps_the_symmetries_of_the_square() {
    for scheme in ["imex-im", "staggered"] {
        let scheme = format!("method.scheme={scheme}");
        let solution = built_in(
            "line-source",
            &[
                "mesh.cells=[30,30]",
                "method.angular_order=6",
                "boundary.all=vacuum",
                "time.end=1",
                &scheme,
            ],
        );
        let energy = solution.last().radiation_energy();
        let mirrored: Vec<_> =
            (0..900).map(|cell| energy[cell / 30 * 30 + 29 - cell % 30]).collect();
        let transposed: Vec<_> = (0..900).map(|cell| energy[cell % 30 * 30 + cell / 30]).collect();
        assert!(
            relative_l1(&mirrored, energy) < 1e-9 && relative_l1(&transposed, energy) < 1e-9,
            "{scheme}"
        );
    }
}
