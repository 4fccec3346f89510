//! Small dense matrices. faer's routines are generic and slow to compile, so every crate calls these,
//! which compile them once.

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Accum, Par, Side};
pub use faer::{Mat, MatMut, MatRef};

/// Sets `out` to the product of two matrices.
pub fn multiply(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    faer::linalg::matmul::matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// The product of two matrices.
pub fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(left.nrows(), right.ncols());
    multiply(out.as_mut(), left, right);
    out
}

/// Solves for each column of `rhs`, by LU with partial pivoting.
pub fn solve(matrix: MatRef<'_, f64>, rhs: MatRef<'_, f64>) -> Mat<f64> {
    matrix.partial_piv_lu().solve(rhs)
}

/// The inverse of a matrix.
pub fn inverse(matrix: MatRef<'_, f64>) -> Mat<f64> {
    matrix.partial_piv_lu().inverse()
}

/// The rising eigenvalues of a symmetric matrix, and an orthonormal column for each. A matrix that is
/// not finite has none.
pub fn symmetric_eigen(matrix: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}
