//! `staggered`, the default scheme. Each moment lives on faces along the axes in which it is odd, and
//! at centres along the others. Every derivative is then a two-point difference, with no dissipation.
//!
//! Three things are kept apart: the `Discretisation` never changes, the `State` is what a checkpoint
//! holds, and a `Step` advances the one on the other.

mod block;
mod choice;
mod discretisation;
mod even_system;
mod integrator;
mod limit;
mod opacity;
mod state;
mod step;
mod sweep;

pub use integrator::Staggered;
pub use step::Solvers;
