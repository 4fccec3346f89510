//! Boundary conditions: open walls, and the opaque surfaces inside the mesh. Both are an implicit damping of the
//! moments at their points, which are solved patch by patch.

mod advance;
mod anisotropic;
mod columns;
mod damping;
mod gray;
mod patch;
mod patches;
mod sampled;
mod surface;

pub(crate) use columns::{Columns, dot};
pub(crate) use patch::{Patch, Wall};
pub(crate) use patches::{Patches, for_each_patch, for_part_of_each_patch};
pub(crate) use sampled::Sampler;
pub(crate) use surface::{Conditions, Surfaces};
