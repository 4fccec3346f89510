//! Runs that a host program drives.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use radpn::{
    Coefficient, Material, Model, Problem, Schedule, Scheme, Side, Simulation, SolverKind, Stepper,
    Wall,
};

use crate::support::*;

const CELLS: usize = 20;

fn slab(density: f64) -> Problem {
    let grid = cube([0.0, 1.0], &[CELLS]);
    let of_density =
        |text| Coefficient::formula_on(grid, text, &[("rho", &[density; CELLS])]).unwrap();
    Problem::new(Model::Gray, grid)
        .material(
            Material::new().absorption(of_density("rho / T")).heat_capacity(of_density("rho")),
        )
        .initial_temperature(0.2)
        .walls(Wall::Vacuum)
        .wall(Side::X_MIN, Wall::lit(formula("if(t < 3, 1, 0.5)")))
}

#[test]
fn many_short_calls_give_what_one_run_does() {
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn] {
        let mut stepper = Stepper::new(slab(2.0), p_n(scheme, 3)).unwrap();
        (1..=37).for_each(|call| stepper.advance_to(5.0 * f64::from(call) / 37.0).unwrap());
        let whole = solve(slab(2.0), Schedule::until(5.0), p_n(scheme, 3));
        let distance = relative_l1(stepper.snapshot().temperature(), whole.last().temperature());
        assert!(stepper.time() == 5.0 && distance < 1e-3, "{scheme:?}: {distance}");
        assert!(stepper.summary().steps < whole.summary().steps + 80, "{scheme:?}");
    }
}

#[test]
fn a_field_that_is_set_acts_as_one_that_was_stated() {
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn] {
        let [stated, set] = [50.0, 0.1].map(|density| {
            let mut stepper = Stepper::new(slab(density), p_n(scheme, 3)).unwrap();
            stepper.set_field("rho", &[50.0; CELLS]).unwrap();
            stepper.advance_to(2.0).unwrap();
            assert!(stepper.summary().energy.imbalance() < 1e-9, "{scheme:?}");
            stepper.snapshot()
        });
        let distance = relative_l1(set.temperature(), stated.temperature());
        assert!(distance < 1e-3, "{scheme:?}: {distance}");
    }
}

#[test]
fn added_energy_is_in_the_ledger_and_comes_to_equilibrium() {
    let mut stepper = Stepper::new(
        slab(1.0).walls(Wall::Reflective).wall(Side::X_MIN, Wall::Reflective),
        staggered(3),
    )
    .unwrap();
    stepper.advance_to(1e3).unwrap();
    let heat = at_centres(stepper.mesh().grid(), |[x, ..]| 2.0 * x * (2.0 - 0.2016));
    stepper.add_material_energy(&heat).unwrap();
    stepper.advance_to(2e3).unwrap();
    // T + T⁴ = 2
    assert!(deviation(stepper.snapshot().temperature(), 1.0) < 1e-3);
    let ledger = stepper.summary().energy;
    assert!((ledger.source - mean(&heat)).abs() < 1e-12 && ledger.imbalance() < 1e-12);
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let mut stepper = Stepper::new(slab(1.0), staggered(3)).unwrap();
    stepper.advance_to(1.0).unwrap();
    let before = stepper.snapshot();
    for (outcome, words) in [
        (stepper.advance_to(0.5), "time"),
        (stepper.advance_to(f64::NAN), "time"),
        (stepper.add_material_energy(&[1.0; 3]), "20"),
        (stepper.add_material_energy(&[f64::NAN; CELLS]), "per_volume"),
        (stepper.add_material_energy(&[-9.0; CELLS]), "cell"),
        (stepper.set_field("density", &[1.0; CELLS]), "density"),
        (stepper.set_field("rho", &[-1.0; CELLS]), "material[0]"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(stepper.snapshot(), before);
    stepper.advance_to(2.0).unwrap();
}

#[test]
fn a_problem_file_needs_no_end_time() {
    let text = "model = 'linear'\nmesh = { lower = 0, upper = 1, cells = 2 }\n\
                material = [{ source = 3 }]\nboundary = { all = 'periodic' }";
    let mut stepper = Stepper::parse(text, &[]).unwrap();
    stepper.advance_to(2.0).unwrap();
    assert!(deviation(stepper.snapshot().radiation_energy(), 6.0) < 1e-12);
}

#[test]
fn a_step_that_fails_leaves_the_last_good_state_to_go_on_from() {
    let imex = staggered(3).solver(SolverKind::Krylov);
    let others =
        [Scheme::Sn, Scheme::Diffusion, Scheme::ImexIm].map(|scheme| (p_n(scheme, 3), 0.02));
    for (method, step) in
        [(staggered(3), 0.02), (imex, 0.02), (staggered(3), 0.25)].into_iter().chain(others)
    {
        // The opacity fails late in the step, when T and the moments have moved.
        let is_broken = Arc::new(AtomicBool::new(false));
        let seen = is_broken.clone();
        let absorption = Coefficient::new(move |at| {
            if seen.load(Ordering::Relaxed) && at.time > 1.0 + 0.4 * step { -1.0 } else { 2.0 }
        });
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[CELLS]))
            .material(Material::new().absorption(absorption).heat_capacity(1.0))
            .initial_temperature(0.2)
            .walls(Wall::lit(1.0));
        let [mut own, mut unbroken] = [(); 2].map(|()| {
            let simulation = Simulation::new(problem.clone(), Schedule::until(2.0).step(step));
            let mut stepper = simulation.method(method).stepper().unwrap();
            // In two calls, so that the opacity is traced to t = 1.5 before it breaks.
            [0.75, 1.0].into_iter().for_each(|time| stepper.advance_to(time).unwrap());
            stepper
        });
        let assert_agree = |own: &Stepper, unbroken: &Stepper, bound: f64| {
            for name in ["temperature", "radiation_energy", "flux_x"] {
                let distance =
                    relative_l1(&own.field(name).unwrap(), &unbroken.field(name).unwrap());
                assert!(
                    own.time() == unbroken.time() && distance < bound,
                    "{method:?}, {step}, {name}: {distance}"
                );
            }
            assert!(own.summary().energy.imbalance() < 1e-9, "{method:?}, {step}");
        };
        is_broken.store(true, Ordering::Relaxed);
        assert!(own.advance_to(1.5).unwrap_err().to_string().contains("absorption"));
        is_broken.store(false, Ordering::Relaxed);
        assert_agree(&own, &unbroken, 1e-12);
        [&mut own, &mut unbroken].into_iter().for_each(|stepper| stepper.advance_to(1.5).unwrap());
        assert_agree(&own, &unbroken, 1e-7);
    }
}

#[test]
fn a_saved_stepper_goes_on_bit_for_bit_with_the_fields_that_were_set() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::Sn] {
        let new = |density| Stepper::new(slab(density), p_n(scheme, 3)).unwrap();
        let mut first = new(2.0);
        first.advance_to(1.0).unwrap();
        first.set_field("rho", &[30.0; CELLS]).unwrap();
        first.advance_to(2.0).unwrap();
        first.save(&path).unwrap();
        let mut second = new(2.0).resume(&path).unwrap();
        [&mut first, &mut second].into_iter().for_each(|stepper| stepper.advance_to(4.0).unwrap());
        assert!(first.snapshot() == second.snapshot(), "{scheme}");
        assert_eq!(first.summary().energy, second.summary().energy);
        let refusal = new(3.0).resume(&path).map(drop).unwrap_err().to_string();
        assert!(refusal.contains("other physics"), "{refusal}");
    }
}
