//! The flow alone, against exact solutions.

use std::f64::consts::PI;

use radpn_flow::{Fluid, Gas, Inverted, PressureLaw, Push};
use radpn_mesh::Geometry;

const HELD: [Push; 2] = [Push::Velocity(0.0); 2];

/// Equal cells on [0, 1], of unit density.
fn uniform(geometry: Geometry, cells: usize, gamma: f64, pressure: f64) -> (Fluid, Vec<Gas>) {
    let edges: Vec<_> = (0..=cells).map(|i| i as f64 / cells as f64).collect();
    let shape = Fluid::new(geometry, edges.clone(), vec![1.0; cells]);
    let volumes: Vec<_> = (0..cells).map(|cell| shape.volume(cell)).collect();
    let gas = |volume: &f64| Gas {
        law: PressureLaw::ideal(gamma),
        energy: pressure * volume / (gamma - 1.0),
        ..Gas::default()
    };
    (Fluid::new(geometry, edges, volumes.clone()), volumes.iter().map(gas).collect())
}

fn energy(fluid: &Fluid, gas: &[Gas]) -> f64 {
    fluid.kinetic_energy() + gas.iter().map(|own| own.energy).sum::<f64>()
}

#[test]
fn a_standing_wave_converges_at_second_order() {
    let error = |cells: usize| {
        let (mut fluid, mut gas) = uniform(Geometry::Cartesian, cells, 2.0, 0.5);
        let shape: Vec<_> = fluid.edges.iter().map(|x| 1e-7 * (PI * x).sin()).collect();
        fluid.velocities.clone_from(&shape);
        fluid.advance(0.4, (&mut gas, &mut []), &|_| HELD).unwrap();
        let distances =
            fluid.velocities.iter().zip(shape).map(|(u, own)| (u - own * (0.4 * PI).cos()).abs());
        distances.fold(0.0, f64::max) / 1e-7
    };
    let [coarse, fine] = [40, 160].map(error);
    assert!(fine < 1e-4 && coarse / fine > 14.0, "{coarse} {fine}");
}

#[test]
fn noh_s_implosion_has_its_density_and_keeps_the_energy() {
    for (geometry, density) in
        [(Geometry::Cartesian, 4.0), (Geometry::Cylindrical, 16.0), (Geometry::Spherical, 64.0)]
    {
        let (mut fluid, mut gas) = uniform(geometry, 400, 5.0 / 3.0, 0.0);
        fluid.velocities[1..].fill(-1.0);
        let before = energy(&fluid, &gas);
        fluid.advance(0.6, (&mut gas, &mut []), &|_| [HELD[0], Push::Pressure(0.0)]).unwrap();
        let cell = fluid.edges.partition_point(|&r| r < 0.17);
        let found = fluid.masses()[cell] / fluid.volume(cell);
        assert!((found / density - 1.0).abs() < 0.04, "{geometry:?} {found}");
        assert!((energy(&fluid, &gas) / before - 1.0).abs() < 1e-13);
    }
}

#[test]
fn a_pressure_drives_a_strong_shock_and_does_the_work_that_is_found() {
    let (mut fluid, mut gas) = uniform(Geometry::Cartesian, 200, 3.0, 0.0);
    fluid.advance(0.4, (&mut gas, &mut []), &|_| [Push::Pressure(2.0), HELD[1]]).unwrap();
    // p = (γ + 1) ρ u² / 2
    assert!((fluid.edges[0] - 0.4).abs() < 4e-3, "{}", fluid.edges[0]);
    assert!((energy(&fluid, &gas) / fluid.work_of_ends[0][0] - 1.0).abs() < 1e-13);
}

#[test]
fn a_piston_that_meets_the_far_end_is_reported() {
    let (mut fluid, mut gas) = uniform(Geometry::Cartesian, 1, 1.4, 0.0);
    let outcome = fluid.advance(2.0, (&mut gas, &mut []), &|_| [Push::Velocity(1.0), HELD[1]]);
    assert_eq!(outcome, Err(Inverted(0)));
}
