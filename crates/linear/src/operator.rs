//! What a solver may ask of a matrix.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{CoupledOperator, DiffusionOperator, Layout};

/// What a solver may assume about a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// Nothing.
    General,
    /// Symmetric quasi-definite once each row is multiplied by [`Operator::row_sign`], so that
    /// LDLᵀ needs no pivoting.
    QuasiDefinite,
    /// Symmetric positive definite.
    PositiveDefinite,
}

/// The concrete operator, for back ends that exploit its stencil.
#[derive(Clone, Copy)]
pub enum Structure<'a> {
    /// A density and its flux in each cell.
    Coupled(&'a CoupledOperator),
    /// One unknown in each cell.
    Diffusion(&'a DiffusionOperator),
}

/// A square sparse matrix A on a grid. Its pattern of entries never changes.
pub trait Operator: Sync {
    /// The number of unknowns.
    fn unknowns(&self) -> usize {
        self.layout().len()
    }

    /// Sets `product` to A `x`.
    fn apply(&self, x: &[f64], product: &mut [f64]);

    /// As [`Operator::apply`], and returns `x` · `product`.
    fn apply_and_dot(&self, x: &[f64], product: &mut [f64]) -> f64 {
        self.apply(x, product);
        self.layout().dot(x, product)
    }

    /// Visits (row, column, value), always in the same order. Values at one place add up.
    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64));

    /// The kind of matrix.
    fn symmetry(&self) -> Symmetry;

    /// The factor ±1 for one row that [`Symmetry::QuasiDefinite`] speaks of.
    fn row_sign(&self, row: usize) -> f64;

    /// A number that changes whenever an entry may have. No two operators share one.
    fn revision(&self) -> u64;

    /// The norm in which residuals are measured. It weights rows by their effect on the answer.
    fn norm(&self, residual: &[f64]) -> f64;

    /// The size of a right-hand side in that norm, less what a stiff wall adds only to take it
    /// back. Tolerances are relative to this.
    fn scale(&self, rhs: &[f64]) -> f64;

    /// Sets `correction` to a cheap, local approximation of A⁻¹ `residual`.
    fn precondition(&self, residual: &[f64], correction: &mut [f64]);

    /// One Jacobi sweep from `x` to `next`. Returns the norm of the residual of `x`.
    fn relax(&self, rhs: &[f64], x: &[f64], next: &mut [f64]) -> f64;

    /// An estimate of the condition number after [`Operator::precondition`]; 1 if A is diagonal.
    fn stiffness(&self) -> f64;

    #[doc(hidden)]
    fn layout(&self) -> Layout;

    #[doc(hidden)]
    fn structure(&self) -> Structure<'_>;
}

pub(crate) fn next_revision() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(1);
    LAST.fetch_add(1, Ordering::Relaxed)
}
