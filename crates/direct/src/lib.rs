//! The direct back ends: banded elimination for slabs, and sparse factorisation for any grid.

mod banded;
mod block_line;
mod factors;
mod scalar_line;
mod sparse;

pub use banded::Banded;
pub use sparse::Sparse;
