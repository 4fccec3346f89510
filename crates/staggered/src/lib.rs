//! `staggered`, the P_N transport. Each moment lives on faces along the axes in which it is odd, and
//! at centres along the others. Every derivative is then a two-point difference, with no dissipation.
//!
//! The `Discretisation` never changes, the `Moments` are what a checkpoint holds, and `step` has the part
//! that the moments play in each kind of step.

mod boundary;
mod cost;
mod directed;
mod discretisation;
mod even_parity;
mod limit;
mod opacities;
mod p1;
mod state;
mod step;
mod transport;
mod update;

pub use cost::{memory, memory_of_implicit_steps};
pub use limit::stability_limit;
pub use transport::{Solvers, Staggered};
