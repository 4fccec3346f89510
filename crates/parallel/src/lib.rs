//! How a loop uses the machine: registers, threads and ranks.
//!
//! Data are rows of numbers. Nothing here knows of grids or of physics.

mod aligned;
pub mod heartbeat;
mod join;
pub mod ranks;
mod repeats;
pub mod rows;
pub mod simd;

pub use aligned::Aligned;
pub use repeats::Repeats;
