//! Uniform grids, their division into slabs with halos, and the loops that run over them.
//!
//! Every field is stored row by row with x contiguous. Nothing here knows of angles or formulas.

mod aligned;
mod grid;
mod points;
pub mod ranks;
mod repeats;
pub mod rows;
mod side;
pub mod simd;
mod slabs;

pub use aligned::Aligned;
pub use grid::{AXIS_NAMES, Grid, GridError, rounded};
pub use points::PointGrid;
pub use repeats::Repeats;
pub use side::{End, Side};
pub use slabs::{HALO, Slab, SlabField, divide};
