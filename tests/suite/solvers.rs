//! One conformance suite for every back end, and a solver from outside the library.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use radpn::solver::{Operator, SolveError, Solver, Symmetry, Work};
use radpn_direct::dense::{self, Mat};
use radpn_direct::{Banded, Sparse};
use radpn_krylov::Krylov;
use radpn_linear::{CoupledOperator, CoupledStencil};

use crate::multigrid::scalar_block;
use crate::support::*;

fn dense(operator: &dyn Operator) -> Mat<f64> {
    let mut matrix = Mat::zeros(operator.unknowns(), operator.unknowns());
    operator.for_each_entry(&mut |row, column, value| matrix[(row, column)] += value);
    matrix
}

/// A solver that knows only what `radpn::solver` makes public.
#[derive(Default)]
struct Outsider {
    calls: Arc<AtomicU64>,
}

impl Solver for Outsider {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        _: f64,
    ) -> Result<Work, SolveError> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        let solution = dense::solve(
            dense(operator).as_ref(),
            Mat::from_fn(rhs.len(), 1, |i, _| rhs[i]).as_ref(),
        );
        x.copy_from_slice(solution.col_as_slice(0));
        Ok(Work::new(0, 1))
    }
}

pub fn noise(len: usize, seed: usize) -> Vec<f64> {
    (0..len).map(|i| (((i + seed) * (i + 3 * seed + 7) % 1009) as f64).sin()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Walls {
    Periodic,
    Closed,
    Extrapolated,
}

/// The block of `imex-im` with cΔt/Δx = 0.4/ε, and opacities that jump by `contrast`.
fn assemble(operator: &mut CoupledOperator, walls: Walls, epsilon: f64, contrast: f64) {
    let (width, dimension, courant) =
        (operator.grid().cells(0), operator.grid().dimension(), 0.4 / epsilon);
    let per_axis = |weight: f64| [weight, if dimension == 2 { 0.7 * weight } else { 0.0 }];
    let closed = walls == Walls::Closed;
    let stencil = CoupledStencil {
        divergence: per_axis(0.29),
        gradient: per_axis(0.29),
        dissipation: [0.5 * epsilon, 0.5, 0.5].map(per_axis),
        closed: [closed; 4],
        leak: [[0.5, 0.0, 0.3], [0.0; 3], [0.0; 3], [0.5, 0.3, 0.0]]
            .map(|leak| if closed { leak } else { [0.0; 3] }),
    };
    operator.assemble(stencil.scaled(courant), &mut [], |row, mass, _| {
        for (i, mass) in mass.iter_mut().enumerate() {
            let opacity = if (i % width / 3 + row / 2) % 2 == 0 { contrast } else { 1.0 };
            *mass = 1.0 + opacity * if i < width { 0.1 } else { 0.02 * courant / epsilon };
        }
    });
}

pub fn assert_solves(solver: &mut dyn Solver, operator: &dyn Operator, case: &str) -> Work {
    let size = operator.unknowns();
    let (mut rhs, mut x, mut product) = (vec![0.0; size], noise(size, 2), vec![0.0; size]);
    operator.apply(&noise(size, 1), &mut rhs);
    let work = solver
        .solve(operator, &rhs, &mut x, 1e-10)
        .unwrap_or_else(|error| panic!("{case}: {error}"));
    operator.apply(&x, &mut product);
    product.iter_mut().zip(&rhs).for_each(|(product, rhs)| *product -= rhs);
    assert!(
        operator.norm(&product) <= 1e-10 * operator.scale(&rhs) + 1e-14 * operator.norm(&rhs),
        "{case}"
    );
    work
}

/// What every back end must do, on each mesh that it takes.
fn conforms<S: Solver + Default>(meshes: &[&[usize]]) {
    for (cells, walls) in meshes
        .iter()
        .flat_map(|cells| [Walls::Periodic, Walls::Closed, Walls::Extrapolated].map(|w| (cells, w)))
    {
        let mut operator =
            CoupledOperator::new(&cube([0.0, 1.0], cells), [walls == Walls::Periodic; 2]);
        let mut solver = S::default();
        // One solver meets a matrix that changes a little, and then a lot.
        for (epsilon, contrast) in [(1.0, 1.0), (1.0, 1.1), (1e-2, 1e3), (1e-6, 1.0), (1e-6, 1e8)] {
            assemble(&mut operator, walls, epsilon, contrast);
            let case = format!("{cells:?}, {walls:?}, ε = {epsilon}, contrast {contrast}");
            assert_solves(&mut solver, &operator, &case);
            assert_eq!(assert_solves(&mut solver, &operator, &case).factorisations, 0, "{case}");
        }
        assert_copes_with_zero_and_nan(&mut solver, &operator);
    }
}

/// The same for the scalar block.
fn conforms_on_scalars<S: Solver + Default>(meshes: &[&[usize]]) {
    for (cells, periodic) in meshes.iter().flat_map(|cells| [(cells, false), (cells, true)]) {
        let mut solver = S::default();
        for (diffusion, contrast) in [(0.01, 1.0), (0.011, 1.0), (30.0, 1.0), (100.0, 1e-8)] {
            let blocks = |[x, y, _]: [f64; 3]| {
                if (7.0 * x).sin() * (5.0 * y).cos() > 0.3 { contrast } else { 1.0 }
            };
            let operator = scalar_block(cube([0.0, 1.0], cells), periodic, diffusion, blocks);
            let case = format!(
                "{cells:?}, periodic: {periodic}, diffusion number {diffusion}, contrast {contrast}"
            );
            assert_solves(&mut solver, &operator, &case);
            assert_eq!(assert_solves(&mut solver, &operator, &case).factorisations, 0, "{case}");
            assert_copes_with_zero_and_nan(&mut solver, &operator);
        }
    }
}

fn assert_copes_with_zero_and_nan(solver: &mut dyn Solver, operator: &dyn Operator) {
    let (mut rhs, mut x) = (vec![0.0; operator.unknowns()], vec![0.0; operator.unknowns()]);
    assert!(solver.solve(operator, &rhs, &mut x, 1e-10).is_ok() && x.iter().all(|&x| x == 0.0));
    rhs[operator.unknowns() - 1] = f64::NAN;
    assert_eq!(solver.solve(operator, &rhs, &mut x, 1e-10), Err(SolveError::NotFinite));
}

const VOLUMES: [&[usize]; 3] = [&[1, 1, 2], &[3, 1, 5], &[7, 6, 9]];

const SLABS: [&[usize]; 4] = [&[1], &[2], &[3], &[41]];
const PLANES: [&[usize]; 4] = [&[1, 1], &[2, 5], &[7, 1], &[19, 14]];

#[test]
fn banded_conforms() {
    conforms::<Banded>(&SLABS);
    conforms_on_scalars::<Banded>(&SLABS);
}

#[test]
fn sparse_conforms() {
    conforms::<Sparse>(&[SLABS, PLANES].concat());
    conforms_on_scalars::<Sparse>(&[&SLABS[..], &PLANES, &VOLUMES].concat());
}

#[test]
fn krylov_conforms() {
    conforms::<Krylov>(&[SLABS, PLANES].concat());
    conforms_on_scalars::<Krylov>(&[&SLABS[..], &PLANES, &VOLUMES].concat());
}

#[test]
fn multigrid_conforms() {
    conforms_on_scalars::<radpn_multigrid::Multigrid>(&[&SLABS[..], &PLANES, &VOLUMES].concat());
}

#[test]
fn an_operator_tells_the_truth_about_its_entries_and_symmetry() {
    for (cells, walls) in [&[9][..], &[6, 5]]
        .into_iter()
        .flat_map(|c| [Walls::Periodic, Walls::Closed, Walls::Extrapolated].map(|w| (c, w)))
    {
        let mut operator =
            CoupledOperator::new(&cube([0.0, 1.0], cells), [walls == Walls::Periodic; 2]);
        assemble(&mut operator, walls, 0.3, 5.0);
        let (size, matrix) = (operator.unknowns(), dense(&operator));
        let (x, mut product) = (noise(size, 1), vec![0.0; size]);
        operator.apply(&x, &mut product);
        assert!(
            relative_l1(
                &product,
                dense::product(matrix.as_ref(), Mat::from_fn(size, 1, |i, _| x[i]).as_ref())
                    .col_as_slice(0)
            ) < 1e-14
        );
        let signed = Mat::from_fn(size, size, |i, j| operator.row_sign(i) * matrix[(i, j)]);
        let symmetric = (&signed - signed.transpose()).norm_max() < 1e-14;
        assert_eq!(
            symmetric,
            operator.symmetry() == Symmetry::QuasiDefinite,
            "{cells:?} {walls:?}"
        );
        assert_eq!(symmetric, walls != Walls::Extrapolated);
    }
}

#[test]
fn any_solver_gives_the_same_run() {
    for epsilon in ["epsilon=1", "epsilon=1e-6"] {
        let settings = ["mesh.cells=[8,7]", "method.angular_order=3", "time.end=0.5", epsilon];
        let outsider = Outsider::default();
        let calls = outsider.calls.clone();
        let plugged = named("riemann", &settings).unwrap().solver(outsider).solve().unwrap();
        assert!(
            calls.load(Ordering::Relaxed) > 0
                && calls.load(Ordering::Relaxed) == plugged.summary().iterations["solves"]
        );
        for solver in ["method.solver=auto", "method.solver=direct", "method.solver=krylov"] {
            let own = built_in("riemann", &[&settings[..], &[solver]].concat());
            assert!(
                relative_l1(own.last().temperature(), plugged.last().temperature()) < 1e-8,
                "{solver}, {epsilon}"
            );
        }
    }
}

#[test]
fn factors_outlive_newton_iterations() {
    let solution = built_in(
        "riemann",
        &["mesh.cells=[40,40]", "epsilon=1e-6", "method.angular_order=1", "method.solver=direct"],
    );
    let counts = &solution.summary().iterations;
    assert!(counts["solves"] > 100 && counts["factorisations"] <= 21, "{counts:?}");
}
