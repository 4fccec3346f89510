//! One backward-Euler stage of each transport, against the exact decay of a Fourier mode.

use std::f64::consts::TAU;

use radpn_coupling::Coupling;
use radpn_direct::Sparse;
use radpn_mesh::Grid;
use radpn_method::{Method, Scheme};
use radpn_physics::{Coefficient, Material, Model, Problem, Setup, Wall};
use radpn_reference::{Diffusion, Ordinates};
use radpn_transport::{Accuracy, Stage, State, Step, Transport};

const H: f64 = 0.3;
const SCATTERING: f64 = 5.0;

/// The factor by which the stage damps cos 2πx.
fn damping(cells: usize, parts: usize, make: impl Fn(&Setup) -> Box<dyn Transport>) -> f64 {
    let problem = Problem::new(Model::Linear, Grid::new(&[0.0], &[1.0], &[cells]).unwrap())
        .material(Material::new().scattering(SCATTERING))
        .initial_radiation_energy(Coefficient::formula("1 + cos(2 * pi * x)").unwrap())
        .walls(Wall::Periodic);
    let setup = Setup::subdivided(&problem, parts).unwrap();
    let (mut transport, mut coupling) =
        (make(&setup), Coupling::new(&setup, &mut || unreachable!()));
    let mut state = State::new(setup);
    state.step = Step {
        duration: H,
        accuracy: Accuracy { precision: 1e-10, ..Accuracy::default() },
        ..Step::default()
    };
    state.save_start();
    let stage = Stage::first(state.step, 1.0, H);
    transport.begin_stage(state.lend(), stage);
    coupling.solve_stage(&mut state, &mut *transport, stage).unwrap();
    let [before, after] = [&state.start.phi, &state.phi]
        .map(|phi| phi.total()[..parts].iter().sum::<f64>() - parts as f64);
    after / before
}

fn assert_second_order(exact: f64, found: impl Fn(usize) -> f64) {
    let [coarse, fine] = [40, 80].map(|cells| (found(cells) / exact - 1.0).abs());
    assert!(fine < 0.3 * coarse && fine < 1e-3, "{coarse} then {fine}");
}

#[test]
fn discrete_ordinates_converge_to_the_resolvent_of_transport() {
    let uncollided = (H * TAU / (1.0 + H * SCATTERING)).atan() / (H * TAU);
    let method = Method::new(Scheme::Sn).angular_order(32);
    assert_second_order(uncollided / (1.0 - H * SCATTERING * uncollided), |cells| {
        damping(cells, Ordinates::CORNERS, |setup| {
            Box::new(Ordinates::new(setup, &method, Box::new(Sparse::default())).unwrap())
        })
    });
}

#[test]
fn diffusion_converges_to_its_own() {
    assert_second_order(1.0 / (1.0 + H * TAU * TAU / (3.0 * SCATTERING)), |cells| {
        damping(cells, 1, |setup| {
            Box::new(Diffusion::new(setup, Box::new(Sparse::default())).unwrap())
        })
    });
}
