//! `staggered`, the P_N transport. Each moment lives on faces along the axes in which it is odd, and
//! at centres along the others. Every derivative is then a two-point difference, with no dissipation.
//!
//! The `Discretisation` never changes, the `Moments` are what a checkpoint holds, and `step` has the part
//! that the moments play in each kind of step. Only an `Axis` and its stencils know whether cells are graded or curved.
//!
//! | Symbol or term of the manual | Type |
//! |---|---|
//! | The mesh, the locations and K | `Discretisation`, with an `Axis` for each direction and a `Component` for each moment |
//! | uₑ or uₒ | `Moments`, one for each `Parity` |
//! | D | `Opacities` |
//! | R, and a face that has one | `Surface` |
//! | Z, and the points that have surfaces along the same axes | `Modes`, `Patch` |
//! | The P1 system, and the even-parity system | `P1System`, `EvenParitySystem` |
//! | δ | `ExplicitLimit` |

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
