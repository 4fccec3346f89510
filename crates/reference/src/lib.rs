//! Solutions to compare the P_N schemes with. None shares their discretisation.

mod diffusion;
pub mod ganapol;

pub use diffusion::Diffusion;
