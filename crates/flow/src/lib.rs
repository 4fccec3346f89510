//! Lagrangian hydrodynamics in a slab, a cylinder or a sphere.
//!
//! Cells keep their mass, and velocities are on their edges. The work of each force is taken from the cell that exerts it,
//! so the total energy is kept to round-off (Caramana, Burton, Shashkov and Whalen, J. Comput. Phys. 146, 1998). Nothing
//! here knows of temperatures or of the transport of light.
//!
//! Masses, volumes and energies are those of whole cells, per unit of the angle that the radius sweeps. A mass times a
//! squared velocity is an energy.

mod fluid;
mod gas;
mod substep;
mod viscosity;

pub use fluid::{Fluid, Inverted, Push, Pushes};
pub use gas::{Gas, Light, PressureLaw, Thrust};
