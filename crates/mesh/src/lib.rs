//! Grids, graded and curved meshes, the points of a staggered grid, and slabs with halos.
//!
//! Every field is stored row by row with x contiguous. Nothing here knows of angles or formulas.

mod geometry;
mod grid;
mod location;
mod mesh;
mod metric;
mod points;
mod refine;
mod remap;
mod side;
mod slabs;

pub use geometry::Geometry;
pub use grid::{Grid, GridError, rounded};
pub use location::Location;
pub use mesh::Mesh;
pub use metric::{Measures, Metric};
pub use points::PointGrid;
pub use refine::Refinement;
pub use remap::Remap;
pub use side::{End, Side};
pub use slabs::{HALO, Slab, SlabField, divide};
