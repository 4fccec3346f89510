//! The iteration on T over a transport that moves nothing, where a stage is one equation in T.

use radpn_linear::{DiffusionOperator, Solver};
use radpn_mesh::Grid;
use radpn_physics::{Coefficient, Fault, Groups, Material, Model, Problem, Setup, Wall};
use radpn_transport::{Accuracy, Context, Iteration, LowOrder, Stage, StageEquations, State, Step};

use crate::Coupling;

const LIGHT: f64 = 2.0;
const COLD: f64 = 0.1;

struct InfiniteMedium {
    operator: DiffusionOperator,
    /// The solves that are yet to report that their own iteration has not converged.
    unconverged: usize,
}

impl StageEquations for InfiniteMedium {
    fn solve(&mut self, context: Context<'_>, _: Stage, _: Iteration) -> Result<bool, Fault> {
        context.phi.copy_from(&context.start.phi);
        self.unconverged = self.unconverged.saturating_sub(1);
        Ok(self.unconverged == 0)
    }

    fn low_order(&self) -> Vec<LowOrder<'_>> {
        vec![LowOrder { operator: &self.operator, walls: &[] }; 3]
    }
}

/// One backward-Euler stage of length h from cold matter under light, with c = a = C_v = 1.
fn stage(model: Model, absorption: &str, h: f64, unconverged: usize) -> Result<State, Fault> {
    let mut problem = Problem::new(model, Grid::new(&[0.0], &[1.0], &[3]).unwrap())
        .material(
            Material::new()
                .absorption(Coefficient::formula(absorption).unwrap())
                .heat_capacity(1.0),
        )
        .initial_temperature(COLD)
        .initial_radiation_energy(LIGHT)
        .walls(Wall::Reflective);
    if model == Model::Multigroup {
        problem = problem.groups(Groups::with_edges(&[0.1, 1.0, 4.0, 40.0]));
    }
    let setup = Setup::new(&problem).unwrap();
    let operator = DiffusionOperator::on(setup.metric(), setup.periodic());
    let solver = || Box::new(radpn_direct::Banded::default()) as Box<dyn Solver>;
    let (mut coupling, mut state) =
        (Coupling::new(&setup, 1e-3, &mut |_| solver()), State::new(setup));
    let accuracy = Accuracy { precision: 1e-10, ..Accuracy::default() };
    state.step = Step { duration: h, accuracy, ..Step::default() };
    state.save_start();
    let stage = Stage::first(state.step, 1.0, h);
    coupling.solve_stage(&mut state, &mut InfiniteMedium { operator, unconverged }, stage)?;
    Ok(state)
}

#[test]
fn a_stage_solves_its_equation_and_conserves_energy_with_any_number_of_groups() {
    for (model, h) in [Model::Gray, Model::Multigroup]
        .into_iter()
        .flat_map(|model| [1e-3, 1.0, 1e6].map(|h| (model, h)))
    {
        let state = stage(model, "3 / T^2", h, 0).unwrap();
        let (t, phi) = (state.matter.temperature()[1], state.phi.total()[1]);
        let z = h * 3.0 / (t * t);
        assert!(
            (t - COLD - z * (phi - t.powi(4))).abs() < 1e-6 * (1.0 + z),
            "{model:?}, {h}: T = {t}"
        );
        assert!((t + phi - COLD - LIGHT).abs() < 1e-12, "{model:?}, {h}: {}", t + phi);
    }
}

#[test]
fn a_stage_with_no_solution_on_either_side_of_an_opacity_jump_ends_on_it() {
    for model in [Model::Gray, Model::Multigroup] {
        let t = stage(model, "if(T < 0.5, 10, 0)", 1.0, 0).unwrap().matter.temperature()[0];
        assert!((t - 0.5).abs() < 1e-3, "{model:?}: {t}");
    }
}

#[test]
fn it_waits_for_the_transport_but_not_for_ever() {
    assert_eq!(
        stage(Model::Gray, "1", 1.0, 30).unwrap().accounts.counts.temperature_iterations,
        30
    );
    let fault = stage(Model::Gray, "1", 1.0, usize::MAX).map(drop).unwrap_err();
    assert!(fault.cause.contains("the radiation did not converge"), "{}", fault.cause);
}
