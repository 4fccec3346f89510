//! One backward-Euler stage, against the exact decay of a Fourier mode along a diagonal.

use std::f64::consts::TAU;

use radpn_coupling::Coupling;
use radpn_direct::Sparse;
use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_ordinates::{ByVertices, Ordinates};
use radpn_parallel::ranks::Serial;
use radpn_physics::{Coefficient, Material, Model, Problem, Setup, Wall};
use radpn_transport::{Accuracy, Stage, State, Step, Transport};

const H: f64 = 0.1;
const SCATTERING: f64 = 15.0;

/// The factor by which the stage damps the mode.
fn damping(axes: usize, cells: usize) -> f64 {
    let grid = Grid::new(&vec![0.0; axes], &vec![1.0; axes], &vec![cells; axes]).unwrap();
    let mode = |place: [f64; 3]| (TAU * place.iter().sum::<f64>()).cos();
    let problem = Problem::new(Model::Linear, grid)
        .material(Material::new().scattering(SCATTERING))
        .initial_radiation_energy(Coefficient::of_position(move |place| 2.0 + mode(place)))
        .walls(Wall::Periodic);
    let setup = Setup::subdivided(&problem, Ordinates::CORNERS).unwrap();
    let mut solver = || -> Box<dyn Solver> { ByVertices::wrap(Box::new(Sparse::default()), &grid) };
    let mut transport = Ordinates::new(&setup, (problem.mesh(), 12), (&mut solver, true), &Serial);
    let mut coupling = Coupling::new(&setup, 1e-3, &mut |_| solver());
    let mut state = State::new(setup);
    let accuracy = Accuracy { precision: 1e-8, ..Accuracy::default() };
    state.step = Step { duration: H, accuracy, ..Step::default() };
    state.save_start();
    let stage = Stage::first(state.step, 1.0, H);
    transport.begin_stage(state.lend(), stage);
    coupling.solve_stage(&mut state, &mut transport, stage).unwrap();
    let amplitude = |phi: &[f64]| -> f64 {
        phi.iter().enumerate().map(|(corner, phi)| phi * mode(state.grid().position(corner))).sum()
    };
    amplitude(state.phi.total()) / amplitude(state.start.phi.total())
}

#[test]
fn a_stage_converges_to_the_resolvent_of_transport() {
    for (axes, cells) in [(1, 40), (2, 32), (3, 10)] {
        let path = H * TAU * (axes as f64).sqrt();
        let uncollided = (path / (1.0 + H * SCATTERING)).atan() / path;
        let exact = uncollided / (1.0 - H * SCATTERING * uncollided);
        let [coarse, fine] =
            [cells, 2 * cells].map(|cells| (damping(axes, cells) / exact - 1.0).abs());
        // A volume cannot afford the cells at which the error falls by all of the factor 4.
        let [rate, most] = if axes < 3 { [0.3, 1e-3] } else { [0.4, 1e-2] };
        assert!(fine < rate * coarse && fine < most, "{axes} axes: {coarse} then {fine}");
    }
}
