//! A step allocates nothing, once the first ones have sized the solvers' work space.

use std::alloc::System;

use radpn::{Coefficient, Grid, Material, Method, Model, Problem, Schedule, Scheme, Side, Wall};
use radpn_direct::Banded;
use radpn_imex::Collocated;
use radpn_krylov::Krylov;
use radpn_linear::Solver;
use radpn_multigrid::Multigrid;
use radpn_physics::Setup;
use radpn_scheme::{Accounts, Integrator};
use radpn_staggered::{Solvers, Staggered};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Every part of a gray step: formulas in T and t, a source, and three kinds of wall.
fn setup(cells: &[usize]) -> Setup {
    let formula = |text| Coefficient::formula(text).unwrap();
    let grid = Grid::new(&[0.0; 3][..cells.len()], &[1.0; 3][..cells.len()], cells).unwrap();
    let material =
        Material::new().absorption(formula("2 / T")).heat_capacity(1.0).source(formula("x * t"));
    let problem = Problem::new(Model::Gray, grid).material(material).initial_temperature(0.5);
    let problem = problem.walls(Wall::Vacuum).wall(Side::X_MIN, Wall::lit(formula("1 + t")));
    Setup::new(&problem.wall(Side::X_MAX, Wall::Reflective)).unwrap()
}

fn allocations_in_steps(mut integrator: impl Integrator, step: f64) -> usize {
    let mut accounts = Accounts::default();
    let mut advance = |steps: std::ops::Range<u32>| {
        for n in steps {
            integrator.advance(f64::from(n) * step, step, &mut accounts).unwrap();
            integrator.census();
        }
    };
    advance(0..4);
    let region = Region::new(ALLOCATOR);
    advance(4..8);
    region.change().allocations + region.change().reallocations
}

#[test]
fn a_step_allocates_nothing() {
    // Threads allocate as they start, so let them all start first.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    pool.broadcast(|_| faer::Mat::<f64>::zeros(200, 200) * faer::Mat::<f64>::zeros(200, 200));
    pool.install(|| {
        let cases: [(&[usize], Box<dyn Solver>); 2] =
            [(&[50], Box::<Banded>::default()), (&[90, 80], Box::<Krylov>::default())];
        for (cells, solver) in cases {
            let scheme = Collocated::new(
                setup(cells),
                &Method::new(Scheme::ImexIm),
                &Schedule::until(1.0),
                solver,
            );
            assert_eq!(allocations_in_steps(scheme, 1e-3), 0, "imex-im on {cells:?}");
        }
        let (short, long) = (1e-3, 0.1);
        type Make = fn() -> Box<dyn Solver>;
        let cases: [(&[usize], Make, f64); 5] = [
            (&[50], || Box::<Banded>::default(), short),
            (&[90, 80], || Box::<Multigrid>::default(), short),
            (&[20, 21, 22], || Box::<Krylov>::default(), short),
            (&[50], || Box::<Banded>::default(), long),
            (&[40, 30], || Box::<Multigrid>::default(), long),
        ];
        for (cells, mut make, step) in cases {
            let schedule = Schedule::until(1.0).step(step);
            let scheme = Staggered::new(
                setup(cells),
                &Method::default(),
                &schedule,
                Solvers { make: &mut make, are_independent: true, are_chosen: cells.len() < 3 },
            );
            let count = allocations_in_steps(scheme.unwrap(), step);
            assert_eq!(count, 0, "staggered on {cells:?} in steps of {step}");
        }
    });
}
