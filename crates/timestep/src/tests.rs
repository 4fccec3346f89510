//! The integrator over a transport that moves nothing, where φ′ = G − σφ.

use radpn_mesh::Grid;
use radpn_method::Schedule;
use radpn_physics::{Coefficient, Fault, Material, Model, Problem, Setup, Timeline, Wall};
use radpn_transport::{
    Archive, Context, Iteration, Radiation, Stage, StageEquations, State, Transport, WallFace,
};

use crate::{Integrator, Limit, Scheme};

struct InfiniteMedium {
    start: Vec<f64>,
    /// The second stage of a longer step fails, once it has spoilt φ.
    longest: f64,
}

impl Transport for InfiniteMedium {
    fn begin_stage(&mut self, context: Context<'_>, stage: Stage) {
        stage.write_start(context.start.phi.total(), context.phi.total(), &mut self.start);
    }
}

impl StageEquations for InfiniteMedium {
    fn solve(&mut self, context: Context<'_>, stage: Stage, _: Iteration) -> Result<bool, Fault> {
        let given = context.source.map_or(0.0, |source| stage.duration * source.of_group(0)[0]);
        context.phi.groups_mut()[0].fill(self.start[0] + given);
        match context.step.duration > self.longest && !stage.is_first() {
            true => Err(Fault::new(0, "too long")),
            false => Ok(true),
        }
    }
}

impl Radiation for InfiniteMedium {
    fn persist(&mut self, _: &mut State, _: &mut dyn Archive) {}

    fn flux(&self, _: &State, _: usize, _: usize) -> f64 {
        0.0
    }

    fn wall_flux(&self, _: &State, _: usize, _: WallFace) -> f64 {
        0.0
    }
}

/// From φ = 1, with σ = 1.
fn decay(source: &str, schedule: &Schedule, longest: f64) -> Integrator {
    let problem = Problem::new(Model::Linear, Grid::new(&[0.0], &[1.0], &[2]).unwrap())
        .material(Material::new().absorption(1.0).source(Coefficient::formula(source).unwrap()))
        .initial_radiation_energy(1.0)
        .walls(Wall::Reflective);
    let scheme = Scheme::Transport(Box::new(InfiniteMedium { start: vec![0.0; 2], longest }));
    let mut integrator =
        Integrator::new(Setup::new(&problem).unwrap(), scheme, schedule, &mut |_| unreachable!());
    integrator.follow(Timeline::new(&problem, [0.0, schedule.end]));
    integrator
}

fn finished(source: &str, schedule: Schedule, longest: f64) -> (f64, Integrator) {
    let mut integrator = decay(source, &schedule, longest);
    while integrator.clock().time < schedule.end {
        integrator.step_toward(schedule.end).unwrap();
    }
    assert_eq!(integrator.clock().time, schedule.end);
    (integrator.state().phi.total()[0], integrator)
}

#[test]
fn fixed_steps_are_of_second_order_and_damp_what_is_stiff() {
    let exact = 1.0 + 2.0 * (-2.0_f64).exp();
    let [coarse, fine] =
        [0.1, 0.05].map(|step| finished("t", Schedule::until(2.0).step(step), 1.0).0 - exact);
    assert!((coarse / fine - 4.0).abs() < 0.1, "{coarse} then {fine}");
    assert!(finished("0", Schedule::until(1e6).step(1e6), 1e6).0.abs() < 1e-5);
}

#[test]
fn a_hundredth_of_the_tolerance_takes_ten_times_the_steps_for_a_hundredth_of_the_error() {
    let [loose, tight] = [1e-4, 1e-6].map(|tolerance| {
        let (phi, integrator) = finished("0", Schedule::until(5.0).tolerance(tolerance), 1.0);
        let error = (phi * 5.0_f64.exp() - 1.0).abs();
        assert!(error < 2.0 * tolerance, "{error} for {tolerance}");
        integrator.tally().steps as f64
    });
    assert!((tight / loose - 10.0).abs() < 0.5, "{loose} then {tight}");
}

#[test]
fn a_step_that_fails_is_cut_and_leaves_nothing_in_the_ledger() {
    let (phi, integrator) = finished("0", Schedule::until(1.0), 0.01);
    let (census, flow) = (integrator.census(), integrator.state().accounts.flow);
    assert!(integrator.tally().rejected > 10 && (phi * 1.0_f64.exp() - 1.0).abs() < 1e-5, "{phi}");
    assert!((census.total + flow.absorbed - census.initial).abs() < 1e-13);
}

#[test]
fn a_fixed_step_that_fails_is_rolled_back() {
    let mut integrator = decay("3", &Schedule::until(1.0).step(0.5), 0.1);
    assert_eq!(integrator.step_toward(1.0), Err(Fault::new(0, "too long")));
    assert_eq!((integrator.clock().time, integrator.state().phi.total()), (0.0, &[1.0; 2][..]));
}

#[test]
fn steps_end_at_a_jump_and_start_small_again_however_late_it_is() {
    for start in [3.0_f64, 3e7] {
        let (phi, integrator) = finished(
            &format!("1 + if(t < {start}, 0, 1)"),
            Schedule::until(start + 1.0),
            f64::INFINITY,
        );
        assert!((phi - 2.0 + (-1.0_f64).exp()).abs() < 2e-4, "{start}: {phi}");
        assert_eq!(integrator.tally().rejected, 0);
    }
}

#[test]
fn the_tally_says_what_kept_the_steps_short() {
    let tally = finished("1", Schedule::until(10.0).max_step(0.1), 1.0).1.tally();
    assert!(tally.limited_by[Limit::User as usize] > 95 && tally.steps < 105, "{tally:?}");
}
