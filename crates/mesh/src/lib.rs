//! Uniform grids, the points of a staggered grid, and slabs with halos.
//!
//! Every field is stored row by row with x contiguous. Nothing here knows of angles or formulas.

mod grid;
mod location;
mod points;
mod side;
mod slabs;

pub use grid::{AXIS_NAMES, Grid, GridError, rounded};
pub use location::Location;
pub use points::PointGrid;
pub use side::{End, Side};
pub use slabs::{HALO, Slab, SlabField, divide};
