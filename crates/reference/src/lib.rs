//! Solutions to compare the P_N schemes with. None shares their discretisation.

mod diffusion;
pub mod ganapol;

mod ordinates;

pub use diffusion::Diffusion;
pub use ordinates::Ordinates;
