//! The direct back ends: banded elimination for slabs, and sparse factorisation for any grid.
//! Small dense matrices are here too.

mod banded;
mod block_line;
pub mod dense;
mod factors;
mod scalar_line;
mod sparse;

pub use banded::Banded;
pub use sparse::Sparse;
