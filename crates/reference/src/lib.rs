//! Solutions to compare the P_N schemes with. None shares their discretisation.

mod diffusion;
pub mod ganapol;
mod implicit;
mod ordinates;

pub use diffusion::Diffusion;
pub use ordinates::Ordinates;
