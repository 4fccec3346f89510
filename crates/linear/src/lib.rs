//! The interface between integrators and linear solvers, and the operators that cross it.
//!
//! An integrator builds an [`Operator`] and hands it to a [`Solver`]. Neither knows the other's
//! type. Nothing here knows of radiation.

mod coupled;
mod diffusion;
mod operator;
mod shape;
mod solver;
mod vectors;

pub use coupled::{CoupledOperator, CoupledStencil};
pub use diffusion::DiffusionOperator;
pub use operator::{Operator, Structure, Symmetry};
pub use shape::Shape;
pub use solver::{Goal, SolveError, Solver, Work};
pub use vectors::Layout;
