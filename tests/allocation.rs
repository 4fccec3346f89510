//! A step allocates nothing, once the first ones have sized the solvers' work space.

use std::alloc::System;

use radpn::{
    Coefficient, Grid, Material, Method, Model, Problem, Schedule, Scheme, Side, Simulation,
    SolverKind, Wall,
};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Every part of a gray step: formulas in T and t, a source, and three kinds of wall.
fn problem(cells: &[usize]) -> Problem {
    let formula = |text| Coefficient::formula(text).unwrap();
    let grid = Grid::new(&[0.0; 3][..cells.len()], &[1.0; 3][..cells.len()], cells).unwrap();
    let material =
        Material::new().absorption(formula("2 / T")).heat_capacity(1.0).source(formula("x * t"));
    let problem = Problem::new(Model::Gray, grid).material(material).initial_temperature(0.5);
    let problem = problem.walls(Wall::Vacuum).wall(Side::X_MIN, Wall::lit(formula("1 + t")));
    problem.wall(Side::X_MAX, Wall::Reflective)
}

#[test]
fn a_step_allocates_nothing() {
    let (short, long) = (1e-3, 0.1);
    for (scheme, cells, solver, step) in [
        (Scheme::ImexIm, &[50][..], SolverKind::Banded, short),
        (Scheme::ImexIm, &[90, 80], SolverKind::Krylov, short),
        (Scheme::Staggered, &[50], SolverKind::Banded, short),
        (Scheme::Staggered, &[90, 80], SolverKind::Multigrid, short),
        (Scheme::Staggered, &[20, 21, 22], SolverKind::Auto, short),
        (Scheme::Staggered, &[50], SolverKind::Banded, long),
        (Scheme::Staggered, &[40, 30], SolverKind::Multigrid, long),
    ] {
        // A worker of a pool sets itself up when it first finds work, which on a busy machine can be in any step.
        for (threads, workers) in [(1, 0), (2, 2)] {
            let simulation = Simulation::new(problem(cells), Schedule::steady().step(step));
            let method = Method::new(scheme).solver(solver);
            let mut stepper = simulation.method(method).threads(threads).stepper().unwrap();
            // The second call traces the drives as far as the third goes.
            [5.0, 6.0].into_iter().for_each(|steps| stepper.advance_to(steps * step).unwrap());
            let region = Region::new(ALLOCATOR);
            stepper.advance_to(10.0 * step).unwrap();
            let count = region.change().allocations + region.change().reallocations;
            assert!(
                count <= workers && stepper.summary().steps == 10,
                "{scheme} on {cells:?} in steps of {step}, {threads} thread(s): {count} in 4 steps"
            );
        }
    }
}
