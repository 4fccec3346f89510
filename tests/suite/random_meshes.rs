//! What must hold on any mesh: cells of random widths, in every geometry, hollow or solid.

use proptest::prelude::*;
use radpn::{Coefficient, Material, Mesh, Model, Problem, Schedule, Scheme, Snapshot, Wall};

use crate::support::*;

/// Neighbouring widths differ by up to a factor 100.
pub fn meshes() -> impl Strategy<Value = Mesh> {
    let inner_radius = prop_oneof![Just(0.0), 1e-3..2.0];
    (prop::sample::select(&GEOMETRIES[..]), inner_radius, prop::array::uniform20(-2.0..0.0))
        .prop_map(|((geometry, dimension), inner, powers)| {
            let cells = [20, 8, 4][dimension - 1];
            let edges = |axis: usize| {
                let widths: Vec<_> = powers[axis * cells..][..cells]
                    .iter()
                    .map(|&power| 10_f64.powf(power))
                    .collect();
                let (first, total) =
                    (if axis == 0 { inner } else { 0.0 }, widths.iter().sum::<f64>());
                (0..=cells)
                    .map(|i| first + widths[..i].iter().sum::<f64>() / total)
                    .collect::<Vec<_>>()
            };
            Mesh::new(geometry, &(0..dimension).map(edges).collect::<Vec<_>>()).unwrap()
        })
}

fn narrowest(mesh: &Mesh) -> f64 {
    (0..mesh.dimension()).map(|axis| mesh.width_range(axis)[0]).fold(1.0, f64::min)
}

fn patches() -> Coefficient {
    Coefficient::of_position(|[a, b, c]| f64::from((7.0 * a + 5.0 * b + 3.0 * c).sin() > 0.3))
}

const ON_ANY_MESH: [Scheme; 3] = [Scheme::Staggered, Scheme::Diffusion, Scheme::Sn];

fn integral(snapshot: &Snapshot, of: impl Fn(f64) -> f64) -> f64 {
    snapshot
        .radiation_energy()
        .iter()
        .zip(snapshot.mesh().volumes())
        .map(|(&e, volume)| of(e) * volume)
        .sum()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_uniform_state_stays_uniform(mesh in meshes(), order in 1_usize..8, crossings in prop_oneof![Just(0.2), Just(1e4)]) {
        let step = crossings * narrowest(&mesh);
        for scheme in ON_ANY_MESH {
            let problem = Problem::on(Model::Gray, mesh.clone())
                .material(Material::new().absorption(0.1).heat_capacity(1.0))
                .material(Material::new().wherever(patches()).absorption(formula("300 / T")).heat_capacity(0.1))
                .initial_temperature(0.7)
                .walls(Wall::lit(0.7));
            let solution = solve(problem, Schedule::until(5.0 * step).step(step), p_n(scheme, order));
            let change = deviation(solution.last().radiation_energy(), 0.7_f64.powi(4));
            prop_assert!(change < 1e-8, "{scheme}: {change}");
        }
    }

    #[test]
    fn nothing_grows_and_energy_stays(mesh in meshes(), order in 2_usize..12, opacity in -1.0..3.5, is_long: bool) {
        let problem = Problem::on(Model::Linear, mesh.clone())
            .material(Material::new().scattering(0.01))
            .material(Material::new().wherever(patches()).scattering(10_f64.powf(opacity)))
            .initial_radiation_energy(Coefficient::of_position(|[a, b, c]| 1.0 + (90.0 * a + 70.0 * b + 50.0 * c).sin()))
            .walls(Wall::Reflective);
        // With this tolerance every explicit step is at the stability limit.
        let at_limit = Schedule::until(300.0 * narrowest(&mesh)).lag_tolerance(0.0).tolerance(1e6);
        let schedule = if is_long { Schedule::until(9.0).step(3.0) } else { at_limit };
        let solution = solve(problem, schedule, staggered(order.min(12 / mesh.dimension())));
        let [first, last] = [&solution.snapshots()[0], solution.last()];
        prop_assert!(integral(last, |e| e * e) <= integral(first, |e| e * e));
        prop_assert!((integral(last, |e| e) / integral(first, |e| e) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_ledger_closes_and_its_parts_add_up(mesh in meshes()) {
        for scheme in ON_ANY_MESH {
            let wall = Material::new().named("wall").wherever(patches()).absorption(200.0).heat_capacity(2.0);
            let problem = Problem::on(Model::Gray, mesh.clone())
                .epsilon(0.5)
                .material(Material::new().absorption(0.5).heat_capacity(1.0).source(0.3))
                .material(wall)
                .initial_temperature(0.3)
                .walls(Wall::lit(0.6));
            let solution = solve(problem, Schedule::until(1.0).tolerance(0.03), p_n(scheme, 3));
            let (summary, last) = (solution.summary(), solution.last());
            let near = |a: f64, b: f64| (a - b).abs() <= 1e-11 * summary.energy.last;
            prop_assert!(summary.energy.imbalance() < 1e-11, "{scheme}");
            prop_assert!(near(summary.outflow_by_side.values().sum(), summary.energy.outflow));
            let [gas, wall] = &summary.energy_by_material[..] else { panic!() };
            prop_assert!(near(gas.radiation + wall.radiation, integral(last, |e| e)));
            prop_assert!(near(gas.material + wall.material + integral(last, |e| e), summary.energy.last));
            prop_assert_eq!(solution.ledger().column("material:wall").unwrap().pop(), Some(wall.material));
        }
    }
}
