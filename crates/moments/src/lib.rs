//! The angular part of the P_N method: bases, flux and half-range matrices, and filters.
//!
//! The basis functions Y are real spherical harmonics, orthonormal under dΩ/4π, so Y₀ = 1.
//! Nothing here knows of space or time.

mod basis;
mod filter;
mod flux;
mod half_range;
mod legendre;

pub use basis::{Basis, Moment};
pub use filter::{Filter, FilterKind};
pub use flux::{Coupling, FluxMatrix};
pub use half_range::{HalfRange, HalfRangeBlock};
pub use legendre::gauss_legendre;

/// The entry of every flux matrix that links φ to the flux moment: ⟨Ω²⟩^½ = 1/√3.
pub const FLUX_COUPLING: f64 = 0.577_350_269_189_625_8;

/// The highest degree L, up to a limit, by which Henyey–Greenstein scattering with mean cosines of some size is followed.
/// Degrees are dropped from where gˡ falls below a thousandth.
pub fn scattering_degree(limit: usize, largest_cosine: f64) -> usize {
    (1..=limit).take_while(|&degree| largest_cosine.powi(degree as i32) >= 1e-3).count()
}
