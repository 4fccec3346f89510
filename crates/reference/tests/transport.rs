//! One backward-Euler stage of diffusion, against the exact decay of a Fourier mode.

use std::f64::consts::TAU;

use radpn_coupling::Coupling;
use radpn_direct::Sparse;
use radpn_mesh::Grid;
use radpn_physics::{Coefficient, Material, Model, Problem, Setup, Wall};
use radpn_reference::Diffusion;
use radpn_transport::{Accuracy, Stage, State, Step, Transport};

const H: f64 = 0.3;
const SCATTERING: f64 = 5.0;

/// The factor by which the stage damps cos 2πx.
fn damping(cells: usize) -> f64 {
    let problem = Problem::new(Model::Linear, Grid::new(&[0.0], &[1.0], &[cells]).unwrap())
        .material(Material::new().scattering(SCATTERING))
        .initial_radiation_energy(Coefficient::formula("1 + cos(2 * pi * x)").unwrap())
        .walls(Wall::Periodic);
    let setup = Setup::new(&problem).unwrap();
    let mut transport = Diffusion::new(&setup, Box::new(Sparse::default())).unwrap();
    let mut coupling = Coupling::new(&setup, 1e-3, &mut |_| unreachable!());
    let mut state = State::new(setup);
    state.step = Step {
        duration: H,
        accuracy: Accuracy { precision: 1e-10, ..Accuracy::default() },
        ..Step::default()
    };
    state.save_start();
    let stage = Stage::first(state.step, 1.0, H);
    transport.begin_stage(state.lend(), stage);
    coupling.solve_stage(&mut state, &mut transport, stage).unwrap();
    let [before, after] = [&state.start.phi, &state.phi].map(|phi| phi.total()[0] - 1.0);
    after / before
}

#[test]
fn diffusion_converges_at_second_order() {
    let exact = 1.0 / (1.0 + H * TAU * TAU / (3.0 * SCATTERING));
    let [coarse, fine] = [40, 80].map(|cells| (damping(cells) / exact - 1.0).abs());
    assert!(fine < 0.3 * coarse && fine < 1e-3, "{coarse} then {fine}");
}
