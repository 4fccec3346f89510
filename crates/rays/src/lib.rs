//! Straight rays through any mesh: the uncollided light of beams, and what detectors and traced probes see.
//!
//! Nothing here knows of a transport or of files.

mod attenuation;
mod beams;
mod sight;
mod tracer;
mod vector;

pub use beams::{BeamRates, Beams, Lit, Passage, reached_cells};
pub use sight::{Camera, Light, Scene, Sight};

use radpn_mesh::{Geometry, Mesh};
use radpn_moments::Basis;

/// The harmonics that the symmetry of a mesh leaves, up to a degree of at least 1.
pub fn harmonics_on(mesh: &Mesh, degree: usize) -> Basis {
    match mesh.geometry() {
        Geometry::Cylindrical => Basis::cylindrical(mesh.dimension(), degree),
        _ => Basis::new(mesh.dimension(), degree),
    }
}
