//! The scheme by itself, without the integrator.

use std::f64::consts::TAU;

use radpn_coupling::{Coupling, exchange_explicitly};
use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_method::Method;
use radpn_physics::{Coefficient, Material, Model, Problem, Setup, Wall};
use radpn_staggered::{Solvers, Staggered};
use radpn_transport::{Accuracy, Explicit, Radiation, Stage, State, Step, StepKind, Transport};

struct Driven {
    state: State,
    own: Staggered,
    coupling: Coupling,
}

impl Driven {
    fn new(problem: &Problem, order: usize) -> Self {
        let setup = Setup::new(problem).unwrap();
        let mut make = || Box::new(radpn_direct::Sparse::default()) as Box<dyn Solver>;
        let coupling = Coupling::new(&setup, 1e-3, &mut |_| make());
        let solvers = Solvers { make: &mut make, are_independent: true, are_chosen: false };
        let own = Staggered::new(&setup, &Method::default().angular_order(order), solvers).unwrap();
        Self { state: State::new(setup), own, coupling }
    }

    /// An explicit step, or one backward-Euler stage.
    fn step(&mut self, kind: StepKind, duration: f64, is_accepted: bool) {
        let Self { state, own, coupling } = self;
        let accuracy = Accuracy { tolerance: 1e-12, precision: 1e-12, ..Accuracy::default() };
        state.step = Step { duration, kind, accuracy, ..Step::default() };
        state.save_start();
        own.begin_step(state.lend()).unwrap();
        if kind == StepKind::Explicit {
            exchange_explicitly(state, own.streaming(), true).unwrap();
            own.advance_flux(state.lend()).unwrap();
            exchange_explicitly(state, own.streaming(), false).unwrap();
        } else {
            let stage = Stage::first(state.step, 1.0, duration);
            own.begin_stage(state.lend(), stage);
            coupling.solve_stage(state, own, stage).unwrap();
        }
        if is_accepted {
            return own.commit(state.lend()).unwrap();
        }
        state.restore_start();
        own.roll_back(state.lend());
    }
}

fn ripple(grid: Grid, wall: Wall) -> Problem {
    Problem::new(Model::Linear, grid)
        .material(Material::new().scattering(0.5))
        .initial_radiation_energy(Coefficient::formula("1 + cos(2 * pi * x)").unwrap())
        .walls(wall)
}

#[test]
fn an_implicit_stage_damps_a_mode_by_its_continued_fraction() {
    for (cells, order) in [(&[16][..], 6), (&[16, 3], 5), (&[16, 2, 2], 3)] {
        let grid = Grid::new(&[0.0; 3][..cells.len()], &[1.0; 3][..cells.len()], cells).unwrap();
        let mut run = Driven::new(&ripple(grid, Wall::Periodic), order);
        let (before, h, k) = (run.state.phi.total()[0] - 1.0, 0.7, 32.0 * (TAU / 32.0).sin());
        run.step(StepKind::Implicit, h, true);
        let link = |l: f64| (h * k * l).powi(2) / (4.0 * l * l - 1.0);
        let above =
            (1..=order).rev().fold(0.0, |above, l| link(l as f64) / (1.0 + 0.5 * h + above));
        let found = (run.state.phi.total()[0] - 1.0) / before;
        assert!((found * (1.0 + above) - 1.0).abs() < 1e-9, "{cells:?}: {found}");
    }
}

#[test]
fn a_step_that_is_rolled_back_leaves_no_trace() {
    use StepKind::*;
    let problem = ripple(Grid::new(&[0.0; 2], &[1.0; 2], &[9, 8]).unwrap(), Wall::lit(1.2))
        .material(Material::new().in_box(&[[0.3, 0.6]; 2]).absorption(20.0).scattering(20.0));
    for (kind, rejected) in [Explicit, Imex, Implicit]
        .into_iter()
        .flat_map(|kind| [Explicit, Imex, Implicit].map(|other| (kind, other)))
    {
        // An implicit attempt first brings the leapfrogging moments level, which changes what follows at second order.
        if rejected == Implicit && kind != Implicit {
            continue;
        }
        let [plain, disturbed] = [false, true].map(|is_disturbed| {
            let mut run = Driven::new(&problem, 5);
            for count in 0..8 {
                if is_disturbed && count == 4 {
                    run.step(rejected, 0.06, false);
                }
                run.step(kind, 0.03, true);
            }
            [
                run.state.phi.total(),
                &Vec::from_iter((0..72).map(|cell| run.own.flux(&run.state, 1, cell))),
                &run.own.highest_degrees(3).unwrap(),
            ]
            .concat()
        });
        let distance = plain.iter().zip(disturbed).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(distance < 1e-10, "{rejected} among {kind}: {distance:e}");
    }
}
